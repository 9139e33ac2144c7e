#include "expression/pull_back.h"
#include "charts/arc.h"
#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "expression/input_error.h"

#include <map>

namespace ultradeal::internal {

namespace {

/// A linear differential operator: the coefficient of each derivative.
using Stencil = std::map<Orders, Expression>;
/// Row k holds the components of a vector, whose derivative takes the place of that in variable k.
using Directions = std::array<std::array<Expression, 2>, 2>;

Expression chart_leaf(unsigned int coordinate, int axis) {
  return with_orders(make({.kind = Kind::chart, .index = coordinate}), axis, 1);
}

/// Puts derivatives in other directions in place of the unknowns' own.
Expression redirected(const Expression &e, const Directions &directions, bool directions_vary) {
  std::map<Orders, Stencil> known{{{}, {{{}, 1}}}};
  const std::function<const Stencil &(Orders)> stencil = [&](Orders orders) -> const Stencil & {
    if (known.contains(orders))
      return known.at(orders);
    const int last = orders[1] > 0 ? 1 : 0;
    Orders lower = orders;
    --lower[last];
    Stencil result;
    for (const auto &[own, coefficient] : stencil(lower))
      for (const int axis : {0, 1}) {
        Orders higher = own;
        ++higher[axis];
        result[higher] = result[higher] + directions[last][axis] * coefficient;
        if (directions_vary)
          result[own] = result[own] + directions[last][axis] * differentiate(coefficient, axis);
      }
    return known[orders] = result;
  };
  return rewrite(without_fluxes(e), [&](const Expression &node) {
    if (node->kind != Kind::unknown || !node->is_unpinned() || node->orders == Orders{} ||
        node->orders[2] > 0)
      return node;
    if (node->orders[0] + node->orders[1] > highest_chart_order)
      throw InputError("on a mesh or a curved domain, a derivative's order is at most {}.",
                       highest_chart_order);
    Expression sum = 0;
    for (const auto &[orders, coefficient] : stencil(node->orders)) {
      Operation leaf = *address(node);
      leaf.orders = orders;
      sum = sum + coefficient * make(leaf);
    }
    return sum;
  });
}

/// The frame's two vectors; or with the sign -1, the axes of the plane as the frame sees them.
Directions frame_vectors(int edge, double sign = 1) {
  const Expression cosine = frame_leaf(FramePart::cosine, edge);
  const Expression sine = sign * frame_leaf(FramePart::sine, edge);
  return {{{cosine, sine}, {-sine, cosine}}};
}

} // namespace

Expression frame_leaf(FramePart part, int edge) {
  return with_orders(make({.kind = Kind::frame, .index = static_cast<unsigned int>(part)}),
                     1 - edge / 2, 1);
}

Expression in_frame(const Expression &e, int edge) {
  const Directions frame = frame_vectors(edge);
  const ByAxis<Expression> across{frame[edge / 2][0], frame[edge / 2][1], 0};
  return rewrite(redirected(e, frame_vectors(edge, -1), false), [&](const Expression &node) {
    return node->kind == Kind::normal ? (2 * (edge % 2) - 1) * across.at(node->index) : node;
  });
}

Expression from_frame(const Expression &e, int edge) {
  return redirected(e, frame_vectors(edge), false);
}

Expression with_fixed_frame(const Expression &e, Coordinates direction) {
  return rewrite(e, [&](const Expression &node) {
    return node->kind == Kind::frame ? Expression(node->index < 2 ? direction.at(node->index) : 0)
                                     : node;
  });
}

Expression differentiate_along(const Expression &e, int edge) {
  const int along = 1 - edge / 2;
  const Directions frame = frame_vectors(edge);
  const Expression curvature = frame_leaf(FramePart::curvature, edge);
  return differentiate_with(e, [&](const Expression &leaf) {
    if (leaf->kind == Kind::frame)
      return curvature * frame[1].at(leaf->index);
    if (leaf->kind != Kind::unknown)
      return frame[along][0] * differentiate(leaf, 0) + frame[along][1] * differentiate(leaf, 1);
    // Each of the frame's vectors turns toward the next.
    Expression sum = with_orders(leaf, along, 1);
    for (const int axis : {0, 1})
      if (leaf->orders[axis] > 0)
        sum = sum + (1. - 2 * axis) * leaf->orders[axis] * curvature *
                        with_orders(with_orders(leaf, axis, -1), 1 - axis, 1);
    return sum;
  });
}

Expression with_steps_inside(const Expression &e) {
  const auto inside = [](const Expression &node) {
    return node->kind == Kind::variable ? make({.kind = Kind::chart, .index = node->index}) : node;
  };
  return rewrite(e, [&](const Expression &node) {
    return node->function != nullptr && node->function->is_step && node->degree == Degree::none
               ? rewrite(node, inside)
               : node;
  });
}

Expression pulled_back(const Expression &e) {
  const Expression reciprocal = 1 / area_element();
  return redirected(e->may_jump ? with_steps_inside(e) : e,
                    {{{reciprocal * chart_leaf(1, 1), -(reciprocal * chart_leaf(1, 0))},
                      {-(reciprocal * chart_leaf(0, 1)), reciprocal * chart_leaf(0, 0)}}},
                    true);
}

Expression area_element() {
  return chart_leaf(0, 0) * chart_leaf(1, 1) - chart_leaf(1, 0) * chart_leaf(0, 1);
}

Expression length_element(int axis) {
  return sqrt(pow(chart_leaf(0, axis), 2) + pow(chart_leaf(1, axis), 2));
}

} // namespace ultradeal::internal
