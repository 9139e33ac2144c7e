#include "dealii/solution_data.h"

#include "dealii/translation.h"

namespace ultradeal::internal {
namespace {

template <typename Number>
Solution<Number> accepted(const Solved<Number> &solved, const ProblemData &problem,
                          bool accepts_unresolved) {
  Solution<Number> solution = make_solution(solved, problem);
  if (!solved.report.resolved && !accepts_unresolved)
    throw_unresolved(solution);
  return solution;
}

} // namespace

const ProblemData &data_of(const Problem &problem, bool is_box) {
  if (is_box && problem.data().dimension() != 3)
    throw ExcInvalidInput(fmt::format("a box has three variables, and this problem has {}.",
                                      problem.data().dimension()),
                          "Problem/Variables");
  if (!is_box && problem.data().dimension() == 3)
    throw ExcInvalidInput(
        "the problem has three variables, so its solution is no dealii::Function<2>. Use solve<3>, "
        "or the function of the same name with _in_box.",
        "Problem/Variables");
  return problem.data();
}

template <typename Number>
FieldPointer<Number> SolutionRecord<Number>::field_at(double t, unsigned int further_order) const {
  require_in_run(evolution->time(), t);
  const SerialBlas serial;
  const DefaultArithmetic arithmetic;
  Field<Number> result = evolution->at<Number>(t, time_order + further_order);
  for (const auto &change : changes)
    result = change(result);
  return std::make_shared<const Field<Number>>(std::move(result));
}

template <typename Number>
Solution<Number> make_solution(const Solved<Number> &solved, const ProblemData &problem) {
  // A run in the plane may have ended early.
  const bool is_cut = solved.report.run && !solved.evolution &&
                      solved.report.run->reached != solved.report.run->end;
  return make_solution<Number>({solved.field,
                                is_cut ? std::vector{solved.field->box()} : problem.rectangles,
                                problem.variables,
                                problem.unknowns,
                                solved.report,
                                {},
                                problem.vectors,
                                {problem.is_mesh, problem.edge_ids, problem.material},
                                solved.evolution,
                                solved.evolution ? solved.evolution->time().high : 0});
}

template <typename Number>
Solution<Number> unfolded_in_time(const SolutionRecord<Number> &record) {
  const auto field = std::make_shared<const Field<Number>>(
      record.evolution->template in_plane<Number>(1, false, false));
  Report report = record.report;
  report.n_patches = field->n_patches();
  return make_solution<Number>(
      {field, {field->box()}, {record.variables[0], "t"}, record.unknowns, report});
}

template <typename Number>
Solution<Number> section_at(const Solution<Number> &plane, double time) {
  const int axis = plane.variable_names()[0] == "t" ? 1 : 0;
  const Range space = plane.data().field->box()[axis];
  std::array<dealii::Point<2>, 2> ends{{{time, time}, {time, time}}};
  for (const int end : {0, 1})
    ends.at(end)[axis] = space.end(end);
  SolutionRecord<Number> record = plane.along(ends[0], ends[1]).data();
  std::vector<Series<Number>> pieces = record.field->all();
  for (Series<Number> &piece : pieces)
    piece.box[0] = {space.low + piece.box[0].low, space.low + piece.box[0].high};
  record.field = std::make_shared<const Field<Number>>(std::move(pieces), plane.n_components);
  record.rectangles = {record.field->box()};
  record.variables = {plane.variable_names()[axis]};
  return make_solution(std::move(record));
}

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

template struct SolutionRecord<double>;
template Solution<double> make_solution(const Solved<double> &, const ProblemData &);
template Solution<double> unfolded_in_time(const SolutionRecord<double> &);
template Solution<double> section_at(const Solution<double> &, double);
template struct SolutionRecord<Complex>;
template Solution<Complex> make_solution(const Solved<Complex> &, const ProblemData &);
template Solution<Complex> unfolded_in_time(const SolutionRecord<Complex> &);
template Solution<Complex> section_at(const Solution<Complex> &, double);
template Solution<double> only_solution(const ProblemData &, bool,
                                        const std::function<AnyAnswer()> &);
template std::vector<Eigenpair<double>> all_eigenpairs(const ProblemData &, bool,
                                                       const std::function<AnyAnswer()> &);
template Solution<Complex> only_solution(const ProblemData &, bool,
                                         const std::function<AnyAnswer()> &);
template std::vector<Eigenpair<Complex>> all_eigenpairs(const ProblemData &, bool,
                                                        const std::function<AnyAnswer()> &);

} // namespace ultradeal::internal
