#include "algebra/matrix_equation/sylvester.h"

#include "algebra/matrix_equation/triangular_sweep.h"
#include "algebra/real_spectrum.h"

#include <variant>

namespace ultradeal::internal {

namespace {

/// A leading section of this size shows cheaply whether a pencil's spectrum is real.
constexpr Index trial_size = 20;

/// Measured costs, in operations of a matrix product that take the same time: of the Schur and
/// QZ forms for each n^3, of bisection for each n^2 and entry of the window, and of an entry in
/// vectorised and in single-column elimination.
constexpr double schur_cost = 60;
constexpr double qz_cost = 1000;
constexpr double bisection_cost = 600;
constexpr double batched_entry_cost = 10;
constexpr double single_entry_cost = 100;

template <typename Scalar>
std::optional<RealSpectrum> diagonalise(const Part<Scalar> &part, Index size) {
  if (!part.factors[0].is_real() || !part.factors[1].is_real())
    return std::nullopt;
  return real_spectrum(part.factors[0].real_part().section({size, size}),
                       part.factors[1].real_part().section({size, size}));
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
    return {axis, decomposition, n_own * n * n * bisection_cost * window_size(own),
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
      : SubproblemSolver<Scalar>(std::move(split)), axis(plan.axis), route(plan.decomposition),
        decomposed(this->parts[axis].size()) {}

  std::string name() const override {
    return std::array{"diagonal", "schur", "qz"}[static_cast<int>(route)];
  }

private:
  using Decomposed = std::variant<RealSpectrum, TriangularSweep<Scalar>>;

  Decomposed decompose(const Part<Scalar> &part) {
    if (route == Decomposition::diagonal) {
      if (auto spectrum = diagonalise(part, part.size()))
        return std::move(*spectrum);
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
                                   const Matrix<Scalar> &right_side) {
    if (const auto *sweep = std::get_if<TriangularSweep<Scalar>>(&columns))
      return sweep->solve(rows.factors[0], rows.factors[1], right_side);
    const auto &spectrum = std::get<RealSpectrum>(columns);
    Matrix<Scalar> modes = times_real(right_side, spectrum.left, Form::plain);
    Pencil<Scalar>(rows.factors[0], rows.factors[1])
        .solve(spectrum.values.template cast<Scalar>(), Vector<Scalar>::Ones(modes.cols()), modes);
    return times_real(modes, spectrum.right, Form::transposed);
  }

  Matrix<Scalar> solve_pair(Size pair, Matrix<Scalar> right_side) override {
    std::optional<Decomposed> &columns = decomposed[pair[axis]];
    if (!columns)
      columns = decompose(this->parts[axis][pair[axis]]);
    const Part<Scalar> &rows = this->parts[1 - axis][pair[1 - axis]];
    if (axis == 1)
      return solve_with(*columns, rows, right_side);
    return solve_with(*columns, rows, right_side.transpose()).transpose();
  }

  int axis;
  Decomposition route;
  std::vector<std::optional<Decomposed>> decomposed;
};

} // namespace

template <typename Scalar>
SylvesterPlan plan_sylvester(const Parts<Scalar> &parts, Decomposition fastest) {
  // A solve, its refinement and the probe of its rounding error.
  const auto total = [](const SylvesterPlan &plan) {
    return plan.setup_cost + 3 * plan.solve_cost;
  };
  const Decomposition triangular = std::max(fastest, Decomposition::schur);
  SylvesterPlan best = price(parts, 1, triangular);
  if (const SylvesterPlan plan = price(parts, 0, triangular); total(plan) < total(best))
    best = plan;
  if (fastest == Decomposition::diagonal)
    for (const int axis : {1, 0}) {
      const SylvesterPlan plan = price(parts, axis, fastest);
      const Part<Scalar> &part = parts[axis][0];
      if (total(plan) < total(best) && diagonalise(part, std::min(trial_size, part.size())))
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
