#include "model/directions.h"

#include "expression/input_error.h"
#include "problem/on_outline.h"

namespace ultradeal::internal {
namespace {

/// A coefficient this small on an edge, beside its size inside, is zero but for rounding.
constexpr double vanishing_on_edge = 1e3 * epsilon;

/// A coefficient has a pole on an edge if at this share of the cell it has grown by this factor.
constexpr double pole_distance = 1e-12;
constexpr double pole_growth = 1e7;

const BoundaryPart *part_facing(const Model &model, int edge) {
  const auto part = std::ranges::find(model.boundary, edge, &BoundaryPart::edge);
  return part == model.boundary.end() ? nullptr : &*part;
}

/// The symbol just inside an edge, and the share of the cell by which it is inside.
std::pair<Symbol, double> symbol_near_edge(const Model &model, unsigned int unknown,
                                           std::size_t cell, int edge, const Coordinates &normal) {
  const int axis = axis_of(normal);
  const double length = model.domain.cells[cell].chart.box[edge / 2].half_width();
  const double distance = std::max(pole_distance * length, model.domain.box[axis].slack());
  Points points = model.sample_points(cell, edge);
  points[axis].array() -= normal[axis] * distance;
  return {model.symbol(unknown, points), distance / length};
}

/// The least and the most conditions that can suit one unknown. Where its highest derivative drops
/// out at an edge, or a lower one has a pole, regularity may replace a condition;
/// where a first-order flow turns, both edges
/// or neither may be inflows.
std::array<unsigned int, 2> suitable_counts(const Model &model, unsigned int unknown, int axis) {
  const unsigned int order = model.components[unknown].orders[axis];
  std::array<Symbol, 2> at_ends;
  for (const int end : {0, 1})
    at_ends[end] = model.symbol(
        unknown, model.sample_points(part_facing(model, 2 * axis + end)->cells[0], 2 * axis + end));
  for (const auto &[orders, values] : at_ends[0])
    if (order == 1 && orders[axis] == 1 &&
        ((values * at_ends[1][orders].conjugate()).real() < 0).all())
      return {0, 2};
  unsigned int spared = 0;
  for (const int end : {0, 1}) {
    Coordinates normal{};
    normal[axis] = 2 * end - 1;
    if (is_degenerate_edge(model, unknown, part_facing(model, 2 * axis + end)->cells[0],
                           2 * axis + end, normal))
      spared += (order + 1) / 2;
  }
  return {order - std::min(order, spared), order};
}

void check_count(const Model &model, int axis, unsigned int count, unsigned int order) {
  std::array<unsigned int, 2> range{};
  for (unsigned int j = 0; j < model.n_unknowns() && order > 0; ++j)
    for (int k = 0; const unsigned int own : suitable_counts(model, j, axis))
      range[k++] += own;
  for (int edge = 2 * axis; edge < 2 * axis + 2 && count < range[0] && model.problem.is_mesh;
       ++edge)
    if (model.n_conditions[edge] < order / 2)
      throw InputError("too few conditions: {} takes {}, but has {}. Where nothing flows through "
                       "it, or it is free, write natural.",
                       boundary_name(model.problem, model.problem.edge_ids.at(edge)), order / 2,
                       model.n_conditions[edge] == 0 ? "none"
                                                     : std::to_string(model.n_conditions[edge]))
          .in("Problem/Conditions/By id");
  if (count < range[0] || count > range[1])
    throw InputError("too {0} conditions in {1}: the {2} is of order {3} in {1}, so it takes {3} "
                     "on {4} and {5} together, but there {6} {7}.{8}",
                     count < range[0] ? "few" : "many", model.problem.variables[axis],
                     model.n_unknowns() == 1 ? "equation" : "system", order, edge_names[2 * axis],
                     edge_names[2 * axis + 1], count == 1 ? "is" : "are", count,
                     count < range[0] && order > 1 && axis != model.problem.time_axis()
                         ? " Where nothing flows through an edge, or it is free, write natural."
                         : "")
        .in("Problem/Conditions");
}

/// Shares `count` conditions at the lower end among the unknowns that have no half order: first to
/// those that the conditions there hold, and last to those that the conditions opposite hold.
std::vector<unsigned int> conditions_at_start(const Model &model, int axis, unsigned int count) {
  std::vector<std::array<unsigned int, 2>> mentions(model.n_unknowns());
  for (const int end : {0, 1})
    if (const BoundaryPart *part = part_facing(model, 2 * axis + end))
      for (const BoundaryCondition &condition : part->conditions)
        for (unsigned int j = 0; j < model.n_unknowns(); ++j)
          mentions[j][end] += condition.stated->orders_in(j) ? 1 : 0;
  std::vector<unsigned int> shares(model.n_unknowns());
  for (; count > 0; --count) {
    const auto claim = [&](unsigned int j) {
      const Component &component = model.components[j];
      const unsigned int room =
          component.half_orders[axis] > 0 ? 0 : component.orders[axis] - shares[j];
      return std::tuple(room > 0, mentions[j][0] > shares[j], room > mentions[j][1], room);
    };
    unsigned int best = 0;
    for (unsigned int j = 1; j < model.n_unknowns(); ++j)
      best = claim(j) > claim(best) ? j : best;
    ++shares[best];
  }
  return shares;
}

} // namespace

int axis_of(const Coordinates &normal) {
  return normal[0] != 0 ? 0 : (normal[1] != 0 ? 1 : 2);
}

std::optional<Coordinates> outward_normal(const Model &model, const BoundaryPart &part) {
  const double sign = 2 * (part.edge % 2) - 1;
  if (model.domain.is_mapped()) {
    if (!part.direction)
      return std::nullopt;
    const Position first = as_position(*part.direction);
    return as_array(sign * (part.edge < 2 ? first : left_normal(first)));
  }
  Coordinates normal{};
  normal[part.edge / 2] = sign;
  return normal;
}

bool is_degenerate_edge(const Model &model, unsigned int unknown, std::size_t cell, int edge,
                        const Coordinates &normal) {
  const int axis = axis_of(normal);
  const unsigned int order = model.components[unknown].orders[axis];
  const Symbol on_edge = model.symbol(unknown, model.sample_points(cell, edge));
  const Symbol near_edge = symbol_near_edge(model, unknown, cell, edge, normal).first;
  bool occurs = false;
  bool vanishes = true;
  bool has_pole = false;
  for (const auto &[orders, inside] : model.symbol(unknown, model.sample_points(8))) {
    const double size = inside.abs().maxCoeff();
    occurs = occurs || orders[axis] == order;
    vanishes = vanishes &&
               (orders[axis] != order ||
                (on_edge.at(orders).abs() <= vanishing_on_edge * size ||
                 (on_edge.at(orders).isNaN() && pole_growth * near_edge.at(orders).abs() < size))
                    .all());
    has_pole = has_pole || (orders[axis] < order && orders[axis] > 0 &&
                            (near_edge.at(orders).abs() > pole_growth * size).all());
  }
  return occurs && (vanishes || has_pole);
}

std::vector<Orders> terms_with_multiple_pole(const Model &model, unsigned int unknown,
                                             std::size_t cell, int edge) {
  Coordinates normal{};
  normal[edge / 2] = 2 * (edge % 2) - 1;
  const auto [near_edge, share] = symbol_near_edge(model, unknown, cell, edge, normal);
  std::vector<Orders> terms;
  for (const auto &[orders, inside] : model.symbol(unknown, model.sample_points(8)))
    if (total_order(orders) > 0 &&
        (share * near_edge.at(orders).abs() > pole_growth * inside.abs().maxCoeff()).all())
      terms.push_back(orders);
  return terms;
}

unsigned int paired_order(const Model &model, unsigned int unknown, int axis) {
  const unsigned int order = model.components[unknown].orders[axis];
  return order % 2 == 0 &&
                 model.equations[unknown].orders_in(unknown).value_or(Orders{})[axis] == order
             ? order / 2
             : 0;
}

std::array<unsigned int, 2> find_directions(Model &model, int axis, unsigned int n_constraints) {
  const std::array counts{model.n_conditions[2 * axis], model.n_conditions[2 * axis + 1]};
  const unsigned int count = counts[0] + counts[1] + n_constraints;
  const bool has_ends = part_facing(model, 2 * axis) != nullptr;
  unsigned int order = 0;
  unsigned int n_paired = 0;
  for (unsigned int j = 0; j < model.n_unknowns(); ++j) {
    Component &component = model.components[j];
    order += component.orders[axis];
    n_paired += component.half_orders[axis] = paired_order(model, j, axis);
  }
  if (has_ends && count != order)
    check_count(model, axis, count, order);
  else if (!has_ends && count > 0)
    throw InputError("too many conditions in {}: it is periodic, so it takes no constraint.",
                     model.problem.variables[axis])
        .in("Problem/Conditions");
  // With more than half of the conditions at one end, as in a wave, the variable has a direction.
  if (count <= order && std::max(counts[0], counts[1]) > order - n_paired) {
    for (Component &component : model.components)
      component.half_orders[axis] = 0;
    n_paired = 0;
  }

  const unsigned int n_directed = order - 2 * n_paired;
  const unsigned int n_forward =
      has_ends ? std::min(n_directed, counts[0] - std::min(counts[0], n_paired))
               : (n_directed + 1) / 2;
  const std::vector<unsigned int> forward = conditions_at_start(model, axis, n_forward);
  // The mean of both sides is stable whichever way things travel, but only time damps its spurious
  // modes. So it serves where the conditions do not show the direction, or show both of them.
  const bool is_unknown =
      has_ends ? count != order : model.domain.dimension > 1 || model.problem.time;
  const bool has_time =
      model.problem.time || (axis < 2 && (model.n_conditions[2 - 2 * axis] == 0) !=
                                             (model.n_conditions[3 - 2 * axis] == 0));
  const bool is_central = is_unknown || (has_time && n_forward > 0 && n_forward < n_directed &&
                                         model.orders()[axis] == 1);
  std::array<unsigned int, 2> room{};
  for (unsigned int j = 0; j < model.n_unknowns(); ++j) {
    Component &component = model.components[j];
    for (unsigned int k = 0; k < component.orders[axis]; ++k) {
      Transmission &transmission = component.transmissions[axis].emplace_back();
      if (const unsigned int half = component.half_orders[axis]; half > 0) {
        transmission.takes_condition.fill(k >= half);
      } else {
        const bool is_forward = k < forward[j];
        transmission.takes_condition = {is_forward || is_unknown, !is_forward || is_unknown};
        transmission.weights = is_central ? std::array{0.5, 0.5}
                                          : std::array{is_forward ? 1. : 0., is_forward ? 0. : 1.};
      }
      for (const int end : {0, 1})
        room[end] += transmission.takes_condition[end] ? 1 : 0;
    }
  }
  return room;
}

} // namespace ultradeal::internal
