#include <ultradeal/solver.h>

#include "dealii/solution_data.h"
#include "dealii/translation.h"

namespace ultradeal {

template <typename Number>
Solution<Number> SpectralSolver<Number>::solve(const Problem &problem) const {
  const internal::ProblemData &data = problem.data();
  const auto solved = internal::translating([&] { return internal::solve<Number>(data, options); });
  Solution<Number> solution(
      std::make_shared<const internal::SolutionData<Number>>(internal::SolutionRecord<Number>{
          solved.series, data.variables, data.unknowns, solved.report}));
  if (!solved.report.resolved && !options.accept_unresolved)
    throw ExcUnresolved(solution);
  return solution;
}

template class SpectralSolver<double>;
template class SpectralSolver<std::complex<double>>;

} // namespace ultradeal
