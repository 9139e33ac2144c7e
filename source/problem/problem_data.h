#pragma once

#include <ultradeal/problem.h>

#include "charts/atlas.h"
#include "chebyshev/grid.h"
#include "expression/node.h"

#include <map>

namespace ultradeal::internal {

inline Rectangle rectangle_of(const Box &box) {
  return {box[0].low, box[0].high, box[1].low, box[1].high};
}
inline Box box_of(const Rectangle &r) {
  return {{{r.left, r.right}, {r.bottom, r.top}}};
}
inline Cuboid cuboid_of(const Box &box) {
  return {box[0].low, box[0].high, box[1].low, box[1].high, box[2].low, box[2].high};
}
inline Box box_of(const Cuboid &c) {
  return {{{c.left, c.right}, {c.bottom, c.top}, {c.back, c.front}}};
}

/// A point in no part of any boundary, for the conditions that hold on a whole edge.
inline constexpr Coordinates nowhere{infinity, infinity, infinity};

struct PartialCondition {
  Edge edge;
  Box part;
  Equation equation;

  /// At a point of the boundary that faces one way.
  bool holds_at(int facing, Coordinates point) const {
    return (edge == Edge::all || edge == static_cast<Edge>(facing)) && contains(part, point);
  }
};

struct SpectrumRequest {
  unsigned int count;
  Complex shift;
};

/// Far above real use. Pairing equations with unknowns takes 2^n steps.
inline constexpr std::size_t most_unknowns = 16;
inline constexpr unsigned int most_eigenvalues = 500;
inline constexpr std::size_t most_rectangles = 2000;
inline constexpr std::size_t most_quantities = 1000;
inline constexpr std::size_t most_output_times = 10'000;

struct Outline;

/// A Problem as the user stated it.
struct ProblemData {
  /// Around all the rectangles. The ranges of the variables that it lacks are dummies.
  Box box;
  std::vector<Box> rectangles;
  /// Once a model has cut them where the data jump: the parts on which those are smooth.
  std::vector<Box> pieces;
  /// For any other domain, which the one rectangle then only holds; and once a model has made them,
  /// the mapped cells that take the place of the pieces.
  std::shared_ptr<const Outline> outline;
  AtlasPointer atlas;
  /// A mesh's boundary goes by ids alone. If it has no outline, it has one id for each edge, and a
  /// formula gives its materials.
  bool is_mesh = false;
  std::array<unsigned int, 6> edge_ids{0, 1, 2, 3, 4, 5};
  std::optional<Expression> material;
  std::vector<std::string> variables, unknowns;
  std::vector<VectorUnknown> vectors;
  std::vector<Equation> equations, constraints;
  std::map<Edge, std::vector<Equation>> conditions;
  std::map<unsigned int, std::vector<Equation>> conditions_by_id;
  std::vector<PartialCondition> partial_conditions;
  ByAxis<bool> periodic{};
  /// By the unknown's number.
  std::map<unsigned int, Expression> exact_solutions, initial_guesses;
  std::optional<SpectrumRequest> spectrum;
  std::vector<std::pair<std::string, Expression>> quantities;
  /// The points that no singular vertex's neighbourhood is to leave out.
  std::vector<Coordinates> probes;

  /// The run, if the problem has a time beside its variables; and whether it has nothing else, so
  /// that its one variable is a dummy.
  std::optional<Range> time;
  bool is_lumped = false;
  std::vector<Equation> initial_conditions;
  /// The times of the history, ascending; and further ones at which the tolerance is to hold.
  std::vector<double> output_times, probe_times;

  /// If the time stands for one of the user's variables: its name, and whether it is its negative.
  std::string time_name = "t";
  bool is_reversed = false;
  /// If a variable is named t: where quantities are read in it, in place of its end.
  std::optional<double> instant;

  double stated_time(double t) const { return is_reversed ? 0 - t : t; }

