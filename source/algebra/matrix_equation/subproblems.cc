#include "algebra/matrix_equation/subproblems.h"

#include "algebra/constraints.h"
#include "algebra/lapack.h"
#include "algebra/parity.h"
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

template <typename Scalar>
bool has_data(const Matrix<Scalar> &right_side, const Part<Scalar> &x, const Part<Scalar> &y) {
  return std::ranges::any_of(all_parities, [&](Parity parity) {
    return parity[0] % x.stride == x.first_equation && parity[1] % y.stride == y.first_equation &&
           !is_empty_parity(right_side, parity);
  });
}

template <typename Scalar>
Matrix<Scalar> gathered(const Matrix<Scalar> &right_side, const Part<Scalar> &x,
                        const Part<Scalar> &y) {
  Matrix<Scalar> block = uninitialised<Scalar>(x.size(), y.size());
  for_each_column(block, [&](Index q) {
    copy_strided<true>(&right_side(x.first_equation, y.first_equation + q * y.stride), &block(0, q),
                       x.stride, x.size());
  });
  return block;
}

template <typename Scalar>
auto modes_of(const Part<Scalar> &part) {
  return Eigen::seqN(part.first_mode, part.basis.rows(), part.stride);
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
    part.factors.push_back(factor.section({part.basis.cols(), part.basis.rows()}, first, stride) *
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
std::optional<RealSpectrum> Part<Scalar>::spectrum() const {
  return is_real() ? real_spectrum(factors[0].real_part(), factors[1].real_part()) : std::nullopt;
}

template <typename Scalar>
FactorKey Part<Scalar>::key_of_factors() const {
  FactorKey key;
  for (const BandedMatrix<Scalar> &factor : factors)
    key.add(std::array{size(), factor.lower()}).add(factor.diagonals());
  return key;
}

template <typename Scalar>
Parts<Scalar> split_by_parity(const MatrixEquation<Scalar> &equation) {
  return {split_side(equation.sides[0]), split_side(equation.sides[1])};
}

template <typename Scalar>
Size SubproblemSolver<Scalar>::size() const {
  Size size;
  for (const int axis : {0, 1})
    for (const Part<Scalar> &part : parts[axis])
      size[axis] += part.basis.rows();
  return size;
}

template <typename Scalar>
template <typename Work>
void SubproblemSolver<Scalar>::for_each_pair(const Matrix<Scalar> &right_side,
                                             const Work &work) const {
  const int outer = independent_side.value_or(1);
  const double cost = independent_side ? 10 * static_cast<double>(right_side.size()) : 0;
  parallel_for(std::ssize(parts[outer]), cost, [&](Index begin, Index end) {
    Size pair{};
    for (pair[outer] = begin; pair[outer] < end; ++pair[outer])
      for (pair[1 - outer] = 0; pair[1 - outer] < std::ssize(parts[1 - outer]); ++pair[1 - outer])
        if (const Part<Scalar> &x = parts[0][pair[0]], &y = parts[1][pair[1]];
            has_data(right_side, x, y))
          work(pair, gathered(right_side, x, y));
  });
}

template <typename Scalar>
Matrix<Scalar> SubproblemSolver<Scalar>::solve(const Matrix<Scalar> &right_side, double accuracy) {
  Matrix<Scalar> solution = zeros<Scalar>(size()[0], size()[1]);
  for_each_pair(right_side, [&](Size pair, Matrix<Scalar> block) {
    const Part<Scalar> &x = parts[0][pair[0]];
    const Part<Scalar> &y = parts[1][pair[1]];
    visit_product<Scalar>(x.basis, solve_pair(pair, std::move(block), accuracy), y.basis,
                          [&](Index q, const Scalar *column) {
                            copy_strided<false>(
                                column, &solution(x.first_mode, y.first_mode + q * y.stride),
                                x.stride, x.basis.rows());
                          });
  });
  return solution;
}

template <typename Scalar>
ImplicitMatrix<Scalar> SubproblemSolver<Scalar>::solve_implicitly(const Matrix<Scalar> &right_side,
                                                                  double accuracy) {
  std::array<std::optional<ImplicitMatrix<Scalar>>, 4> blocks;
  for_each_pair(right_side, [&](Size pair, Matrix<Scalar> block) {
    blocks[pair[0] + 2 * pair[1]] = solve_pair_implicitly(pair, std::move(block), accuracy);
  });
  return {size(), [this, blocks = std::move(blocks)](int axis, const Matrix<Scalar> &weights) {
            const auto unchanged = BandedMatrix<Scalar>::identity(weights.rows());
            Matrix<Scalar> sums = Matrix<Scalar>::Zero(weights.rows(), size()[1 - axis]);
            for (Index k = 0; k < std::ssize(blocks); ++k) {
              if (!blocks[k])
                continue;
              const Size pair{k % 2, k / 2};
              const Part<Scalar> &own = parts[axis][pair[axis]];
              const Part<Scalar> &other = parts[1 - axis][pair[1 - axis]];
              const Matrix<Scalar> recombined = product<Scalar>(
                  unchanged, weights(Eigen::all, modes_of(own)), own.basis.transposed());
              sums(Eigen::all, modes_of(other)) +=
                  product(unchanged, blocks[k]->summed(axis, recombined), other.basis);
            }
            return sums;
          }};
}

template struct Part<double>;
template struct Part<Complex>;
template Parts<double> split_by_parity(const MatrixEquation<double> &);
template Parts<Complex> split_by_parity(const MatrixEquation<Complex> &);
template class SubproblemSolver<double>;
template class SubproblemSolver<Complex>;

} // namespace ultradeal::internal
