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
    default:
      return node->function == find_function("pow") && below[0];
    }
  });
}

bool is_flat_along(const Expression &equation, unsigned int axis) {
  bool has_divergence = false;
  for (const Expression &node : nodes_of(equation)) {
    const bool is_flux = node->kind == Kind::flux && node->is_divergence && node->index == axis &&
                         node->degree != Degree::none;
    if ((is_flux && has_factor(node->arguments[0], axis)) ||
        (node->kind == Kind::quotient && has_factor(node->arguments[1], axis)))
      return false;
    has_divergence = has_divergence || is_flux;
  }
  return has_divergence;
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
