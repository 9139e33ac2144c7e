#pragma once

#include "expression/node.h"

namespace ultradeal::internal {

/// Expressions on mapped cells. The variables stay those of the plane throughout, and only the
/// derivatives of the unknowns change their meaning.

/// On an edge, derivatives are taken in a frame: two unit vectors that are turned with the edge, so
/// that it looks like the edge of a rectangle with the same number. They are held fixed while they
/// differentiate. The first has this cosine and this sine, and turns at this rate along the edge.
enum class FramePart : unsigned char { cosine, sine, curvature };
Expression frame_leaf(FramePart part, int edge);

/// With the normal and the unknowns' derivatives in terms of the frame, and back to the plane.
Expression in_frame(const Expression &e, int edge);
Expression from_frame(const Expression &e, int edge);

/// For a straight edge, whose frame's first vector is given.
Expression with_fixed_frame(const Expression &e, Coordinates direction);

/// The derivative by the length along an edge, of an expression in its frame.
Expression differentiate_along(const Expression &e, int edge);

/// With its steps read a little inside the cell, where they have the cell's own value.
Expression with_steps_inside(const Expression &e);

/// The same with the unknowns' derivatives in the plane written as those by a cell's own
/// coordinates. The result is for evaluation only, and must not be differentiated by a variable.
Expression pulled_back(const Expression &e);

/// The area of the plane for a unit of a cell's coordinates, and the length along one axis.
Expression area_element();
Expression length_element(int axis);

} // namespace ultradeal::internal
