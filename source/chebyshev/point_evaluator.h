#pragma once

#include "chebyshev/packed_series.h"
#include "chebyshev/series.h"

#include <mutex>
#include <span>
#include <vector>

namespace ultradeal::internal {

/// Evaluates a series at scattered points, from any number of threads. A long series is expanded
/// again on tiles, on each of which a short one has all its digits. A tile is made when it is first
/// needed. Points that follow one another may share their last coordinates, as the quadrature
/// points of a cell do, and then share the sums over those.
template <typename Scalar>
class PointEvaluator {
public:
  /// It may take this share of the memory that all the series of a function may.
  explicit PointEvaluator(const Series<Scalar> &series, double share = 1);

  /// The points are clamped to the box.
  void evaluate(std::span<const Coordinates> points, std::span<Scalar> values) const;

private:
  static constexpr int n_parts = is_complex<Scalar> ? 2 : 1;

  /// The series on a slab, a strip or a tile. It is cut along its last variable first.
  struct Piece {
    std::once_flag once;
    Series<Scalar> series;
    std::unique_ptr<Piece[]> parts;
    /// For a tile: its real part, and any imaginary one.
    std::array<PackedSeries, n_parts> tiles;
  };

  /// Gives a piece its series, which has yet to be cut along the variables before `n_axes`.
  void fill(Piece &piece, Series<Scalar> series, int n_axes) const;
  const Piece &tile_at(Size place) const;

  /// A point's tile, and its number. Points that share a tile follow one another where that pays.
  using Visit = std::pair<Size, std::size_t>;
  void plan_visits(std::span<const Coordinates> points, std::vector<Visit> &visits) const;
  double reference(double x, int axis) const {
    return std::clamp(box[axis].to_reference(x), -1., 1.);
  }

  Box box;
  /// Coordinates that differ by less are one.
  Coordinates slacks{};
  /// In [-1, 1]: the ends of the tiles, ascending.
  ByAxis<std::vector<double>> cuts;
  /// Of a tile.
  Size size;
  /// A tile leaves out the terms below this.
  double level;
  mutable Piece whole;
};

} // namespace ultradeal::internal
