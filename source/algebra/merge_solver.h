#pragma once

#include "algebra/lapack.h"

#include <map>
#include <optional>
#include <vector>

namespace ultradeal::internal {

/// Consecutive equations that involve a few blocks of unknowns.
template <typename Scalar>
struct EquationGroup {
  /// By block: a column for each equation and a row for each of the block's unknowns.
  std::map<std::size_t, Matrix<Scalar>> blocks;
};

/// A direct solver for blocks that are coupled to their neighbours, in O(N^1.5) on a plane. It
/// merges clusters of blocks, smallest first, and eliminates each group once it lies in one
/// cluster. That merges Dirichlet-to-Neumann maps, as Fortunato, Hale and Townsend do (J. Comput.
/// Phys. 436, 2021), but pivoting picks the free unknowns, so no cluster can be resonant.
template <typename Scalar>
class MergeSolver {
public:
  /// The blocks must be connected, and the system square.
  MergeSolver(std::size_t n_blocks, Index block_size, std::vector<EquationGroup<Scalar>> groups);

  Vector<Scalar> solve(Vector<Scalar> right_side) const;

private:
  struct Cluster {
    /// None for a block.
    std::vector<std::size_t> children;
    /// The equations that it eliminates, and then those that it passes on.
    std::vector<Index> equations;
    Index n_eliminated, n_free;
    std::optional<PartialLu<Scalar>> factors;
  };
  class Factorisation;

  Index block_size;
  /// The blocks come first, and the whole last.
  std::vector<Cluster> clusters;
};

} // namespace ultradeal::internal
