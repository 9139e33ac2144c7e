#pragma once

#include "chebyshev/series.h"
#include "expression/node.h"

#include <functional>

namespace ultradeal::internal {

/// The polynomials of one unknown on a cell of a finite-element mesh.
struct ShapeFunctions {
  /// `value` gives one of `count` functions at a point of the unit square or cube. Each has at most
  /// `size` coefficients.
  ShapeFunctions(Index first, Index count, Size size,
                 const std::function<double(Index, Coordinates)> &value);

  Index count() const { return to_chebyshev.cols(); }

  /// A column for each function, and a row for each point of a grid in [-1, 1] for each variable.
  /// The derivatives are those by the unit cell's coordinates.
  Matrix<double> table(const Grid &reference, Orders orders) const;

  /// Their place among the degrees of freedom of a cell.
  Index first;
  Size size;
  /// The Chebyshev points of that size.
  Grid grid;
  /// From the degrees of freedom to Chebyshev coefficients; and to them from values on `grid`.
  Matrix<double> to_chebyshev, from_values;
};

/// A finite element for all the unknowns of a model.
struct Element {
  Index n_dofs() const { return unknowns.back().first + unknowns.back().count(); }

  unsigned int degree;
  /// In [-1, 1], ascending. The functions of an unknown that has this degree and is continuous are
  /// 1 at one point each of their grid, down its columns.
  Vector<double> nodes;
  std::vector<ShapeFunctions> unknowns;
};

} // namespace ultradeal::internal
