#pragma once

#include "model/loads.h"
#include "model/weak_form.h"

namespace ultradeal::internal {

/// What the conditions on a part of the boundary give to continuous finite elements. Each
/// expression is written as those conditions are.
struct EdgeTerms {
  /// The weak form's boundary term F holds the normal derivatives with the matrix A, and the
  /// conditions C hold them with B. So F - A B^-1 C is the same for the exact solution, and holds
  /// the conditions' data in their place. Throws an InputError if a condition neither holds a
  /// normal derivative nor is linear in the values.
  EdgeTerms(const Model &model, const WeakForm &form, const BoundaryPart &part);

  std::vector<WeakTerm> fluxes;
  /// From the deltas in the conditions, each with its equation.
  std::vector<std::pair<Load, unsigned int>> loads;
  /// The conditions on values alone, which hold at the nodes.
  std::vector<Requirement> nodal_conditions;
};

/// Whether a condition holds a velocity whose flow crosses the part.
bool holds_flow(const Model &model, const WeakForm &form, const BoundaryPart &part,
                const Expression &condition);

/// A second derivative that the weak form could not move is taken cell by cell. These terms, on an
/// edge of each cell, add what it has on the edge itself: the jump of the normal derivative times
/// its coefficient (Feng, Hennings and Neilan, Math. Comp. 86, 2017).
std::vector<WeakTerm> curvature_terms(const Model &model, const WeakForm &form, int edge);

} // namespace ultradeal::internal