  /// Whether one polynomial cannot even state the domain and its conditions.
  bool is_piecewise() const {
    return outline || rectangles.size() > 1 || !partial_conditions.empty();
  }
  int dimension() const { return static_cast<int>(variables.size()); }
  /// A bit for each variable.
  unsigned int axis_bits() const { return (1U << variables.size()) - 1; }
  /// Of two variables, the one that is named t.
  std::optional<int> time_axis() const;
  /// A time of the run at which no formula is likely to be special.
  double generic_time() const { return time ? time->from_reference(0.1370832) : 0; }

  /// The variables that are not named t.
  std::vector<int> space_axes() const;

  /// "x = 1, y = 2", for the variables among the bits of `axes`.
  std::string describe(Coordinates point, unsigned int axes = 7) const;
};

/// The edges are numbered 2 * axis + end, as in Edge. The faces of a box count as edges.
inline constexpr std::array<const char *, 7> edge_names{"Left", "Right", "Bottom",  "Top",
                                                        "Back", "Front", "Boundary"};

/// The expression `left - right`, which the problem requires to be zero.
struct Requirement {
  Expression residual;
  /// The parameter that states it, to be named in messages.
  std::string entry;
  /// The edge on which it holds, if any.
  std::optional<int> edge;
};

/// Checks the domain, the names and the counts, and throws an InputError if they are wrong.
void check(const ProblemData &problem);
/// The same for the start and the end of a time.
void check_run(const Range &run);

/// By variable: how far inside a region a coefficient that may jump is read.
Coordinates insets_of(const ProblemData &problem);

/// The expression with the terms of lap, grad and div that the problem has, and no others.
Expression with_space_filled(const Expression &e, const ProblemData &problem);

/// The expression with the problem's meaning of lap, grad and div. It must hold no normal.
Expression complete(const Expression &e, const ProblemData &problem);

/// The same with its flux nodes.
Expression complete_with_fluxes(const Expression &e, const ProblemData &problem);

Requirement equation_of(const ProblemData &problem, std::size_t number = 0);

/// The same with its flux nodes.
Expression equation_with_fluxes(const ProblemData &problem, std::size_t number = 0);

/// Those that are stated for a piece of the boundary that faces one way, given a point of the
/// piece; and the entry that states them. Within a mesh's outline, one list stands for those of all
/// its ids.
std::pair<std::vector<Equation>, std::string> stated_conditions(const ProblemData &problem,
                                                                int edge, Coordinates point);

/// The same for a point of a mapped cell's edge that has this id.
std::pair<std::vector<Equation>, std::string>
stated_conditions_by_id(const ProblemData &problem, unsigned int id, Coordinates point);

/// The first, ready for use. Natural conditions are left out until a model has written them out.
std::vector<Requirement> conditions_at(const ProblemData &problem, int edge, Coordinates point);
std::vector<Requirement> conditions_with_fluxes(const ProblemData &problem, int edge,
                                                Coordinates point);

struct PrescribedValue {
  unsigned int unknown;
  Expression value;
};

/// What a condition of the form a u = g gives.
std::optional<PrescribedValue> prescribed_by(const Requirement &condition);

/// Only these may hold a reduction.
std::vector<Requirement> constraints_of(const ProblemData &problem);

/// Applies a change to both sides of each equation, condition and constraint, but for the initial
/// conditions.
void change_equations(ProblemData &problem,
                      const std::function<Expression(const Expression &)> &change);

/// The formulas whose switches the cells follow: the equations with their flux nodes, and the
/// initial conditions.
std::vector<Expression> volume_formulas(const ProblemData &problem);

/// The equations, the conditions and the constraints, but not periodicity.
std::vector<Requirement> requirements_of(const ProblemData &problem);

/// The conditions on all edges, with their variable not yet set to the edge's.
std::vector<Requirement> edge_conditions_of(const ProblemData &problem);

/// Whether a complex value is left in the equation or the conditions.
bool is_complex_problem(const ProblemData &problem);

bool is_nonlinear_problem(const ProblemData &problem);
bool has_natural_conditions(const ProblemData &problem);

} // namespace ultradeal::internal
