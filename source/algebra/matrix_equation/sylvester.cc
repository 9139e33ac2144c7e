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
std::optional<RealSpectrum> diagonalise(const Part<Scalar> &part) {
  if (!part.is_real())
    return std::nullopt;
  return real_spectrum(part.factors[0].real_part(), part.factors[1].real_part());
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
  SylvesterSolver(Parts<Scalar> split, const SylvesterPlan &plan)
      : SubproblemSolver<Scalar>(std::move(split)), axis(plan.axis),
        routes(this->parts[axis].size(), plan.decomposition), decomposed(routes.size()) {
    this->independent_side = axis;
  }

  std::string name() const override {
    return std::array{"diagonal", "schur", "qz"}[static_cast<int>(std::ranges::max(routes))];
  }

private:
  using Decomposed = std::variant<DiagonalSweep, TriangularSweep<Scalar>>;

  static Decomposed decompose(const Part<Scalar> &part, Decomposition &route) {
    if (route == Decomposition::diagonal) {
      if (auto spectrum = diagonalise(part))
        return DiagonalSweep(std::move(*spectrum), part.factors[1].real_part());
      route = Decomposition::schur;
    }
    if (route == Decomposition::schur) {
      if (auto sweep = TriangularSweep<Scalar>::by_schur(part.factors[0], part.factors[1]))
        return std::move(*sweep);
      route = Decomposition::qz;
    }
    return TriangularSweep<Scalar>::by_qz(part.factors[0], part.factors[1]);
  }

  /// With the decomposed side on the right.
  static Matrix<Scalar> solve_with(const Decomposed &columns, const Part<Scalar> &rows,
                                   Matrix<Scalar> right_side, double accuracy) {
    if (const auto *sweep = std::get_if<TriangularSweep<Scalar>>(&columns))
      return sweep->solve(rows.factors[0], rows.factors[1], right_side);
    return std::get<DiagonalSweep>(columns).solve(Pencil<Scalar>(rows.factors[0], rows.factors[1]),
                                                  std::move(right_side), accuracy);
  }

  Matrix<Scalar> solve_pair(Size pair, Matrix<Scalar> right_side, double accuracy) override {
    std::optional<Decomposed> &columns = decomposed[pair[axis]];
    if (!columns)
      columns = decompose(this->parts[axis][pair[axis]], routes[pair[axis]]);
    const Part<Scalar> &rows = this->parts[1 - axis][pair[1 - axis]];
    if (axis == 1)
      return solve_with(*columns, rows, std::move(right_side), accuracy);
    return evaluated(
        solve_with(*columns, rows, evaluated(right_side.transpose()), accuracy).transpose());
  }

  int axis;
  std::vector<Decomposition> routes;
  std::vector<std::optional<Decomposed>> decomposed;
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
SolverPointer<Scalar> make_sylvester_solver(Parts<Scalar> parts, const SylvesterPlan &plan) {
  return std::make_unique<SylvesterSolver<Scalar>>(std::move(parts), plan);
}

template SylvesterPlan plan_sylvester(const Parts<double> &, Decomposition);
template SylvesterPlan plan_sylvester(const Parts<Complex> &, Decomposition);
template SolverPointer<double> make_sylvester_solver(Parts<double>, const SylvesterPlan &);
template SolverPointer<Complex> make_sylvester_solver(Parts<Complex>, const SylvesterPlan &);

} // namespace ultradeal::internal
