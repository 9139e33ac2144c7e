#pragma once

#include "chebyshev/grid.h"

#include <cmath>
#include <numbers>

namespace ultradeal::internal {

/// A point of the plane, or a vector in it.
using Position = Eigen::Vector2d;

inline Position as_position(const Coordinates &point) {
  return {point[0], point[1]};
}
inline Coordinates as_array(const Position &point) {
  return {point[0], point[1]};
}

inline double cross(const Position &a, const Position &b) {
  return a[0] * b[1] - a[1] * b[0];
}

/// The vector after a quarter turn to the left.
inline Position left_normal(const Position &a) {
  return {-a[1], a[0]};
}

/// From a to b, anticlockwise, between -pi and pi.
inline double angle_between(const Position &a, const Position &b) {
  return std::atan2(cross(a, b), a.dot(b));
}

constexpr double degrees(double angle) {
  return angle * std::numbers::pi / 180;
}

inline Box box_round(const Position &point, double margin) {
  return {{{point[0] - margin, point[0] + margin}, {point[1] - margin, point[1] + margin}}};
}

inline double diameter(const Box &box) {
  return 2 * std::hypot(box[0].half_width(), box[1].half_width());
}

/// The rounding error of a computed point in the box.
inline double rounding_in(const Box &box) {
  return 2 * epsilon * std::max({-box[0].low, box[0].high, -box[1].low, box[1].high});
}

} // namespace ultradeal::internal
