#pragma once

#include <ultradeal/solver.h>

#include "charts/evolution.h"
#include "charts/field_evaluator.h"
#include "problem/problem_data.h"
#include "solver/solve.h"

namespace ultradeal::internal {

/// What gives a meaning to the ids in a quantity: see ProblemData.
struct MeshIds {
  bool is_mesh = false;
  std::array<unsigned int, 4> edge_ids{0, 1, 2, 3};
  std::optional<Expression> material = {};
};

/// All that is known of a spectral solution; it is what a saved file holds.
template <typename Number>
struct SolutionRecord {

  FieldPointer<Number> field;
  /// The domain as the user gave it, or the one rectangle round it.
  std::vector<Box> rectangles;
  std::vector<std::string> variables, unknowns;
  Report report;
  std::string problem_text = {};
  std::vector<VectorUnknown> vectors = {};
  MeshIds ids = {};

  /// For a solution in time: all of it, and the time that `field` is for.
  EvolutionPointer evolution = {};
  double time = 0;
  /// What makes `field` of that: a derivative in time, and then some changes.
  unsigned int time_order = 0;
  std::vector<std::function<Field<Number>(const Field<Number> &)>> changes = {};

  bool is_whole_evolution() const { return evolution && time_order == 0 && changes.empty(); }

  /// Of a solution in time. Throws ExcInvalidInput if it has not reached that one.
  FieldPointer<Number> field_at(double t, unsigned int further_order = 0) const;
};

template <typename Number>
struct SolutionData : SolutionRecord<Number> {
  explicit SolutionData(SolutionRecord<Number> record) : SolutionRecord<Number>(std::move(record)) {
    for (unsigned int component = 0; component < this->unknowns.size(); ++component)
      for (unsigned int k = 0; k < 9; ++k)
        evaluators.emplace_back(*this->field, component, std::array{k / 3, k % 3});
  }

  /// For a derivative up to the second in each variable.
  const FieldEvaluator<Number> &evaluator(unsigned int component, unsigned int x_order,
                                          unsigned int y_order) const {
    return evaluators.at(9 * component + 3 * x_order + y_order);
  }

private:
  std::vector<FieldEvaluator<Number>> evaluators;
};

template <typename Number>
Solution<Number> make_solution(SolutionRecord<Number> record) {
  return Solution<Number>(std::make_shared<const SolutionData<Number>>(std::move(record)));
}

template <typename Number>
Solution<Number> make_solution(const Solved<Number> &solved, const ProblemData &problem);

/// A solution in time on an interval, as a function of the place and the time.
template <typename Number>
Solution<Number> unfolded_in_time(const SolutionRecord<Number> &record);

/// The reverse, at one value of the variable t.
template <typename Number>
Solution<Number> section_at(const Solution<Number> &plane, double time);

/// What a public solver makes of the answer that `solve` finds for a problem with one solution.
template <typename Number>
Solution<Number> only_solution(const ProblemData &problem, bool accepts_unresolved,
                               const std::function<AnyAnswer()> &solve);

/// The same for an eigenproblem.
template <typename Number>
std::vector<Eigenpair<Number>> all_eigenpairs(const ProblemData &problem, bool accepts_unresolved,
                                              const std::function<AnyAnswer()> &solve);

} // namespace ultradeal::internal
