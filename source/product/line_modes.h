#pragma once

#include "product/kronecker.h"

namespace ultradeal::internal {

/// The functions of one variable in which some unknowns' equations are about diagonal: Fourier's
/// waves, or the eigenfunctions of a second derivative (Lynch, Rice and Thomas, Numer. Math. 6,
/// 1964).
class LineModes {
public:
  /// Waves.
  explicit LineModes(Index n = 0) : n_modes(n) {}
  /// The eigenfunctions of two symmetric, positive definite matrices, orthonormal in the second.
  /// They are zero outside a range of coefficients.
  LineModes(const Matrix<double> &stiffness, const Matrix<double> &mass, Index first, Index count);

  bool is_fourier() const { return columns.size() == 0; }
  Index size() const { return n_modes; }
  /// The mode of the least eigenvalue.
  Index lowest() const;

  /// What a matrix multiplies each mode by, if it is taken to be diagonal. For a wave with the
  /// number k > 0, the two modes have the coefficients (1, i) and (1, -i).
  Vector<Complex> symbol(const LineMatrix &matrix) const;
  /// For eigenfunctions: a matrix between these, and those of its columns.
  Matrix<double> projected(const LineMatrix &matrix, const LineModes &trial) const;
  /// The modes whose eigenvalues are not so high that they would drown the lowest in rounding
  /// error.
  std::vector<Index> low_modes() const;
  /// Combines those so that a symmetric matrix between the modes becomes diagonal.
  void diagonalise(const Matrix<double> &matrix);

  /// From equations to those of the modes, and from modes to coefficients, as steps for
  /// along_each_axis(). They leave the cosines and sines of waves as they are.
  Matrix<double> to_modes(const ConstMatrixView<double> &rows) const {
    return is_fourier() ? rows.transpose() : table.transposed_times(rows);
  }
  Matrix<double> from_modes(const ConstMatrixView<double> &modes) const {
    return is_fourier() ? modes.transpose() : table.times(modes);
  }

  /// For eigenfunctions: their coefficients and their eigenvalues.
  Matrix<double> columns;
  Vector<double> eigenvalues;

private:
  Index n_modes;
  BlockTable table;
};

/// Between the cosines and sines along one axis of an array, and the two modes of each wave.
void to_complex_waves(Matrix<Complex> &array, Size shape, int axis);
void from_complex_waves(Matrix<Complex> &array, Size shape, int axis);

} // namespace ultradeal::internal
