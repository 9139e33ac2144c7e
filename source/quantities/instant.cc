#include "quantities/instant.h"

#include "expression/graph.h"

#include <utility>

namespace ultradeal::internal {

unsigned int highest_time_order(const std::vector<Expression> &expressions) {
  unsigned int order = 0;
  for (const Expression &e : expressions)
    for (const Expression &node : nodes_of(e))
      order = std::max(order, node->kind == Kind::unknown ? node->time_order : 0);
  return order;
}

template <typename Scalar>
Field<Scalar> with_rates(const Evolution &evolution, double time, unsigned int order) {
  if (order == 0)
    return evolution.at<Scalar>(time);
  // All must come from one slab, and that of the initial values has no derivative.
  const Slab &slab = evolution.slabs[evolution.slab_at(time, order)];
  std::vector<Field<Scalar>> rates;
  for (unsigned int k = 0; k <= order; ++k)
    rates.push_back(Evolution{{slab}, evolution.is_complex}.at<Scalar>(time, k));
  std::vector<Series<Scalar>> series;
  for (std::size_t p = 0; p < rates[0].n_patches(); ++p)
    for (const Field<Scalar> &rate : rates)
      for (unsigned int k = 0; k < rate.n_components(); ++k)
        series.push_back(rate.series(p, k));
  return rates[0].with(std::move(series), (order + 1) * rates[0].n_components());
}

Instant::Instant(ProblemData timed, double time, unsigned int order)
    : problem(std::move(timed)), time(time), order(order) {
  problem.time.reset();
  const std::size_t n = problem.unknowns.size();
  for (std::size_t k = 0; k < order * n; ++k)
    problem.unknowns.push_back(problem.unknowns[k] + (k < n ? "_t" : "t"));
  for (auto &entry : problem.exact_solutions)
    entry.second = at_time(entry.second, time);
  // What is left serves to read a solution, which needs none of these.
  problem.equations = problem.constraints = problem.initial_conditions = {};
  problem.conditions.clear();
  problem.conditions_by_id.clear();
  problem.partial_conditions.clear();
}

Expression Instant::translated(const Expression &e) const {
  const auto n = static_cast<unsigned int>(problem.unknowns.size() / (order + 1));
  return rewrite(at_time(e, time), [&](const Expression &node) {
    Operation leaf = *address(node);
    leaf.index += n * std::exchange(leaf.time_order, 0);
    return node->kind == Kind::unknown ? make(leaf) : node;
  });
}

Report Instant::translated(Report report, const Evolution &evolution) const {
  for (const TimeLayer &layer : report.run.value().layers)
    if (time > layer.start && time < layer.end)
      for (UnknownError &own : report.unknown_errors)
        own.error = std::max(own.error, layer.error_estimate * own.scale);
  // A derivative magnifies the error of a polynomial by about its degree.
  const Slab &slab = evolution.slabs[evolution.slab_at(time, order)];
  const double rate = static_cast<double>(slab.coefficients.cols()) / slab.time.half_width();
  for (std::size_t k = 0;
       report.unknown_errors.size() < problem.unknowns.size() && k < report.unknown_errors.size();
       ++k)
    report.unknown_errors.push_back({problem.unknowns[report.unknown_errors.size()],
                                     rate * report.unknown_errors[k].error,
                                     rate * report.unknown_errors[k].scale});
  return report;
}

template Field<double> with_rates(const Evolution &, double, unsigned int);
template Field<Complex> with_rates(const Evolution &, double, unsigned int);

} // namespace ultradeal::internal
