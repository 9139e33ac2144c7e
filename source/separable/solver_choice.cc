#include "separable/solver_choice.h"

#include "algebra/machine.h"
#include "algebra/matrix_equation/adi.h"
#include "algebra/matrix_equation/block_banded.h"
#include "algebra/matrix_equation/iterative.h"
#include "algebra/matrix_equation/modal_gmres.h"
#include "algebra/matrix_equation/rank_one.h"
#include "algebra/matrix_equation/sylvester.h"
#include "expression/input_error.h"
#include "separable/fast_operator.h"
#include "separable/lift.h"
#include "separable/preconditioner.h"

namespace ultradeal::internal {

namespace {

// Costs are in operations of a matrix product that take the same time; 5e10 take about a second.

/// No fallback is tried that costs more, nor does one GMRES solve go on for longer.
constexpr double affordable_cost = 1.5e12;

/// Banded LU runs at a third of a matrix product's speed.
constexpr double block_banded_slowness = 3;

/// GMRES steps: expected before any were counted, allowed at least, and allowed at most.
constexpr int typical_steps = 30;
constexpr int least_step_limit = 60;
constexpr int most_step_limit = 1500;
constexpr int longest_cycle = 500;

/// Refinement and the probe of rounding error add about as many steps as the solve took.
constexpr double solves_for_each_size = 2;

/// For each entry of a Krylov vector: orthogonalisation, copies and the banded sweep.
constexpr double step_overhead = 1000;

/// A recombined basis that holds a mode back for longer than this has broken down.
constexpr Index widest_basis = 32;

/// Relative to the stiffness. Refinement removes the shift at this rate, and must remove the
/// rounding error in the constant mode, which its reciprocal amplifies.
constexpr double small_shift = 1e-7;

template <typename Scalar>
CoefficientTable<Scalar> with_constant(CoefficientTable<Scalar> table, Scalar constant) {
  if (constant != Scalar(0))
    table[Orders{}] = Matrix<Scalar>::Constant(1, 1, constant);
  return table;
}

template <typename Scalar>
double n_unknowns(const MatrixEquation<Scalar> &equation) {
  return static_cast<double>(equation.size()[0] * equation.size()[1]);
}

template <typename Scalar>
SolverPointer<Scalar> make_sylvester(Parts<Scalar> parts, Decomposition fastest,
                                     FactorStore *store) {
  const SylvesterPlan plan = plan_sylvester(parts, fastest);
  const auto n = static_cast<double>(parts[plan.axis][0].size());
  require_memory(6 * n * n * sizeof(Scalar));
  return make_sylvester_solver(std::move(parts), plan, store);
}

/// The fastest solver for a preconditioner. It is exact for one or two terms.
template <typename Scalar>
SolverPointer<Scalar> make_model_solver(const MatrixEquation<Scalar> &model, FactorStore *store) {
  if (model.n_terms() == 1)
    return make_banded_solver(split_by_parity(model));
  return make_sylvester(split_by_parity(model), Decomposition::diagonal, store);
}

} // namespace

template <typename Scalar>
double SolverChoice<Scalar>::direct_shift() const {
  if (!problem.is_up_to_constant)
    return 0;
  // The sign keeps a semidefinite operator definite.
  const auto &[orders, leading] = *problem.coefficients.rbegin();
  const bool is_negative = (std::real(leading(0, 0)) < 0) == (orders[0] / 2 % 2 == 0);
  return (is_negative ? -small_shift : small_shift) * problem.stiffness();
}

template <typename Scalar>
SolverChoice<Scalar>::SolverChoice(const LinearProblem<Scalar> &problem,
                                   const MatrixEquation<Scalar> &equation, Algorithm forced,
                                   Experience experience, FactorStore *store)
    : problem(problem), equation(equation), store(store), most_steps(most_step_limit) {
  if (problem.is_up_to_constant)
    shifted = assemble(problem,
                       separate(with_constant<Scalar>(problem.coefficients, direct_shift()),
                                problem.coefficient_error),
                       equation.size());
  const std::size_t rank = direct().n_terms();
  if (forced != Algorithm::automatic && forced < Algorithm::block_banded)
    if (const std::size_t needed = forced < Algorithm::diagonal ? 1 : 2; rank != needed)
      throw InputError("this algorithm takes splitting rank {}, but the operator has rank {}.",
                       needed, rank)
          .in("Solver/Algorithm");
  parts = split_by_parity(direct());
  if (forced != Algorithm::automatic)
    plan = {forced};
  else if (rank == 1)
    plan_rank_one();
  else if (rank == 2)
    plan_rank_two();
  else
    plan_higher_rank(experience);
  change_course();
}

template <typename Scalar>
void SolverChoice<Scalar>::plan_rank_one() {
  plan = {Algorithm::banded, Algorithm::almost_banded};
  for (const auto &side : parts)
    for (const Part<Scalar> &part : side)
      if (part.basis.upper() > widest_basis)
        plan = {Algorithm::almost_banded};
}

template <typename Scalar>
void SolverChoice<Scalar>::plan_rank_two() {
  plan = {Algorithm::diagonal, Algorithm::schur};
  // Data with few coefficients in one variable have a low rank, and so has each condition's lift.
  const Size data = problem.source.series.size();
  Index rank = std::min(data[0], data[1]);
  for (const auto &conditions : problem.conditions.along)
    rank += std::ssize(conditions);
  if (adi_cost(parts, rank) < plan_sylvester(parts, Decomposition::diagonal).total_cost())
    plan.push_front(Algorithm::adi);
  if (plan_sylvester(parts, Decomposition::qz).setup_cost <= affordable_cost)
    plan.push_back(Algorithm::qz);
}

template <typename Scalar>
void SolverChoice<Scalar>::plan_higher_rank(Experience experience) {
  const BlockBandedCost block = block_banded_cost(parts);
  const double direct_cost = block_banded_slowness * block.operations;
  const auto shorter = static_cast<double>(std::min(equation.size()[0], equation.size()[1]));
  const double step_cost =
      FastOperator<Scalar>::cost(problem, equation) +
      n_unknowns(equation) * (4 * shorter + step_overhead) * (is_complex<Scalar> ? 2 : 1);
  const double expected_steps =
      solves_for_each_size * (experience.n_steps > 0 ? experience.n_steps : typical_steps);
  const bool direct_fits =
      block.bytes <= memory_share * memory_limit() && direct_cost <= affordable_cost;
  if (direct_fits && direct_cost <= expected_steps * step_cost) {
    plan = {Algorithm::block_banded};
    return;
  }
  // GMRES may go on until it has cost as much as the direct solver would.
  plan = {Algorithm::gmres};
  if (direct_fits)
    plan.push_back(Algorithm::block_banded);
  most_steps = static_cast<int>(std::clamp<double>(
      std::min(direct_cost, affordable_cost) / step_cost, least_step_limit, most_step_limit));
}

template <typename Scalar>
SolverPointer<Scalar> SolverChoice<Scalar>::build_iterative() {
  // An imaginary shift would be safe for any operator; a real one must not meet an eigenvalue,
  // and is irregular for that reason.
  current_shift = problem.is_up_to_constant ? 0.317 * problem.stiffness() : 0;
  const CoefficientTable<Scalar> table =
      with_constant<Scalar>(rank_two_model(problem.coefficients), current_shift);
  SeparableForm<Scalar> form = separate(table);
  const CoefficientTable<Scalar> mixed = mixed_terms(problem.coefficients, table);
  if (form.size() == 2 && !mixed.empty())
    std::ranges::move(separate(mixed), std::back_inserter(form));
  const MatrixEquation<Scalar> model = assemble(problem, form, equation.size());

  const double vector_bytes = n_unknowns(equation) * sizeof(Scalar);
  const int cycle = static_cast<int>(
      std::clamp<double>(memory_share * memory_limit() / vector_bytes, 5, longest_cycle));
  const bool is_whole = std::ranges::all_of(problem.coefficients, [&](const auto &term) {
    return term.second.size() == 1 && (table.contains(term.first) || mixed.contains(term.first));
  });
  if (is_whole && model.n_terms() > 2 && current_shift == 0)
    if (SolverPointer<Scalar> modal = make_modal_gmres(model, {cycle, most_steps}, store))
      return modal;
  return make_iterative_solver<Scalar>(
      [apply = FastOperator<Scalar>(problem, equation),
       shift = current_shift](const Matrix<Scalar> &x) {
        Matrix<Scalar> image = apply(x);
        image(0, 0) += shift * x(0, 0);
        return image;
      },
      make_model_solver(model, store), {cycle, most_steps}, Projection<Scalar>(equation));
}

template <typename Scalar>
void SolverChoice<Scalar>::build(Algorithm algorithm) {
  current_shift = direct_shift();
  switch (algorithm) {
  case Algorithm::banded:
    current = make_banded_solver(parts);
    break;
  case Algorithm::almost_banded:
    current = make_almost_banded_solver(direct());
    break;
  case Algorithm::adi:
    current = make_adi_solver(parts);
    if (current)
      break;
    if (!plan.empty())
      plan.pop_front(); // The next in the plan follows at once.
    [[fallthrough]];
  case Algorithm::diagonal:
    current = make_sylvester(parts, Decomposition::diagonal, store);
    break;
  case Algorithm::schur:
    current = make_sylvester(parts, Decomposition::schur, store);
    break;
  case Algorithm::qz:
    current = make_sylvester(parts, Decomposition::qz, store);
    break;
  case Algorithm::block_banded:
    require_memory(block_banded_cost(parts).bytes);
    current = make_block_banded_solver(parts);
    break;
  default:
    current = build_iterative();
  }
}

template <typename Scalar>
bool SolverChoice<Scalar>::change_course() {
  // A Sylvester solver that could not diagonalise has tried the next ways already.
  if (current && current->name() == "schur" && !plan.empty() && plan.front() == Algorithm::schur)
    plan.pop_front();
  if (plan.empty() || (current && current->name() == "qz"))
    return false;
  const Algorithm next = plan.front();
  plan.pop_front();
  build(next);
  return true;
}

template class SolverChoice<double>;
template class SolverChoice<Complex>;

} // namespace ultradeal::internal
