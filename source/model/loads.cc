#include "model/loads.h"

#include "expression/deltas.h"
#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "expression/switches.h"
#include "model/hidden_jumps.h"
#include "model/mapped_loads.h"
#include "model/sampling.h"

namespace ultradeal::internal {

namespace {

/// A root is simple if the slope there is above this share of the argument's mean slope.
constexpr double least_slope_at_root = 1e-8;

class LoadFinder {
public:
  LoadFinder(const Model &model, unsigned int unknown, const BoundaryPart *part)
      : model(model), unknown(unknown), part(part) {}

  /// Adds a term's loads on some cells.
  void add(const DeltaTerm &term, const std::vector<std::size_t> &cells) {
    if (term.level()->has_several_axes())
      throw InputError(
          "here the argument of a delta must be a formula in one variable. A source on a curve "
          "needs an elliptic equation in two variables, and the Size and the Algorithm auto.");
    for (const Root &x : roots_of(term.arguments[0], 0))
      for (const Root &y : roots_of(term.arguments[1], 1))
        for (const Root &z : roots_of(term.arguments[2], 2))
          add_at({x.place, y.place, z.place}, term.weight / (x.slope * y.slope * z.slope), cells);
  }

  std::vector<Load> loads;

private:
  struct Root {
    std::optional<double> place;
    double slope = 1;
  };

  std::vector<Root> roots_of(const std::optional<Expression> &argument, int axis) const {
    if (!argument)
      return {{}};
    const Range &range = model.domain.box[axis];
    const auto at_point = [&](const Expression &e, double x) {
      return std::abs(at(e, variable(axis), x)->value);
    };
    const double size = std::max(at_point(*argument, range.low), at_point(*argument, range.high)) /
                        range.half_width();
    std::vector<Root> roots;
    for (const double x : find_switches(*argument < 0, axis, model.domain.box, on_any_line))
      roots.push_back({x, at_point(differentiate(*argument, axis), x)});
    if (roots.empty() || std::ranges::any_of(roots, [&](const Root &root) {
          return !(root.slope > least_slope_at_root * size);
        }))
      throw InputError("the argument of a delta must cross zero inside the domain, with a slope. A "
                       "load on the boundary belongs in its condition.");
    return roots;
  }

  void add_at(const Pins &place, const Expression &weight, const std::vector<std::size_t> &cells) {
    std::map<Ends, std::vector<std::size_t>> by_ends;
    for (const std::size_t number : cells) {
      const Cell &cell = model.domain.cells[number];
      Ends ends;
      for (const int axis : all_axes)
        for (const int end : {0, 1})
          if (place[axis] && std::abs(cell.chart.box[axis].end(end) - *place[axis]) <=
                                 model.domain.box[axis].slack())
            ends[axis] = end;
      if (std::ranges::any_of(all_axes, [&](int axis) {
            return ends[axis].has_value() != place[axis].has_value();
          }))
        continue;
      check(cell, ends, weight);
      by_ends[ends].push_back(number);
    }
    if (by_ends.empty() && part == nullptr)
      throw InputError("a point source lies outside the domain.");
    for (auto &[ends, own] : by_ends) {
      Load &load = loads.emplace_back(Load{ends, weight, std::move(own)});
      for (const int axis : all_axes)
        if (const Component &component = model.components[unknown]; ends[axis])
          load.weight =
              load.weight * (component.half_orders[axis] > 0
                                 ? 0.5
                                 : component.transmissions[axis].back().weights[*ends[axis]]);
      if (part != nullptr)
        load.ends[part->edge / 2] = part->edge % 2;
    }
  }

