#pragma once

#include "separable/assembly.h"

namespace ultradeal::internal {

/// Applies a problem's matrix equation by the cheaper of two routes: its banded factors, or
/// pointwise products on a grid for the coefficients that vary. The grid is fine enough that both
/// give the same result, but for rounding.
template <typename Scalar>
class FastOperator {
public:
  FastOperator(const LinearProblem<Scalar> &problem, const MatrixEquation<Scalar> &equation);

  Matrix<Scalar> operator()(const Matrix<Scalar> &x) const;

  /// In operations of a matrix product that take the same time.
  static double cost(const LinearProblem<Scalar> &problem, const MatrixEquation<Scalar> &equation);

private:
  MatrixEquation<Scalar> banded;
  Size n_equations, grid;
  std::map<Orders, Matrix<Scalar>> values_on_grid;
  RightSideConversion<Scalar> convert;
};

} // namespace ultradeal::internal
