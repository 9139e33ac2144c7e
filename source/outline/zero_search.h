#pragma once

#include "outline/level_set.h"

namespace ultradeal::internal {

/// Searches a box for the places from which the curves of a level set can be followed.
class ZeroSearch {
public:
  /// It refers to the level set.
  ZeroSearch(const LevelSet &level, const Box &box);

  /// Points at which two curves may cross, or one may have a corner.
  std::vector<Position> singular_points() const;

  /// At least one on each closed curve, however small that is.
  std::vector<Position> zeros() const;

private:
  Position point(Index i, Index j) const { return {grid[0][i], grid[1][j]}; }
  /// A point near that of the grid at which the formula has the other sign, if there is one.
  std::optional<Position> descend(Index i, Index j) const;

  const LevelSet &level;
  Box box;
  Grid grid;
  /// Of the formula, and the norm of its gradient.
  Matrix<double> values, slopes;
};

/// For each pair of rows, at which a formula has different signs, the point between where it
/// changes sign. Those at which it does so by a pole or a jump are left out.
std::vector<Position> zeros_between(const LevelSet &level, Arc::Bulge negative,
                                    Arc::Bulge positive);

} // namespace ultradeal::internal
