#pragma once

#include "algebra/matrix_equation/matrix_equation.h"
#include "separable/linear_problem.h"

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
    const BandedMatrix<Scalar> cut = problem.cut(axis, n_rows);
    for (const auto &term : form)
      side.factors.push_back(cut *
                             discretise(term[axis], problem.orders[axis], cut.cols(), size[axis]));
  }
  return equation;
}

/// Maps the Chebyshev coefficients of a right side to those that the matrix equation takes.
template <typename Scalar>
class RightSideConversion {
public:
  RightSideConversion(const LinearProblem<Scalar> &problem, Size n_equations, Size n_coefficients) {
    for (const int axis : {0, 1}) {
      const unsigned int order = problem.orders[axis];
      const Index n = n_equations[axis] + order;
      factors[axis] = problem.cut(axis, n_equations[axis]) *
                      BandedMatrix<Scalar>(conversion(0, order, n + 2 * static_cast<Index>(order))
                                               .section({n, n_coefficients[axis]}));
    }
  }

  /// Adds the converted coefficients to a right side.
  void add(Matrix<Scalar> &right_side, const Matrix<Scalar> &coefficients) const {
    add_product(right_side, 1., factors[0], coefficients, factors[1]);
  }

private:
  std::array<BandedMatrix<Scalar>, 2> factors;
};

} // namespace ultradeal::internal
