#include "separable/fast_operator.h"

#include "chebyshev/transform.h"

namespace ultradeal::internal {

namespace {

/// Measured, for each entry of the matrix: one diagonal of a banded factor, and one transform.
constexpr double diagonal_cost = 6;
constexpr double transform_cost = 400;

/// A grid spreads the rounding error of a derivative, which grows as n^(2 order), over all modes.
constexpr unsigned int highest_order_on_grid = 2;

template <typename Scalar>
bool goes_on_grid(const std::pair<const Orders, Matrix<Scalar>> &term) {
  return term.second.size() > 1 && std::max(term.first[0], term.first[1]) <= highest_order_on_grid;
}

/// No mode of a product is aliased to one that the equation keeps.
template <typename Scalar>
Size grid_size(const LinearProblem<Scalar> &problem, Size size) {
  Size terms{};
  for (const auto &term : problem.coefficients)
    terms = {std::max(terms[0], term.second.rows()), std::max(terms[1], term.second.cols())};
  for (const int axis : {0, 1})
    if (size[axis] > 1)
      size[axis] =
          std::max(terms[axis], size[axis] + terms[axis] / 2 + 2 * problem.orders[axis] + 2);
  return size_of_grid(size);
}

template <typename Scalar>
double banded_cost(const MatrixEquation<Scalar> &equation) {
  Index n_diagonals = 0;
  for (const Side<Scalar> &side : equation.sides)
    for (const BandedMatrix<Scalar> &factor : side.factors)
      n_diagonals += factor.diagonals().cols();
  const Size size = equation.size();
  return diagonal_cost * static_cast<double>(n_diagonals * size[0] * size[1]) *
         (is_complex<Scalar> ? 4 : 1);
}

template <typename Scalar>
double grid_cost(const LinearProblem<Scalar> &problem, Size size) {
  const Size grid = grid_size(problem, size);
  const Index n_transforms = 1 + std::ranges::count_if(problem.coefficients, goes_on_grid<Scalar>);
  return transform_cost * static_cast<double>(n_transforms * grid[0] * grid[1]) *
         (is_complex<Scalar> ? 2 : 1);
}

} // namespace

template <typename Scalar>
double FastOperator<Scalar>::cost(const LinearProblem<Scalar> &problem,
                                  const MatrixEquation<Scalar> &equation) {
  return std::min(banded_cost(equation), grid_cost(problem, equation.size()));
}

template <typename Scalar>
FastOperator<Scalar>::FastOperator(const LinearProblem<Scalar> &problem,
                                   const MatrixEquation<Scalar> &equation)
    : n_equations(equation.n_equations()), grid(grid_size(problem, equation.size())),
      convert(problem, n_equations, grid) {
  if (banded_cost(equation) <= grid_cost(problem, equation.size())) {
    banded = equation;
    return;
  }
  CoefficientTable<Scalar> rest;
  for (const auto &term : problem.coefficients)
    if (goes_on_grid(term))
      values_on_grid[term.first] = to_values(resized(term.second, grid[0], grid[1]));
    else
      rest.insert(term);
  banded = assemble(problem, separate(rest), equation.size());
}

template <typename Scalar>
Matrix<Scalar> FastOperator<Scalar>::operator()(const Matrix<Scalar> &x) const {
  Matrix<Scalar> result = zeros<Scalar>(n_equations[0], n_equations[1]);
  if (!values_on_grid.empty()) {
    const Series<Scalar> u{{}, evaluated(x)};
    Matrix<Scalar> sum = zeros<Scalar>(grid[0], grid[1]);
    for (const auto &term : values_on_grid) {
      const Matrix<Scalar> values =
          to_values(term.first == Orders{}
                        ? resized(x, grid[0], grid[1])
                        : resized(u.derivative(term.first).coefficients, grid[0], grid[1]));
      for_each_column(
          sum, [&](Index j) { sum.col(j) += term.second.col(j).cwiseProduct(values.col(j)); });
    }
    convert.add(result, to_coefficients(std::move(sum)));
  }
  banded.apply(result, 1, x);
  return result;
}

template class FastOperator<double>;
template class FastOperator<Complex>;

} // namespace ultradeal::internal
