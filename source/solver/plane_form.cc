#include "solver/plane_form.h"

#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "expression/input_error.h"
#include "expression/opaque_function.h"
#include "geometry/domain.h"
#include "problem/initial_values.h"
#include "solver/readings.h"

#include "verdict/verdict.h"

#include <fmt/format.h>

namespace ultradeal::internal {
namespace {

/// A function of the plane, as one of space that follows the time.
class Section final : public OpaqueFunction {
public:
  /// `place` is its present one along `axis`, where the time is `sign` times the variable.
  Section(std::shared_ptr<const OpaqueFunction> whole, int axis, double sign, double place,
          std::optional<unsigned int> fixed_order)
      : whole(std::move(whole)), axis(axis), sign(sign), place(place), fixed_order(fixed_order) {}

  bool is_complex() const override { return whole->is_complex(); }
  bool has_derivatives() const override { return whole->has_derivatives(); }
  bool has_time() const override { return !fixed_order; }

  std::shared_ptr<const OpaqueFunction> at_time(double time, unsigned int order) const override {
    return std::make_shared<const Section>(whole, axis, sign, sign * time, order);
  }

  Matrix<Complex> values(const Grid &grid, Orders orders) const override {
    return values_at(grid, orders).replicate(1, grid[1].size());
  }

  Vector<Complex> values_at(const Grid &points, Orders orders) const override {
    Grid grid{points[0], points[0]};
    grid[axis] = Vector<double>::Constant(1, place);
    orders = {orders[0], orders[0]};
    orders[axis] = fixed_order.value_or(0);
    return std::pow(sign, orders[axis]) * whole->values(grid, orders).reshaped();
  }

private:
  std::shared_ptr<const OpaqueFunction> whole;
  int axis;
  double sign, place;
  std::optional<unsigned int> fixed_order;
};

/// Puts the time in place of one variable, and makes the other the first.
class Unfolding {
public:
  Unfolding(const ProblemData &plane, int axis, double sign)
      : plane(plane), axis(axis), sign(sign) {}

  Expression operator()(const Expression &e) {
    return fold_graph<Expression>(with_space_filled(e, plane),
                                  [&](const Expression &node, std::vector<Expression> below) {
                                    return unfolded(node, std::move(below));
                                  });
  }

  /// Whether all expressions so far read one time only, and switch at fixed times or places.
  bool is_possible = true;

private:
  Expression unfolded(const Expression &node, std::vector<Expression> below) {
    Operation own = *address(node);
    if (node->kind == Kind::unknown || node->kind == Kind::opaque)
      return unfolded_leaf(own);
    if (node->function != nullptr && node->degree == Degree::none && node->depends_on(axis))
      is_possible =
          is_possible && !is_delta(node) &&
          !(node->function->is_step && is_plain_formula(node) && node->depends_on(1 - axis));
    if (node->kind != Kind::variable && node->kind != Kind::normal && node->kind != Kind::flux &&
        node->kind != Kind::integral)
      return below.empty() ? node : make(own, std::move(below));
    if (own.index == 2)
      return 0; // The third component of a normal.
    const bool is_time = static_cast<int>(std::exchange(own.index, 0)) == axis;
    if (!is_time)
      return make(own, std::move(below));
    is_possible = is_possible && node->kind != Kind::integral &&
                  !(node->kind == Kind::flux && node->may_jump);
    return node->kind == Kind::variable ? sign * time_variable()
                                        : (node->kind == Kind::flux ? below[1] : 0);
  }

  Expression unfolded_leaf(Operation leaf) {
    const std::optional<double> pin = leaf.pins[axis];
    const unsigned int order = leaf.orders[axis];
    is_possible =
        is_possible && (leaf.opaque ? order == 0 || leaf.opaque->has_derivatives() : !pin);
    if (leaf.opaque)
      leaf.opaque =
          sections
              .try_emplace({leaf.opaque.get(), pin, pin ? order : 0},
                           std::make_shared<const Section>(
                               leaf.opaque, axis, sign, pin.value_or(plane.box[axis].middle()),
                               pin ? std::optional(order) : std::nullopt))
              .first->second;
    leaf.time_order = pin ? 0 : order;
    leaf.orders = {leaf.orders[1 - axis], 0, leaf.orders[2]};
    leaf.pins = {plane.dimension() == 2 ? leaf.pins[1 - axis] : std::nullopt, std::nullopt};
    return std::pow(sign, order) * make(leaf);
  }

