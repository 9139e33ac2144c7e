#pragma once

#include "model/model.h"
#include <span>

namespace ultradeal::internal {

/// Completes a model that has its equations and orders. It finds the parts of the boundary, tells
/// from the counts of their conditions how each unknown passes between patches, and gives each
/// condition a derivative to determine. Throws an InputError if the counts do not suit the orders.
void read_boundary(Model &model);

/// Throws an InputError if it involves no unknown.
BoundaryCondition read_condition(const Model &model, const Requirement &stated);

/// Checks that the conditions of a part are independent, and gives each of them and of the
/// constraints a derivative to determine.
void assign_conditions(const Model &model, BoundaryPart &part,
                       std::span<const BoundaryCondition> constraints = {});

/// An expression in the plane as the conditions of a part are written.
Expression as_on_part(const Model &model, const BoundaryPart &part, const Expression &e);

/// An expression on an edge of a rectangular cell, with constants in place of the steps that do not
/// switch there.
Expression without_idle_steps_on(const Model &model, std::size_t cell, int edge,
                                 const Expression &e);

/// The coefficient of one derivative of an unknown.
Expression slope_by(const Expression &e, unsigned int unknown, Orders orders);

/// Throws an InputError unless the rows, one for each of these conditions, are independent.
void require_independent(const Matrix<Complex> &rows, const std::vector<std::string> &entries,
                         const std::string &variable);

} // namespace ultradeal::internal
