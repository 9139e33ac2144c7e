#include "dealii/solution_data.h"

#include "dealii/translation.h"

namespace ultradeal::internal {
namespace {

template <typename Number>
Solution<Number> accepted(const Solved<Number> &solved, const ProblemData &problem,
                          bool accepts_unresolved) {
  Solution<Number> solution = make_solution(solved, problem);
  if (!solved.report.resolved && !accepts_unresolved)
    throw ExcUnresolved(solution);
  return solution;
}

} // namespace

template <typename Number>
Solution<Number> only_solution(const ProblemData &problem, bool accepts_unresolved,
                               const std::function<AnyAnswer()> &solve) {
  const Answer<Number> answer = translating([&] {
    require_one_solution(problem, is_complex<Number>);
    return converted<Number>(solve());
  });
  return accepted(answer[0], problem, accepts_unresolved);
}

template <typename Number>
std::vector<Eigenpair<Number>> all_eigenpairs(const ProblemData &problem, bool accepts_unresolved,
                                              const std::function<AnyAnswer()> &solve) {
  if (!problem.spectrum)
    throw ExcInvalidInput("the problem has no eigenvalue: call add_eigenvalue.",
                          "Problem/Eigenvalues");
  std::vector<Eigenpair<Number>> pairs;
  for (const Solved<Number> &solved : translating([&] { return converted<Number>(solve()); }))
    if (const Solution<Number> function = accepted(solved, problem, accepts_unresolved);
        solved.report.eigenvalue)
      pairs.push_back({narrow<Number>(*solved.report.eigenvalue), function});
  return pairs;
}

template Solution<double> only_solution(const ProblemData &, bool,
                                        const std::function<AnyAnswer()> &);
template std::vector<Eigenpair<double>> all_eigenpairs(const ProblemData &, bool,
                                                       const std::function<AnyAnswer()> &);
template Solution<Complex> only_solution(const ProblemData &, bool,
                                         const std::function<AnyAnswer()> &);
template std::vector<Eigenpair<Complex>> all_eigenpairs(const ProblemData &, bool,
                                                        const std::function<AnyAnswer()> &);

} // namespace ultradeal::internal
