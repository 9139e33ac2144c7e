#pragma once

#include "chebyshev/grid.h"
#include "product/block_table.h"
#include "product/reference_interval.h"

#include <Eigen/SparseCore>

#include <map>

namespace ultradeal::internal {

using LineMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;

/// A part of a variable's range.
struct LineInterval {
  /// Of the cells that it lies in.
  Range cell;
  double half_width;
  /// The coefficients that an unknown of the highest degree has on it.
  Index size;
  /// The variable at its points of quadrature.
  Vector<double> points;
};

/// A run of a line's intervals, from `first` to before `last`; or one end of that run.
struct LinePart {
  std::size_t first, last;
  std::optional<int> end = {};

  auto operator<=>(const LinePart &) const = default;
};

/// The functions of one unknown in one variable: Fourier's series on one interval, or polynomials
/// on several. Continuous polynomials share the value at the node between two intervals, and on a
/// ring at its two ends.
///
/// Each transform acts on columns and transposes its result, as along_each_axis() wants.
class Line {
public:
  Line(LineFamily family, std::vector<LineInterval> intervals, bool is_ring);

  /// The points of quadrature on an interval of this size, in [-1, 1].
  static Vector<double> reference_points(bool is_fourier, Index size);

  Index size() const { return n_coefficients; }
  LinePart whole() const { return {0, intervals.size()}; }
  /// Of the quadrature on a part. An end has one point, with the weight 1.
  Vector<double> weights(LinePart part) const;

  /// A derivative at those points.
  Matrix<double> values(const ConstMatrixView<double> &x, unsigned int order, LinePart part) const;
  /// The integrals of such values times that derivative of each function.
  Matrix<double> tested(const ConstMatrixView<double> &values, unsigned int order,
                        LinePart part) const;
  /// The row that gives a derivative at an end.
  Matrix<double> functional(unsigned int order, LinePart end) const;
  /// The nearest function to values on the whole line, in the mean square.
  Matrix<double> projected(const ConstMatrixView<double> &values) const;
  /// To the coefficients of a Layout, one interval after another; and the number on each.
  Matrix<double> to_series(const ConstMatrixView<double> &x) const;
  Index size_on(std::size_t interval) const;
  /// The same coefficients from values on the whole line, which may jump between its intervals.
  Matrix<double> fitted_series(const ConstMatrixView<double> &values) const;

  /// The integrals of the products of a derivative of each of these functions with one of another
  /// line's, times a coefficient with these values unless they are empty.
  LineMatrix integrals(unsigned int order, const Line &trial, unsigned int trial_order,
                       LinePart part, const Vector<double> &coefficient = {},
                       bool takes_rises = false) const;

  /// For a continuous line: the coefficients that are the values at each interval's two ends. The
  /// second less the first is its rise. With `takes_rises`, the integrals above are for a first
  /// derivative of functions that have each rise in place of that second value.
  std::vector<std::array<Index, 2>> end_values() const;

  /// For prescribed values on a part of a line that is not discontinuous: the coefficients that
  /// they set; the nearest polynomial on each interval in the basis of bumps, with the mean value
  /// at each inner node; and the way from that basis to the usual one.
  std::vector<Index> coefficients_on(LinePart part) const;
  Matrix<double> in_bumps(const ConstMatrixView<double> &values, LinePart part) const;
  Matrix<double> from_bumps(const ConstMatrixView<double> &x, LinePart part) const;

  LineFamily family;
  std::vector<LineInterval> intervals;

private:
  /// Tables take a ring's shared value twice, and these add and remove the copy.
  const BlockTable &table(unsigned int order, LinePart part) const;
  Matrix<double> opened_times(const BlockTable &table, const ConstMatrixView<double> &x) const;
  Matrix<double> closed(Matrix<double> rows) const;
  /// For Fourier's series: a derivative's coefficients, or with `is_adjoint` the transposed map.
  Matrix<double> differentiated(Matrix<double> x, unsigned int order, bool is_adjoint) const;
  LineMatrix fourier_integrals(unsigned int order, unsigned int trial_order) const;
  const Matrix<double> &inverse_mass() const;

  Index n_coefficients = 0;
  std::vector<std::shared_ptr<const ReferenceInterval>> references;
  /// The first has a block for each interval. The second is the same matrix, and quicker.
  BlockTable series_table, lean_series_table;
  /// By order and part. The last have the weights of the quadrature in their rows, and are folded
  /// too.
  mutable std::map<std::pair<unsigned int, LinePart>, BlockTable> tables, folded_tables,
      weighted_tables;
  mutable Matrix<double> inverse;
};

} // namespace ultradeal::internal
