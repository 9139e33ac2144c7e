#include "algebra/matrix_equation/adi.h"

#include "algebra/columns.h"
#include "algebra/low_rank.h"
#include "algebra/matrix_equation/adi_sweeps.h"

namespace ultradeal::internal {
namespace {

/// Measured for one step: each entry's trips through memory and each of its diagonals, and the
/// factorisation of each row.
constexpr double adi_entry_cost = 60;
constexpr double adi_diagonal_cost = 8;
constexpr double adi_row_cost = 15000;
/// A cycle goes no further than this, since refinement follows and gains the rest.
constexpr double best_adi_reduction = 1e-13;
/// Steps for each unit of log n, in a full cycle and in a rough one, at second order.
constexpr double full_steps = 12;
constexpr double rough_steps = 3.3;
/// Beyond this rank, the factored form saves less than finding the factors costs.
constexpr Index largest_factored_rank = 24;
/// A sample of this many rows and columns shows quickly that the rank is higher.
constexpr Index rank_sample = 96;

/// The factors of a matrix of low rank.
std::optional<std::array<Matrix<double>, 2>> factors_of(const Matrix<double> &matrix) {
  const Size support = support_of(matrix);
  const auto corner = matrix.topLeftCorner(support[0], support[1]);
  // Data with n coefficients have n roundings' worth of noise. Refinement restores what is dropped.
  const double tolerance =
      epsilon * static_cast<double>(std::max(support[0], support[1])) * largest_entry(matrix);
  const auto some = [](Index n) {
    const Index count = std::min(n, rank_sample);
    return Eigen::seqN(0, count, n / count);
  };
  if (!low_rank<double>(corner(some(support[0]), some(support[1])), tolerance,
                        largest_factored_rank))
    return std::nullopt;
  const auto found = low_rank(evaluated(corner), tolerance, largest_factored_rank);
  if (!found)
    return std::nullopt;
  const Index rank = found->left.cols();
  return {{resized(found->left, matrix.rows(), rank), resized(found->right, matrix.cols(), rank)}};
}

/// Whether the first factor holds the higher derivative, and so grows faster down its rows.
template <typename Scalar>
bool first_is_stiffer(const Part<Scalar> &part) {
  const auto growth = [](const BandedMatrix<Scalar> &factor) {
    const Index n = factor.rows();
    return max_norm(factor.diagonals().row(3 * n / 4)) / max_norm(factor.diagonals().row(n / 4));
  };
  return growth(part.factors[0]) > growth(part.factors[1]);
}

template <typename Scalar>
std::optional<Families> families_of(const Parts<Scalar> &parts) {
  for (const auto &side : parts)
    if (!std::ranges::all_of(side, &Part<Scalar>::is_real))
      return std::nullopt;
  const int stiff = first_is_stiffer(parts[0][0]) ? 0 : 1;
  Families families;
  for (const Part<Scalar> &part : parts[0])
    families[0].push_back({part.factors[stiff].real_part(), part.factors[1 - stiff].real_part()});
  for (const Part<Scalar> &part : parts[1])
    families[1].push_back(
        {part.factors[1 - stiff].real_part() * -1., part.factors[stiff].real_part()});
  return families;
}

template <typename Scalar>
class AdiSolver final : public SubproblemSolver<Scalar> {
public:
  AdiSolver(Parts<Scalar> split, Families families, const AdiShifts &shifts)
      : SubproblemSolver<Scalar>(std::move(split)), families(std::move(families)), shifts(shifts) {}

  std::string name() const override { return "adi"; }

private:
  Matrix<double> solve_real(Size pair, Matrix<double> right_side, double accuracy) const {
    if (right_side.isZero(0) || !std::isfinite(largest_entry(right_side)))
      return right_side;
    const ShiftedFamily &rows = families[0][pair[0]];
    const ShiftedFamily &columns = families[1][pair[1]];
    const std::vector<ShiftPair> cycle = shifts.cycle(std::max(accuracy, best_adi_reduction));
    if (auto factors = factors_of(right_side))
      return factored_adi_cycle(rows, columns, cycle, std::move(*factors));
    return adi_cycle(rows, columns, cycle, std::move(right_side));
  }

  Matrix<Scalar> solve_pair(Size pair, Matrix<Scalar> right_side, double accuracy) override {
    if constexpr (is_complex<Scalar>) {
      right_side.real() = solve_real(pair, right_side.real(), accuracy);
      right_side.imag() = solve_real(pair, right_side.imag(), accuracy);
      return right_side;
    } else {
      return solve_real(pair, std::move(right_side), accuracy);
    }
  }

  Families families;
  AdiShifts shifts;
};

} // namespace

template <typename Scalar>
double adi_cost(const Parts<Scalar> &parts, Index right_side_rank) {
  const Part<Scalar> &x = parts[0][0];
  const Part<Scalar> &y = parts[1][0];
  const auto n_entries = static_cast<double>(x.size() * y.size());
  const auto n_diagonals = static_cast<double>(x.lower() + x.upper() + y.lower() + y.upper() + 2);
  const double sweep = n_entries * (adi_entry_cost + adi_diagonal_cost * n_diagonals);
  const double first_sweep = right_side_rank <= largest_factored_rank
                                 ? n_entries * 2 * static_cast<double>(right_side_rank)
                                 : sweep;
  const double setup = adi_row_cost * static_cast<double>(x.size() + y.size());
  return static_cast<double>(parts[0].size() * parts[1].size()) * (is_complex<Scalar> ? 2 : 1) *
         std::log(static_cast<double>(2 * std::max(x.size(), y.size()))) *
         (full_steps * (first_sweep + setup) + rough_steps * (2 * sweep + 4 * setup));
}

template <typename Scalar>
SolverPointer<Scalar> make_adi_solver(Parts<Scalar> parts) {
  std::optional<Families> families = families_of(parts);
  const std::optional<AdiShifts> shifts = families ? AdiShifts::find(*families) : std::nullopt;
  if (!shifts)
    return nullptr;
  return std::make_unique<AdiSolver<Scalar>>(std::move(parts), std::move(*families), *shifts);
}

template double adi_cost(const Parts<double> &, Index);
template double adi_cost(const Parts<Complex> &, Index);
template SolverPointer<double> make_adi_solver(Parts<double>);
template SolverPointer<Complex> make_adi_solver(Parts<Complex>);

} // namespace ultradeal::internal
