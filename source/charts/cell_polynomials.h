#pragma once

#include "charts/box_tree.h"
#include "charts/position.h"

#include <optional>

namespace ultradeal::internal {

/// A function on the cells of a finite-element mesh. On each cell, it and the cell's mapping are
/// polynomials in the reference cell's coordinates.
class CellPolynomials {
public:
  struct Cell {
    /// Whether the reference cell is the half of [-1, 1]^2 below its falling diagonal.
    bool is_triangle;
    /// The Chebyshev coefficients of x and y, and of the function.
    std::array<Matrix<double>, 2> mapping;
    Matrix<Complex> function;
  };

  explicit CellPolynomials(std::vector<Cell> cells);

  struct Place {
    std::size_t cell;
    Position reference;
  };

  /// A point may lie a little outside the cells, as one of a curved boundary does beyond straight
  /// faces. The place of a point `nearby` spares the search.
  std::optional<Place> find(const Position &point, const std::optional<Place> &nearby) const;

  /// The function's value, or its derivative by one variable of the plane.
  Complex value(const Place &place, std::optional<int> axis) const;

private:
  /// How far the place lies outside its cell, in the reference coordinates.
  double excess(const Place &place) const;
  Place invert(const Position &point, Place start) const;

  std::vector<Cell> cells;
  BoxTree tree;
};

} // namespace ultradeal::internal
