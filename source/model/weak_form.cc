#include "model/weak_form.h"

#include "expression/differentiation.h"
#include "expression/graph.h"
#include "expression/pull_back.h"
#include "model/free_edges.h"
#include "model/loads.h"

namespace ultradeal::internal {
namespace {

/// The derivatives of a leaf in the axes that have a half order, with the half orders as units.
double load_of(Orders orders, Orders half_orders) {
  double load = 0;
  for (const int axis : all_axes)
    load += half_orders[axis] > 0 ? 1. * orders[axis] / half_orders[axis] : 0;
  return load;
}

/// Whether a leaf has more derivatives in one variable than its unknown's space has.
bool exceeds_in(const Model &model, const Expression &leaf, int axis) {
  const Component &component = model.components[leaf->index];
  return component.half_orders[axis] * 2 == component.orders[axis] &&
         leaf->orders[axis] > component.half_orders[axis];
}

/// The same in any variable, or in both together.
bool exceeds(const Model &model, const Expression &leaf) {
  return exceeds_in(model, leaf, 0) || exceeds_in(model, leaf, 1) || exceeds_in(model, leaf, 2) ||
         load_of(leaf->orders, model.components[leaf->index].half_orders) > 1;
}

/// Whether an expression stays within the spaces when it is differentiated.
bool bears_derivative(const Model &model, const Expression &e, int axis) {
  return std::ranges::none_of(nodes_of(e), [&](const Expression &node) {
    return node->kind == Kind::unknown && exceeds(model, with_orders(node, axis, 1));
  });
}

void add_term(std::vector<WeakTerm> &terms, const WeakTerm &term) {
  const auto same = std::ranges::find_if(terms, [&](const WeakTerm &other) {
    return other.equation == term.equation && other.test == term.test;
  });
  if (same != terms.end())
    same->integrand = same->integrand + term.integrand;
  else if (!equals(term.integrand, 0))
    terms.push_back(term);
}

/// Adds a term after a change of the derivatives, which is made in its test function too.
void add_changed(std::vector<WeakTerm> &terms, const WeakTerm &term, const Expression &factor,
                 const std::function<Expression(const Expression &)> &change) {
  const Expression integrand = change(term.integrand);
  for (const auto &[leaf, weight] :
       linearise(change(make({.kind = Kind::unknown, .orders = term.test}))).terms)
    add_term(terms, {term.equation, leaf->orders, (factor * weight) * integrand});
}

/// From the terms on a rectangle's edges, those on an edge with any normal.
EdgeIntegrals in_frames(const EdgeIntegrals &on_rectangle) {
  EdgeIntegrals result;
  for (int edge = 0; edge < 4; ++edge)
    for (const unsigned int axis : {0, 1})
      for (const WeakTerm &term : on_rectangle.at(2 * axis + 1))
        add_changed(result.at(edge), term,
                    in_frame(make({.kind = Kind::normal, .index = axis}), edge),
                    [&](const Expression &e) { return in_frame(e, edge); });
  return result;
}

/// An expression as a function of its outermost flux nodes.
struct OuterFluxes {
  explicit OuterFluxes(const Expression &e) {
    graph = fold_graph<Expression>(
        share(e), [&](const Expression &node, std::vector<Expression> below) {
          if (node->kind != Kind::flux)
            return node->has_flux ? make(*address(node), std::move(below)) : node;
          nodes.push_back(node);
          return unknown(most_unknowns + nodes.size() - 1);
        });
  }

  static bool is_placeholder(const Expression &node) {
    return node->kind == Kind::unknown && node->index >= most_unknowns;
  }
  const Expression &node_of(const Expression &placeholder) const {
    return nodes[placeholder->index - most_unknowns];
  }

  /// With each placeholder's derivative written out.
  Expression expanded(const Expression &e) const {
    return rewrite(e, [&](const Expression &node) {
      return is_placeholder(node) ? node_of(node)->arguments[1] : node;
    });
  }

