#pragma once

#include <ultradeal/problem.h>

#include "chebyshev/grid.h"
#include "expression/node.h"

#include <map>

namespace ultradeal::internal {

/// A Problem as the user stated it.
struct ProblemData {
  /// With one variable, the second range is a dummy.
  Box box;
  std::vector<std::string> variables, unknowns;
  std::vector<Equation> equations, constraints;
  std::map<Edge, std::vector<Equation>> conditions;
  std::array<bool, 2> periodic{};
  std::map<unsigned int, Expression> exact_solutions;

  int dimension() const { return static_cast<int>(variables.size()); }

  /// "x = 1, y = 2", for the variables among the bits of `axes`.
  std::string describe(std::array<double, 2> point, unsigned int axes = 3) const;
};

/// The edges are numbered 2 * axis + end, as in Edge.
inline constexpr std::array<const char *, 5> edge_names{"Left", "Right", "Bottom", "Top",
                                                        "Boundary"};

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

/// The expression with the problem's meaning of lap, grad and div. It must hold no normal.
Expression complete(const Expression &e, const ProblemData &problem);

Requirement equation_of(const ProblemData &problem);

/// The conditions on all edges, with their variable not yet set to the edge's.
std::vector<Requirement> edge_conditions_of(const ProblemData &problem);

/// Whether a complex value is left in the equation or the conditions.
bool is_complex_problem(const ProblemData &problem);

} // namespace ultradeal::internal
