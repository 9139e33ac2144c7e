#pragma once

#include "algebra/types.h"

#include <vector>

namespace ultradeal::internal {

/// One front of the multifrontal method. It sums some blocks, and takes the place of the first.
struct Merge {
  std::vector<std::size_t> blocks;
  /// Its unknowns, ascending: those that no other block has, and the rest.
  std::vector<Index> closed, open;
};

/// From the unknowns that each block shares, ascending. The merges of one level need only those of
/// the levels before. A block that shares nothing gets one of its own.
std::vector<std::vector<Merge>> plan_merges(std::vector<std::vector<Index>> shared,
                                            Index n_unknowns);

} // namespace ultradeal::internal
