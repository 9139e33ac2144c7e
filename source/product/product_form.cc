#include "product/product_form.h"

#include "elements/edge_terms.h"
#include "expression/differentiation.h"
#include "expression/graph.h"
#include "expression/input_error.h"
#include "model/interfaces.h"
#include "model/loads.h"

namespace ultradeal::internal {
namespace {

/// An expression as a sum of multiples of leaves, and a rest.
struct Split {
  std::map<std::tuple<unsigned int, Orders, unsigned int>, Complex> multiples;
  Expression rest;
};

Split combined(Split a, Complex factor, const Split &b) {
  for (const auto &[leaf, multiple] : b.multiples)
    a.multiples[leaf] += factor * multiple;
  a.rest = a.rest + factor * b.rest;
  return a;
}

Split split(const Expression &e) {
  return fold_graph<Split>(
      share(without_fluxes(e)),
      [](const Expression &node, const std::vector<Split> &below) -> Split {
        const auto is_number = [&](int k) { return is_constant(node->arguments[k]); };
        if (node->kind == Kind::unknown && node->is_unpinned())
          return {{{{node->index, node->orders, node->time_order}, 1}}, 0};
        if (node->degree == Degree::none)
          return {{}, node};
        if (node->kind == Kind::sum || node->kind == Kind::difference)
          return combined(below[0], node->kind == Kind::sum ? 1 : -1, below[1]);
        if (node->kind == Kind::product && is_number(0))
          return combined({}, node->arguments[0]->value, below[1]);
        if (node->kind == Kind::quotient && is_number(1))
          return combined({}, 1. / node->arguments[1]->value, below[0]);
        return {{}, node};
      });
}

/// With a part of the boundary, errors name its conditions.
void add_integral(ProductForm &form, const std::vector<WeakTerm> &terms, const Region &region,
                  const BoundaryPart *part = nullptr) {
  ProductIntegral integral{region};
  std::vector<Expression> rests;
  for (const WeakTerm &term : terms) {
    const Split parts = split(term.integrand);
    for (const auto &[leaf, factor] : parts.multiples)
      if (const auto &[unknown, orders, time_order] = leaf; factor != 0.)
        integral.constant_terms.push_back(
            {term.equation, unknown, term.test, orders, time_order, factor});
    if (!equals(parts.rest, 0)) {
      rests.push_back(parts.rest);
      integral.tests.push_back({term.equation, term.test});
    }
  }
  const bool is_condition = part != nullptr && !part->conditions.empty();
  if (!rests.empty())
    integral.rest.emplace(rests,
                          is_condition ? Residual::Role::condition : Residual::Role::equation,
                          is_condition ? part->conditions[0].imposed.entry : "Problem/Equation",
                          is_condition ? std::optional(part->edge) : std::nullopt,
                          form.model.problem, form.model.is_complex);
  if (form.integrals.empty() || integral.rest || !integral.constant_terms.empty())
    form.integrals.push_back(std::move(integral));
}

/// The same ends of some cells: as one region if they fill a box, and otherwise one by one.
std::vector<Region> regions_of(const Domain &domain, const std::vector<std::size_t> &cells,
                               const Ends &ends) {
  std::vector<Region> regions;
  Box all = domain.cells[cells[0]].chart.box;
  ByAxis<std::set<double>> starts;
  for (const std::size_t cell : cells) {
    const Box &box = regions.emplace_back(Region{domain.cells[cell].chart.box, ends}).box;
    all = hull(all, box);
    for (const int axis : all_axes)
      starts[axis].insert(box[axis].low);
  }
  const auto n_held = std::ranges::count_if(
      domain.cells, [&](const Cell &cell) { return contains(all, middle_of(cell.chart.box)); });
  const bool is_flat = std::ranges::all_of(
      all_axes, [&](int axis) { return !ends[axis] || starts[axis].size() == 1; });
  return is_flat && n_held == std::ssize(cells) ? std::vector{Region{all, ends}} : regions;
}

void add_load(ProductForm &form, const Load &load, unsigned int equation, Orders test,
              const BoundaryPart *part = nullptr) {
  for (const Region &region : regions_of(form.model.domain, load.cells, load.ends))
    add_integral(form, {{equation, test, load.weight}}, region, part);
}

void add_inner_integrals(ProductForm &form, const WeakForm &weak) {
  const Model &model = form.model;
  add_integral(form, weak.volume, {model.domain.box});
  for (const WeakTerm &term : weak.volume)
    for (const Load &load : blaming("Problem/Equation",
                                    [&] { return loads_of(model, term.integrand, term.equation); }))
      add_load(form, load, term.equation, term.test);
  for (int edge = 0; edge < 2 * model.domain.dimension && model.may_jump; ++edge) {
    std::map<double, std::vector<std::size_t>> layers;
    for (std::size_t k = 0; k < model.domain.cells.size() && !form.is_fourier(edge / 2); ++k)
      if (const Cell &cell = model.domain.cells[k];
          !cell.is_boundary[edge] && !weak.interface[edge].empty())
        layers[cell.chart.box[edge / 2].low].push_back(k);
    for (const auto &entry : layers)
      for (const Region &region : regions_of(model.domain, entry.second, ends_of_edge(edge)))
        add_integral(form, weak.interface[edge], region);
  }
}

InputError box_refusal(const std::string &what, const std::string &entry = "Problem/Equation") {
  return InputError("in three variables, {}.", what).in(entry);
}

void add_boundary_part(ProductForm &form, const WeakForm &weak, const BoundaryPart &part) {
  const std::vector<Region> regions =
      regions_of(form.model.domain, part.cells, ends_of_edge(part.edge));
  const auto refusal = [&] {
    return box_refusal("each condition must give the values of one unknown, or be solvable for a "
                       "normal derivative, and hold no higher one",
                       part.conditions.empty() ? "Problem/Conditions"
                                               : part.conditions[0].imposed.entry);
  };
  const EdgeTerms terms = [&] {
    try {
      return EdgeTerms(form.model, weak, part);
    } catch (const InputError &) {
      throw refusal();
    }
  }();
  std::size_t n_prescribed = 0;
  for (const BoundaryCondition &condition : part.conditions) {
    if (std::ranges::any_of(condition.stated->leaves,
                            [](const Leaf &leaf) { return total_order(leaf.orders) > 1; }) &&
        form.model.domain.dimension == 3)
      throw refusal();
    n_prescribed += condition.value ? 1 : 0;
    for (std::size_t k = 0; condition.value && k < regions.size(); ++k)
      form.prescriptions.push_back({regions[k], &condition});
  }
  if (terms.nodal_conditions.size() != n_prescribed)
    throw refusal();
  for (const Region &region : regions)
    add_integral(form, terms.fluxes, region, &part);
  for (const auto &[load, equation] : terms.loads)
    add_load(form, load, equation, {}, &part);
}

ProductForm::Cover cover_of(const Model &model, unsigned int unknown, int edge) {
  std::array<bool, 2> occurs{};
  for (const BoundaryPart &part : model.boundary)
    if (part.edge == edge)
      occurs.at(std::ranges::any_of(part.conditions,
                                    [&](const BoundaryCondition &own) {
                                      return own.value && own.unknown == unknown;
                                    })
                    ? 1
                    : 0) = true;
  return !occurs[1] ? ProductForm::Cover::none
                    : (occurs[0] ? ProductForm::Cover::part : ProductForm::Cover::whole);
}

LineFamily family_of(const Model &model, const WeakForm &weak, unsigned int unknown, int axis) {
  const Component &component = model.components[unknown];
  if (component.orders == Orders{})
    return weak.is_pressure[unknown] ? LineFamily::pressure : LineFamily::discontinuous;
  if (component.orders[axis] != 2 || component.half_orders[axis] != 1)
    throw box_refusal(fmt::format(
        "an unknown must be of the second order in each variable that is not periodic, with a "
        "condition "
        "at each end. Here {} is of order {} in {}.{}",
        model.problem.unknowns[unknown], component.orders[axis], model.problem.variables[axis],
        component.orders[axis] > 2 ? " Write it as a system, with conditions for each unknown"
                                   : " Add a small diffusion, or use a Time"));
  return LineFamily::continuous;
}

/// Calls visit(term, bits of the variables that it depends on) for each slope of an integral. The
/// factor of one that is no constant term is NaN.
template <typename Visit>
void for_each_slope(const ProductIntegral &integral, const Visit &visit) {
  for (const ConstantTerm &term : integral.constant_terms)
    visit(term, 0U);
  for (const Residual::Slope &slope :
       integral.rest ? integral.rest->slopes : std::vector<Residual::Slope>()) {
    ConstantTerm term = integral.term_of(slope);
    term.factor = std::numeric_limits<double>::quiet_NaN();
    visit(term, slope.axes);
  }
}

/// The lines must have the derivatives that a term takes.
void require_derivatives(const ProductForm &form, const ConstantTerm &term) {
  for (const int axis : all_axes) {
    const auto most = [&](unsigned int k) {
      return form.families[k][axis] == LineFamily::continuous ? 1U : 0U;
    };
    if (!form.is_fourier(axis) &&
        (term.test[axis] > most(term.equation) || term.trial[axis] > most(term.unknown)))
      throw box_refusal(fmt::format(
          "each second derivative must be one that can be integrated by parts, and that of {} in "
          "{} is not. "
          "Write it under div, with any coefficient that jumps or holds a derivative",
          form.model.problem.unknowns[term.unknown], form.model.problem.variables[axis]));
  }
}

/// A periodic variable must be one piece, and a single variable with ends costs less on patches.
bool has_product_domain(const Model &model) {
  const Domain &domain = model.domain;
  for (int axis = 0; axis < domain.dimension; ++axis)
    if (model.problem.periodic[axis] ? domain.cells[0].chart.box[axis] != domain.box[axis]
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

/// Whether a step in time converges although a term's variation is left to the iteration. A term
/// that carries waves needs steps as short for its accuracy, but one of diffusion would need far
/// shorter ones.
bool may_vary(const ProductForm &form, const ConstantTerm &term) {
  const Component &own = form.model.components[term.equation];
  const unsigned int order = total_order(term.test) + total_order(term.trial);
  return term.time_order == 0 &&
         (order <= std::max(1U, own.time_order) || order < std::ranges::max(own.orders));
}

} // namespace

ConstantTerm ProductIntegral::term_of(const Residual::Slope &slope) const {
  const Leaf &test = tests[slope.term];
  const Leaf &leaf = rest.value().leaves[slope.leaf];
  return {test.unknown, leaf.unknown, test.orders, leaf.orders, leaf.time_order, 1};
}

ProductForm::ProductForm(const Model &model, ByAxis<bool> has_waves)
    : model(model), families(model.n_unknowns()), covers(model.n_unknowns()) {
  const WeakForm weak(model);
  require_defined_fluxes(model, weak);
  for (unsigned int k = 0; k < model.n_unknowns(); ++k)
    for (const int axis : all_axes) {
      families[k][axis] = has_waves[axis] || axis >= model.domain.dimension
                              ? LineFamily::fourier
                              : family_of(model, weak, k, axis);
      for (const int edge : {2 * axis, 2 * axis + 1})
        covers[k][edge] = cover_of(model, k, edge);
    }
  add_inner_integrals(*this, weak);
  for (const BoundaryPart &part : model.boundary)
    add_boundary_part(*this, weak, part);
  for (const ProductIntegral &integral : integrals)
    for_each_slope(integral, [&](const ConstantTerm &term, unsigned int /*axes*/) {
      require_derivatives(*this, term);
    });
}

std::optional<ProductForm> ProductForm::if_cheaper(const Model &model) {
  if (model.is_complex || model.problem.spectrum || model.domain.is_mapped() ||
      !has_product_domain(model) || !std::ranges::all_of(model.free_modes, &FreeMode::is_constant))
    return std::nullopt;
  try {
    ProductForm form(model, model.problem.periodic);
    return model.problem.is_lumped || form.is_near_separable() ? std::optional(std::move(form))
                                                               : std::nullopt;
  } catch (const InputError &) {
    return std::nullopt;
  }
}

int ProductForm::n_bounded() const {
  return most_axes - static_cast<int>(std::ranges::count(families[0], LineFamily::fourier));
}

bool ProductForm::is_near_separable() const {
  unsigned int fourier_bits = 0;
  for (int axis = 0; axis < model.domain.dimension; ++axis)
    fourier_bits |= is_fourier(axis) ? 1U << axis : 0;
  bool holds = true;
  for (const ProductIntegral &integral : integrals)
    for_each_slope(integral, [&](const ConstantTerm &term, unsigned int slope_axes) {
      const bool varies = std::isnan(term.factor.real());
      const bool is_plain = term.test == Orders{} && term.trial == Orders{};
      const bool is_on_edge = integral.region.ends != Ends{};
      holds = holds && !(is_on_edge && term.time_order > 0);
      if (n_bounded() > 1)
        holds = holds && (is_plain ? !(varies && (is_on_edge || term.time_order > 0))
                                   : !varies && term.test == term.trial && term.time_order == 0);
      else if (model.problem.time && varies && !may_vary(*this, term))
        holds = holds && n_bounded() == 1 && (slope_axes & fourier_bits) == 0;
    });
  // With two bounded variables, all unknowns share the eigenfunctions of each.
  for (unsigned int k = 0; k < model.n_unknowns() && n_bounded() > 1; ++k)
    holds = holds && covers[k] == covers[0] && model.components[k].orders != Orders{} &&
            model.free_modes.empty();
  return holds && std::ranges::all_of(model.boundary, [&](const BoundaryPart &part) {
           return std::ranges::count(model.boundary, part.edge, &BoundaryPart::edge) == 1;
         });
}

} // namespace ultradeal::internal
