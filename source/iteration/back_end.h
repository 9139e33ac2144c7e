#pragma once

#include "charts/field.h"
#include "geometry/mesh.h"

namespace ultradeal::internal {

/// Why a solve at one resolution has no answer.
struct Failure {
  enum class Cause { linear_solver, newton, eigenvalue_iteration };
  Cause cause;
  /// For Newton's method: its residuals, and how far continuation got, from 0 to 1.
  std::vector<double> residuals = {};
  double reached = 0;
  /// Whether it started from the initial guess, and not from a coarser solution.
  bool is_from_guess = false;
  /// For the eigenvalue iteration.
  std::size_t n_found = 0;
};

/// What a solve at one resolution found.
template <typename Scalar>
struct Stage {
  Mesh mesh;
  /// The solution, or the eigenfunctions, with the patches in the mesh's order, and centred as
  /// Gauge does it. After a failure, it is the last iterate.
  std::vector<FieldPointer<Scalar>> fields;
  /// Those wanted, ascending; and all that were found, with the next one at least.
  std::vector<Complex> eigenvalues, nearby_eigenvalues;
  /// How many times the errors of the iteration those wanted may be off.
  double eigenvalue_condition = 1;
  /// By unknown: its largest magnitude, and see Scales for the others.
  Vector<double> magnitudes, scales, bounds_of_zeros;
  /// Relative to those scales: the rounding error, and the data's imbalance.
  double rounding = 0, imbalance = 0;

  double largest_scale() const { return max_norm(scales); }

  /// If known, by patch and variable: the relative error that comes from the quadrature of the
  /// data.
  std::vector<std::array<double, 2>> aliasing;
  /// If known: the constant by which the right side would have to change for balance.
  std::optional<double> missing_source;
  std::optional<Failure> failure;
  /// Whether an iterative solver gave up short of rounding error.
  bool has_stalled = false;
  /// Whether the operator is singular on even or odd modes that the solution does not use.
  bool has_hidden_resonance = false;
  /// Whether the last coefficients of its series show their error, as those of finite elements do
  /// not.
  bool is_spectral = true;
  /// As reports give them.
  std::string algorithm;
  int n_steps = 0;
  unsigned int splitting_rank = 0;
  std::vector<double> newton_residuals;
};

using Progress = std::function<void(const std::string &)>;

/// A discretisation of one model, with its solvers.
template <typename Scalar>
class BackEnd {
public:
  virtual ~BackEnd() = default;

  /// It may start from an earlier stage, whose patches must be the parents of this mesh's. Throws a
  /// std::length_error if memory would not suffice.
  virtual Stage<Scalar> solve(const Mesh &mesh, const Stage<Scalar> *earlier) = 0;

  /// At the last solve's resolution: the response to a smooth source of no symmetry, with zero
  /// data. It shows the operator's own singularities, and a resonant mode if there is one.
  virtual FieldPointer<Scalar> response() = 0;

  /// Adds the findings that only the last stage needs.
  virtual void finish(Stage<Scalar> & /*last*/) {}

  /// The coefficients in one variable that the data need on one patch, for this relative accuracy;
  /// 0 if that is not known.
  virtual Index size_of_data(int /*axis*/, double /*accuracy*/) const { return 0; }
};

/// The source for BackEnd::response(), in one equation. Its size is about 1.
inline Expression generic_source(const Box &box, unsigned int equation, int dimension) {
  ByAxis<Expression> s;
  for (int axis = 0; axis < dimension; ++axis)
    s[axis] = (variable(axis) - box[axis].middle()) / box[axis].half_width();
  return exp(0.7 * s[0] + (0.4 - 0.9 * std::sin(equation)) * s[1] + 0.3 * s[0] * s[1] +
             (0.5 - 0.2 * s[0]) * s[2]);
}

} // namespace ultradeal::internal
