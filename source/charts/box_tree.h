#pragma once

#include "chebyshev/grid.h"

#include <memory>
#include <vector>

namespace ultradeal::internal {

/// Finds the boxes that meet a given one, among many that may overlap, in logarithmic time.
class BoxTree {
public:
  explicit BoxTree(const std::vector<Box> &boxes);

  /// Their numbers, ascending.
  std::vector<std::size_t> meeting(const Box &box) const;

private:
  struct Tree;
  std::shared_ptr<const Tree> tree;
};

} // namespace ultradeal::internal
