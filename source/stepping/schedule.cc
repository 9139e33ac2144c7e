#include "stepping/schedule.h"

#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "expression/input_error.h"
#include "expression/opaque_function.h"
#include "expression/switches.h"
#include "model/hidden_jumps.h"
#include "model/sampling.h"

namespace ultradeal::internal {
namespace {

constexpr Index n_watched_points = 5;
constexpr Index n_state_points = 12;

/// A function that is known by its values, summed over some points, with the time as its variable.
class SumOverPoints final : public OpaqueFunction {
public:
  SumOverPoints(std::shared_ptr<const OpaqueFunction> function, Grid points)
      : function(std::move(function)), points(std::move(points)) {}

  bool is_complex() const override { return true; }
  bool has_derivatives() const override { return false; }

  Matrix<Complex> values(const Grid &grid, Orders /*none*/) const override {
    const Vector<Complex> weights = Vector<Complex>::LinSpaced(points[0].size(), 1, 2);
    const Vector<Complex> sums = grid[0].unaryExpr([&](double time) {
      return weights.dot(function->at_time(time, 0)->values_at(points, {}));
    });
    return sums.replicate(1, grid[1].size());
  }

private:
  std::shared_ptr<const OpaqueFunction> function;
  Grid points;
};

/// With the time as the first variable, and the given ones in place of those of space.
Expression along_time(const Expression &e, const ByAxis<Expression> &space) {
  return rewrite(e, [&](const Expression &node) {
    return node->kind == Kind::time ? variable(0)
                                    : (node->kind == Kind::variable ? space.at(node->index) : node);
  });
}

bool may_peak_in_time(const Expression &node) {
  return node->has_time && node->degree == Degree::none && !node->may_jump &&
         (node->kind == Kind::quotient
              ? node->arguments[1]->has_time
              : node->function != nullptr && node->function->is_sharp_at_zero);
}

} // namespace

Schedule::Schedule(const Model &model) : model(model), wanted(model.problem.output_times) {
  std::vector<Expression> all;
  for (const Residual &equation : model.equations)
    all.push_back(equation.graph->arguments[0]);
  for (const BoundaryPart &part : model.boundary)
    for (const BoundaryCondition &condition : part.conditions)
      all.push_back(condition.stated->graph->arguments[0]);
  formulas = share(list_of(all));
  std::ranges::copy(model.problem.probe_times, std::back_inserter(wanted));
  std::ranges::sort(wanted);

  if (!model.problem.is_lumped)
    fixed_peaks = find_peaks(formulas, model.domain.box);
  std::array<std::vector<Expression>, 2> timed;
  for (const Expression &node : nodes_of(formulas))
    if (may_peak_in_time(node)) {
      timed[0].push_back(node);
      if (node->axes != 0)
        timed[1].push_back(node);
    }
  if (!timed[0].empty())
    swept = along_time(list_of(timed[0]),
                       {variable(1), model.domain.box[1].middle(), model.domain.box[2].middle()});
  if (!timed[1].empty())
    moving = list_of(timed[1]);
  add_switches();
  refuse_impulses();
  for (std::size_t k = 0; k < model.equations.size() && !model.is_linear; ++k)
    add_state_switches(equation_of(model.problem, k).residual,
                       model.sample_points(model.domain.dimension == 1
                                               ? n_state_points * n_state_points
                                               : n_state_points));
  for (const BoundaryPart &part : model.boundary)
    for (const BoundaryCondition &condition : part.conditions)
      if (!model.is_linear && !model.domain.is_mapped())
        add_state_switches(condition.imposed.residual,
                           model.sample_points(part.cells[0], part.edge));
}

void Schedule::add_state_switches(const Expression &e, const Points &points) {
  const auto is_plain = [](const Expression &node) {
    return node->time_order == 0 && node->kind != Kind::integral && node->kind != Kind::normal &&
           node->kind != Kind::material;
  };
  for (const Expression &node : nodes_of(e))
    if (node->function != nullptr && node->function->is_step && node->degree != Degree::none &&
        std::ranges::all_of(nodes_of(node), is_plain))
      state_switches.emplace_back(node, points);
}

bool Schedule::switches_in(const Slab &step) const {
  std::vector<std::array<double, 2>> first;
  for (const double time :
       Vector<double>::LinSpaced(step.coefficients.cols(), step.time.low, step.time.high)) {
    const auto field = std::make_shared<const Field<double>>(step.layout->field(step.at(time)));
    std::vector<Expression> unknowns;
    while (unknowns.size() < field->n_components())
      unknowns.push_back(field_expression(field, unknowns.size(), model.domain.dimension));
    std::vector<std::array<double, 2>> outcomes;
    for (const auto &[node, points] : state_switches) {
      const Vector<double> values = SampledFunction(with_solution(at_time(node, time), unknowns),
                                                    model.problem, "a comparison")
                                        .unchecked()
                                        .values_at<double>(points);
      outcomes.push_back({values.minCoeff(), values.maxCoeff()});
    }
    if (first.empty())
      first = std::move(outcomes);
    else if (outcomes != first)
      return true;
  }
  return false;
}

void Schedule::add_switches() {
  const Range &run = model.problem.time.value();
  // A comparison that holds a variable of space too is no plain formula after this.
  std::vector<double> found = blaming("Problem/Equation", [&] {
    return find_switches(along_time(formulas, {eigenvalue(), eigenvalue(), eigenvalue()}), 0,
                         {run, {}}, on_any_line);
  });
  const auto add_sampled = [&](const Expression &e, const Grid &points) {
    for (const Expression &node : nodes_of(e))
      if (node->kind == Kind::opaque && node->has_time && node->may_jump &&
          node->orders == Orders{})
        std::ranges::copy(
            find_sampled_jumps(opaque(std::make_shared<SumOverPoints>(node->opaque, points)), 0,
                               {run, {}}, on_any_line, {1, 1, 1}),
            std::back_inserter(found));
  };
  for (const Residual &equation : model.equations)
    add_sampled(equation.graph, model.sample_points(n_watched_points));
  for (const BoundaryPart &part : model.boundary)
    for (const BoundaryCondition &condition : part.conditions)
      add_sampled(condition.stated->graph, model.sample_points(part.cells[part.cells.size() / 2],
                                                               part.edge, n_watched_points));
  std::ranges::sort(found);
  times = {run.low};
  for (const double time : found)
    if (time > times.back() + run.slack() && time < run.high - run.slack())
      times.push_back(time);
  times.push_back(run.high);
}

/// The derivative of a jump is taken to be zero, which is wrong if there is one in time.
void Schedule::refuse_impulses() const {
  const ProblemData &problem = model.problem;
  const Points points = model.sample_points(n_watched_points);
  const auto jumps = [&](const Expression &e, double time) {
    const auto values = [&](double side) {
      return SampledFunction(
                 at_time(complete(e, problem), time + side * problem.time.value().slack()), problem,
                 "")
          .unchecked()
          .values_at<Complex>(points, [&](const Node &) {
            return Matrix<Complex>::Constant(points.count(), 1, 0.6);
          });
    };
    return max_norm(values(1) - values(-1)) >
           std::sqrt(least_jump_in(*problem.time)) * max_norm(values(1));
  };
  ProblemData copy = problem;
  change_equations(copy, [&](const Expression &side) {
    for (const Expression &node : nodes_of(side)) {
      if (node->kind != Kind::flux || node->index != time_index || contains(node, Kind::normal))
        continue;
      const Expression &inner = node->arguments[0];
      const auto is_step_of_unknown = [](const Expression &part) {
        return part->function != nullptr && part->function->is_step && part->degree != Degree::none;
      };
      if (std::ranges::any_of(nodes_of(inner), is_step_of_unknown) ||
          std::ranges::any_of(std::span(times).subspan(1, times.size() - 2),
                              [&](double time) { return jumps(inner, time); }))
        throw InputError("it differentiates in time something that may jump, which would be an "
                         "impulse. Smooth the jump, or write the derivative out.")
            .in("Problem/Equation");
    }
    return side;
  });
}

double Schedule::next_wanted(double time) const {
  const auto next = std::ranges::upper_bound(wanted, time + model.problem.time.value().slack());
  return next == wanted.end() ? infinity : *next;
}

double Schedule::narrowest_between(const Range &step) const {
  double width = infinity;
  // The points of a step crowd at its ends, where a peak that lies beyond it shows.
  for (const Peak &peak :
       equals(swept, 0) ? std::vector<Peak>() : find_peaks(swept, {step, model.domain.box[0]}))
    width = std::abs(step.to_reference(peak.centre[0])) < 0.999 ? std::min(width, peak.widths[0])
                                                                : width;
  return width;
}

std::vector<Peak> Schedule::peaks_at(double time) const {
  std::vector<Peak> peaks = fixed_peaks;
  if (has_moving_peaks())
    std::ranges::copy(find_peaks(at_time(moving, time), model.domain.box),
                      std::back_inserter(peaks));
  return peaks;
}

} // namespace ultradeal::internal
