#pragma once

#include "chebyshev/grid.h"
#include "product/product_form.h"

#include <Eigen/SparseCore>

namespace ultradeal::internal {

using LineMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;

/// A part of a variable's range.
struct LineInterval {
  double half_width;
  /// The coefficients that an unknown of the highest degree has on it.
  Index size;
  /// The variable at its points of quadrature.
  Vector<double> points;
};

/// A matrix of dense blocks, which may share a row or a column.
struct BlockTable {
  struct Block {
    Index row, column;
    Matrix<double> entries;
  };
  std::vector<Block> blocks;
  Size shape{};

  /// The transposes of the table's product with x, and of its transpose's.
  Matrix<double> times(const ConstMatrixView<double> &x) const;
  Matrix<double> transposed_times(const ConstMatrixView<double> &x) const;
};

/// The functions of one unknown in one variable: Fourier's series on one interval, or polynomials
/// on several. The coefficients of a continuous polynomial are its value at the left end, those of
/// the integrated Legendre polynomials, and its value at the right end, which the next one shares.
///
/// Each transform acts on columns and transposes its result, so two of them serve both variables.
class Line {
public:
  Line(LineFamily family, std::vector<LineInterval> intervals);

  /// The points of quadrature on an interval of this size, in [-1, 1].
  static Vector<double> reference_points(bool is_fourier, Index size);

  Index size() const { return n_coefficients; }

  /// A derivative at the points of quadrature, or at one end.
  Matrix<double> values(const ConstMatrixView<double> &x, unsigned int order,
                        std::optional<int> end) const;
  /// The integrals of such values times that derivative of each function.
  Matrix<double> tested(const ConstMatrixView<double> &values, unsigned int order,
                        std::optional<int> end) const;
  /// The nearest function to such values, in the mean square.
  Matrix<double> projected(const ConstMatrixView<double> &values) const;

  /// To the coefficients of a Layout, one interval after another; and the number on each.
  Matrix<double> to_series(const ConstMatrixView<double> &x) const;
  Index size_on(std::size_t interval) const;

  /// The integrals of the products of a derivative of each of these functions with one of another
  /// line's, times a coefficient with these values unless they are empty.
  LineMatrix integrals(unsigned int order, const Line &trial, unsigned int trial_order,
                       std::optional<int> end, const Vector<double> &coefficient = {}) const;

  /// Of a continuous line: a function that is 1 at one end and 0 beyond the interval there. It is
  /// orthogonal to the lower polynomials that vanish at that end, as a Green's function's flux
  /// does.
  Vector<double> bump_at_end(int end) const;

  LineFamily family;
  std::vector<LineInterval> intervals;
  /// Of the quadrature.
  Vector<double> weights;

private:
  const BlockTable &table(unsigned int order, std::optional<int> end) const;
  /// For Fourier's series: a derivative's coefficients, or with `is_adjoint` the transposed map.
  Matrix<double> differentiated(Matrix<double> x, unsigned int order, bool is_adjoint) const;
  const Matrix<double> &inverse_mass() const;

  Index n_coefficients = 0;
  BlockTable series_table;
  mutable std::map<std::pair<unsigned int, std::optional<int>>, BlockTable> tables;
  mutable Matrix<double> inverse;
};

} // namespace ultradeal::internal
