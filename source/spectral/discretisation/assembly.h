#pragma once

#include "algebra/matrix_equation/matrix_equation.h"
#include "spectral/problem/linear_problem.h"

namespace ultradeal::internal {

/// The matrix equation of an operator, with the problem's conditions and ultraspherical bases.
template <typename Scalar>
MatrixEquation<Scalar> assemble(const LinearProblem<Scalar> &problem,
                                const SeparableForm<Scalar> &form, Size size) {
  MatrixEquation<Scalar> equation;
  for (const int axis : {0, 1}) {
    Side<Scalar> &side = equation.sides[axis];
    side.constraints = problem.conditions.matrix(axis, size[axis]);
    const Index n_rows = size[axis] - side.constraints.rows();
    for (const auto &term : form)
      side.factors.push_back(truncation<Scalar>(n_rows, problem.is_second_order_in_time(axis)) *
                             discretise(term[axis], problem.orders[axis], n_rows + 2, size[axis]));
  }
  return equation;
}

/// Maps the Chebyshev coefficients of a right side to those that the matrix equation takes.
template <typename Scalar>
class RightSideConversion {
public:
  RightSideConversion(const LinearProblem<Scalar> &problem, Size n_equations, Size n_coefficients) {
    for (const int axis : {0, 1}) {
      const Index n = n_equations[axis] + 2;
      const unsigned int order = problem.orders[axis];
      factors[axis] = truncation<Scalar>(n - 2, problem.is_second_order_in_time(axis)) *
                      BandedMatrix<Scalar>(conversion(0, order, n + 2 * static_cast<Index>(order))
                                               .section({n, n_coefficients[axis]}));
    }
  }

  Matrix<Scalar> operator()(const Matrix<Scalar> &coefficients) const {
    return product(factors[0], coefficients, factors[1]);
  }

private:
  std::array<BandedMatrix<Scalar>, 2> factors;
};

} // namespace ultradeal::internal
