#include "problem/complex_parts.h"

#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "expression/input_error.h"

namespace ultradeal::internal {
namespace {

/// Under the root of a modulus, this keeps its derivative at zero finite, and changes no other
/// value.
constexpr double least_square = 1e-300;

struct Parts {
  Expression real, imaginary = 0;
  /// The square, if this is a modulus.
  std::optional<Expression> square = {};

  Expression whole() const { return real + Complex(0, 1) * imaginary; }
};

Parts parts_of_value(const Expression &e) {
  return e->is_complex ? Parts{real(e), imag(e)} : Parts{e};
}

Parts parts_of_unknown(const Expression &leaf) {
  std::array<Operation, 2> both{*address(leaf), *address(leaf)};
  both[0].index = 2 * leaf->index;
  both[1].index = 2 * leaf->index + 1;
  return {make(both[0]), make(both[1])};
}

Parts times(const Parts &a, const Parts &b) {
  return {a.real * b.real - a.imaginary * b.imaginary, a.real * b.imaginary + a.imaginary * b.real};
}

Parts parts_of_function(const Expression &node, const std::vector<Parts> &below) {
  const std::string_view name = node->function->name;
  const Parts &a = below[0];
  if (name == "real" || name == "imag")
    return {name == "real" ? a.real : a.imaginary};
  if (name == "conj")
    return {a.real, -a.imaginary};
  if (const Expression square = a.real * a.real + a.imaginary * a.imaginary;
      name == "abs" && !equals(a.imaginary, 0))
    return {sqrt(square + least_square), 0, square};
  std::vector<Expression> arguments(below.size());
  std::ranges::transform(below, arguments.begin(), &Parts::whole);
  return parts_of_value(make(*address(node), std::move(arguments)));
}

Parts parts_of(const Expression &e) {
  return fold_graph<Parts>(
      share(e), [](const Expression &node, const std::vector<Parts> &below) -> Parts {
        if (node->kind == Kind::unknown)
          return parts_of_unknown(node);
        if (below.empty() || (node->degree == Degree::none && !node->is_complex))
          return parts_of_value(node);
        const Parts &a = below.front();
        const Parts &b = below.back();
        if (node->kind == Kind::product)
          return a.square && address(node->arguments[0]) == address(node->arguments[1])
                     ? Parts{*a.square}
                     : times(a, b);
        if (node->kind == Kind::quotient) {
          const bool is_real = equals(b.imaginary, 0);
          const Parts top = is_real ? a : times(a, {b.real, -b.imaginary});
          const Expression bottom = is_real ? b.real : b.real * b.real + b.imaginary * b.imaginary;
          return {top.real / bottom, top.imaginary / bottom};
        }
        if (node->kind == Kind::function)
          return parts_of_function(node, below);
        // The rest are linear, but for the condition of a choice.
        std::array<std::vector<Expression>, 2> arguments;
        for (const Parts &own : below) {
          arguments[0].push_back(own.real);
          arguments[1].push_back(node->kind == Kind::choice && &own == &a ? own.real
                                                                          : own.imaginary);
        }
        return {make(*address(node), std::move(arguments[0])),
                make(*address(node), std::move(arguments[1]))};
      });
}

/// The two parts of a condition, without one that says nothing. A factor of its one unknown would
/// mix them.
std::vector<Equation> parts_of_condition(const Equation &condition) {
  if (is_natural(condition))
    return {condition};
  Expression residual = condition.left - condition.right;
  if (residual->degree == Degree::affine && !residual->has_flux)
    if (const LinearForm form = linearise(residual);
        form.terms.size() == 1 && form.terms[0].coefficient->is_complex)
      residual = form.terms[0].leaf + form.remainder / form.terms[0].coefficient;
  const Parts parts = parts_of(residual);
  std::vector<Equation> both{parts.real == 0, parts.imaginary == 0};
  std::erase_if(both, [](const Equation &own) { return equals(own.left, 0); });
  return both;
}

void split_conditions(std::vector<Equation> &conditions) {
  for (const Equation &condition : std::exchange(conditions, {}))
    std::ranges::move(parts_of_condition(condition), std::back_inserter(conditions));
}

void split_formulas(std::map<unsigned int, Expression> &formulas) {
  for (const auto &[k, formula] : std::exchange(formulas, {})) {
    const Parts parts = parts_of_value(formula);
    formulas.insert({{2 * k, parts.real}, {2 * k + 1, parts.imaginary}});
  }
}

} // namespace

bool has_no_complex_derivative(const ProblemData &problem) {
  return std::ranges::any_of(requirements_of(problem), [](const Requirement &requirement) {
    return std::ranges::any_of(nodes_of(requirement.residual), [](const Expression &node) {
      return node->function != nullptr && node->degree != Degree::none &&
             (node->function->is_real_valued || node->function->name == "conj");
    });
  });
}

ProblemData in_real_parts(ProblemData problem) {
  if (2 * problem.unknowns.size() > most_unknowns)
    throw InputError("this problem is solved for the real and imaginary parts, so it may have at "
                     "most {} unknowns.",
                     most_unknowns / 2)
        .in("Problem/Unknowns");
  for (const std::string &name : std::exchange(problem.unknowns, {}))
    problem.unknowns.insert(problem.unknowns.end(), {"real(" + name + ")", "imag(" + name + ")"});
  problem.vectors.clear();
  for (const Equation &equation : std::exchange(problem.equations, {})) {
    const Parts parts =
        blaming("Problem/Equation", [&] { return parts_of(equation.left - equation.right); });
    problem.equations.insert(problem.equations.end(), {parts.real == 0, parts.imaginary == 0});
  }
  blaming("Problem/Conditions", [&] {
    split_conditions(problem.constraints);
    split_conditions(problem.initial_conditions);
    for (auto &entry : problem.conditions)
      split_conditions(entry.second);
    for (auto &entry : problem.conditions_by_id)
      split_conditions(entry.second);
    for (const PartialCondition &partial : std::exchange(problem.partial_conditions, {}))
      for (const Equation &own : parts_of_condition(partial.equation))
        problem.partial_conditions.push_back({partial.edge, partial.part, own});
  });
  split_formulas(problem.exact_solutions);
  split_formulas(problem.initial_guesses);
  for (auto &entry : problem.quantities)
    entry.second = rewrite(entry.second, [](const Expression &node) {
      return node->kind == Kind::unknown ? parts_of_unknown(node).whole() : node;
    });
  return problem;
}

} // namespace ultradeal::internal
