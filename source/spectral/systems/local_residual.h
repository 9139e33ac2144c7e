#pragma once

#include "algebra/matrix_equation/kronecker.h"
#include "spectral/adaptivity/checks.h"
#include "spectral/problem/separable_form.h"
#include "spectral/systems/residual.h"
#include "spectral/systems/space.h"

namespace ultradeal::internal {

/// The Chebyshev coefficients of each unknown on one box, all of one size.
template <typename Scalar>
using Blocks = std::vector<Matrix<Scalar>>;

/// What is to be evaluated of a residual.
enum class Quantity {
  /// It may be infinite or NaN.
  value,
  /// The same, but that throws an InputError.
  finite_value,
  /// B u, where the residual is A u - lambda B u.
  mass,
  /// A sample of the value's rounding error.
  noise,
  /// The derivative at the last linearisation, applied to the argument. An empty block is zero.
  change
};

/// A residual on one box, in one space. It refers to both. Its images are ultraspherical
/// coefficients: a row or a column of them for a condition.
template <typename Scalar>
class LocalResidual {
public:
  /// A condition on an edge is sampled `inset` inside it.
  LocalResidual(const Residual<Scalar> &residual, const Space<Scalar> &space, const Box &box,
                double inset = 0);

  Matrix<Scalar> evaluate(Quantity quantity, const Blocks<Scalar> &u, Scalar lambda) const;

  /// Returns whether the slopes are finite.
  bool linearise(const Blocks<Scalar> &u, Scalar lambda);
  /// After that, for an equation: its operator on one unknown, on [-1, 1]^2.
  CoefficientTable<Scalar> table(unsigned int unknown) const;
  /// For a condition: the functional on one unknown, with mean slopes and no tangential terms.
  Vector<Scalar> mean_functional(unsigned int unknown) const;
  /// The derivative by one unknown, for the leading equations and coefficients.
  KroneckerSum<Scalar> derivative(unsigned int unknown, Size n_equations,
                                  Size n_coefficients) const;
  /// The largest slope on [-1, 1]^2, and the longest series of one in each variable.
  double stiffness() const;
  Size slope_size() const;

  /// At `n_points` scattered points in each variable and at the landmarks.
  Defect check(const Blocks<Scalar> &u, Scalar lambda, double scale, Index n_points,
               const Exclusion &is_left_out) const;

  const Residual<Scalar> &stated() const { return *residual; }

private:
  class Inputs;
  Matrix<Scalar> leaf_coefficients(std::size_t k, const Blocks<Scalar> &u) const;
  Matrix<Scalar> change(const Blocks<Scalar> &u) const;
  void add_constant_term(Matrix<Scalar> &image, std::size_t k, Scalar slope,
                         const Blocks<Scalar> &u) const;
  Matrix<Scalar> zero_image() const;
  /// Whether this is a condition in which only known data vary.
  bool has_edge_data() const;
  /// The image of values on an edge, without the modes in which the data hold only rounding error.
  /// A flux or a moment would magnify that.
  Matrix<Scalar> edge_image(const Matrix<Scalar> &data, const Matrix<Scalar> &values) const;
  double to_reference(Orders orders) const;

  const Residual<Scalar> *residual;
  const Space<Scalar> *space;
  Box box;
  Grid grid;
  /// By leaf. A functional includes the map to [-1, 1]; the slopes do not.
  std::vector<Vector<Scalar>> functionals;
  std::vector<Matrix<Scalar>> slope_values, slope_series;
};

} // namespace ultradeal::internal
