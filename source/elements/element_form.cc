#include "elements/element_form.h"

#include "elements/edge_terms.h"
#include "expression/graph.h"
#include "model/hidden_jumps.h"
#include "model/interfaces.h"

namespace ultradeal::internal {
namespace {

void require_broken_derivatives_moved(const ElementForm &form, const Expression &integrand) {
  for (const Expression &node : nodes_of(integrand))
    if (node->kind == Kind::unknown && node->orders != Orders{} &&
        form.families[node->index] >= Family::discontinuous_pressure)
      throw element_refusal(
          fmt::format("this derivative of {}, which may jump and stands in no divergence",
                      form.model.problem.unknowns[node->index]));
}

} // namespace

ElementForm::ElementForm(const Model &model, MeshOrigin origin)
    : model(model), is_pulled_back(model.domain.is_mapped() || origin == MeshOrigin::program),
      origin(origin) {
  require_second_order(model);
  if (model.problem.time && origin == MeshOrigin::program)
    throw element_refusal("a time, on a program's own mesh", "Problem/Time");
  const WeakForm form(model);
  require_defined_fluxes(model, form);
  if (const auto point = find_hidden_jump(model.problem, model.domain, generic_solution_values))
    throw element_refusal("the derivative of a jump, as at " + model.problem.describe(*point));
  families = families_of(form);
  Numbers unlisted;
  add(unlisted, form.volume, {});
  for (const WeakTerm &term : form.volume) {
    require_broken_derivatives_moved(*this, term.integrand);
    if (holds_curvature(term.integrand) || form.is_pressure[term.equation])
      least_degree = 2;
    if (holds_curvature(term.integrand) && origin == MeshOrigin::program)
      throw element_refusal("a second derivative outside any divergence, on a program's own mesh");
    for (const Load &load : blaming("Problem/Equation",
                                    [&] { return loads_of(model, term.integrand, term.equation); }))
      add_load(load, term, nullptr);
  }
  for (int edge = 0; edge < 2 * model.domain.dimension; ++edge) {
    add(between_elements[edge], curvature_terms(model, form, edge), ends_of_edge(edge), edge);
    if (model.may_jump && !model.domain.is_mapped())
      add(between_cells[edge], form.interface[edge], ends_of_edge(edge));
    if (!between_cells[edge].empty() && origin == MeshOrigin::program)
      throw element_refusal("a jump in front of a divergence, on a program's own mesh");
  }
  for (const BoundaryPart &part : model.boundary)
    add_part(form, part);
}

void ElementForm::add(Numbers &numbers, std::vector<WeakTerm> terms, Ends ends,
                      std::optional<int> frame, const BoundaryPart *part) {
  const bool is_condition = part != nullptr && !part->conditions.empty();
  const std::string entry = is_condition ? part->conditions[0].imposed.entry : "Problem/Equation";
  if (is_pulled_back)
    terms = blaming(entry, [&] {
      return in_chart(terms, ends, model.domain.is_mapped() ? frame : std::nullopt, false);
    });
  std::vector<Expression> integrands;
  std::vector<Leaf> tests;
  for (const WeakTerm &term : terms)
    if (!equals(term.integrand, 0)) {
      integrands.push_back(term.integrand);
      tests.push_back({term.equation, term.test});
    }
  if (tests.empty())
    return;
  numbers.push_back(integrals.size());
  integrals.push_back(
      {{integrands, is_condition ? Residual::Role::condition : Residual::Role::equation, entry,
        is_condition ? frame : std::nullopt, model.problem, model.is_complex},
       std::move(tests),
       ends,
       part});
}

void ElementForm::add_load(const Load &load, const WeakTerm &term, const BoundaryPart *part) {
  if (origin == MeshOrigin::program)
    throw element_refusal("a delta on a program's own mesh");
  Numbers own;
  add(own, {{term.equation, term.test, load.weight}}, load.ends,
      part != nullptr ? std::optional(part->edge) : std::nullopt, part);
  for (const std::size_t cell : load.cells)
    std::ranges::copy(own, std::back_inserter(loads[cell]));
}

void ElementForm::add_part(const WeakForm &form, const BoundaryPart &part) {
  const EdgeTerms terms(model, form, part);
  OnBoundary &own = on_boundary.emplace_back();
  for (int edge = 0; edge < 2 * model.domain.n_axes(); ++edge)
    if (edge == part.edge || origin == MeshOrigin::program)
      add(own.by_edge[edge], terms.fluxes, ends_of_edge(edge), part.edge, &part);
  for (const auto &[load, equation] : terms.loads)
    add_load(load, {equation, {}, 0}, &part);
  for (const Requirement &condition : terms.nodal_conditions)
    own.nodal_conditions.push_back({{{condition.residual},
                                     Residual::Role::condition,
                                     condition.entry,
                                     part.edge,
                                     model.problem,
                                     model.is_complex},
                                    holds_flow(model, form, part, condition.residual)});
}

std::vector<std::size_t>
ElementForm::on_cell(const std::array<const BoundaryPart *, 6> &parts) const {
  Numbers numbers{0};
  for (int edge = 0; edge < 2 * model.domain.dimension; ++edge)
    std::ranges::copy(parts[edge] == nullptr
                          ? between_elements[edge]
                          : on_boundary[parts[edge] - model.boundary.data()].by_edge[edge],
                      std::back_inserter(numbers));
  return numbers;
}

std::vector<std::size_t> ElementForm::on_patch(const Patch &patch) const {
  const auto is_touched = [&](std::size_t k) {
    return std::ranges::all_of(all_axes, [&](int axis) {
      return !integrals[k].ends[axis] || patch.extents[axis].touches(*integrals[k].ends[axis]);
    });
  };
  Numbers numbers;
  for (int edge = 0; edge < 2 * model.domain.dimension; ++edge)
    if (!model.domain.cells[patch.cell].is_boundary[edge])
      std::ranges::copy_if(between_cells[edge], std::back_inserter(numbers), is_touched);
  if (const auto own = loads.find(patch.cell); own != loads.end())
    std::ranges::copy_if(own->second, std::back_inserter(numbers), is_touched);
  return numbers;
}

void ElementForm::check_degree(unsigned int degree) const {
  const unsigned int highest = highest_element_degree.at(model.domain.dimension - 1);
  if (degree < least_degree || degree > highest)
    throw InputError("it must be from {} to {}{}.", least_degree, highest,
                     least_degree > 1 ? ", since the problem has a pressure, or a second "
                                        "derivative outside any divergence"
                                      : "")
        .in("Solver/Finite element/Degree");
}

} // namespace ultradeal::internal
