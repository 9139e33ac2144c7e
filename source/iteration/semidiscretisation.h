#pragma once

#include "charts/evolution.h"
#include "geometry/mesh.h"
#include "iteration/discrete_problem.h"
#include "model/dispersion.h"

namespace ultradeal::internal {

/// The values of an unknown on a patch, given by their numbers, at a grid in [-1, 1] for each
/// variable.
using PatchSampler = std::function<Matrix<double>(std::size_t, unsigned int, const Grid &)>;

/// The unknowns at some times, with a column for each time.
struct StageValues {
  Matrix<double> x;
  /// In local coefficients, by their order in time from 0 on.
  std::vector<Matrix<double>> derivatives;
};

/// Inverts the derivative by the unknowns, with a number in place of each derivative in time. The
/// prescribed entries are ignored in the right side, and zero in the solution.
using ShiftedSolver = std::function<Vector<Complex>(const Vector<Complex> &)>;

/// A real model with a time, on one mesh: as many differential or algebraic equations as unknown
/// numbers. Beside those numbers it has *local* coefficients, which need not be continuous, and so
/// can hold initial values that jump or disagree with the boundary.
class Semidiscretisation {
public:
  virtual ~Semidiscretisation() = default;

  virtual const Mesh &mesh() const = 0;

  /// Local coefficients that have the same integrals against the test functions as a function.
  virtual Vector<double> project(const PatchSampler &function) const = 0;
  virtual Matrix<double> to_local(Matrix<double> x) const = 0;
  /// The reverse, for local coefficients that are continuous; otherwise something near.
  virtual Vector<double> to_global(const Vector<double> &local) const = 0;

  virtual const std::shared_ptr<const Layout> &layout() const = 0;
  virtual Matrix<double> to_layout(const Matrix<double> &local) const = 0;

  /// By unknown: the largest magnitude at the points of the quadrature, with a weight for each
  /// patch if any are given.
  virtual Vector<double> magnitudes(const Vector<double> &x,
                                    std::span<const double> weights = {}) const = 0;

  /// Samples the data at the times that the columns below stand for.
  virtual void set_times(const Vector<double> &times) = 0;

  /// Sets the changes from `base` of the numbers that conditions prescribe.
  virtual void prescribe(Matrix<double> &changes, const Vector<double> &base) const = 0;

  /// They may be infinite or NaN, unless `must_be_finite` makes that an InputError.
  virtual Matrix<double> residuals(const StageValues &values, bool must_be_finite) = 0;

  /// Keeps the derivative at one column, or one that is near it, for the members below. Returns
  /// whether it is finite.
  virtual bool linearise(const StageValues &values, Index column) = 0;

  /// The derivative by the unknowns' derivatives of one order in time, applied to x.
  virtual Vector<double> apply(unsigned int time_order, const Vector<double> &x) const = 0;

  /// The result refers to this object.
  virtual ShiftedSolver factor(Complex shift) = 0;
  /// The relative error at which those stop, if they iterate.
  virtual double accuracy_of_factors() const { return 0; }

  /// The derivative's terms in the volume, at so many scattered points.
  virtual std::vector<FrozenTerm> frozen_terms(Index n_points) const = 0;

  /// For the model's free modes, once there is a derivative.
  virtual const std::vector<Multiplier> &multipliers() const = 0;
};

/// Makes the semidiscretisation on a mesh. Each result refers to the function object.
using Discretiser = std::function<std::unique_ptr<Semidiscretisation>(Mesh)>;

/// The rows of a list of points that frozen_terms() takes.
inline std::vector<Index> scattered_rows(Index n_points, Index n_rows) {
  std::vector<Index> rows;
  for (const double s : scattered_points(n_points))
    rows.push_back(static_cast<Index>((s + 1) / 2 * static_cast<double>(n_rows)));
  return rows;
}

} // namespace ultradeal::internal
