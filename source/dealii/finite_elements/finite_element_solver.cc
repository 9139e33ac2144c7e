#include <ultradeal/finite_element_solver.h>

#include "dealii/finite_elements/element_solve.h"
#include "dealii/solution_data.h"

namespace ultradeal {

template <typename Number>
Solution<Number> FiniteElementSolver::solve(const Problem &problem) const {
  return internal::only_solution<Number>(problem.data(), options.accept_unresolved, [&] {
    return internal::solve_by_elements(problem.data(), options);
  });
}

template <typename Number>
std::vector<Eigenpair<Number>> FiniteElementSolver::eigenpairs(const Problem &problem) const {
  return internal::all_eigenpairs<Number>(problem.data(), options.accept_unresolved, [&] {
    return internal::solve_by_elements(problem.data(), options);
  });
}

std::unique_ptr<SolutionBase<double>> FiniteElementSolver::compute(const Problem &problem) const {
  return std::make_unique<Solution<double>>(solve(problem));
}

template Solution<double> FiniteElementSolver::solve(const Problem &) const;
template Solution<std::complex<double>> FiniteElementSolver::solve(const Problem &) const;
template std::vector<Eigenpair<double>> FiniteElementSolver::eigenpairs(const Problem &) const;
template std::vector<Eigenpair<std::complex<double>>>
FiniteElementSolver::eigenpairs(const Problem &) const;

} // namespace ultradeal
