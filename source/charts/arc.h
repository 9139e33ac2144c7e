#pragma once

#include "charts/extent.h"
#include "charts/position.h"

#include <functional>
#include <memory>

namespace ultradeal::internal {

/// The derivatives of a chart go up to this order, which a plate's equation needs.
inline constexpr unsigned int highest_chart_order = 4;

/// A smooth curve between two points, whose parameter s runs from 0 to 1. It is its chord plus a
/// polynomial that is zero at both ends. Copies are cheap.
class Arc {
public:
  /// Row k multiplies T_k - T_(k+2) of 2 s - 1, in each coordinate.
  using Bulge = Eigen::Matrix<double, Eigen::Dynamic, 2>;

  Arc() = default;
  Arc(const Position &start, const Position &end, const Bulge &bulge = {});

  const Position &end(int which) const { return ends[which]; }
  Position chord() const { return ends[1] - ends[0]; }
  bool is_straight() const { return series == nullptr; }
  Bulge bulge() const { return series ? (*series)[0] : Bulge(); }
  Index degree() const { return series ? (*series)[0].rows() + 1 : 1; }

  /// The offset from the chord, or a derivative of that by s. It keeps its digits near the ends.
  Position offset(const Station &place, unsigned int order = 0) const;
  /// The offset and its first derivative, in one pass.
  std::array<Position, 2> offset_and_slope(double s) const;
  Position at(double s) const;
  Position velocity(double s) const { return chord() + offset(Station::at(s), 1); }
  /// It is positive in a turn to the left.
  double curvature(double s) const;

  Arc reversed() const;
  Arc part(double from, double to) const;
  Arc with_ends(const Position &start, const Position &end) const { return {start, end, bulge()}; }

  double length() const;
  /// The angle through which it turns, to the left and to the right together.
  double turning() const;
  /// About the largest distance from the chord.
  double sagitta() const;
  /// The least box round it.
  Box bounds() const;
  /// The parameter of its point that is nearest to the given one.
  double nearest(const Position &point) const;
  double distance(const Position &point) const { return (at(nearest(point)) - point).norm(); }

private:
  /// Even steps in s that show all its bends.
  int n_steps() const { return is_straight() ? 1 : 2 * static_cast<int>(degree()) + 4; }

  std::array<Position, 2> ends{Position::Zero(), Position::Zero()};
  /// The bulge, and then the Chebyshev coefficients of the offset's derivatives.
  std::shared_ptr<const std::array<Bulge, highest_chart_order + 1>> series;
};

/// The points of a curve at some parameters between 0 and 1, one in each row.
using Path = std::function<Arc::Bulge(const Vector<double> &)>;

/// The same from one point at a time.
Path path_of(std::function<Position(double)> point);

struct FittedArc {
  Arc arc;
  /// How far it may be from the curve, if that is more than the noise; otherwise 0.
  double error;
};

/// The arc that follows a path from `start` to `end`, from at most `most_points` samples. Terms
/// below the `noise` in those, or their rounding error, are dropped.
FittedArc fit_arc(const Path &path, const Position &start, const Position &end, double noise = 0,
                  Index most_points = 65);

/// The same for a curve that is a graph over its chord, whatever its parameter, which need not be
/// smooth.
FittedArc fit_graph(const std::function<Position(double)> &point, double noise);

/// The same curve with its length as the parameter, if that takes fewer terms, as on a circle.
FittedArc with_fewest_terms(const FittedArc &fit);

} // namespace ultradeal::internal
