#pragma once

#include "chebyshev/series.h"
#include "geometry/domain.h"
#include "model/residual.h"

#include <set>

namespace ultradeal::internal {

/// How one derivative of an unknown passes from patch to patch, in the direction of one axis.
struct Transmission {
  /// The shares of the lower and of the upper patch in its value on their common edge. One of them
  /// is 1 in a direction of flow or of time. Both are 0 if the weak form itself joins the patches.
  std::array<double, 2> weights{};
  /// Whether a condition may determine it at the lower and at the upper boundary.
  std::array<bool, 2> takes_condition{};
};

/// What the equations make of one unknown.
struct Component {
  /// In each variable: the number of conditions that it takes.
  Orders orders{};
  /// Half of that where it takes as many at each end, as in a diffusion, and otherwise 0. A weak
  /// form has this many derivatives on both the unknown and the test function.
  Orders half_orders{};
  /// By axis, and by derivative up to the order.
  ByAxis<std::vector<Transmission>> transmissions;
  /// For an unknown of order 0: the derivatives of other unknowns that it is made of, as a
  /// pressure is made of one.
  unsigned int roughness = 0;
  /// The number of initial conditions that it takes.
  unsigned int time_order = 0;
};

/// A polynomial that can be added to any solution, as a constant can to a pressure, or a rigid
/// motion to a free body.
struct FreeMode {
  /// By unknown, on the domain's box. It has no coefficients for an unknown that it leaves alone.
  std::vector<Series<Complex>> parts;
  /// The unknown whose equation must balance for the mode to be free.
  unsigned int owner;
  /// The unknowns whose product with the mode is zero in the solution that is given.
  std::vector<unsigned int> gauged;

  bool moves(unsigned int unknown) const { return parts[unknown].coefficients.size() > 0; }
  bool is_constant() const {
    return std::ranges::all_of(
        parts, [](const Series<Complex> &part) { return part.coefficients.size() <= 1; });
  }
};

/// A condition, and the derivative across the boundary that it is there to determine.
struct BoundaryCondition {
  /// On mapped cells, both are written in the frame of the edge.
  ///
  /// What is imposed. It differs from what is stated at most by a multiple of an equation.
  Requirement imposed;
  std::shared_ptr<const Residual> stated;
  unsigned int unknown = 0, order = 0;
  /// For a condition of the form a u = g on an unknown that has a half order: g / a.
  std::optional<Expression> value = {};
};

/// Edges of cells that have one number, and so on rectangles face one way, and have the same
/// conditions. The constraints are among those, wherever they stand in for a condition.
struct BoundaryPart {
  int edge;
  std::vector<std::size_t> cells;
  std::vector<BoundaryCondition> conditions;
  /// On mapped cells: the boundary id; and if the edges are parallel to an axis, the first vector
  /// of their frame.
  unsigned int id = 0;
  std::optional<Coordinates> direction = {};
};

/// The coefficients of the derivatives of one unknown in one equation, at some points.
using Symbol = std::map<Orders, Eigen::ArrayXcd>;

/// A problem's equations and conditions on its domain, at no particular resolution.
struct Model {
  /// Throws an InputError unless the conditions suit the equations. `is_complex` says whether the
  /// unknowns will be.
  Model(const ProblemData &stated, bool is_complex, Cuts cuts = Cuts::at_switches);
  Model(const ProblemData &stated, bool is_complex, Domain given);

  unsigned int n_unknowns() const { return components.size(); }
  /// The highest order of any unknown in each variable.
  Orders orders() const;
  /// The same in time.
  unsigned int time_order() const {
    return std::ranges::max(components, {}, &Component::time_order).time_order;
  }

  /// Whether an equation or a condition holds a derivative of this order in time.
  bool has_time_order(unsigned int order) const { return time_orders.contains(order); }

  /// Whether a condition of the form u = g changes with time.
  bool prescribes_timed_values() const;

  /// What a derivative in time multiplies a generic solution by.
  double generic_rate(unsigned int order) const {
    return order == 0 ? 1 : std::pow(0.7371 / problem.time.value().half_width(), order);
  }

  /// Of an unknown in its own equation, at a list of points.
  Symbol symbol(unsigned int unknown, const Points &points, double lambda = 0) const;
  /// A list of scattered points, about `count` in each variable, in all the cells.
  Points sample_points(Index count) const;
  /// A list of scattered points on an edge of a cell.
  Points sample_points(std::size_t cell, int edge, Index count = 8) const;

  /// With the definitions of a mixed form substituted, and without the anchors. Its equation k is
  /// that of unknown k.
  ProblemData problem;
  Domain domain;
  bool is_complex, is_linear;
  /// Whether an equation may jump between cells.
  bool may_jump;
  /// The same in a function of which only values are known, so that it shows no step.
  bool may_hide_jump;
  std::vector<Residual> equations;
  std::vector<Component> components;
  std::vector<BoundaryPart> boundary;
  /// By edge: the conditions on each part that faces that way, without the constraints.
  std::array<unsigned int, 6> n_conditions{};
  /// The constants come first.
  std::vector<FreeMode> free_modes;
  /// The constraints at a point or over the domain, each of which fixes one free mode.
  std::vector<Expression> anchors;
  /// Whether a natural condition had to choose among the fluxes that its equations could have.
  bool has_ambiguous_flux = false;
  /// By vertex. None has on an interval.
  std::vector<bool> has_point_load;

private:
  std::set<unsigned int> time_orders;
};

} // namespace ultradeal::internal
