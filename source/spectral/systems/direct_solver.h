#pragma once

#include "algebra/matrix_equation/matrix_equation.h"
#include "spectral/systems/jacobian.h"

namespace ultradeal::internal {

/// In operations of a matrix product that take the same time.
struct DirectCost {
  double operations, bytes;
  bool is_dense;
};

template <typename Scalar>
DirectCost direct_cost(const Jacobian<Scalar> &jacobian, Size size);

/// Factors the leading equations in the leading `size` coefficients: by UMFPACK, or by LAPACK if
/// the slopes fill the matrix. Vectors are single columns, packed as the Jacobian's own, and what
/// lies beyond the size is ignored or zero.
template <typename Scalar>
SolverPointer<Scalar> make_direct_solver(const Jacobian<Scalar> &jacobian, Size size);

} // namespace ultradeal::internal
