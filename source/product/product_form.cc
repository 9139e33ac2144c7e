#include "product/product_form.h"

#include "elements/edge_terms.h"
#include "expression/differentiation.h"
#include "expression/graph.h"
#include "expression/input_error.h"

namespace ultradeal::internal {
namespace {

/// An expression as a sum of multiples of leaves, and a rest.
struct Split {
  std::map<std::tuple<unsigned int, Orders, unsigned int>, double> multiples;
  Expression rest;
};

Split combined(Split a, double factor, const Split &b) {
  for (const auto &[leaf, multiple] : b.multiples)
    a.multiples[leaf] += factor * multiple;
  a.rest = a.rest + factor * b.rest;
  return a;
}

Split split(const Expression &e) {
  return fold_graph<Split>(share(without_fluxes(e)),
                           [](const Expression &node, const std::vector<Split> &below) -> Split {
                             const auto is_number = [&](int k) {
                               return is_constant(node->arguments[k]) && !node->is_complex;
                             };
                             if (node->kind == Kind::unknown && node->axes == 3)
                               return {{{{node->index, node->orders, node->time_order}, 1}}, 0};
                             if (node->degree == Degree::none)
                               return {{}, node};
                             if (node->kind == Kind::sum || node->kind == Kind::difference)
                               return combined(below[0], node->kind == Kind::sum ? 1 : -1,
                                               below[1]);
                             if (node->kind == Kind::product && is_number(0))
                               return combined({}, node->arguments[0]->value.real(), below[1]);
                             if (node->kind == Kind::quotient && is_number(1))
                               return combined({}, 1 / node->arguments[1]->value.real(), below[0]);
                             return {{}, node};
                           });
}

ProductIntegral make_integral(const Model &model, const std::vector<WeakTerm> &terms,
                              const BoundaryPart *part) {
  ProductIntegral integral;
  if (part != nullptr)
    integral.ends[part->edge / 2] = part->edge % 2;
  std::vector<Expression> rests;
  for (const WeakTerm &term : terms) {
    const Split parts = split(term.integrand);
    for (const auto &[leaf, factor] : parts.multiples)
      if (const auto &[unknown, orders, time_order] = leaf; factor != 0)
        integral.constant_terms.push_back(
            {term.equation, unknown, term.test, orders, time_order, factor});
    if (!equals(parts.rest, 0)) {
      rests.push_back(parts.rest);
      integral.tests.push_back({term.equation, term.test});
    }
  }
  const bool is_condition = part != nullptr && !part->conditions.empty();
  if (!rests.empty())
    integral.rest.emplace(
        rests, is_condition ? Residual::Role::condition : Residual::Role::equation,
        is_condition ? part->conditions[0].imposed.entry : "Problem/Equation",
        is_condition ? std::optional(part->edge) : std::nullopt, model.problem, false);
  return integral;
}

bool is_periodic(const Model &model, int axis) {
  return axis >= model.domain.dimension || model.problem.periodic[axis];
}

/// A periodic variable must be one piece, and a single variable with ends costs less on patches.
bool has_product_domain(const Model &model) {
  const Domain &domain = model.domain;
  for (int axis = 0; axis < domain.dimension; ++axis)
    if (is_periodic(model, axis) ? domain.cells[0].chart.box[axis] != domain.box[axis]
                                 : domain.dimension == 1)
      return false;
  const auto is_local = [](const BoundaryCondition &own) {
    return own.imposed.edge && !own.imposed.residual->may_jump &&
           std::ranges::all_of(own.stated->leaves, &Leaf::is_local);
  };
  return domain.is_box() && !model.may_jump &&
         std::ranges::all_of(model.boundary, [&](const BoundaryPart &part) {
           return std::ranges::count(model.boundary, part.edge, &BoundaryPart::edge) == 1 &&
                  std::ranges::all_of(part.conditions, is_local);
         });
}

/// Calls visit(term, bits of the variables that it depends on) for each slope of an integral. The
/// factor of one that is no constant term is NaN.
template <typename Visit>
void for_each_slope(const ProductIntegral &integral, const Visit &visit) {
  for (const ConstantTerm &term : integral.constant_terms)
    visit(term, 0U);
  for (const Residual::Slope &slope :
       integral.rest ? integral.rest->slopes : std::vector<Residual::Slope>()) {
    const Leaf &test = integral.tests[slope.term];
    const Leaf &leaf = integral.rest->leaves[slope.leaf];
    visit(ConstantTerm{test.unknown, leaf.unknown, test.orders, leaf.orders, leaf.time_order,
                       std::numeric_limits<double>::quiet_NaN()},
          slope.axes);
  }
}

/// Whether the lines have the derivatives that a term takes.
bool fits_lines(const ProductForm &form, const ConstantTerm &term) {
  return std::ranges::all_of(std::array{0, 1}, [&](int axis) {
    const auto most = [&](unsigned int k) {
      return form.families[k][axis] == LineFamily::continuous ? 1U : 0U;
    };
    return form.is_fourier(axis) ||
           (term.test[axis] <= most(term.equation) && term.trial[axis] <= most(term.unknown));
  });
}

/// Whether a step in time converges although a term's variation is left to the iteration. A term
/// that carries waves needs steps as short for its accuracy, but one of diffusion would need far
/// shorter ones.
bool may_vary(const ProductForm &form, const ConstantTerm &term) {
  const Component &own = form.model.components[term.equation];
  const unsigned int order = term.test[0] + term.test[1] + term.trial[0] + term.trial[1];
  return term.time_order == 0 &&
         (order <= std::max(1U, own.time_order) || order < std::ranges::max(own.orders));
}

bool is_near_separable(const ProductForm &form) {
  const Model &model = form.model;
  const int n_bounded = (form.is_fourier(0) ? 0 : 1) + (form.is_fourier(1) ? 0 : 1);
  bool holds = true;
  for (const ProductIntegral &integral : form.integrals)
    for_each_slope(integral, [&](const ConstantTerm &term, unsigned int slope_axes) {
      const bool varies = std::isnan(term.factor);
      const bool is_plain = term.test == Orders{} && term.trial == Orders{};
      const bool is_on_edge = integral.ends[0] || integral.ends[1];
      holds = holds && fits_lines(form, term) && !(is_on_edge && term.time_order > 0);
      if (n_bounded == 2)
        holds = holds && (is_plain ? !(varies && (is_on_edge || term.time_order > 0))
                                   : !varies && term.test == term.trial && term.time_order == 0);
      else if (model.problem.time && varies && !may_vary(form, term))
        holds = holds && n_bounded == 1 && (slope_axes & (form.is_fourier(0) ? 1U : 2U)) == 0;
    });
  // With two bounded variables, all unknowns share the eigenfunctions of each.
  for (const auto &conditions : form.prescriptions)
    holds = holds &&
            (n_bounded < 2 || std::ranges::count(conditions, nullptr) % model.n_unknowns() == 0);
  for (const std::array<LineFamily, 2> &families : form.families)
    holds = holds &&
            (n_bounded < 2 || (families[0] == LineFamily::continuous && model.free_modes.empty()));
  return holds;
}

/// Returns whether each of the part's conditions is a prescription, or goes into the flux.
bool add_edge(ProductForm &form, const WeakForm &weak, const BoundaryPart &part) {
  std::size_t n_prescribed = 0;
  for (const BoundaryCondition &condition : part.conditions)
    if (condition.value) {
      form.prescriptions[part.edge][condition.unknown] = &condition;
      ++n_prescribed;
    }
  try {
    const EdgeTerms terms(form.model, weak, part);
    form.integrals.push_back(make_integral(form.model, terms.fluxes, &part));
    return terms.nodal_conditions.size() == n_prescribed;
  } catch (const InputError &) {
    return false; // A condition does not determine a normal derivative.
  }
}

} // namespace

std::optional<ProductForm> ProductForm::of(const Model &model) {
  if (model.is_complex || model.problem.spectrum || model.domain.is_mapped() ||
      !has_product_domain(model) || !std::ranges::all_of(model.free_modes, &FreeMode::is_constant))
    return std::nullopt;
  const WeakForm weak(model);
  ProductForm form{model, std::vector<std::array<LineFamily, 2>>(model.n_unknowns()), {}, {}};
  form.prescriptions.fill(std::vector<const BoundaryCondition *>(model.n_unknowns()));
  for (unsigned int k = 0; k < model.n_unknowns(); ++k)
    for (const int axis : {0, 1}) {
      const Component &component = model.components[k];
      if (is_periodic(model, axis))
        form.families[k][axis] = LineFamily::fourier;
      else if (component.orders == Orders{})
        form.families[k][axis] =
            weak.is_pressure[k] ? LineFamily::pressure : LineFamily::discontinuous;
      else if (component.orders[axis] == 2 && component.half_orders[axis] == 1)
        form.families[k][axis] = LineFamily::continuous;
      else
        return std::nullopt;
    }
  form.integrals.push_back(make_integral(model, weak.volume, nullptr));
  for (const BoundaryPart &part : model.boundary)
    if (!add_edge(form, weak, part))
      return std::nullopt;
  return model.problem.is_lumped || is_near_separable(form) ? std::optional(std::move(form))
                                                            : std::nullopt;
}

} // namespace ultradeal::internal
