#pragma once

#include "algebra/banded_matrix.h"
#include "chebyshev/grid.h"
#include "expression/node.h"

#include <vector>

namespace ultradeal::internal {

/// The polynomials of one size, the ultraspherical bases in which equations for them are written,
/// and a grid on which they can be multiplied. Where a matrix has a single row or column, it is a
/// function on a line and keeps that shape.
template <typename Scalar>
class Space {
public:
  /// An inner grid has no point on an edge, where data may jump or be singular. It is transformed
  /// by dense matrices, so it suits small sizes.
  Space(Size size, Orders basis, bool is_inner);

  Grid points(const Box &box) const;
  /// From Chebyshev coefficients and back.
  Matrix<Scalar> to_values(const Matrix<Scalar> &coefficients) const;
  Matrix<Scalar> to_coefficients(Matrix<Scalar> values) const;
  /// The leading ultraspherical coefficients of a function on the grid, or of a grid's worth of
  /// Chebyshev coefficients.
  Matrix<Scalar> to_image(Matrix<Scalar> values) const {
    return converted(to_coefficients(std::move(values)));
  }
  Matrix<Scalar> converted(const Matrix<Scalar> &coefficients) const;
  /// Adds those of a derivative on [-1, 1]^2, times a factor. Across a line its order must be 0.
  void add_derivative(Matrix<Scalar> &image, Scalar factor, const Matrix<Scalar> &coefficients,
                      Orders orders) const;

  const Size size;
  const Orders basis;

private:
  Matrix<Scalar> transform(Matrix<Scalar> matrix, const std::array<Matrix<double>, 2> &maps) const;

  bool is_inner;
  Grid reference;
  std::array<Matrix<double>, 2> synthesis, analysis;
  std::array<BandedMatrix<Scalar>, 2> conversions;
  std::array<std::vector<BandedMatrix<Scalar>>, 2> derivatives;
};

} // namespace ultradeal::internal
