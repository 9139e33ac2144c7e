#include "quantities/quantities.h"
#include "expression/differentiation.h"
#include "expression/graph.h"
#include "expression/input_error.h"
#include "model/sampling.h"
#include "problem/on_outline.h"
#include "quantities/locus.h"

#include <bit>
#include <numeric>
#include <unordered_set>

namespace ultradeal::internal {
namespace {

/// Each level multiplies the work, and a variance takes two.
constexpr int deepest_reductions = 8;

/// The rounding error of a sum, relative to its terms.
constexpr double rounding_of_sum = 8 * epsilon;

/// The nodes of one kind under a root that stand within no reduction.
std::vector<Expression> outermost(const Expression &root, Kind kind) {
  std::unordered_set<const Node *> visible{address(root)};
  std::vector<Expression> found;
  const std::vector<Expression> nodes = nodes_of(root);
  for (auto node = nodes.rbegin(); node != nodes.rend(); ++node) {
    if (!visible.contains(address(*node)))
      continue;
    if ((*node)->kind == kind)
      found.push_back(*node);
    for (const Expression &argument : (*node)->arguments)
      if ((*node)->kind != Kind::reduction)
        visible.insert(address(argument));
  }
  return found;
}

Expression replaced(const Expression &root,
                    const std::map<const Node *, Expression> &replacements) {
  return fold_graph<Expression>(root, [&](const Expression &node, std::vector<Expression> below) {
    if (const auto found = replacements.find(address(node)); found != replacements.end())
      return found->second;
    return node->kind == Kind::reduction || below.empty() ? node
                                                          : make(*address(node), std::move(below));
  });
}

/// A reduction of unknowns that all stand on one line runs along that line.
Expression along_its_line(Operation operation, const Expression &argument) {
  const std::vector<Expression> leaves = outermost(argument, Kind::unknown);
  std::map<const Node *, Expression> unpinned;
  for (const Expression &leaf : leaves) {
    Operation free = *address(leaf);
    free.pins = {};
    unpinned.emplace(address(leaf), make(free));
    for (const int axis : all_axes) {
      if (leaf->pins != leaves[0]->pins || (leaf->pins[axis] && argument->depends_on(axis)))
        throw InputError(
            "the terms of an integral or an extreme must all stand on one line, or none of them.");
      operation.pins[axis] = operation.pins[axis] ? operation.pins[axis] : leaf->pins[axis];
    }
  }
  return make(operation, {replaced(argument, unpinned)});
}

} // namespace

std::string fault_of(const Measurement &measurement, const ProblemData &problem) {
  if (!measurement.divergence)
    return measurement.fault;
  return fmt::format("it diverges at {}, or is 0/0 there, or converges too slowly to be computed.",
                     problem.describe(*measurement.divergence));
}

std::vector<Pins> singular_places(const Report &report, int dimension) {
  std::vector<Pins> places;
  for (const SingularCorner &corner : report.singular_corners)
    places.push_back({corner.point[0], corner.point[1], dimension == 3 ? corner.z : std::nullopt});
  for (const SingularEdge &edge : report.singular_edges) {
    Pins &own = places.emplace_back();
    for (const int axis : all_axes)
      own[axis] =
          edge.start[axis] == edge.end[axis] ? std::optional(edge.start[axis]) : std::nullopt;
  }
  return places;
}

std::optional<double> singular_error_near(const Report &report, const Box &domain,
                                          Coordinates point) {
  std::optional<double> error;
  const auto include = [&](const Coordinates &start, const Coordinates &end, const auto &place) {
    const auto is_near = [&](int axis) {
      return std::max(start[axis] - point[axis], point[axis] - end[axis]) <
             2 * place.neighbourhood * domain[axis].half_width();
    };
    if (std::ranges::all_of(all_axes, is_near))
      error = std::max(error.value_or(0), place.error_estimate);
  };
  for (const SingularCorner &corner : report.singular_corners) {
    const Coordinates own{corner.point[0], corner.point[1], corner.z.value_or(0)};
    include(own, own, corner);
  }
  for (const SingularEdge &edge : report.singular_edges)
    include(edge.start, edge.end, edge);
  return error;
}

Expression as_quantity(const Expression &e, const ProblemData &problem) {
  refuse_differentiated_normal(e, problem);
  constexpr const char *no_number = "an integral over one variable is no number. Write integral(e) "
                                    "for the domain, or fix the other variable.";
  const unsigned int every_bit = problem.axis_bits();
  Expression quantity =
      rewrite(with_space_filled(without_fluxes(e), problem), [&](const Expression &node) {
        Operation operation{.kind = Kind::reduction};
        if (node->kind == Kind::unknown && (node->axes & every_bit) == 0) {
          operation.index = static_cast<unsigned int>(Reduction::value);
          operation.pins = node->pins;
          return make(operation, {make({.kind = Kind::unknown,
                                        .index = node->index,
                                        .orders = node->orders,
                                        .time_order = node->time_order})});
        }
        const bool is_along_line =
            node->kind == Kind::integral && !outermost(node, Kind::unknown).empty();
        // In a box, it may be the inner one of two over a plane.
        if (is_along_line && problem.dimension() == 3 && std::has_single_bit(node->axes) &&
            !contains(node->arguments[0], Kind::integral))
          return node;
        if (is_along_line && (node->axes & every_bit) != 0)
          throw InputError(no_number);
        if (!is_along_line && node->kind != Kind::reduction)
          return node;
        operation.index = static_cast<unsigned int>(Reduction::integral);
        Expression result =
            along_its_line(is_along_line ? operation : Operation(*address(node)),
                           is_along_line && node->arguments[0]->kind == Kind::integral &&
                                   node->arguments[0]->degree != Degree::none
                               ? node->arguments[0]->arguments[0]
                               : node->arguments[0]);
        if (!is_along_line && result->pins != node->pins &&
            reduction_of(node) <= Reduction::boundary_integral)
          throw InputError(
              "an integral along a line names its variable, as in integral(u(0.5, y), y).");
        return result;
      });
  for (const Expression &node : nodes_of(quantity))
    if (node->kind == Kind::integral && node->degree != Degree::none)
      throw InputError(no_number);
  if ((quantity->axes & every_bit) != 0 || !outermost(quantity, Kind::normal).empty())
    throw InputError("it varies over the domain, so it is no number. Use integral, "
                     "boundary_integral, maximum, minimum, or a value at a point.");
  std::size_t count = 0;
  const int depth =
      fold_graph<int>(quantity, [&](const Expression &node, const std::vector<int> &below) {
        const int own = node->kind == Kind::reduction ? 1 : 0;
        count += own;
        return own + (below.empty() ? 0 : std::ranges::max(below));
      });
  if (count > most_reductions || depth > deepest_reductions)
    throw InputError("it passes the limit of {} integrals, extremes and values at points, or of {} "
                     "within one another.",
                     most_reductions, deepest_reductions);
  return quantity;
}

void check_quantity(const Expression &quantity, const ProblemData &problem, bool is_complex) {
  std::vector<Series<double>> zeros;
  for (const Box &box : problem.atlas ? problem.pieces : problem.rectangles)
    zeros.push_back({box, Matrix<double>::Zero(1, 1)});
  const Field<double> zero(std::move(zeros), 1,
                           problem.atlas ? index_of_cells(problem.atlas) : nullptr);
  TiledField field = tiled(zero, problem.rectangles, {});
  field.is_complex = is_complex;
  for (const Expression &node : nodes_of(quantity))
    if (node->kind == Kind::reduction && outermost(node->arguments[0], Kind::reduction).empty() &&
        !contains(node, Kind::eigenvalue))
      Locus(node, problem, field).sites(std::nullopt);
}

std::vector<Coordinates> points_of(const Expression &quantity) {
  std::vector<Coordinates> points;
  for (const Expression &node : nodes_of(quantity))
    if (node->kind == Kind::reduction && reduction_of(node) == Reduction::value)
      points.push_back(
          {node->pins[0].value_or(0), node->pins[1].value_or(0), node->pins[2].value_or(0)});
  return points;
}

Meter::Meter(const ProblemData &problem, TiledField tiles, Report given)
    : problem(problem), field(std::move(tiles)), report(std::move(given)),
      errors_by_tile(field.tiles.size()) {
  if ((report.unknown_errors.size() < 2 && !report.run) ||
      report.unknown_errors.size() != problem.unknowns.size())
    return;
  report.error_estimate = 0;
  for (Index k = 0; const auto &[name, error, scale] : report.unknown_errors) {
    field.scales[k++] = scale;
    report.error_estimate = std::max(report.error_estimate, scale > 0 ? error / scale : 0);
  }
}

Measurement Meter::through(const Expression &e,
                           const std::function<Measurement(const Expression &, bool)> &read) {
  std::map<const Node *, Expression> numbers;
  std::map<const Node *, Measurement> inner;
  for (const Expression &node : outermost(e, Kind::eigenvalue))
    if (report.eigenvalue)
      inner[address(node)] = {
          *report.eigenvalue,
          std::max(report.eigenvalue_error, report.error_estimate * std::abs(*report.eigenvalue))};
  for (const Expression &node : outermost(e, Kind::reduction))
    inner[address(node)] = of_reduction(node);
  for (const auto &[node, own] : inner)
    numbers.emplace(node, own.value);
  Measurement result = read(replaced(e, numbers), false);
  for (const auto &[node, own] : inner) {
    // Toward zero, which keeps it in the range of a root or an arccosine.
    numbers[node] = own.value + (own.value.real() > own.error ? -own.error : own.error);
    if (const double change = std::abs(read(replaced(e, numbers), true).value - result.value);
        std::isfinite(change))
      result.error += change;
    numbers[node] = own.value;
    result.relative_error = std::max(result.relative_error, own.relative_error);
    result.divergence = own.divergence ? own.divergence : result.divergence;
  }
  return result;
}

Measurement Meter::of_reduction(const Expression &reduction) {
  if (const auto found = known.find(address(reduction)); found != known.end())
    return found->second.second;
  Measurement result =
      through(reduction->arguments[0], [&](const Expression &argument, bool is_trial) {
        const Expression own = make(*address(reduction), {argument});
        if (own->kind != Kind::reduction)
          return Measurement{own->value};
        const Reduced reduced = reduce(own, problem, field);
        const double truncation = std::reduce(reduced.truncation.begin(), reduced.truncation.end());
        const std::optional<double> at_corner =
            reduction_of(own) == Reduction::value
                ? singular_error_near(report, problem.box, points_of(own)[0])
                : std::nullopt;
        const double error = truncation + reduced.reading_error +
                             at_corner.value_or(report.error_estimate) * reduced.sensitivity +
                             rounding_of_sum * reduced.magnitude;
        if (!is_trial && !reduced.divergence && truncation > 0) {
          const double factor = truncation / reduced.scale() / std::ranges::max(reduced.truncation);
          for (std::size_t k = 0; k < errors_by_tile.size(); ++k)
            errors_by_tile[k] = std::max(errors_by_tile[k], factor * reduced.truncation[k]);
        }
        return Measurement{reduced.value, error, error > 0 ? error / reduced.scale() : 0,
                           reduced.divergence};
      });
  known.emplace(address(reduction), std::pair(reduction, result));
  return result;
}

Measurement Meter::operator()(const Expression &quantity) {
  const auto read = [&](const Expression &numbers, bool is_trial) {
    const Grid anywhere = grid_at(middle_of(problem.box));
    const SampledFunction function(complete(numbers, problem), problem, "it");
    const Complex value = (is_trial ? function.unchecked().values<Complex>(anywhere)
                                    : function.values<Complex>(anywhere))(0);
    return Measurement{value, epsilon * std::abs(value)};
  };
  try {
    return through(quantity, read);
  } catch (const InputError &error) {
    return {.fault = error.what()};
  }
}

} // namespace ultradeal::internal
