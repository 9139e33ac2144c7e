#pragma once

#include "expression/node.h"

#include <functional>
#include <memory_resource>
#include <unordered_map>

/// Walks over the expression graph. Each visits a shared node once, and none recurses.
namespace ultradeal::internal {

inline const Node *address(const Expression &e) {
  return e.operator->();
}

/// The nodes under a root, each after its arguments.
std::vector<Expression> nodes_of(const Expression &root);

/// Computes a T for each node from the node and its arguments' results, and returns the root's.
template <typename T, typename Visit>
T fold_graph(const Expression &root, const Visit &visit) {
  const std::vector<Expression> nodes = nodes_of(root);
  std::pmr::monotonic_buffer_resource memory;
  std::pmr::unordered_map<const Node *, T> results(nodes.size(), &memory);
  for (const Expression &node : nodes) {
    std::vector<T> below;
    below.reserve(node->arguments.size());
    for (const Expression &argument : node->arguments)
      below.push_back(results.at(address(argument)));
    results.emplace(address(node), visit(node, std::move(below)));
  }
  return results.at(address(root));
}

/// Rebuilds a graph from the leaves up, passing each rebuilt node through `replace`.
/// Equal subexpressions become one node.
Expression rewrite(const Expression &root,
                   const std::function<Expression(const Expression &)> &replace);

/// The same, for only those subexpressions that equal one of the patterns.
Expression rewrite_matches(const Expression &root, const std::vector<Expression> &patterns,
                           const std::function<Expression(const Expression &)> &replace);

/// The same graph, with equal subexpressions made one node.
Expression share(const Expression &root);

bool contains(const Expression &root, Kind kind);

/// Whether it is a formula in the variables alone, or on the boundary, in those and the normal.
bool is_plain_formula(const Expression &e);

/// Gives the placeholders of one kind their values, one for each axis.
Expression fill_placeholders(const Expression &root, Kind kind, Coordinates values);

/// Puts expressions in place of the variables. An unknown or opaque function takes only its
/// own variable or a constant.
Expression compose(const Expression &root, const ByAxis<Expression> &variables);

/// Puts an expression in place of the time. The unknowns stay as they are, and an opaque function
/// that follows the time takes only a constant.
Expression at_time(const Expression &root, const Expression &time);

} // namespace ultradeal::internal
