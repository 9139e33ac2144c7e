#pragma once

#include "spectral/patches/tiling.h"
#include "spectral/systems/residual.h"

namespace ultradeal::internal {

/// One equation for one unknown, stated region by region.
template <typename Scalar>
struct PiecewiseProblem {
  /// Throws an InputError, which says what is supported, for any other kind of problem.
  explicit PiecewiseProblem(const ProblemData &problem);

  struct Piece {
    Residual<Scalar> equation;
    /// By edge: the conditions if it is on the boundary, and what must be continuous across it
    /// otherwise, in rising order. The latter serve the edges inside the region too.
    std::array<std::vector<Residual<Scalar>>, 4> conditions, traces;
    /// The size of the highest derivative's coefficient in each variable.
    std::array<double, 2> stiffness;
  };

  Tiling tiling;
  std::vector<Piece> pieces;
  Orders orders;
  /// How many conditions an edge takes, by the way it faces.
  std::array<unsigned int, 4> counts;
  /// By vertex: the p for which an error within r of it is felt as r^p further out.
  std::vector<double> decays;
  /// By variable: how far inside a patch a coefficient that may jump is read.
  std::array<double, 2> insets;
};

} // namespace ultradeal::internal
