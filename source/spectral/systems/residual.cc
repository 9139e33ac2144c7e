#include "spectral/systems/residual.h"

#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "expression/input_error.h"

#include <algorithm>

namespace ultradeal::internal {
namespace {

/// Replaces what an expression reads of the unknowns by numbered leaves.
template <typename Scalar>
class LeafReader {
public:
  LeafReader(Residual<Scalar> &residual, bool is_equation)
      : residual(residual), problem(*residual.problem), is_equation(is_equation) {}

  Expression read(const Expression &e) {
    // Until the end, the leaves are numbered after the unknowns.
    const Expression expanded = rewrite(e, [&](const Expression &node) {
      return node->kind == Kind::integral && node->degree != Degree::none ? read_integral(node)
                                                                          : node;
    });
    return rewrite(expanded, [&](const Expression &node) {
      // A complex value marks a node as complex.
      const Complex mark(0, is_complex<Scalar> ? 1 : 0);
      if (node->kind == Kind::eigenvalue)
        return make({.kind = Kind::eigenvalue, .value = mark});
      if (node->kind != Kind::unknown)
        return node;
      const std::size_t number =
          node->index >= most_unknowns ? node->index - most_unknowns : read_point(node);
      return make(
          {.kind = Kind::unknown, .index = static_cast<unsigned int>(number), .value = mark});
    });
  }

private:
  void hold_fixed(std::optional<int> axis) {
    if (is_equation)
      throw InputError(
          "the equation cannot hold an integral of an unknown, or one on a fixed line.");
    if (!axis || residual.axis.value_or(*axis) != *axis)
      throw InputError("every term of a constraint must fix or integrate the same variable, as in "
                       "{0}(0.5{2}) = 1 or integral({0}, {1}) = 1.",
                       problem.unknowns[0], problem.variables[0],
                       problem.dimension() == 2 ? ", " + problem.variables[1] : "");
    residual.axis = axis;
  }

  std::size_t read_point(const Expression &node) {
    Leaf<Scalar> leaf{node->index, node->orders};
    if (node->axes != 3 || (!is_equation && !residual.edge)) {
      hold_fixed(node->axes == 1 || node->axes == 2 ? std::optional<int>(2 - node->axes)
                                                    : std::nullopt);
      const Range &range = problem.box[*residual.axis];
      leaf.pin = node->pins[*residual.axis];
      if (!range.contains(*leaf.pin))
        throw InputError("{} = {} is outside the domain [{}, {}].",
                         problem.variables[*residual.axis], *leaf.pin, range.low, range.high);
    }
    residual.leaves.push_back(leaf);
    return residual.leaves.size() - 1;
  }

  Expression read_integral(const Expression &node) {
    const int axis = static_cast<int>(node->index);
    hold_fixed(axis);
    const LinearForm integrand = linearise(node->arguments[0]);
    Expression sum = integral(integrand.remainder, variable(axis));
    for (const auto &[leaf, weight] : integrand.terms) {
      if (node->degree == Degree::nonlinear || leaf->kind != Kind::unknown || leaf->axes != 3 ||
          weight->depends_on(1 - axis) || contains(weight, Kind::eigenvalue))
        throw InputError(
            "an integrand must be an unknown, or a derivative of it, times a function of {} alone.",
            problem.variables[axis]);
      const auto found = SampledFunction(weight, problem, "the integral's weight")
                             .approximate<Scalar>({2049, 2049});
      if (!found.resolved)
        throw InputError("the integral's weight is not smooth.");
      sum = sum + unknown(most_unknowns + residual.leaves.size());
      residual.leaves.push_back(
          {leaf->index, leaf->orders, {}, found.series.coefficients.reshaped()});
    }
    return sum;
  }

  Residual<Scalar> &residual;
  const ProblemData &problem;
  bool is_equation;
};

/// Newton's method needs a complex derivative.
void require_analytic(const Expression &e) {
  for (const Expression &node : nodes_of(e))
    if (const ElementaryFunction *f = node->function;
        f != nullptr && node->degree != Degree::none &&
        (f->complex == nullptr || f->is_real_valued || f->name == "conj"))
      throw InputError("'{}' of a complex unknown has no complex derivative. Write the real and "
                       "imaginary parts as two unknowns.",
                       f->name);
}

/// Minus the derivative by the eigenvalue.
Expression mass_of(const Expression &shared) {
  for (const Expression &node : nodes_of(shared))
    if (node->kind == Kind::eigenvalue) {
      Expression mass = -differentiate_by(shared, node);
      if (contains(mass, Kind::eigenvalue))
        throw InputError("the eigenvalue must appear linearly. Add an unknown for its product with "
                         "the solution.");
      return mass;
    }
  return 0;
}

} // namespace

template <typename Scalar>
Residual<Scalar>::Residual(const Requirement &requirement, bool is_equation,
                           std::shared_ptr<const ProblemData> data)
    : problem(std::move(data)), entry(requirement.entry), edge(requirement.edge),
      is_linear(requirement.residual->degree != Degree::nonlinear) {
  blaming(entry, [&] {
    const std::string role = is_equation ? "the equation" : "the condition";
    if (edge)
      axis = *edge / 2;
    if (problem->spectrum && !is_linear)
      throw InputError("an eigenproblem must be linear in the unknowns.");
    if (is_complex<Scalar>)
      require_analytic(requirement.residual);
    const Expression e = LeafReader<Scalar>(*this, is_equation).read(share(requirement.residual));
    const auto compile = [&](const Expression &part) {
      return std::make_shared<const SampledFunction>(part, *problem, role);
    };

    const LinearForm form = linearise(e);
    if (form.terms.empty())
      throw InputError("{} does not involve {}.", role,
                       problem->unknowns.size() == 1 ? problem->unknowns[0] : "any unknown");
    for (const auto &[leaf, slope] : form.terms) {
      leaves[leaf->index].slope = compile(slope);
      leaves[leaf->index].is_constant = slope->axes == 0;
      if (is_constant(slope))
        leaves[leaf->index].number = narrow<Scalar>(slope->value);
    }
    for (Leaf<Scalar> &leaf : leaves)
      leaf.slope = leaf.slope ? leaf.slope : compile(0);

    whole = compile(e);
    landmarks = whole->landmarks();
    const Expression rest = rewrite(e, [&](const Expression &node) {
      return node->kind == Kind::unknown && leaves[node->index].is_constant ? 0 : node;
    });
    if (!equals(rest, 0))
      varying = compile(rest);
    if (const Expression by_eigenvalue = mass_of(e); !equals(by_eigenvalue, 0))
      mass = compile(by_eigenvalue);
  });
}

template <typename Scalar>
std::optional<Orders> Residual<Scalar>::orders_in(unsigned int unknown) const {
  std::optional<Orders> highest;
  for (const Leaf<Scalar> &leaf : leaves)
    if (const Orders known = highest.value_or(Orders{}); leaf.unknown == unknown)
      highest = {std::max(known[0], leaf.orders[0]), std::max(known[1], leaf.orders[1])};
  return highest;
}

template struct Residual<double>;
template struct Residual<Complex>;

} // namespace ultradeal::internal