  /// The unknown with the number most_unknowns + k stands for node k.
  Expression graph;
  std::vector<Expression> nodes;
};

/// Integrates some terms of one equation by parts.
class Integration {
public:
  Integration(const Model &model, WeakForm &form, unsigned int equation, const Expression &terms,
              bool moves_all)
      : model(model), form(form), equation(equation), moves_all(moves_all),
        half_orders(model.components[equation].half_orders) {
    for (const int axis : all_axes)
      form.fluxes[axis].emplace_back();
    integrate({}, terms);
  }

private:
  struct Divergence {
    Expression placeholder, node, weight;
  };

  void add(std::vector<WeakTerm> &terms, Orders test, const Expression &integrand) const {
    add_term(terms, {equation, test, integrand});
  }

  /// A second derivative in a plate's equation has a flux too, as an axial force adds to the shear
  /// force.
  bool must_move(Orders test, const Expression &leaf) const {
    const auto order_in = [&](int axis) { return half_orders[axis] > 1 ? leaf->orders[axis] : 0; };
    return exceeds(model, leaf) ||
           (moves_all && test == Orders{} && order_in(0) + order_in(1) + order_in(2) >= 2);
  }

  /// The flux nodes that are to be moved. A higher order than 2 has many ways to be split, of which
  /// the user's own need not be stable, so there only a jump decides.
  std::vector<Divergence> divergences_of(const OuterFluxes &outer, Orders test) const {
    std::vector<Divergence> found;
    for (const auto &[placeholder, weight] :
         outer.nodes.empty() ? std::vector<LinearTerm>() : linearise(outer.graph).terms) {
      if (!OuterFluxes::is_placeholder(placeholder))
        continue;
      const Expression &node = outer.node_of(placeholder);
      const int axis = static_cast<int>(node->index);
      const bool is_needed =
          node->may_jump ||
          (moves_all && node->is_divergence && outer.expanded(weight)->degree == Degree::none) ||
          ((moves_all || (half_orders[axis] == 1 && test == Orders{})) &&
           std::ranges::any_of(nodes_of(node->arguments[1]), [&](const Expression &leaf) {
             return leaf->kind == Kind::unknown && must_move(test, leaf);
           }));
      const bool is_linear = std::ranges::none_of(nodes_of(weight), [&](const Expression &part) {
        return OuterFluxes::is_placeholder(part) && outer.node_of(part)->may_jump;
      });
      Orders next = test;
      ++next[axis];
      if (is_needed && is_linear && next[axis] <= half_orders[axis] &&
          load_of(next, half_orders) <= 1 && bears_derivative(model, outer.expanded(weight), axis))
        found.push_back({placeholder, node, outer.expanded(weight)});
    }
    return found;
  }

  /// Moves the divergences into `fluxes`, and returns the rest with its derivatives written out.
  Expression move_divergences(Orders test, const Expression &e, ByAxis<Expression> &fluxes) {
    const OuterFluxes outer(e);
    const std::vector<Divergence> divergences = divergences_of(outer, test);
    Expression rest = rewrite(outer.graph, [&](const Expression &node) {
      if (!OuterFluxes::is_placeholder(node))
        return node;
      if (std::ranges::any_of(divergences, [&](const Divergence &moved) {
            return moved.placeholder->index == node->index;
          }))
        return Expression(0);
      for (const Expression &inner : nodes_of(outer.node_of(node)))
        if (inner->kind == Kind::flux && inner->may_jump)
          form.continuous[inner->index].push_back(without_fluxes(inner->arguments[0]));
      return outer.node_of(node)->arguments[1];
    });
    if (test == Orders{})
      record_fluxes(divergences, rest);
    // A factor in front of a divergence may jump, and is no part of its flux.
    const auto first = std::ranges::find_if(
        divergences, [](const Divergence &moved) { return moved.node->degree != Degree::none; });
    const Expression factor =
        test == Orders{} && first != divergences.end() && first->weight->may_jump ? first->weight
                                                                                  : 1;
    rest = rest / factor;
    for (const auto &[placeholder, node, stated_weight] : divergences) {
      const int axis = static_cast<int>(node->index);
      const Expression pair = share(list_of({stated_weight, factor}));
      const Expression weight =
          address(pair->arguments[0]) == address(pair->arguments[1]) ? 1 : stated_weight / factor;
      const Expression inner = without_fluxes(node->arguments[0]);
      fluxes[axis] = fluxes[axis] + weight * node->arguments[0];
      rest = rest - differentiate(weight, axis) * inner;

      if (weight->may_jump)
        average_weight(test, axis, weight, inner);
    }
    return rest;
  }

