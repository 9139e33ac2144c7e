#include "expression/deltas.h"
#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "expression/input_error.h"
#include "expression/switches.h"

namespace ultradeal::internal {

namespace {

using DeltaTerms = std::vector<DeltaTerm>;

DeltaTerms scaled(DeltaTerms terms, const std::function<Expression(const Expression &)> &scale) {
  for (DeltaTerm &term : terms)
    term.weight = scale(term.weight);
  return terms;
}

DeltaTerms concatenated(DeltaTerms a, const DeltaTerms &b) {
  a.insert(a.end(), b.begin(), b.end());
  if (a.size() > most_switches)
    throw InputError("it holds more deltas than the limit of {}.", most_switches);
  return a;
}

DeltaTerms multiplied(const DeltaTerms &left, const DeltaTerms &right) {
  DeltaTerms terms;
  for (const DeltaTerm &a : left)
    for (const DeltaTerm &b : right) {
      DeltaTerm both{a.weight * b.weight, a.arguments};
      for (const int axis : all_axes)
        if (b.arguments[axis] && std::exchange(both.arguments[axis], b.arguments[axis]))
          throw InputError("a product of two deltas in one variable has no meaning.");
      if (a.level()->has_several_axes() || b.level()->has_several_axes())
        throw InputError("in a product, the argument of a delta must be a formula in one variable. "
                         "A point source is delta(x - a)*delta(y - b).");
      terms = concatenated(std::move(terms), {both});
    }
  return terms;
}

/// The terms that hold deltas. A factor may keep its own, since those have the value 0.
DeltaTerms terms_with_deltas(const Expression &e) {
  return fold_graph<DeltaTerms>(
      share(without_fluxes(e)),
      [](const Expression &node, const std::vector<DeltaTerms> &below) -> DeltaTerms {
        const std::vector<Expression> &a = node->arguments;
        if (is_delta(node)) {
          if (a[0]->has_time)
            throw InputError("a delta can neither move nor stand in time. Use a narrow peak, or "
                             "put an impulse into the initial values.");
          if (!is_plain_formula(a[0]) || !below[0].empty())
            throw InputError("the argument of a delta must be a formula in the variables alone.");
          DeltaTerm term{1, {}};
          term.arguments.at(a[0]->depends_on(0) ? 0 : (a[0]->axes == 4 ? 2 : 1)) = a[0];
          return {term};
        }
        if (std::ranges::all_of(below, &DeltaTerms::empty))
          return {};
        const auto times = [&](int k, const Expression &factor) {
          return scaled(below[k], [&](const Expression &w) { return w * factor; });
        };
        if (node->kind == Kind::sum || node->kind == Kind::difference)
          return concatenated(below[0], times(1, node->kind == Kind::sum ? 1 : -1));
        if (node->kind == Kind::product)
          return concatenated(multiplied(below[0], below[1]),
                              concatenated(times(0, a[1]), times(1, a[0])));
        if (node->kind == Kind::quotient && below[1].empty())
          return times(0, 1 / a[1]);
        if (node->kind == Kind::choice && below[0].empty())
          return concatenated(times(1, if_else(a[0], 1, 0)), times(2, if_else(a[0], 0, 1)));
        throw InputError("a delta may be added and multiplied, but cannot stand in a function, an "
                         "integral or a denominator.");
      });
}

Expression without_deltas(const Expression &e) {
  return rewrite(e, [](const Expression &node) { return is_delta(node) ? Expression(0) : node; });
}

} // namespace

std::vector<DeltaTerm> delta_terms(const Expression &e) {
  DeltaTerms terms = holds_delta(e) ? scaled(terms_with_deltas(e), without_deltas) : DeltaTerms();
  std::erase_if(terms, [](const DeltaTerm &term) { return equals(term.weight, 0); });
  return terms;
}

} // namespace ultradeal::internal
