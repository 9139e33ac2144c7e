#include "separable/lift.h"

#include "algebra/constraints.h"
#include "algebra/lapack.h"
#include "algebra/parity.h"
#include "chebyshev/functionals.h"

#include <algorithm>

namespace ultradeal::internal {

namespace {

/// Initial data if there are any, since the equation smooths or carries away a change in them;
/// otherwise the data on the longer edges.
template <typename Scalar>
int choose_changed(const LinearProblem<Scalar> &problem) {
  for (const int axis : {1, 0})
    if (problem.starts_at_one_edge(axis))
      return 1 - axis;
  return problem.stated.box[0].half_width() >= problem.stated.box[1].half_width() ? 0 : 1;
}

template <typename Scalar>
Matrix<Scalar> times(const Matrix<Scalar> &a, const Matrix<Scalar> &b, Form b_form = Form::plain) {
  return product(a, Form::plain, b, b_form);
}

} // namespace

template <typename Scalar>
Matrix<Scalar> mismatch(const std::array<Matrix<Scalar>, 2> &constraints,
                        const EdgeData<Scalar> &data) {
  return times(constraints[0], data[1], Form::transposed) -
         times(data[0], constraints[1], Form::transposed);
}

template <typename Scalar>
EdgeData<Scalar> edge_values(const MatrixEquation<Scalar> &equation, const Matrix<Scalar> &x) {
  return {times(equation.sides[0].constraints, x),
          times(equation.sides[1].constraints, x, Form::transposed)};
}

template <typename Scalar>
Projection<Scalar>::Projection(const MatrixEquation<Scalar> &equation) {
  for (const int axis : {0, 1}) {
    Matrix<Scalar> &rows = constraints[axis] = equation.sides[axis].constraints;
    for (auto row : rows.rowwise())
      row *= std::ldexp(1., -std::ilogb(max_norm(row)));
    inverses[axis] = solve_dense<Scalar>(rows, Matrix<Scalar>::Identity(rows.rows(), rows.rows()));
  }
}

template <typename Scalar>
void Projection<Scalar>::operator()(Matrix<Scalar> &x) const {
  std::vector<Parity> empty;
  std::ranges::copy_if(all_parities, std::back_inserter(empty),
                       [&](Parity parity) { return is_empty_parity(x, parity); });
  // The defect comes from the rows themselves: orthogonalised, they would lose their small entries.
  gemm<Scalar>(-1, inverses[0], Form::plain, times(constraints[0], x), Form::plain, 1, x);
  gemm<Scalar>(-1, times(x, constraints[1], Form::transposed), Form::plain, inverses[1],
               Form::transposed, 1, x);
  for (const Parity parity : empty)
    clear_parity(x, parity);
}

template <typename Scalar>
Lift<Scalar>::Lift(const LinearProblem<Scalar> &problem, Size size)
    : changed(choose_changed(problem)) {
  for (const int axis : {0, 1}) {
    constraints[axis] = problem.conditions.matrix(axis, size[axis]);
    liftings[axis] = lifting(constraints[axis]);
  }
}

template <typename Scalar>
EdgeData<Scalar> Lift<Scalar>::compatible(EdgeData<Scalar> data) const {
  if (const Matrix<Scalar> gap = mismatch(constraints, data); !gap.isZero(0)) {
    if (least_change.size() == 0)
      least_change = least_norm_lifting(constraints[changed]);
    if (changed == 0)
      data[1] -= times(least_change, gap).transpose();
    else
      data[0] += times(gap, least_change, Form::transposed);
  }
  return data;
}

template <typename Scalar>
Matrix<Scalar> Lift<Scalar>::operator()(EdgeData<Scalar> data) const {
  data = compatible(std::move(data));
  Matrix<Scalar> x = zeros<Scalar>(constraints[0].cols(), constraints[1].cols());
  const Matrix<Scalar> first_rows = times(liftings[0], data[0]);
  x.topRows(first_rows.rows()) = first_rows;
  data[1].leftCols(first_rows.rows()) -= times(constraints[1], first_rows, Form::transposed);
  x.leftCols(liftings[1].rows()) += times(liftings[1], data[1]).transpose();
  return x;
}

template Matrix<double> mismatch(const std::array<Matrix<double>, 2> &, const EdgeData<double> &);
template Matrix<Complex> mismatch(const std::array<Matrix<Complex>, 2> &,
                                  const EdgeData<Complex> &);
template EdgeData<double> edge_values(const MatrixEquation<double> &, const Matrix<double> &);
template EdgeData<Complex> edge_values(const MatrixEquation<Complex> &, const Matrix<Complex> &);
template class Projection<double>;
template class Projection<Complex>;
template class Lift<double>;
template class Lift<Complex>;

} // namespace ultradeal::internal
