#pragma once

#include "model/model.h"

namespace ultradeal::internal {

/// Half of an unknown's order in one variable, if that is even and its own equation has it; else 0.
unsigned int paired_order(const Model &model, unsigned int unknown, int axis);

/// For a normal along an axis.
int axis_of(const Coordinates &normal);

/// None unless its edges are parallel to an axis.
std::optional<Coordinates> outward_normal(const Model &model, const BoundaryPart &part);

/// Whether an edge of a cell, which is parallel to an axis and has this outward normal, is like the
/// axis of cylindrical coordinates for an unknown: its highest derivative across the edge drops out
/// there, or a lower one has a pole. Regularity then takes the place of a condition.
bool is_degenerate_edge(const Model &model, unsigned int unknown, std::size_t cell, int edge,
                        const Coordinates &normal);

/// The derivatives of an unknown whose coefficients have a pole of more than the first order on an
/// edge of a cell that is not mapped.
std::vector<Orders> terms_with_multiple_pole(const Model &model, unsigned int unknown,
                                             std::size_t cell, int edge);

/// Sets the half orders and the transmissions in one variable, from where its conditions stand.
/// Returns the number of conditions that each end can take. Throws an InputError if the conditions
/// and the constraints together are too few or too many.
std::array<unsigned int, 2> find_directions(Model &model, int axis, unsigned int n_constraints);

} // namespace ultradeal::internal
