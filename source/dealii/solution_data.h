#pragma once

#include <ultradeal/box_solution.h>
#include <ultradeal/solver.h>

#include "charts/evolution.h"
#include "charts/field_evaluator.h"
#include "expression/opaque_function.h"
#include "problem/problem_data.h"
#include "solver/solve.h"

namespace ultradeal::internal {

/// What gives a meaning to the ids in a quantity: see ProblemData.
struct MeshIds {
  bool is_mesh = false;
  std::array<unsigned int, 6> edge_ids{0, 1, 2, 3, 4, 5};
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

  int dimension() const { return static_cast<int>(variables.size()); }
  /// With the dummy second one of an interval.
  int n_axes() const { return std::max(2, dimension()); }

  /// A component of `field`, or of that at another time, as data for a problem.
  Expression expression(FieldPointer<Number> state, unsigned int component) const {
    return field_expression(std::move(state), component, n_axes());
  }

  /// Of a solution in time. Throws ExcInvalidInput if it has not reached that one.
  FieldPointer<Number> field_at(double t, unsigned int further_order = 0) const;
};

template <typename Number>
struct SolutionData : SolutionRecord<Number> {
  explicit SolutionData(SolutionRecord<Number> record) : SolutionRecord<Number>(std::move(record)) {
    for (unsigned int component = 0; component < this->unknowns.size(); ++component)
      for (unsigned int k = 0; k < n_slots; ++k)
        if (const Orders orders{k % 3, k / 3 % 3, k / 9};
            total_order(orders) <= 2 && (orders[2] == 0 || this->dimension() == 3))
          evaluators.emplace_back(std::in_place, *this->field, component, orders);
        else
          evaluators.emplace_back();
  }

  /// For a derivative up to the second.
  const FieldEvaluator<Number> &evaluator(unsigned int component, Orders orders) const {
    return evaluators.at(n_slots * component + orders[0] + 3 * orders[1] + 9 * orders[2]).value();
  }

private:
  static constexpr unsigned int n_slots = 19;
  std::vector<std::optional<FieldEvaluator<Number>>> evaluators;
};

template <typename Number>
Solution<Number> make_solution(SolutionRecord<Number> record) {
  return Solution<Number>(std::make_shared<const SolutionData<Number>>(std::move(record)));
}

template <typename Number>
Solution<Number> make_solution(const Solved<Number> &solved, const ProblemData &problem);

/// What a change makes of a solution, at each time if it has one.
template <typename Number, typename Change>
Solution<Number> with_change(SolutionRecord<Number> record, const Change &change) {
  if (record.evolution)
    record.changes.emplace_back(change);
  record.field = std::make_shared<const Field<Number>>(change(*record.field));
  return make_solution(std::move(record));
}

/// With the solution in the form that the public solvers give it.
template <typename Number>
[[noreturn]] void throw_unresolved(const Solution<Number> &solution) {
  if (solution.data().dimension() == 3)
    throw ExcUnresolved(BoxSolution<Number>(solution));
  throw ExcUnresolved(solution);
}

/// The problem's data. Throws ExcInvalidInput unless it has three variables just if `is_box`.
const ProblemData &data_of(const Problem &problem, bool is_box);

template <typename Number>
std::vector<BoxEigenpair<Number>> in_box(const std::vector<Eigenpair<Number>> &pairs) {
  std::vector<BoxEigenpair<Number>> result;
  result.reserve(pairs.size());
  for (const auto &[value, function] : pairs)
    result.push_back({value, BoxSolution<Number>(function)});
  return result;
}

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
