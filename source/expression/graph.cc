#include "expression/graph.h"

#include "expression/input_error.h"
#include "expression/opaque_function.h"

#include <boost/container_hash/hash.hpp>

#include <algorithm>
#include <unordered_set>
#include <utility>

namespace ultradeal::internal {

namespace {

/// Tables of nodes start with room for this many.
constexpr std::size_t typical_size = 64;

/// Nodes are alike if they apply the same operation to the very same arguments.
struct Alike {
  std::size_t operator()(const Expression &e) const {
    std::size_t seed = 0;
    boost::hash_combine(seed, std::tuple(static_cast<int>(e->kind), e->index, e->value, e->function,
                                         e->opaque.get(), e->orders, e->pins[0].value_or(0),
                                         e->pins[1].value_or(0)));
    for (const Expression &argument : e->arguments)
      boost::hash_combine(seed, address(argument));
    return seed;
  }

  bool operator()(const Expression &a, const Expression &b) const {
    return static_cast<const Operation &>(*address(a)) == *address(b) &&
           std::ranges::equal(a->arguments, b->arguments, {}, address, address);
  }
};

Expression pin(const Expression &leaf, const ByAxis<Expression> &variables) {
  Operation pinned = *address(leaf);
  for (unsigned int axis = 0; axis < most_axes; ++axis) {
    const Expression &argument = variables[axis];
    if (!leaf->depends_on(static_cast<int>(axis)) ||
        (argument->kind == Kind::variable && argument->index == axis))
      continue;
    if (!is_constant(argument) || argument->is_complex)
      throw InputError("each argument of an unknown must be its own variable or a real constant.");
    pinned.pins[axis] = argument->value.real();
  }
  return make(pinned);
}

} // namespace

std::vector<Expression> nodes_of(const Expression &root) {
  std::vector<Expression> ordered;
  std::pmr::monotonic_buffer_resource memory;
  std::pmr::unordered_set<const Node *> seen({address(root)}, typical_size, &memory);
  std::vector<std::pair<const Expression *, std::size_t>> path{{&root, 0}};
  while (!path.empty()) {
    const Expression &node = *path.back().first;
    if (const std::size_t next = path.back().second++; next == node->arguments.size()) {
      ordered.push_back(node);
      path.pop_back();
    } else if (seen.insert(address(node->arguments[next])).second) {
      path.emplace_back(&node->arguments[next], 0);
    }
  }
  return ordered;
}

Expression rewrite(const Expression &root,
                   const std::function<Expression(const Expression &)> &replace) {
  std::pmr::monotonic_buffer_resource memory;
  std::pmr::unordered_set<Expression, Alike, Alike> known(typical_size, &memory);
  return fold_graph<Expression>(root, [&](const Expression &node, std::vector<Expression> below) {
    const bool unchanged = std::ranges::equal(node->arguments, below, {}, address, address);
    const Expression result = replace(unchanged ? node : make(*address(node), std::move(below)));
    // A NaN equals nothing, so many of them would pile up under one hash.
    return std::isnan(result->value.real()) || std::isnan(result->value.imag())
               ? result
               : *known.insert(result).first;
  });
}

Expression rewrite_matches(const Expression &root, const std::vector<Expression> &patterns,
                           const std::function<Expression(const Expression &)> &replace) {
  std::unordered_set<Expression, Alike, Alike> known;
  const auto shared = [&](const Expression &e) {
    return rewrite(e, [&](const Expression &node) { return *known.insert(node).first; });
  };
  std::unordered_set<const Node *> wanted;
  for (const Expression &pattern : patterns)
    wanted.insert(address(shared(pattern)));
  return rewrite(shared(root), [&](const Expression &node) {
    return wanted.contains(address(node)) ? replace(node) : node;
  });
}

Expression share(const Expression &root) {
  return rewrite(root, [](const Expression &node) { return node; });
}

bool contains(const Expression &root, Kind kind) {
  return std::ranges::any_of(nodes_of(root), [&](const Expression &e) { return e->kind == kind; });
}

bool is_plain_formula(const Expression &e) {
  return std::ranges::none_of(nodes_of(e), [](const Expression &node) {
    return (node->kind >= Kind::unknown && node->kind <= Kind::opaque) ||
           node->kind == Kind::integral || node->kind == Kind::reduction;
  });
}

Expression fill_placeholders(const Expression &root, Kind kind, Coordinates values) {
  return rewrite(root, [&](const Expression &node) {
    return node->kind == kind ? Expression(values.at(node->index)) : node;
  });
}

Expression compose(const Expression &root, const ByAxis<Expression> &variables) {
  // An integral's own variable is not free, so its integrand is composed separately.
  const auto compose_integral = [&](const Expression &node) {
    ByAxis<Expression> inner = variables;
    inner[node->index] = variable(node->index);
    const int axis = static_cast<int>(node->index);
    if (std::ranges::any_of(other_axes(axis),
                            [&](int other) { return inner[other]->depends_on(axis); }))
      throw InputError("an integral's variable cannot be put into its integrand from outside.");
    return make(*address(node), {compose(node->arguments[0], inner)});
  };
  return share(
      fold_graph<Expression>(root, [&](const Expression &node, std::vector<Expression> below) {
        if (node->axes == 0)
          return node;
        switch (node->kind) {
        case Kind::variable:
          return variables.at(node->index);
        case Kind::unknown:
        case Kind::opaque:
          return pin(node, variables);
        case Kind::integral:
          return compose_integral(node);
        case Kind::material:
          if (variables[0]->depends_on(0) && variables[1]->depends_on(1))
            return node;
          throw InputError("material cannot be read on a line, or in other variables.");
        default:
          return make(*address(node), std::move(below));
        }
      }));
}

Expression at_time(const Expression &root, const Expression &time) {
  if (!root->has_time || time->kind == Kind::time)
    return root;
  return fold_graph<Expression>(root, [&](const Expression &node, std::vector<Expression> below) {
    if (!node->has_time || node->kind == Kind::time)
      return node->has_time ? time : node;
    Operation operation = *address(node);
    if (node->kind == Kind::opaque) {
      if (!is_constant(time) || time->is_complex)
        throw InputError("the time of a function must be t itself or a real constant.");
      // The new function keeps the old one alive.
      const auto both =
          std::make_shared<const std::array<std::shared_ptr<const OpaqueFunction>, 2>>(std::array{
              node->opaque,
              node->opaque->at_time(time->value.real(), std::exchange(operation.time_order, 0))});
      operation.opaque = {both, both->back().get()};
    }
    return make(operation, std::move(below));
  });
}

} // namespace ultradeal::internal