  const ProblemData &plane;
  int axis;
  double sign;
  std::map<std::tuple<const OpaqueFunction *, std::optional<double>, unsigned int>,
           std::shared_ptr<const Section>>
      sections;
};

std::optional<int> named_time(const ProblemData &plane) {
  const auto named = std::ranges::find(plane.variables, "t");
  return named == plane.variables.end() ? std::nullopt
                                        : std::optional<int>(named - plane.variables.begin());
}

/// The edge that holds all the conditions in the variable that serves as the time.
std::optional<int> initial_edge(const ProblemData &plane) {
  const auto is_free = [&](int edge) {
    return stated_conditions(plane, edge, nowhere).first.empty();
  };
  for (int axis = plane.dimension() - 1; axis >= 0; --axis)
    if (is_free(2 * axis) != is_free(2 * axis + 1) &&
        named_time(plane).value_or(is_nonlinear_problem(plane) ? axis : -1) == axis)
      return 2 * axis + (is_free(2 * axis) ? 1 : 0);
  return std::nullopt;
}

/// The same problem with nothing in it yet but its domain and its names.
ProblemData frame_of(const ProblemData &plane, int edge) {
  const int axis = edge / 2;
  const Range &whole = plane.box[axis];
  ProblemData run;
  run.is_lumped = plane.dimension() == 1;
  run.variables = {run.is_lumped ? "" : plane.variables[1 - axis]};
  run.box = {run.is_lumped ? Range{} : plane.box[1 - axis], {}};
  run.rectangles = {run.box};
  run.periodic[0] = run.is_lumped || plane.periodic[1 - axis];
  run.unknowns = plane.unknowns;
  run.time_name = plane.variables[axis];
  run.is_reversed = edge % 2 == 1;
  run.time = run.is_reversed ? Range{-whole.high, -whole.low} : whole;
  for (const Coordinates &probe : plane.probes)
    run.probe_times.push_back(run.stated_time(probe[axis]));
  for (const double time : plane.output_times)
    run.probe_times.push_back(run.stated_time(time));
  return run;
}

/// Gives each second derivative that is differentiated further an unknown of its own, after the
/// others. It is for a run with no space, whose initial conditions are right.
void lower_time_orders(ProblemData &run) {
  for (unsigned int k = 0; k < run.unknowns.size() && k < most_unknowns; ++k) {
    if (time_orders_of(run)[k] <= highest_stepped_order)
      continue;
    const auto added = static_cast<unsigned int>(run.unknowns.size());
    run.unknowns.push_back(fmt::format("{}_{}{}", run.unknowns[k], run.time_name, run.time_name));
    const auto lowered = [&](const Expression &e) {
      return rewrite(e, [&](const Expression &node) {
        return node->kind == Kind::unknown && node->index == k &&
                       node->time_order >= highest_stepped_order
                   ? diff(unknown(added), time_variable(), node->time_order - highest_stepped_order)
                   : node;
      });
    };
    change_equations(run, lowered);
    for (Equation &condition : run.initial_conditions)
      condition.left = lowered(condition.left);
    run.equations.push_back(diff(unknown(k), time_variable(), highest_stepped_order) ==
                            unknown(added));
  }
}

template <typename Scalar>
std::vector<Measurement> measured_in_plane(const ProblemData &plane, const Field<Scalar> &field,
                                           const Report &report) {
  ProblemData reached = plane;
  reached.box = field.box();
  reached.rectangles = plane.rectangles.size() == 1 ? std::vector{field.box()} : plane.rectangles;

  std::vector<Measurement> measurements;
  if (plane.quantities.empty())
    return measurements;
  Meter meter(reached, tiled(field, reached.rectangles, singular_places(report, 2)), report);
  for (const auto &entry : plane.quantities)
    measurements.push_back(meter(entry.second));
  return measurements;
}

} // namespace

std::optional<PlaneForm> PlaneForm::of(const ProblemData &plane) {
  if (plane.dimension() == 3 || plane.spectrum || plane.outline || plane.material ||
      !plane.partial_conditions.empty() ||
      (plane.rectangles.size() > 1 && !Domain(plane, Cuts::none).is_box()))
    return std::nullopt;
  const std::optional<int> edge = initial_edge(plane);
  // Beyond a line that holds a condition, the solution is a continuation, which steps cannot
  // follow.
  if (!edge || !constraints_of(plane).empty())
    return std::nullopt;
  PlaneForm form{*edge / 2, frame_of(plane, *edge)};
  ProblemData &run = form.run;
  Unfolding unfold(plane, form.time_axis, run.is_reversed ? -1 : 1);
  const auto unfolded = [&](const Equation &equation) {
    return Equation{unfold(equation.left), unfold(equation.right)};
  };
  std::ranges::transform(plane.equations, std::back_inserter(run.equations), unfolded);
  for (int end = 0; end < 2 && !run.periodic[0]; ++end)
    for (const Equation &condition :
         stated_conditions(plane, 2 * (1 - form.time_axis) + end, nowhere).first)
      run.conditions[static_cast<Edge>(end)].push_back(unfolded(condition));
  for (const Requirement &condition : conditions_at(plane, *edge, nowhere))
    run.initial_conditions.push_back(unfold(condition.residual) == 0);
  if (!unfold.is_possible)
    return std::nullopt;
  for (const auto &[k, guess] : plane.initial_guesses)
    run.initial_guesses.emplace(k, unfold(guess));
  for (const auto &[k, exact] : plane.exact_solutions)
    run.exact_solutions.emplace(k, unfold(exact));
  try {
    initial_values_of(run);
  } catch (const InputError &) {
    return std::nullopt; // The conditions on that edge are of another kind.
  }
  if (run.is_lumped)
    lower_time_orders(run);
  const bool is_within_limits =
      std::ranges::max(time_orders_of(run)) <= highest_stepped_order &&
      run.unknowns.size() * (is_complex_problem(run) ? 2 : 1) <= most_unknowns;
  return is_within_limits ? std::optional(std::move(form)) : std::nullopt;
}

template <typename Scalar>
Solved<Scalar> PlaneForm::in_plane(Solved<Scalar> solved, const ProblemData &plane,
                                   double tolerance) const {
  const EvolutionPointer evolution = std::exchange(solved.evolution, nullptr);
  const Field<Scalar> whole =
      evolution->in_plane<Scalar>(time_axis, run.is_reversed, run.is_lumped);
  std::vector<Series<Scalar>> stated;
  for (std::size_t k = 0; k < whole.all().size(); ++k)
    if (k % whole.n_components() < plane.unknowns.size())
      stated.push_back(whole.all()[k]);
  solved.field =
      std::make_shared<const Field<Scalar>>(whole.with(std::move(stated), plane.unknowns.size()));
  Report &report = solved.report;
  report.unknown_errors.resize(plane.unknowns.size());
  const Size size = solved.field->largest_size();
  report.size.assign(size.begin(), size.begin() + plane.dimension());
  report.n_patches = report.n_cells > 0 ? 1 : solved.field->n_patches();
  if (report.run.value().reached == report.run->end)
    add_quantities(report, plane, measured_in_plane(plane, *solved.field, report), tolerance);
  return solved;
}

template <typename Scalar>
void add_history(Report &report, const ProblemData &plane, const Field<Scalar> &field) {
  for (const double time : plane.output_times) {
    ProblemData then = plane;
    then.output_times.clear();
    then.instant = time;
    if (field.box()[named_time(plane).value()].contains(time))
      add_to_history(report, time, plane,
                     measured_in_plane(with_quantities_read(then), field, report));
  }
}

void check_times_in_plane(const ProblemData &plane) {
  if (plane.output_times.empty())
    return;
  if (!named_time(plane) || plane.spectrum || plane.outline)
    throw InputError(
        "the problem has no time. Set Problem/Time to the start and the end of the run.")
        .in("Output/Times");
  check_output_times(plane, plane.box[*named_time(plane)]);
}

template Solved<double> PlaneForm::in_plane(Solved<double>, const ProblemData &, double) const;
template Solved<Complex> PlaneForm::in_plane(Solved<Complex>, const ProblemData &, double) const;
template void add_history(Report &, const ProblemData &, const Field<double> &);
template void add_history(Report &, const ProblemData &, const Field<Complex> &);

} // namespace ultradeal::internal
