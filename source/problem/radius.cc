#include "problem/radius.h"

#include "expression/elementary_functions.h"
#include "expression/graph.h"

namespace ultradeal::internal {
namespace {

/// Whether each of its terms has the variable as a factor.
bool has_factor(const Expression &e, unsigned int axis) {
  return fold_graph<bool>(e, [&](const Expression &node, const std::vector<bool> &below) -> bool {
    switch (node->kind) {
    case Kind::variable:
      return node->index == axis;
    case Kind::sum:
    case Kind::difference:
      return below[0] && below[1];
    case Kind::product:
      return below[0] || below[1];
    case Kind::quotient:
      return below[0];
    case Kind::choice:
      return below[1] && below[2];
    default:
      return node->function == find_function("pow") && below[0];
    }
  });
}

/// Whether a term holds both a derivative along the variable and a division by it.
bool has_curvature_term(const Expression &equation, unsigned int axis) {
  struct Marks {
    bool has_slope = false, has_pole = false, has_both = false;
  };
  const auto mark = [&](const Expression &node, const std::vector<Marks> &below) {
    Marks own{node->kind == Kind::unknown && node->orders[axis] > 0};
    for (const Marks &part : below)
      own = {own.has_slope || part.has_slope, own.has_pole || part.has_pole,
             own.has_both || part.has_both};
    if (node->kind == Kind::quotient && has_factor(node->arguments[1], axis))
      own = {own.has_slope, true, own.has_both || own.has_slope};
    else if (node->kind == Kind::product)
      own.has_both = own.has_both || (below[0].has_slope && below[1].has_pole) ||
                     (below[1].has_slope && below[0].has_pole);
    return own;
  };
  return fold_graph<Marks>(equation, mark).has_both;
}

bool is_flat_along(const Expression &equation, unsigned int axis) {
  bool has_divergence = false;
  for (const Expression &node : nodes_of(equation))
    if (node->kind == Kind::flux && node->is_divergence && node->index == axis &&
        node->degree != Degree::none) {
      if (has_factor(node->arguments[0], axis))
        return false;
      has_divergence = true;
    }
  return has_divergence && !has_curvature_term(equation, axis);
}

} // namespace

std::optional<int> find_flat_radius(const ProblemData &problem) {
  for (const int axis : problem.space_axes())
    if (const std::string &name = problem.variables[axis];
        name == "r" || name == "R" || name == "rho")
      for (const Equation &equation : problem.equations)
        if (is_flat_along(equation.left - equation.right, axis))
          return axis;
  return std::nullopt;
}

} // namespace ultradeal::internal
