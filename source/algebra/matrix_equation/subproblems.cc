#include "algebra/matrix_equation/subproblems.h"

#include "algebra/constraints.h"
#include "algebra/lapack.h"
#include "algebra/vectorised.h"

#include <optional>

namespace ultradeal::internal {

namespace {

Index count_from(Index first, Index end, Index stride) {
  return (end - first + stride - 1) / stride;
}

/// Between a part's entries and all of them, of which it has every one or every second.
template <bool IsGathering, typename Scalar>
ULTRADEAL_VECTORISED void copy_strided(const Scalar *__restrict from, Scalar *__restrict to,
                                       Index stride, Index n) {
  if (stride == 1)
    std::copy_n(from, n, to);
  for (Index i = 0; stride == 2 && i < n; ++i)
    to[IsGathering ? i : 2 * i] = from[IsGathering ? 2 * i : i];
}

/// The parity of j - i, if all entries of all factors share it.
template <typename Scalar>
std::optional<Index> common_parity(const std::vector<BandedMatrix<Scalar>> &factors) {
  std::array<bool, 2> occupied{};
  for (const BandedMatrix<Scalar> &factor : factors)
    for (Index d = 0; d < factor.diagonals().cols(); ++d)
      if (!factor.diagonals().col(d).isZero(0))
        occupied[(d + factor.lower()) % 2] = true;
  if (occupied[0] == occupied[1])
    return std::nullopt;
  return occupied[0] ? 0 : 1;
}

template <typename Scalar>
Part<Scalar> make_part(const Side<Scalar> &side, const Matrix<Scalar> &constraints, Size first,
                       Index stride) {
  Part<Scalar> part{{}, recombined_basis(constraints), first[0], first[1], stride};
  for (const BandedMatrix<Scalar> &factor : side.factors)
    part.factors.push_back(factor.section({part.size(), part.basis.rows()}, first, stride) *
                           part.basis);
  return part;
}

template <typename Scalar>
std::vector<Part<Scalar>> split_side(const Side<Scalar> &side) {
  std::vector<Part<Scalar>> parts;
  if (const std::optional<Index> parity = common_parity(side.factors))
    for (const Index first_mode : {0, 1}) {
      // The constraints decouple if their ranks on the even and the odd modes add up to their
      // number, which makes both parts square.
      const Index first_equation = (first_mode + *parity) % 2;
      const Index n_modes = count_from(first_mode, side.factors[0].cols(), 2);
      const Index n_equations = count_from(first_equation, side.factors[0].rows(), 2);
      const Matrix<Scalar> all = side.constraints(Eigen::all, Eigen::seqN(first_mode, n_modes, 2));
      const std::vector<Index> rows = find_pivots(all).rows;
      if (n_equations > 0 && n_modes - std::ssize(rows) == n_equations)
        parts.push_back(
            make_part<Scalar>(side, all(rows, Eigen::all), {first_equation, first_mode}, 2));
    }
  if (parts.size() < 2)
    parts = {make_part(side, side.constraints, {0, 0}, 1)};
  return parts;
}

} // namespace

template <typename Scalar>
Index Part<Scalar>::lower() const {
  Index widest = 0;
  for (const BandedMatrix<Scalar> &factor : factors)
    widest = std::max(widest, factor.lower());
  return widest;
}

template <typename Scalar>
Index Part<Scalar>::upper() const {
  Index widest = 0;
  for (const BandedMatrix<Scalar> &factor : factors)
    widest = std::max(widest, factor.upper());
  return widest;
}

template <typename Scalar>
Parts<Scalar> split_by_parity(const MatrixEquation<Scalar> &equation) {
  return {split_side(equation.sides[0]), split_side(equation.sides[1])};
}

template <typename Scalar>
Matrix<Scalar> SubproblemSolver<Scalar>::solve(const Matrix<Scalar> &right_side, double accuracy) {
  const auto n_modes = [](const std::vector<Part<Scalar>> &side) {
    return side.front().basis.rows() + (side.size() > 1 ? side.back().basis.rows() : 0);
  };
  Matrix<Scalar> solution = zeros<Scalar>(n_modes(parts[0]), n_modes(parts[1]));
  const int outer = independent_side.value_or(1);
  const double cost = independent_side ? 10 * static_cast<double>(solution.size()) : 0;
  parallel_for(std::ssize(parts[outer]), cost, [&](Index begin, Index end) {
    Size pair{};
    for (pair[outer] = begin; pair[outer] < end; ++pair[outer])
      for (pair[1 - outer] = 0; pair[1 - outer] < std::ssize(parts[1 - outer]); ++pair[1 - outer])
        solve_into(solution, pair, right_side, accuracy);
  });
  return solution;
}

template <typename Scalar>
void SubproblemSolver<Scalar>::solve_into(Matrix<Scalar> &solution, Size pair,
                                          const Matrix<Scalar> &right_side, double accuracy) {
  const Part<Scalar> &x = parts[0][pair[0]];
  const Part<Scalar> &y = parts[1][pair[1]];
  Matrix<Scalar> block = uninitialised<Scalar>(x.size(), y.size());
  for_each_column(block, [&](Index q) {
    copy_strided<true>(&right_side(x.first_equation, y.first_equation + q * y.stride), &block(0, q),
                       x.stride, x.size());
  });
  if (block.isZero(0))
    return;
  visit_product<Scalar>(x.basis, solve_pair(pair, std::move(block), accuracy), y.basis,
                        [&](Index q, const Scalar *column) {
                          copy_strided<false>(column,
                                              &solution(x.first_mode, y.first_mode + q * y.stride),
                                              x.stride, x.basis.rows());
                        });
}

template struct Part<double>;
template struct Part<Complex>;
template Parts<double> split_by_parity(const MatrixEquation<double> &);
template Parts<Complex> split_by_parity(const MatrixEquation<Complex> &);
template class SubproblemSolver<double>;
template class SubproblemSolver<Complex>;

} // namespace ultradeal::internal
