#include "algebra/matrix_equation/sylvester.h"

#include "algebra/matrix_equation/diagonal_sweep.h"
#include "algebra/matrix_equation/triangular_sweep.h"

#include <variant>

namespace ultradeal::internal {

namespace {

/// A leading section of this size shows cheaply whether a pencil's spectrum is real. Only its
/// lowest eigenvalues count: if the conditions hold derivatives, the cut makes the others complex.
constexpr Index trial_size = 24;
constexpr Index least_real = 8;

/// Measured costs, in operations of a matrix product that take the same time: of the Schur and
/// QZ forms for each n^3, of a real spectrum for each n^2 and entry of the window, and of an entry
/// in vectorised and in single-column elimination.
constexpr double schur_cost = 60;
constexpr double qz_cost = 1000;
constexpr double spectrum_cost = 200;
constexpr double batched_entry_cost = 10;
constexpr double single_entry_cost = 100;

template <typename Scalar>
std::optional<DiagonalSweep> diagonalise(const Part<Scalar> &part) {
  std::optional<RealSpectrum> spectrum = part.spectrum();
  if (!spectrum)
    return std::nullopt;
  std::vector<BandedMatrix<double>> factors;
  std::ranges::transform(part.factors, std::back_inserter(factors),
                         &BandedMatrix<Scalar>::real_part);
  return DiagonalSweep(std::move(*spectrum), factors);
}

template <typename Scalar>
bool seems_diagonalisable(const Part<Scalar> &part) {
  if (part.size() <= trial_size || !part.is_real())
    return part.is_real(); // At a small size, a failure costs no more than a trial.
  const auto section = [&](int k) {
    return part.factors[k].real_part().section({trial_size, trial_size});
  };
  const BandedLu<double> divisor(section(1));
  if (!(divisor.reciprocal_condition() > epsilon))
    return false;
  const Matrix<double> quotient = divisor.solve(section(0).dense());
  return quotient.allFinite() &&
         (eigensystem(quotient).values.imag().array() == 0).count() >= least_real;
}

template <typename Scalar>
double window_size(const Part<Scalar> &part) {
  return static_cast<double>((part.lower() + 2) * (part.lower() + part.upper() + 2));
}

template <typename Scalar>
SylvesterPlan price(const Parts<Scalar> &parts, int axis, Decomposition decomposition) {
  const Part<Scalar> &own = parts[axis][0];
  const Part<Scalar> &other = parts[1 - axis][0];
  const auto n = static_cast<double>(own.size());
  const auto n_own = static_cast<double>(parts[axis].size());
  const double n_entries =
      n * n_own * static_cast<double>(other.size() * std::ssize(parts[1 - axis]));
  const double arithmetic = is_complex<Scalar> ? 4 : 1;
  if (decomposition == Decomposition::diagonal)
    return {axis, decomposition, n_own * n * n * spectrum_cost * window_size(own),
            n_entries * arithmetic * (4 * n + batched_entry_cost * window_size(other))};
  return {axis, decomposition,
          n_own * arithmetic * n * n * n *
              (decomposition == Decomposition::qz ? qz_cost : schur_cost),
          n_entries * arithmetic * (5 * n + single_entry_cost * window_size(other))};
}

template <typename Scalar>
class SylvesterSolver final : public SubproblemSolver<Scalar> {
public:
  SylvesterSolver(Parts<Scalar> split, const SylvesterPlan &plan, FactorStore *store)
      : SubproblemSolver<Scalar>(std::move(split)), axis(plan.axis), fastest(plan.decomposition),
        store(store), decomposed(this->parts[axis].size()) {
    this->independent_side = axis;
  }

  std::string name() const override {
    Decomposition slowest = fastest;
    for (const auto &part : decomposed)
      slowest = std::max(slowest, part ? part->route : fastest);
    return std::array{"diagonal", "schur", "qz"}[static_cast<int>(slowest)];
  }

private:
  using Sweep = std::variant<DiagonalSweep, TriangularSweep<Scalar>>;
  struct Decomposed {
    Sweep sweep;
    Decomposition route;
  };

