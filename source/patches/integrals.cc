#include "patches/integrals.h"

#include "expression/differentiation.h"
#include "iteration/back_end.h"
#include "model/free_edges.h"
#include "model/interfaces.h"

namespace ultradeal::internal {
namespace {

Ends ends_of(int edge, std::optional<int> along = std::nullopt) {
  Ends ends{along, along};
  ends[edge / 2] = edge % 2;
  return ends;
}

/// A term at the end of an edge comes from integrating along that edge by parts. So it must not
/// read what only the next edge's conditions determine.
void read_as_on_edge(Integral *at_end, int edge) {
  for (std::size_t k = 0; at_end != nullptr && k < at_end->leaves.size(); ++k)
    at_end->leaves[k].readings[1 - edge / 2].kind = Reading::Kind::lifted;
}

/// Whether a leaf on the boundary is one of the traces there.
bool is_trace(const Model &model, const BoundaryPart &part, const Expression &leaf) {
  const unsigned int order = leaf->orders[part.edge / 2];
  return leaf->kind == Kind::unknown && leaf->is_unpinned() &&
         ((order > 0 && order < model.components[leaf->index].half_orders[part.edge / 2]) ||
          std::ranges::any_of(part.conditions, [&](const BoundaryCondition &other) {
            return other.unknown == leaf->index && other.order == order && !other.value;
          }));
}

} // namespace

double unit_of(const Leaf &remote, const Range &range, int axis) {
  return std::pow(trace_unit / range.half_width(), remote.orders[axis]) *
         (remote.weight ? range.half_width() : 1);
}

Integrals::Integrals(const Model &model) : model(model), form(model) {
  require_defined_fluxes(model, form);
  Numbers unlisted;
  add_from_plane(unlisted, form.volume, {});
  std::vector<WeakTerm> sources;
  for (unsigned int k = 0; k < model.n_unknowns(); ++k)
    sources.push_back({k, {}, generic_source(model.domain.box, k, model.domain.dimension)});
  generic_load = all.size();
  add_from_plane(unlisted, sources, {});
  for (int edge = 0; edge < 2 * model.domain.dimension; ++edge) {
    add_transmissions(edge);
    if (model.may_jump && !model.domain.is_mapped())
      add(between_cells[edge], form.interface[edge], ends_of(edge));
  }
  for (const WeakTerm &term : form.volume)
    for (const Load &load : blaming("Problem/Equation",
                                    [&] { return loads_of(model, term.integrand, term.equation); }))
      if (add_from_plane(unlisted, {{term.equation, term.test, load.weight}}, load.ends) != nullptr)
        place(load);
  const std::array twists = twisting_data(model);
  for (const BoundaryPart &part : model.boundary) {
    add_fluxes(part, twists.at(part.edge), on_boundary.emplace_back());
    add_conditions(part, on_boundary.back());
  }
}

Integral *Integrals::add(Numbers &numbers, const std::vector<WeakTerm> &terms, Ends ends,
                         const std::string &entry) {
  const auto operand = [&](unsigned int unknown, Orders orders) {
    return Operand{unknown, {{{orders[0], ends[0]}, {orders[1], ends[1]}}}};
  };
  std::vector<Expression> integrands;
  std::vector<Operand> tests;
  for (const WeakTerm &term : terms)
    if (!equals(term.integrand, 0)) {
      integrands.push_back(term.integrand);
      tests.push_back(operand(term.equation, term.test));
    }
  if (tests.empty())
    return nullptr;
  const bool is_condition = entry != "Problem/Equation";
  const std::optional<int> edge = is_condition && ends[0].has_value() != ends[1].has_value()
                                      ? std::optional(ends[0] ? *ends[0] : 2 + *ends[1])
                                      : std::nullopt;
  numbers.push_back(all.size());
  Integral &integral = all.emplace_back(
      Integral{{integrands, edge ? Residual::Role::condition : Residual::Role::equation, entry,
                edge, model.problem, model.is_complex},
               ends,
               std::move(tests),
               {},
               is_condition});
  for (const Leaf &leaf : integral.residual.leaves)
    integral.leaves.push_back(operand(leaf.unknown, leaf.orders));
  return &integral;
}

Integral *Integrals::add_from_plane(Numbers &numbers, const std::vector<WeakTerm> &terms, Ends ends,
                                    std::optional<int> frame, const std::string &entry) {
  if (!model.domain.is_mapped())
    return add(numbers, terms, ends, entry);
  return add(
      numbers,
      blaming(entry, [&] { return in_chart(terms, ends, frame, entry != "Problem/Equation"); }),
      ends, entry);
}

void Integrals::place(const Load &load) {
  for (const std::size_t cell : load.cells)
    loads[cell].push_back(all.size() - 1);
}

/// A trace between two patches is the weighted mean of their own values.
void Integrals::add_transmissions(int edge) {
  const int axis = edge / 2;
  std::vector<WeakTerm> terms;
  for (unsigned int k = 0; k < model.n_unknowns(); ++k)
    for (Orders orders{};
         const Transmission &transmission : form.components[k].transmissions[axis]) {
      terms.push_back({k, orders,
                       transmission.weights[1 - edge % 2] *
                           make({.kind = Kind::unknown, .index = k, .orders = orders})});
      ++orders[axis];
    }
  if (Integral *integral = add(between_patches[edge], terms, ends_of(edge)))
    for (std::vector<Operand> *operands : {&integral->tests, &integral->leaves})
      for (Operand &operand : *operands)
        operand.readings[axis].kind = Reading::Kind::jump;
}

void Integrals::add_fluxes(const BoundaryPart &part, const std::vector<WeakTerm> &twists,
                           OnBoundary &numbers) {
  std::vector<WeakTerm> terms = form.boundary[part.edge];
  // The test functions of a prescribed unknown are zero here.
  std::erase_if(terms, [&](const WeakTerm &term) {
    return term.test[part.edge / 2] == 0 &&
           std::ranges::any_of(part.conditions, [&](const BoundaryCondition &condition) {
             return condition.unknown == term.equation && condition.value;
           });
  });
  add_from_plane(numbers.on_edge, terms, ends_of(part.edge), part.edge);
  for (const int end : {0, 1}) {
    std::vector<WeakTerm> forces;
    for (const WeakTerm &twist : twists)
      if (std::ranges::any_of(terms, [&](const WeakTerm &term) {
            return term.equation == twist.equation && term.test == Orders{};
          }))
        forces.push_back({twist.equation, {}, (1 - 2 * end) * twist.integrand});
    for (const WeakTerm &term : terms)
      if (term.test == Orders{})
        forces.push_back(
            {term.equation, {}, (1 - 2 * end) * tangential_flux(model, term.integrand, part.edge)});
    read_as_on_edge(
        add_from_plane(numbers.on_ends[end], forces, ends_of(part.edge, end), part.edge),
        part.edge);
  }
}

void Integrals::add_conditions(const BoundaryPart &part, OnBoundary &numbers) {
  const int axis = part.edge / 2;
  unsigned int n_remote = 0;
  for (const BoundaryCondition &condition : part.conditions) {
    if (condition.value)
      continue;
    const auto add_equation = [&](Numbers &list, const Expression &integrand,
                                  std::optional<int> end) {
      WeakTerm term{condition.unknown, {}, integrand};
      term.test[axis] = condition.order;
      Integral *integral =
          add_from_plane(list, {term}, ends_of(part.edge, end), part.edge, condition.imposed.entry);
      if (integral != nullptr)
        integral->tests[0].readings[axis].kind = Reading::Kind::jump;
      return integral;
    };
    Integral &integral = *add_equation(numbers.on_edge, condition.imposed.residual, std::nullopt);
    const std::vector<Leaf> &leaves = integral.residual.leaves;
    const bool holds_trace = std::ranges::any_of(
        linearise(condition.imposed.residual).terms,
        [&](const LinearTerm &term) { return is_trace(model, part, term.leaf); });
    for (std::size_t k = 0; k < leaves.size(); ++k)
      if (Operand &operand = integral.leaves[k]; !leaves[k].is_local()) {
        operand.readings[axis] = {n_remote++, part.edge % 2, Reading::Kind::remote};
        operand.factor = unit_of(leaves[k], model.domain.box[axis], axis);
      } else if (!holds_trace) {
        operand.readings[axis].kind = Reading::Kind::relaxed;
      }
    Numbers unlisted;
    for (const Load &load : loads_of(model, condition.imposed.residual, condition.unknown, &part))
      if (add_equation(unlisted, load.weight, load.ends[1 - axis]) != nullptr)
        place(load);
    if (condition.order + 1 == 2 * model.components[condition.unknown].half_orders[axis])
      for (const int end : {0, 1})
        read_as_on_edge(
            add_equation(
                numbers.on_ends[end],
                (1 - 2 * end) * tangential_flux(model, condition.imposed.residual, part.edge), end),
            part.edge);
  }
}

std::vector<std::size_t>
Integrals::on_patch(const Patch &patch, const std::array<const BoundaryPart *, 4> &parts) const {
  Numbers numbers{0};
  const auto include = [&](const Numbers &more) {
    numbers.insert(numbers.end(), more.begin(), more.end());
  };
  for (int edge = 0; edge < 2 * model.domain.dimension; ++edge)
    if (parts[edge] == nullptr) {
      include(between_patches[edge]);
      if (patch.extents[edge / 2].touches(edge % 2))
        include(between_cells[edge]);
    } else {
      const OnBoundary &own = on_boundary[parts[edge] - model.boundary.data()];
      include(own.on_edge);
      for (const int end : {0, 1})
        if (!own.on_ends[end].empty() && (!patch.touches(corner_on(edge, end)) ||
                                          balances_at(model, *parts[edge], patch.cell, end)))
          include(own.on_ends[end]);
    }
  if (const auto own = loads.find(patch.cell); own != loads.end())
    std::ranges::copy_if(own->second, std::back_inserter(numbers), [&](std::size_t k) {
      const auto lies_on = [&](int axis) {
        return !all[k].ends[axis] || patch.extents[axis].touches(*all[k].ends[axis]);
      };
      return lies_on(0) && lies_on(1);
    });
  return numbers;
}

} // namespace ultradeal::internal
