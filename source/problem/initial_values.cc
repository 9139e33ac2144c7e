#include "problem/initial_values.h"

#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "expression/input_error.h"

namespace ultradeal::internal {
namespace {

const char *const initial_entry = "Problem/Conditions/Initial";

/// "u", "u_t" and so on.
std::string rate_name(const ProblemData &problem, unsigned int unknown, unsigned int order) {
  return problem.unknowns[unknown] + (order > 0 ? "_" : "") + std::string(order, 't');
}

/// By unknown and order.
using GivenValues = std::map<std::pair<unsigned int, unsigned int>, Expression>;

void add_given(GivenValues &given, const ProblemData &problem,
               const std::vector<unsigned int> &orders, const Equation &condition) {
  const Expression residual =
      at_time(complete(condition.left - condition.right, problem), problem.time.value().low);
  refuse_delta(residual);
  const LinearForm form = linearise(residual);
  if (residual->degree != Degree::affine || form.terms.size() != 1 ||
      form.terms[0].leaf->kind != Kind::unknown || form.terms[0].leaf->orders != Orders{} ||
      !form.terms[0].leaf->is_unpinned())
    throw InputError("each must give one unknown, or one of its derivatives in time, as in {0} = 0 "
                     "or {0}_t = 0.",
                     problem.unknowns[0]);
  const unsigned int unknown = form.terms[0].leaf->index;
  const unsigned int order = form.terms[0].leaf->time_order;
  if (order >= orders[unknown])
    throw InputError(
        "too many initial conditions: {} takes none, since the equations hold no {}.{}",
        rate_name(problem, unknown, order), rate_name(problem, unknown, order + 1),
        order == 0 ? " They determine it at each time." : "");
  if (!given.emplace(std::pair(unknown, order), -form.remainder / form.terms[0].coefficient).second)
    throw InputError("too many initial conditions: {} is given twice.",
                     rate_name(problem, unknown, order));
}

} // namespace

std::vector<unsigned int> time_orders_of(const ProblemData &problem) {
  std::vector<unsigned int> orders(problem.unknowns.size());
  for (const Requirement &requirement :
       problem.time ? requirements_of(problem) : std::vector<Requirement>())
    for (const Expression &node : nodes_of(requirement.residual))
      if (node->kind == Kind::unknown && node->index < orders.size())
        orders[node->index] = std::max(orders[node->index], node->time_order);
  return orders;
}

std::vector<std::vector<Expression>> initial_values_of(const ProblemData &problem) {
  const std::vector<unsigned int> orders = time_orders_of(problem);
  GivenValues given;
  for (const Equation &condition : problem.initial_conditions)
    blaming(initial_entry, [&] { add_given(given, problem, orders, condition); });

  std::vector values(std::max(1U, std::ranges::max(orders)),
                     std::vector<Expression>(orders.size()));
  for (unsigned int k = 0; k < orders.size(); ++k) {
    if (const auto guess = problem.initial_guesses.find(k); guess != problem.initial_guesses.end())
      values[0][k] = at_time(complete(guess->second, problem), problem.time.value().low);
    for (unsigned int order = 0; order < orders[k]; ++order) {
      if (!given.contains({k, order}))
        throw InputError(
            "too few initial conditions: the equations hold {0}, so {1} needs one, as in {1} = 0.",
            rate_name(problem, k, orders[k]), rate_name(problem, k, order))
            .in(initial_entry);
      values[order][k] = given.at({k, order});
    }
  }
  return values;
}

void check_output_times(const ProblemData &problem, const Range &run) {
  if (problem.output_times.size() > most_output_times)
    throw InputError("there are more times than the limit of {}.", most_output_times)
        .in("Output/Times");
  for (const double time : problem.output_times)
    if (!run.contains(time))
      throw InputError("t = {} is outside the run, which goes from {} to {}.", time, run.low,
                       run.high)
          .in("Output/Times");
}

} // namespace ultradeal::internal
