#pragma once

#include "charts/box_index.h"
#include "expression/opaque_function.h"

#include <deal.II/base/polynomial.h>

namespace ultradeal::internal {

/// The lines of a mesh in each variable, ascending. The cells outside the domain are left out.
using MeshLines = std::array<std::vector<double>, 2>;

/// Through the rectangles' edges, for cells that are about square unless a rectangle is very long.
MeshLines mesh_lines(const std::vector<Box> &rectangles, unsigned int refinements);

/// A function of FE_Q on such a mesh, held as its values on the grid of nodes.
/// It needs no Triangulation to find a point's cell, and any number of threads may evaluate it.
class NodalFunction final : public OpaqueFunction {
public:
  /// All zero.
  NodalFunction(const std::vector<Box> &rectangles, MeshLines lines, unsigned int degree);

  bool is_complex() const override { return false; }
  bool has_derivatives() const override { return true; }
  Matrix<Complex> values(const Grid &grid, Orders orders) const override {
    return real_values(grid, orders).cast<Complex>();
  }
  /// Outside the domain they are finite but mean nothing.
  Matrix<double> real_values(const Grid &grid, Orders orders = {}) const;
  /// The values, with `outside` in place of those outside the domain.
  Matrix<double> masked(Matrix<double> values, const Grid &grid, double outside = 0) const;

  /// `n_each` Gauss points in each cell, and their weights.
  std::array<Grid, 2> quadrature(unsigned int n_each) const;
  Index cell_at(int axis, double coordinate) const;
  std::size_t count_nodes() const;

  std::vector<Box> rectangles;
  BoxIndex domain;
  MeshLines lines;
  unsigned int degree;
  Matrix<double> nodal_values;

private:
  /// The first node of a coordinate's cell, and the derivatives of the cell's basis there.
  std::pair<Index, Vector<double>> locate(int axis, double coordinate, unsigned int order) const;

  std::vector<dealii::Polynomials::Polynomial<double>> basis;
};

} // namespace ultradeal::internal
