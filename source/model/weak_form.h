#pragma once

#include "model/model.h"

namespace ultradeal::internal {

/// An integrand times a derivative of one equation's test function.
struct WeakTerm {
  unsigned int equation;
  Orders test;
  Expression integrand;
};

using EdgeIntegrals = std::array<std::vector<WeakTerm>, 6>;

/// A derivative of `inner` times `weight`. Across an interface it is a source on that line: the
/// weight times the jump of the inner expression.
struct FluxTerm {
  Expression weight, inner;
};

/// A model's equations, integrated by parts until no unknown has more derivatives than its half
/// orders. A divergence that the user wrote is moved as it stands, so that its flux is continuous.
struct WeakForm {
  /// Which of the divergences that the user wrote are moved: those of a second order or with a
  /// jump, or all of them, which gives the fluxes of natural conditions.
  enum class Divergences { needed, all };

  explicit WeakForm(const Model &model, Divergences moved = Divergences::needed);

  std::vector<WeakTerm> volume;
  /// By edge: the terms on the boundary, and those between two cells where a weight may jump. On
  /// mapped cells, they and their test functions are written in the frame of the edge.
  EdgeIntegrals boundary, interface;

  /// The model's own, but a derivative that could not be moved, as in a Monge-Ampere equation,
  /// takes the mean of the next lower one on each edge (Lakkis and Pryer, SIAM J. Sci. Comput. 33,
  /// 2011).
  std::vector<Component> components;
  /// Whether an unknown has no order, but derivatives that were moved: it needs a lower degree.
  std::vector<bool> is_pressure;

  /// Whether a derivative that is not a pressure's had to be moved by itself.
  bool has_term_outside_divergence = false;
  /// By axis: for each equation its highest derivatives, and what is differentiated although its
  /// jump would have no meaning as a source.
  ByAxis<std::vector<std::vector<FluxTerm>>> fluxes;
  ByAxis<std::vector<Expression>> continuous;
};

/// The terms as they are integrated in the coordinates of a mapped cell: over it, or at `ends` over
/// an edge or at a corner. They are given in the frame of an edge, if one is named. A condition's
/// equation has no test function in the plane.
std::vector<WeakTerm> in_chart(const std::vector<WeakTerm> &terms, Ends ends,
                               std::optional<int> frame, bool is_condition);

/// For an integrand on an edge: the G of its terms d/ds G that have too many derivatives along the
/// edge. Where two patches meet on the boundary, G may jump, and the jump is a load on that point.
Expression tangential_flux(const Model &model, const Expression &integrand, int edge);

} // namespace ultradeal::internal