  void record_fluxes(const std::vector<Divergence> &divergences, const Expression &rest) {
    for (const auto &[placeholder, node, weight] : divergences)
      form.fluxes[node->index].back().push_back({weight, without_fluxes(node->arguments[0])});
    for (const auto &[leaf, coefficient] : linearise(rest).terms)
      for (const int axis : all_axes)
        if (exceeds_in(model, leaf, axis) && half_orders[axis] > 0) {
          form.fluxes[axis].back().push_back({coefficient, with_orders(leaf, axis, -1)});
          // Throws if a delta meets a jump of this coefficient, which no divergence explains.
          if (coefficient->may_jump)
            blaming("Problem/Equation",
                    [&, divisor = coefficient] { loads_of(model, rest / divisor, equation); });
        }
  }

  /// Gives both sides of an interface the mean of a weight, so that `inner` is what is continuous.
  void average_weight(Orders test, int axis, const Expression &weight, const Expression &inner) {
    for (const int end : {0, 1}) {
      const double normal = 2 * end - 1;
      const Expression beyond = rewrite(weight, [&](const Expression &node) {
        return node->kind == Kind::variable && node->depends_on(axis)
                   ? node + 2 * normal * insets_of(model.problem)[axis]
                   : node;
      });
      add(form.interface[2 * axis + end], test, normal / 2 * (weight - beyond) * inner);
    }
  }

  /// The axes in which to move a derivative off a leaf: those that leave the test function with
  /// half of the derivatives in each variable.
  std::vector<int> axes_to_move(Orders test, const Expression &leaf) const {
    std::vector<int> axes;
    const auto surplus = [&](int axis) {
      return std::pair(exceeds_in(model, leaf, axis),
                       static_cast<int>(leaf->orders[axis] - test[axis]));
    };
    for (const int axis : all_axes) {
      Orders next = test;
      ++next[axis];
      if (!must_move(test, leaf) || leaf->orders[axis] == 0 || next[axis] > half_orders[axis] ||
          !(exceeds_in(model, leaf, axis) || (model.components[leaf->index].half_orders[axis] > 0 &&
                                              load_of(next, half_orders) <= 1)))
        continue;
      if (!axes.empty() && surplus(axis) > surplus(axes[0]))
        axes.clear();
      if (axes.empty() || surplus(axis) == surplus(axes[0]))
        axes.push_back(axis);
    }
    return axes;
  }

  /// Moves a derivative off each leaf that has too many, into `fluxes`, and returns the rest.
  Expression move_leaves(Orders test, Expression rest, ByAxis<Expression> &fluxes) {
    for (bool has_moved = true; std::exchange(has_moved, false);) {
      std::vector<Expression> moved;
      Expression lower_terms = 0;
      for (const auto &[leaf, coefficient] : linearise(rest).terms) {
        const std::vector<int> axes = axes_to_move(test, leaf);
        const Expression share = coefficient / static_cast<double>(axes.size());
        if (axes.empty() || coefficient->may_jump || !std::ranges::all_of(axes, [&](int axis) {
              return bears_derivative(model, share, axis);
            }))
          continue;
        moved.push_back(leaf);
        if (test == Orders{} && model.components[leaf->index].half_orders != Orders{})
          form.has_term_outside_divergence = true;
        for (const int axis : axes) {
          fluxes[axis] = fluxes[axis] + share * with_orders(leaf, axis, -1);
          lower_terms = lower_terms - differentiate(share, axis) * with_orders(leaf, axis, -1);
        }
      }
      has_moved = !moved.empty();
      rest = rewrite_matches(rest, moved, [](const Expression &) { return Expression(0); }) +
             lower_terms;
    }
    return rest;
  }

