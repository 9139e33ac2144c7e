#include "model/natural_conditions.h"
#include "expression/differentiation.h"
#include "expression/graph.h"
#include "expression/pull_back.h"
#include "model/directions.h"
#include "model/weak_form.h"

#include <algorithm>

namespace ultradeal::internal {

namespace {

/// What multiplies one normal derivative of a test function on an edge: a heat flux or a traction;
/// for a plate, Kirchhoff's shear force at the order 0 and the bending moment at the order 1.
struct Flux {
  unsigned int unknown, test_order;
  Expression value;
  /// The test functions that it goes with. There are several once a condition has tied them
  /// together.
  std::map<std::pair<unsigned int, unsigned int>, Expression> shares;
};

std::vector<Flux> fluxes_on(const Model &model, const WeakForm &form, int edge) {
  std::map<std::pair<unsigned int, unsigned int>, Expression> sums;
  for (auto [equation, test, integrand] : form.boundary[edge]) {
    for (const int along : other_axes(edge / 2))
      for (unsigned int k = 0; k < test[along]; ++k)
        integrand = -(model.domain.is_mapped() ? differentiate_along(integrand, edge)
                                               : differentiate(integrand, along));
    Expression &sum = sums[{equation, test[edge / 2]}];
    sum = sum + integrand;
  }
  std::vector<Flux> fluxes;
  for (const auto &[key, sum] : sums)
    fluxes.push_back({key.first, key.second, sum, {{key, 1}}});
  return fluxes;
}

/// How well a condition suits the place of a flux. It is best if it holds the flux's own normal
/// derivative, and next if it prescribes the one that the flux is the reaction to.
int affinity(const Model &model, const Expression &condition, const Flux &flux, int axis) {
  const std::vector<LinearTerm> own = linearise(flux.value).terms;
  std::optional<unsigned int> order;
  bool shares_unknown = false;
  for (const Expression &leaf : nodes_of(condition)) {
    if (leaf->kind != Kind::unknown)
      continue;
    if (leaf->index == flux.unknown)
      order = std::max(order.value_or(0), leaf->orders[axis]);
    shares_unknown = shares_unknown || std::ranges::any_of(own, [&](const LinearTerm &term) {
                       return term.leaf->index == leaf->index;
                     });
  }
  if (order == model.components[flux.unknown].orders[axis] - 1 - flux.test_order)
    return 3;
  return order == flux.test_order ? 2 : static_cast<int>(shares_unknown);
}

/// If a condition holds only values and slopes, as an inclined roller's does: keeps the
/// combinations of the fluxes whose test functions meet it. Returns whether it was such a
/// condition.
bool restrict_by(const Model &model, const Expression &condition, int axis,
                 std::vector<Flux> &fluxes) {
  std::vector<Expression> violations(fluxes.size());
  for (const auto &[leaf, slope] : linearise(condition).terms) {
    if (leaf->kind != Kind::unknown || !leaf->is_unpinned() ||
        total_order(leaf->orders) > leaf->orders[axis] ||
        2 * leaf->orders[axis] >= model.components[leaf->index].orders[axis])
      return false;
    for (std::size_t k = 0; k < fluxes.size(); ++k)
      if (const auto share = fluxes[k].shares.find({leaf->index, leaf->orders[axis]});
          share != fluxes[k].shares.end())
        violations[k] = violations[k] + slope * share->second;
  }
  const auto size = [](const Expression &e) {
    return is_constant(e) ? std::abs(e->value) : infinity;
  };
  const auto pivot = std::ranges::max_element(violations, {}, size) - violations.begin();
  if (fluxes.empty() || equals(violations[pivot], 0))
    return false;
  for (std::ptrdiff_t k = 0; k < std::ssize(fluxes); ++k)
    if (Flux &flux = fluxes[k]; k != pivot && !equals(violations[k], 0)) {
      flux.value = violations[pivot] * flux.value - violations[k] * fluxes[pivot].value;
      for (auto &entry : flux.shares)
        entry.second = violations[pivot] * entry.second;
      for (const auto &[key, share] : fluxes[pivot].shares)
        flux.shares[key] = flux.shares[key] - violations[k] * share;
    }
  fluxes.erase(fluxes.begin() + pivot);
  return true;
}

/// lap(lap(w)) is the plate whose Poisson's ratio is 1. Every harmonic function meets the
/// conditions of its free edge.
void require_twisting_stiffness(const Model &model, const WeakForm &form,
                                const std::vector<Flux> &fluxes) {
  for (unsigned int k = 0; k < model.n_unknowns() && model.problem.space_axes().size() == 2; ++k) {
    const auto twists = [&](const WeakTerm &term) {
      return term.equation == k && term.test[0] > 0 && term.test[1] > 0;
    };
    if (model.components[k].orders == Orders{4, 4} &&
        std::ranges::count(fluxes, k, &Flux::unknown) == 2 &&
        std::ranges::none_of(form.volume, twists))
      throw InputError("a free edge depends on Poisson's ratio, which this equation does not hold. "
                       "Write it as div(div(M)) with "
                       "the moments M, or write the edge's moment and shear force out.");
  }
}

std::vector<Equation> natural_conditions_at(const Model &model, const WeakForm &form, int edge,
                                            Coordinates point) {
  std::vector<Equation> conditions;
  for (const Expression &flux :
       open_fluxes(model, form, edge, conditions_at(model.problem, edge, point),
                   std::string("Problem/Conditions/") + edge_names.at(edge)))
    conditions.push_back(flux == 0);
  return conditions;
}

/// The weak form that an equation has if each variable of space takes conditions at both ends.
WeakForm form_as_written(Model &model) {
  const std::vector<Component> unfinished = model.components;
  for (unsigned int k = 0; k < model.n_unknowns(); ++k)
    for (const int axis : model.problem.space_axes()) {
      Component &component = model.components[k];
      component.half_orders[axis] = paired_order(model, k, axis);
      component.transmissions[axis].resize(component.orders[axis]);
    }
  // A derivative in time is never moved, whatever the unknown's order in it.
  if (const std::optional<int> time = model.problem.time_axis())
    for (Component &component : model.components)
      component.orders[*time] = 1;
  WeakForm form(model, WeakForm::Divergences::all);
  model.components = unfinished;
  return form;
}

} // namespace

std::vector<Expression> open_fluxes(const Model &model, const WeakForm &form, int edge,
                                    std::vector<Requirement> stated, const std::string &entry,
                                    std::optional<Coordinates> direction) {
  std::vector<Flux> fluxes = fluxes_on(model, form, edge);
  for (Flux &flux : fluxes)
    flux.value = direction ? with_fixed_frame(flux.value, *direction) : flux.value;
  std::erase_if(stated, [&](const Requirement &condition) {
    return blaming(condition.entry,
                   [&] { return restrict_by(model, condition.residual, edge / 2, fluxes); });
  });
  for (int least = 3; least > 0; --least)
    std::erase_if(stated, [&](const Requirement &condition) {
      return blaming(condition.entry, [&] {
        const auto taken = std::ranges::find_if(fluxes, [&](const Flux &flux) {
          return affinity(model, condition.residual, flux, edge / 2) >= least;
        });
        const bool is_found = taken != fluxes.end();
        if (is_found)
          fluxes.erase(taken);
        return is_found;
      });
    });
  blaming(entry, [&] { require_twisting_stiffness(model, form, fluxes); });
  std::vector<Expression> values(fluxes.size());
  std::ranges::transform(fluxes, values.begin(), &Flux::value);
  return values;
}

WeakForm form_for_natural_conditions(Model &model) {
  WeakForm form = blaming("Problem/Equation", [&] { return form_as_written(model); });
  const auto is_differential = [](const Component &own) { return own.orders != Orders{}; };
  model.has_ambiguous_flux =
      form.has_term_outside_divergence &&
      (std::ranges::count_if(model.components, is_differential) > 1 ||
       (model.problem.space_axes().size() == 2 && std::ranges::max(model.orders()) > 2));
  return form;
}

void write_out_natural_conditions(Model &model) {
  if (!has_natural_conditions(model.problem))
    return;
  const WeakForm form = form_for_natural_conditions(model);
  ProblemData result = model.problem;
  result.partial_conditions.clear();
  for (int edge = 0; edge < 2 * result.dimension(); ++edge) {

    std::vector<Equation> own = stated_conditions(model.problem, edge, nowhere).first;
    if (std::erase_if(own, is_natural) > 0 &&
        std::ranges::any_of(model.domain.cells,
                            [&](const Cell &cell) { return cell.is_boundary[edge]; })) {
      std::ranges::move(natural_conditions_at(model, form, edge, nowhere), std::back_inserter(own));
      result.conditions[static_cast<Edge>(edge)] = own;
    }
  }
  for (const PartialCondition &partial : model.problem.partial_conditions)
    if (!is_natural(partial.equation))
      result.partial_conditions.push_back(partial);
  for (const Cell &cell : model.domain.cells)
    for (int edge = 0; edge < 2 * result.dimension(); ++edge) {
      const std::array point = cell.middle_of(edge);
      const auto holds_here = [&](const PartialCondition &partial) {
        return is_natural(partial.equation) && partial.holds_at(edge, point);
      };
      if (!cell.is_boundary[edge] ||
          std::ranges::none_of(model.problem.partial_conditions, holds_here))
        continue;
      Box piece = cell.chart.box;
      piece[edge / 2] = {point[edge / 2], point[edge / 2]};
      for (const Equation &condition : natural_conditions_at(model, form, edge, point))
        result.partial_conditions.push_back({static_cast<Edge>(edge), piece, condition});
    }
  model.problem = std::move(result);
}

} // namespace ultradeal::internal
