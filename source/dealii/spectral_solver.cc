#include <ultradeal/solver.h>

#include "algebra/machine.h"
#include "dealii/solution_data.h"
#include "dealii/translation.h"

#include <deal.II/base/multithread_info.h>
#include <ultradeal/solve.h>

namespace ultradeal {

namespace {
/// deal.II 9.4 does not pass its limit on to oneTBB.
[[maybe_unused]] const bool follows_deal_ii =
    (internal::follow_thread_limit(&dealii::MultithreadInfo::n_threads), true);
} // namespace

template <typename Number>
Solution<Number> SpectralSolver<Number>::solve(const Problem &problem) const {
  return internal::only_solution<Number>(
      internal::data_of(problem, false), options.accept_unresolved,
      [&] { return internal::solve_any(problem.data(), options); });
}

template <typename Number>
std::vector<Eigenpair<Number>> SpectralSolver<Number>::eigenpairs(const Problem &problem) const {
  return internal::all_eigenpairs<Number>(
      internal::data_of(problem, false), options.accept_unresolved,
      [&] { return internal::solve_any(problem.data(), options); });
}

template <typename Number>
BoxSolution<Number> SpectralSolver<Number>::solve_in_box(const Problem &problem) const {
  return BoxSolution<Number>(internal::only_solution<Number>(
      internal::data_of(problem, true), options.accept_unresolved,
      [&] { return internal::solve_any(problem.data(), options); }));
}

template <typename Number>
std::vector<BoxEigenpair<Number>>
SpectralSolver<Number>::eigenpairs_in_box(const Problem &problem) const {
  return internal::in_box(internal::all_eigenpairs<Number>(
      internal::data_of(problem, true), options.accept_unresolved,
      [&] { return internal::solve_any(problem.data(), options); }));
}

void detail::require_interval(const Problem &problem) {
  if (problem.data().dimension() != 1)
    throw ExcInvalidInput(
        "solve<1> takes a problem on an interval, and this one has more variables.",
        "Problem/Variables");
}

template class SpectralSolver<double>;
template class SpectralSolver<std::complex<double>>;

} // namespace ultradeal