  void integrate(Orders test, const Expression &e) {
    ByAxis<Expression> fluxes{0, 0, 0};
    const Expression rest = move_divergences(test, e, fluxes);
    add(form.volume, test, move_leaves(test, rest, fluxes));
    for (const int axis : all_axes)
      if (!equals(fluxes[axis], 0)) {
        for (const int end : {0, 1})
          add(form.boundary[2 * axis + end], test, (2 * end - 1) * without_fluxes(fluxes[axis]));
        Orders next = test;
        ++next[axis];
        integrate(next, -fluxes[axis]);
      }
  }

  const Model &model;
  WeakForm &form;
  unsigned int equation;
  bool moves_all;
  Orders half_orders;
};

} // namespace

WeakForm::WeakForm(const Model &model, Divergences moved)
    : components(model.components), is_pressure(model.n_unknowns()) {
  const auto integrate = [&](unsigned int equation, const Expression &terms, Divergences which) {
    const Integration integration(model, *this, equation, terms, which == Divergences::all);
  };
  for (unsigned int equation = 0; equation < model.n_unknowns(); ++equation)
    integrate(equation, equation_with_fluxes(model.problem, equation), moved);
  // A term is added as a divergence and taken away written out. That changes only how the energy is
  // split, and so makes the terms on a free edge cancel, which would otherwise spoil the symmetry
  // and the stability.
  for (unsigned int k = 0; k < model.n_unknowns(); ++k)
    if (const Expression coupling = poisson_coupling(model, k); !equals(coupling, 0)) {
      const TensorExpression curvature = grad(grad(unknown(k)));
      const Expression term = complete_with_fluxes(
          div(div(coupling * (trace(curvature) * identity - curvature))), model.problem);
      integrate(k, term, Divergences::all);
      integrate(k, -without_fluxes(term), Divergences::needed);
    }
  for (const WeakTerm &term : volume)
    for (const LinearTerm &linear : linearise(term.integrand).terms) {
      const Expression &leaf = linear.leaf;
      Component &component = components[leaf->index];
      if (component.orders == Orders{} && term.test != Orders{})
        is_pressure[leaf->index] = true;
      // An equation that only defines an unknown needs nothing from the neighbours.
      for (int axis = 0; axis < most_axes && components[term.equation].orders != Orders{}; ++axis)
        for (unsigned int k = component.half_orders[axis];
             k > 0 && k < std::min(leaf->orders[axis], component.orders[axis]); ++k)
          component.transmissions[axis][k].weights = {0.5, 0.5};
    }

  if (!model.domain.is_mapped())
    return;
  boundary = in_frames(boundary);
  // Each derivative in the plane holds those in both of a cell's coordinates.
  for (Component &component : components)
    for (unsigned int k = 0; k < component.transmissions[0].size(); ++k)
      component.transmissions[0][k].weights = component.transmissions[1][k].weights =
          std::max(component.transmissions[0][k].weights, component.transmissions[1][k].weights);
}

std::vector<WeakTerm> in_chart(const std::vector<WeakTerm> &terms, Ends ends,
                               std::optional<int> frame, bool is_condition) {
  const Expression measure =
      ends[0] && ends[1] ? 1
                         : (ends[0] || ends[1] ? length_element(ends[0] ? 1 : 0) : area_element());
  const auto change = [&](const Expression &e) {
    return pulled_back(frame ? from_frame(e, *frame) : e);
  };
  std::vector<WeakTerm> result;
  for (const WeakTerm &term : terms)
    if (is_condition)
      add_term(result, {term.equation, term.test, measure * change(term.integrand)});
    else
      add_changed(result, term, measure, change);
  return result;
}

Expression tangential_flux(const Model &model, const Expression &integrand, int edge) {
  const int along = 1 - edge / 2;
  Expression flux = 0;
  for (const auto &[leaf, coefficient] : linearise(integrand).terms)
    if (leaf->kind == Kind::unknown && leaf->is_unpinned() && leaf->orders[along] > 0 &&
        model.components[leaf->index].half_orders[along] > 0 &&
        load_of(leaf->orders, model.components[leaf->index].half_orders) > 1)
      flux = flux + coefficient * with_orders(leaf, along, -1);
  return flux;
}

} // namespace ultradeal::internal
