#pragma once

#include "chebyshev/grid.h"

#include <optional>
#include <span>
#include <vector>

namespace ultradeal::internal {

/// The least box that holds both.
Box hull(const Box &a, const Box &b);

/// Finds the box that holds a point, among many that do not overlap, in logarithmic time.
class BoxIndex {
public:
  explicit BoxIndex(const std::vector<Box> &boxes);

  const Box &bounds() const { return nodes[0].box; }
  /// The nearest box, if the point is in it or outside it only by rounding.
  std::optional<std::size_t> find(const Coordinates &point) const;

private:
  /// A leaf has no second child, and `first` is then its box. Otherwise the first child follows.
  struct Node {
    Box box;
    std::size_t first, second;
  };
  struct Nearest {
    std::optional<std::size_t> box;
    double distance;
  };
  void build(const std::vector<Box> &boxes, std::span<std::size_t> some);
  void search(std::size_t node, const Coordinates &point, Nearest &nearest) const;

  std::vector<Node> nodes;
};

} // namespace ultradeal::internal
