#include "model/sampling.h"

#include "algebra/columns.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "expression/input_error.h"
#include "expression/landmarks.h"
#include "expression/opaque_function.h"

namespace ultradeal::internal {

namespace {

constexpr Size largest_inner_size{2049, 2049};
constexpr Size largest_size_in_space{129, 129, 129};
constexpr Size largest_mapped_size{513, 513};

/// Sums and derivatives of larger values would overflow.
constexpr double largest_value = 1e280;

/// A leaf that stands for `function`, differentiated and pinned as `model` is.
Expression like(const Expression &model, const Expression &function) {
  Operation leaf = *address(function);
  leaf.orders = model->orders;
  leaf.pins = model->pins;
  return make(leaf);
}

template <typename Scalar>
Expression as_mapped_series(const Expression &e, const ProblemData &problem,
                            const std::string &role) {
  const SampledFunction function(e, problem, role);
  std::vector<Series<Scalar>> pieces;

  for (const Chart &chart : problem.atlas->charts()) {
    const Approximation<Scalar> found = approximate<Scalar>(
        [&](const Grid &grid) {
          return function.values_on<Scalar>({chart, chart.stations(grid), true});
        },
        chart.box, largest_mapped_size);
    if (!found.resolved)
      throw InputError("{} is not smooth enough near {}: a series of {} terms misses it by {:.1e}. "
                       "Write a jump as a "
                       "comparison in if_else, or with the material.",
                       role, problem.describe(as_array(chart.corner(0))), largest_mapped_size[0],
                       found.error / found.scale);
    pieces.push_back(found.series);
  }
  return field_expression(
      std::make_shared<const Field<Scalar>>(std::move(pieces), 1, index_of_cells(problem.atlas)));
}

/// A function that is known by its values may jump between pieces, so each has its own series.
template <typename Scalar>
Expression as_series(const Expression &e, const ProblemData &problem, const std::string &role,
                     std::optional<int> integrated) {
  if (problem.atlas && !integrated)
    return as_mapped_series<Scalar>(e, problem, role);
  const bool is_piecewise = !integrated && problem.pieces.size() > 1;
  const std::array insets = insets_of(problem);
  ProblemData part;
  part.variables = problem.variables;
  std::vector<Series<Scalar>> pieces;
  for (const Box &box : is_piecewise ? problem.pieces : std::vector{problem.box}) {
    part.box = box;
    for (int axis = 0; is_piecewise && axis < most_axes; ++axis)
      part.box[axis] = {box[axis].low + insets[axis], box[axis].high - insets[axis]};
    const Size largest = problem.dimension() == 3 ? largest_size_in_space : largest_inner_size;
    Approximation<Scalar> found = SampledFunction(e, part, role).approximate<Scalar>(largest);
    if (!found.resolved)
      throw InputError("{} is not smooth enough: a series of {} terms misses it by {:.1e}.", role,
                       largest[0], found.error / found.scale);
    found.series.box = box;
    pieces.push_back(integrated ? found.series.integral(*integrated) : std::move(found.series));
  }
  const Expression result = field_expression(
      std::make_shared<const Field<Scalar>>(std::move(pieces)), 0, problem.dimension());
  return integrated ? at(result, variable(*integrated), problem.box[*integrated].middle()) : result;
}

} // namespace

Expression make_evaluable(const Expression &e, const ProblemData &problem) {
  const auto series_of = [&](const Expression &inner, const char *role, std::optional<int> axis) {
    return inner->is_complex ? as_series<Complex>(inner, problem, role, axis)
                             : as_series<double>(inner, problem, role, axis);
  };
  std::map<const OpaqueFunction *, Expression> approximated;
  return rewrite(e, [&](const Expression &node) {
    if (problem.time && node->has_time)
      return node;
    if (node->kind == Kind::integral)
      return series_of(node->arguments[0], "an integrand", node->index);
    if (node->kind != Kind::opaque || node->orders == Orders{} || node->opaque->has_derivatives())
      return node;
    if (!approximated.contains(node->opaque.get()))
      approximated.emplace(node->opaque.get(), series_of(opaque(node->opaque),
                                                         "a function that is differentiated", {}));
    return like(node, approximated.at(node->opaque.get()));
  });
}

Expression at_generic_time(const Expression &e, const ProblemData &problem) {
  return make_evaluable(problem.time ? at_time(e, problem.generic_time()) : e, problem);
}

SampledFunction::SampledFunction(const Expression &e, const ProblemData &problem, std::string role)
    : problem(problem), role(std::move(role)), expression(at_generic_time(e, problem)),
      evaluator(expression) {
  refuse_delta(expression);
}

void reject_value(const std::string &role, Complex value, const std::string &place,
                  bool is_on_edge) {
  const char *advice = "look for a division by zero, log(0) or an overflow.";
  if (std::isnan(std::abs(value)))
    advice = "look for 0/0, or a root, power or logarithm of a negative real number.";
  else if (std::isfinite(std::abs(value)))
    advice = "its value is too close to overflow. Rescale the problem.";
  const InputError error("{} is not finite{}{}: {}", role, place.empty() ? "" : " at ", place,
                         advice);
  if (is_on_edge)
    throw NotFiniteOnEdge(error);
  throw InputError(error);
}

template <typename Scalar>
Matrix<Scalar> SampledFunction::values(const Grid &grid, const Evaluator::Inputs &inputs) const {
  Matrix<Scalar> result = evaluator.values<Scalar>(grid, inputs);
  if (2 * largest_entry(real_view(result)) <= largest_value)
    return result;
  const auto is_singular = [&](const Coordinates &point) {
    const auto is_on_edge = [&](int axis) {
      return expression->depends_on(axis) &&
             (point[axis] == problem.box[axis].low || point[axis] == problem.box[axis].high);
    };
    const auto holds_point = [&](const Pins &place) {
      return std::ranges::all_of(all_axes, [&](int axis) {
        return std::abs(point[axis] - place[axis].value_or(point[axis])) <=
               problem.box[axis].slack();
      });
    };
    return std::ranges::any_of(all_axes, is_on_edge) ||
           std::ranges::any_of(find_singular_points(expression, problem.box), holds_point);
  };
  for (const bool on_edge : {false, true})
    for (Index k = 0; k < result.size(); ++k)
      if (!(magnitude(result(k)) <= largest_value) && on_edge == is_singular(point_of(grid, k)))
        reject_value(role, result(k), problem.describe(point_of(grid, k), expression->axes),
                     on_edge);
  return result;
}

template <typename Scalar>
Matrix<Scalar> SampledFunction::values_on(const Lattice &lattice) const {
  if (!lattice.mapped)
    return values<Scalar>(lattice.lines);
  return values_at<Scalar>(*lattice.mapped).reshaped(lattice.shape()[0], lattice.shape()[1]);
}

template <typename Scalar>
Vector<Scalar> SampledFunction::values_at(const Points &points) const {
  Vector<Scalar> result = evaluator.values_at<Scalar>(points);
  for (Index k = 0; k < result.size(); ++k)
    if (!(magnitude(result[k]) <= largest_value))
      reject_value(role, result[k], problem.describe(points.point(k), expression->axes));
  return result;
}

Grid SampledFunction::landmarks() const {
  Grid found = find_landmarks(expression, problem.box);
  if (problem.dimension() == 1)
    found[1] = {};
  return found;
}

template <typename Scalar>
Approximation<Scalar> SampledFunction::approximate(Size largest, bool gives_up_if_local) const {
  for (const int axis : all_axes)
    if (axis >= problem.dimension() || !expression->depends_on(axis))
      largest[axis] = 1;
  return internal::approximate<Scalar>([&](const Grid &grid) { return values<Scalar>(grid); },
                                       problem.box, largest, landmarks(), gives_up_if_local);
}

Expression known_expression(const Expression &e, const ProblemData &problem) {
  Expression known = complete(e, problem);
  if (known->degree != Degree::none || contains(known, Kind::eigenvalue))
    throw InputError("it cannot hold an unknown.");
  return known;
}

Expression exact_expression_of(const ProblemData &problem, unsigned int unknown) {
  return known_expression(problem.exact_solutions.at(unknown), problem);
}

SampledFunction exact_solution_of(const ProblemData &problem, unsigned int unknown) {
  return {exact_expression_of(problem, unknown), problem, "the exact solution"};
}

Expression with_solution(const Expression &e, const std::vector<Expression> &opaque_functions) {
  return rewrite(e, [&](const Expression &node) {
    return node->kind == Kind::unknown ? like(node, opaque_functions.at(node->index)) : node;
  });
}

template Matrix<double> SampledFunction::values(const Grid &, const Evaluator::Inputs &) const;
template Matrix<Complex> SampledFunction::values(const Grid &, const Evaluator::Inputs &) const;
template Matrix<double> SampledFunction::values_on(const Lattice &) const;
template Matrix<Complex> SampledFunction::values_on(const Lattice &) const;
template Vector<double> SampledFunction::values_at(const Points &) const;
template Vector<Complex> SampledFunction::values_at(const Points &) const;
template Approximation<double> SampledFunction::approximate(Size, bool) const;
template Approximation<Complex> SampledFunction::approximate(Size, bool) const;

} // namespace ultradeal::internal
