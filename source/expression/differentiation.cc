#include "expression/differentiation.h"

#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "expression/input_error.h"

#include <algorithm>

namespace ultradeal::internal {

namespace {

/// Far more than the derivatives up to highest_order that any equation uses.
constexpr std::size_t most_leaves = 400;

/// The derivative of a node that has arguments, given theirs.
Expression chain_rule(const Expression &node, const std::vector<Expression> &slopes) {
  if (std::ranges::all_of(slopes, [](const Expression &slope) { return equals(slope, 0); }))
    return 0;
  const Expression &a = node->arguments.front();
  const Expression &b = node->arguments.back();
  const Expression &da = slopes.front();
  const Expression &db = slopes.back();
  switch (node->kind) {
  case Kind::product:
    return address(a) == address(b) ? 2 * (a * da) : da * b + a * db;
  case Kind::quotient:
    return (da - node * db) / b;
  case Kind::function:
    return node->function->derivative({node, a, b, da, db});
  case Kind::choice:
    return if_else(a, slopes[1], db);
  default:
    return make(*address(node), slopes);
  }
}

bool is_leaf_of_unknown(const Expression &node) {
  return node->kind == Kind::unknown ||
         ((node->kind == Kind::integral || node->kind == Kind::reduction) &&
          node->degree != Degree::none);
}

} // namespace

Expression without_fluxes(const Expression &e) {
  if (!e->has_flux)
    return e;
  return rewrite(e, [](const Expression &node) {
    return node->kind == Kind::flux ? node->arguments[1] : node;
  });
}

Expression differentiate_flux(const Expression &e, int axis) {
  Expression slope = differentiate(e, axis);
  if (!e->may_jump &&
      (e->kind == Kind::unknown || (e->degree == Degree::none && !contains(e, Kind::normal))))
    return slope;
  return make({.kind = Kind::flux, .index = static_cast<unsigned int>(axis)}, {e, slope});
}

Expression divergence_term(const Expression &e, int axis) {
  if (e->kind == Kind::unknown && e->orders[axis] == 0)
    return differentiate(e, axis);
  return make({.kind = Kind::flux, .index = static_cast<unsigned int>(axis), .is_divergence = true},
              {e, differentiate(e, axis)});
}

Expression differentiate_by(const Expression &e, const Expression &node) {
  return fold_graph<Expression>(e, [&](const Expression &other, const auto &slopes) {
    if (address(other) == address(node) || other->arguments.empty())
      return Expression(address(other) == address(node) ? 1 : 0);
    return chain_rule(other, slopes);
  });
}

Expression differentiate(const Expression &e, int axis) {
  return share(
      fold_graph<Expression>(without_fluxes(e), [&](const Expression &node, const auto &slopes) {
        if (!node->depends_on(axis) || node->kind == Kind::material)
          return Expression(0);
        if (node->kind == Kind::variable)
          return Expression(1);
        if (!node->arguments.empty())
          return chain_rule(node, slopes);
        Operation derivative = *address(node);
        if (++derivative.orders[axis] > highest_order)
          throw InputError("a derivative's order is above the limit of {}.", highest_order);
        return make(derivative);
      }));
}

Expression differentiate_in_time(const Expression &e) {
  const Expression slope =
      share(fold_graph<Expression>(e, [](const Expression &node, const auto &slopes) {
        if (!node->has_time && node->degree == Degree::none)
          return Expression(0);
        if (node->kind == Kind::time)
          return Expression(1);
        if (node->kind == Kind::reduction &&
            (reduction_of(node) == Reduction::maximum || reduction_of(node) == Reduction::minimum))
          throw InputError("a maximum or a minimum cannot be differentiated in time.");
        if (!node->arguments.empty())
          return chain_rule(node, slopes);
        Operation derivative = *address(node);
        if (++derivative.time_order > highest_order)
          throw InputError("a derivative's order is above the limit of {}.", highest_order);
        return make(derivative);
      }));
  return e->may_jump ? make({.kind = Kind::flux, .index = time_index}, {e, slope}) : slope;
}

Expression differentiate_with(const Expression &e,
                              const std::function<Expression(const Expression &)> &of_leaf) {
  return share(
      fold_graph<Expression>(without_fluxes(e), [&](const Expression &node, const auto &slopes) {
        if (node->axes == 0)
          return Expression(0);
        return node->arguments.empty() ? of_leaf(node) : chain_rule(node, slopes);
      }));
}

Expression with_orders(const Expression &leaf, int axis, int change) {
  Operation changed = *address(leaf);
  changed.orders[axis] += change;
  return make(changed);
}

LinearForm linearise(const Expression &e) {
  const Expression shared = share(e);
  LinearForm form;
  std::vector<Expression> leaves = nodes_of(shared);
  std::erase_if(leaves, std::not_fn(is_leaf_of_unknown));
  if (leaves.size() > most_leaves)
    throw InputError("it holds more than {} different derivatives of the unknowns.", most_leaves);
  for (const Expression &leaf : leaves) {
    const auto coefficient =
        fold_graph<Expression>(shared, [&](const Expression &node, const auto &slopes) {
          if (is_leaf_of_unknown(node) || node->degree == Degree::none)
            return Expression(address(node) == address(leaf) ? 1 : 0);
          return chain_rule(node, slopes);
        });
    if (!equals(coefficient, 0))
      form.terms.push_back({leaf, coefficient});
  }
  form.remainder = fold_graph<Expression>(shared, [](const Expression &node, auto below) {
    if (is_leaf_of_unknown(node))
      return Expression(0);
    return node->degree == Degree::none ? node : make(*address(node), std::move(below));
  });
  return form;
}

} // namespace ultradeal::internal
