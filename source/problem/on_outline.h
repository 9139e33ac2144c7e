#pragma once

#include "outline/outline.h"
#include "problem/problem_data.h"

namespace ultradeal::internal {

/// A problem on the domain within an outline, whose ids 0 to 3 are its named edges.
Problem problem_within(Outline outline, const std::array<std::string, 2> &names);

/// The same for the outline of a mesh, whose boundary goes by ids alone.
Problem problem_on_mesh(Outline outline, const std::array<std::string, 2> &names);

/// Throws an InputError unless the conditions name only ids and edges that the domain has.
void check_boundary_names(const ProblemData &problem);

/// Throws an InputError unless the boundary has this id.
void require_boundary_id(const std::set<unsigned int> &known, unsigned int id);

/// Throws an InputError if an expression differentiates the normal of a boundary that is curved.
void refuse_differentiated_normal(const Expression &e, const ProblemData &problem);

/// "the boundary with the id 2", or the name of an edge.
std::string boundary_name(const ProblemData &problem, unsigned int id);

} // namespace ultradeal::internal