  void check(const Cell &cell, const Ends &ends, const Expression &weight) const {
    const Size shape{3, 3, model.domain.dimension == 3 ? 3 : 1};
    Grid points = scattered_grid(shape, cell.chart.box);
    if (part != nullptr)
      points[part->edge / 2].setConstant(cell.middle_of(part->edge)[part->edge / 2]);
    const std::array insets = insets_of(model.problem);
    const auto inside = [&](int axis, double sign) {
      return cell.chart.box[axis].end(*ends[axis]) + sign * (1 - 2 * *ends[axis]) * insets[axis];
    };
    for (const int axis : all_axes)
      if (ends[axis])
        points[axis].setConstant(inside(axis, 1));
    const auto values = [&](const Expression &e, const Grid &grid) {
      return SampledFunction(e, model.problem, "")
          .unchecked()
          .values<Complex>(grid, [&](const Node &) {
            return Matrix<Complex>::Constant(3, shape.n_columns(), 0.6);
          });
    };
    const Matrix<Complex> own = values(weight, points);
    for (int axis = 0; axis < most_axes && !own.isZero(0); ++axis) {
      if (!ends[axis])
        continue;
      const std::string place =
          model.problem.describe(cell.middle_of(2 * axis + *ends[axis]), 1U << axis);
      if (cell.is_boundary[2 * axis + *ends[axis]])
        throw InputError(
            "the delta at {} lies on the boundary. A load there belongs in its condition.", place);
      Grid beyond = points;
      beyond[axis].setConstant(inside(axis, -1));
      const bool is_point = part != nullptr || corner_at(ends);
      const auto is_rough = [&](const Expression &node) {
        return node->kind == Kind::unknown && node->orders[axis] + (is_point ? 2 : 1) >=
                                                  model.components[node->index].orders[axis];
      };
      if (std::ranges::any_of(nodes_of(weight), is_rough) ||
          max_norm(values(weight, beyond) - own) >
              least_jump_in(model.domain.box[axis]) * max_norm(own))
        throw InputError("the delta at {} multiplies something that jumps or is infinite there, "
                         "which has no meaning.",
                         place);
    }
  }

  const Model &model;
  unsigned int unknown;
  const BoundaryPart *part;
};

} // namespace

std::vector<Load> loads_of(const Model &model, const Expression &e, unsigned int unknown,
                           const BoundaryPart *part) {
  if (!holds_delta(e))
    return {};
  if (std::vector<Load> loads; model.domain.is_mapped()) {
    if (model.components[unknown].orders == Orders{})
      throw InputError("{} has no derivative, so a delta would make it infinite.",
                       model.problem.unknowns[unknown]);
    for (const DeltaTerm &term : delta_terms(e))
      std::ranges::move(mapped_loads_of(model, term, part), std::back_inserter(loads));
    return loads;
  }
  LoadFinder finder(model, unknown, part);
  // The cells of a part lie on one line or several, and a delta across that line is zero there.
  std::map<double, std::vector<std::size_t>> lines;
  for (std::size_t cell = 0; cell < model.domain.cells.size(); ++cell)
    if (part == nullptr || std::ranges::binary_search(part->cells, cell))
      lines[part == nullptr ? 0 : model.domain.cells[cell].middle_of(part->edge)[part->edge / 2]]
          .push_back(cell);
  for (const auto &[line, cells] : lines) {
    const Expression on_line = rewrite(e, [&, across = line](const Expression &node) {
      return part != nullptr && is_delta(node) ? at(node, variable(part->edge / 2), across) : node;
    });
    for (const DeltaTerm &term : delta_terms(on_line)) {
      for (const int axis : all_axes)
        if (term.arguments[axis] && model.components[unknown].orders[axis] == 0)
          throw InputError(
              "{0} has no derivative in {1}, so a delta in {1} would make it infinite.",
              model.problem.unknowns[unknown], model.problem.variables[axis]);
      finder.add(term, cells);
    }
  }
  return std::move(finder.loads);
}

std::vector<bool> find_point_loads(const Model &model) {
  std::vector<bool> is_loaded(model.domain.vertices.size());
  const auto mark = [&](const Requirement &stated, unsigned int unknown, const BoundaryPart *part) {
    for (const Load &load :
         blaming(stated.entry, [&] { return loads_of(model, stated.residual, unknown, part); }))
      for (const std::size_t cell : load.cells)
        if (const std::optional<int> corner = corner_at(load.ends))
          is_loaded[model.domain.cells[cell].vertices[*corner]] = true;
  };
  for (unsigned int k = 0; k < model.n_unknowns(); ++k)
    mark(equation_of(model.problem, k), k, nullptr);
  for (const BoundaryPart &part : model.boundary)
    for (const BoundaryCondition &condition : part.conditions)
      if ((holds_delta(condition.imposed.residual) && prescribed_by(condition.imposed)) ||
          !condition.imposed.edge || model.domain.dimension == 1)
        blaming(condition.imposed.entry, [&] { refuse_delta(condition.imposed.residual); });
      else
        mark(condition.imposed, condition.unknown, &part);
  return is_loaded;
}

} // namespace ultradeal::internal
