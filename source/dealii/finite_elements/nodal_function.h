#pragma once

#include "expression/opaque_function.h"

#include <deal.II/base/polynomial.h>

namespace ultradeal::internal {

/// A function of FE_Q on an even mesh of a rectangle, held as its values on the grid of nodes.
/// It needs no mesh to find a point's cell, and any number of threads may evaluate it.
class NodalFunction final : public OpaqueFunction {
public:
  /// All zero.
  NodalFunction(const Box &box, Size n_cells, unsigned int degree);

  bool is_complex() const override { return false; }
  bool has_derivatives() const override { return true; }
  Matrix<Complex> values(const Grid &grid, Orders orders) const override {
    return real_values(grid, orders).cast<Complex>();
  }
  Matrix<double> real_values(const Grid &grid, Orders orders = {}) const;

  /// `n_each` Gauss points in each cell, and their weights.
  std::array<Grid, 2> quadrature(unsigned int n_each) const;

  Box box;
  Size n_cells;
  unsigned int degree;
  Matrix<double> nodal_values;

private:
  /// The first node of a coordinate's cell, and the derivatives of the cell's basis there.
  std::pair<Index, Vector<double>> locate(int axis, double coordinate, unsigned int order) const;

  std::vector<dealii::Polynomials::Polynomial<double>> basis;
};

} // namespace ultradeal::internal