  Decomposed decompose(const Part<Scalar> &part) const {
    if (fastest == Decomposition::diagonal)
      if (auto sweep = diagonalise(part))
        return {std::move(*sweep), Decomposition::diagonal};
    if (fastest <= Decomposition::schur)
      if (auto sweep = TriangularSweep<Scalar>::by_schur(part.factors[0], part.factors[1]))
        return {std::move(*sweep), Decomposition::schur};
    return {TriangularSweep<Scalar>::by_qz(part.factors[0], part.factors[1]), Decomposition::qz};
  }

  std::shared_ptr<const Decomposed> stored_or_new(const Part<Scalar> &part) const {
    // Any route keeps at most four square matrices.
    return FactorStore::find_or_make(
        store, [&] { return part.key_of_factors().add(std::array{fastest}); },
        4 * std::pow(part.size(), 2) * sizeof(Scalar), [&] { return decompose(part); });
  }

  const Sweep &columns_of(Size pair) {
    std::shared_ptr<const Decomposed> &columns = decomposed[pair[axis]];
    if (!columns)
      columns = stored_or_new(this->parts[axis][pair[axis]]);
    return columns->sweep;
  }
  const std::vector<BandedMatrix<Scalar>> &rows_of(Size pair) const {
    return this->parts[1 - axis][pair[1 - axis]].factors;
  }

  Matrix<Scalar> solve_pair(Size pair, Matrix<Scalar> right_side, double accuracy) override {
    const Sweep &columns = columns_of(pair);
    const std::vector<BandedMatrix<Scalar>> &rows = rows_of(pair);
    right_side = with_axis_last(std::move(right_side), axis);
    if (const auto *sweep = std::get_if<TriangularSweep<Scalar>>(&columns))
      return with_axis_last(sweep->solve(rows[0], rows[1], right_side), axis);
    return with_axis_last(std::get<DiagonalSweep>(columns).solve(Pencil<Scalar>(rows),
                                                                 std::move(right_side), accuracy),
                          axis);
  }

  ImplicitMatrix<Scalar> solve_pair_implicitly(Size pair, Matrix<Scalar> right_side,
                                               double accuracy) override {
    const auto *sweep = std::get_if<DiagonalSweep>(&columns_of(pair));
    if (sweep == nullptr)
      return implicit(solve_pair(pair, std::move(right_side), accuracy));
    const ImplicitMatrix<Scalar> solution = sweep->solve_implicitly(
        Pencil<Scalar>(rows_of(pair)), with_axis_last(std::move(right_side), axis), accuracy);
    return axis == 1 ? solution : transposed(solution);
  }

  int axis;
  Decomposition fastest;
  FactorStore *store;
  /// By part of that axis, once it is needed.
  std::vector<std::shared_ptr<const Decomposed>> decomposed;
};

} // namespace

template <typename Scalar>
SylvesterPlan plan_sylvester(const Parts<Scalar> &parts, Decomposition fastest) {
  const Decomposition triangular = std::max(fastest, Decomposition::schur);
  SylvesterPlan best = price(parts, 1, triangular);
  if (const SylvesterPlan plan = price(parts, 0, triangular); plan.total_cost() < best.total_cost())
    best = plan;
  if (fastest == Decomposition::diagonal)
    for (const int axis : {1, 0}) {
      const SylvesterPlan plan = price(parts, axis, fastest);
      if (plan.total_cost() < best.total_cost() && seems_diagonalisable(parts[axis][0]))
        best = plan;
    }
  return best;
}

template <typename Scalar>
SolverPointer<Scalar> make_sylvester_solver(Parts<Scalar> parts, const SylvesterPlan &plan,
                                            FactorStore *store) {
  return std::make_unique<SylvesterSolver<Scalar>>(std::move(parts), plan, store);
}

template SylvesterPlan plan_sylvester(const Parts<double> &, Decomposition);
template SylvesterPlan plan_sylvester(const Parts<Complex> &, Decomposition);
template SolverPointer<double> make_sylvester_solver(Parts<double>, const SylvesterPlan &,
                                                     FactorStore *);
template SolverPointer<Complex> make_sylvester_solver(Parts<Complex>, const SylvesterPlan &,
                                                      FactorStore *);

} // namespace ultradeal::internal
