#include <ultradeal/finite_element_solver.h>

#include "dealii/finite_elements/element_solve.h"
#include "dealii/solution_data.h"

namespace ultradeal {

template <typename Number>
Solution<Number> FiniteElementSolver::solve(const Problem &problem) const {
  return internal::only_solution<Number>(
      internal::data_of(problem, false), options.accept_unresolved,
      [&] { return internal::solve_by_elements(problem.data(), options); });
}

template <typename Number>
std::vector<Eigenpair<Number>> FiniteElementSolver::eigenpairs(const Problem &problem) const {
  return internal::all_eigenpairs<Number>(
      internal::data_of(problem, false), options.accept_unresolved,
      [&] { return internal::solve_by_elements(problem.data(), options); });
}

template <typename Number>
BoxSolution<Number> FiniteElementSolver::solve_in_box(const Problem &problem) const {
  return BoxSolution<Number>(internal::only_solution<Number>(
      internal::data_of(problem, true), options.accept_unresolved,
      [&] { return internal::solve_by_elements(problem.data(), options); }));
}

template <typename Number>
std::vector<BoxEigenpair<Number>>
FiniteElementSolver::eigenpairs_in_box(const Problem &problem) const {
  return internal::in_box(internal::all_eigenpairs<Number>(
      internal::data_of(problem, true), options.accept_unresolved,
      [&] { return internal::solve_by_elements(problem.data(), options); }));
}

BoxSolution<double> FiniteElementSolver::solve_in_box(const Problem &problem) const {
  return solve_in_box<double>(problem);
}

std::unique_ptr<SolutionBase<double>> FiniteElementSolver::compute(const Problem &problem) const {
  return std::make_unique<Solution<double>>(solve(problem));
}

template Solution<double> FiniteElementSolver::solve(const Problem &) const;
template Solution<std::complex<double>> FiniteElementSolver::solve(const Problem &) const;
template std::vector<Eigenpair<double>> FiniteElementSolver::eigenpairs(const Problem &) const;
template std::vector<Eigenpair<std::complex<double>>>
FiniteElementSolver::eigenpairs(const Problem &) const;

template BoxSolution<double> FiniteElementSolver::solve_in_box<double>(const Problem &) const;
template std::vector<BoxEigenpair<double>>
FiniteElementSolver::eigenpairs_in_box(const Problem &) const;
template BoxSolution<std::complex<double>>
FiniteElementSolver::solve_in_box<std::complex<double>>(const Problem &) const;
template std::vector<BoxEigenpair<std::complex<double>>>
FiniteElementSolver::eigenpairs_in_box(const Problem &) const;

} // namespace ultradeal
