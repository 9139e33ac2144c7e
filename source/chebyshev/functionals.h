#pragma once

#include "algebra/types.h"

/// Linear functionals on [-1, 1], each given by its values on T_0 ... T_(n-1).
namespace ultradeal::internal {

/// The order-th derivative at a point.
Vector<double> point_functional(double point, unsigned int order, Index n);

/// The integral of the order-th derivative times a weight, given by its Chebyshev coefficients.
template <typename Scalar>
Vector<Scalar> integral_functional(const Vector<Scalar> &weight, unsigned int order, Index n);

/// For K functionals in the rows of a matrix: the n x K matrix whose column k is the polynomial
/// of least unweighted L2 norm on which functional k is 1 and the others are 0.
template <typename Scalar>
Matrix<Scalar> least_norm_lifting(const Matrix<Scalar> &functionals);

} // namespace ultradeal::internal
