#include "algebra/almost_banded_qr.h"

#include "algebra/machine.h"

namespace ultradeal::internal {

namespace {

template <typename Scalar>
void rotate(const Scalar &cosine, const Scalar &sine, Scalar &top, Scalar &bottom) {
  const Scalar rotated = Eigen::numext::conj(cosine) * top + Eigen::numext::conj(sine) * bottom;
  bottom = cosine * bottom - sine * top;
  top = rotated;
}

double reciprocal_or_one(double size) {
  return size > 0 ? 1 / size : 1;
}

} // namespace

template <typename Scalar>
AlmostBandedQr<Scalar>::AlmostBandedQr(const Matrix<Scalar> &dense,
                                       const BandedMatrix<Scalar> &band)
    : dense_rows(dense), row_scales(band.rows()), lower(band.lower() + dense.rows()),
      width(lower + std::max<Index>(0, band.upper() - dense.rows()) + 1),
      triangle(Matrix<Scalar>::Zero(width + dense.rows(), band.cols())),
      cosines(Matrix<Scalar>::Ones(lower, band.cols())),
      sines(Matrix<Scalar>::Zero(lower, band.cols())) {
  const Index n = band.cols();
  const Index k = dense.rows();
  // Rotations mix rows, so these must be of one size. Dense rows are judged by their low modes.
  for (Index i = 0; i < k; ++i) {
    dense_rows.row(i) *= reciprocal_or_one(max_norm(dense.row(i).head(std::min(n, 2 * k + 2))));
    triangle.col(i).head(std::min(width, n)) = dense_rows.row(i).head(std::min(width, n));
    triangle(width + i, i) = 1;
  }
  // Until it is finished, a row is stored from the first column that is yet to be eliminated.
  for (Index i = 0; i < band.rows(); ++i) {
    row_scales[i] = reciprocal_or_one(max_norm(band.diagonals().row(i)));
    for (Index j = band.row_begin(i); j < band.row_end(i); ++j)
      triangle(j - band.row_begin(i), i + k) = band(i, j) * row_scales[i];
  }

  for (Index i = 0; i < n; ++i) {
    Scalar *top = triangle.col(i).data();
    for (Index r = 0; r < std::min(lower, n - i - 1); ++r) {
      Scalar *bottom = triangle.col(i + r + 1).data();
      if (bottom[0] != Scalar(0)) {
        const double length = std::hypot(std::abs(top[0]), std::abs(bottom[0]));
        const Scalar cosine = cosines(r, i) = top[0] / length;
        const Scalar sine = sines(r, i) = bottom[0] / length;
        for (Index c = 0; c < width + k; ++c)
          rotate(cosine, sine, top[c], bottom[c]);
      }
      std::copy(bottom + 1, bottom + width, bottom);
      bottom[width - 1] = 0;
      for (Index c = 0; c < k && i + width < n; ++c)
        bottom[width - 1] += bottom[width + c] * dense_rows(c, i + width);
    }
    if (top[0] == Scalar(0))
      top[0] = epsilon;
  }
}

template <typename Scalar>
void AlmostBandedQr<Scalar>::solve_column(Scalar *x) const {
  const Index n = triangle.cols();
  const Index k = dense_rows.rows();
  for (Index i = 0; i < n; ++i)
    for (Index r = 0; r < std::min(lower, n - i - 1); ++r)
      rotate(cosines(r, i), sines(r, i), x[i], x[i + r + 1]);

  Vector<Scalar> beyond_band = Vector<Scalar>::Zero(k);
  for (Index i = n - 1; i >= 0; --i) {
    if (i + width < n)
      beyond_band += dense_rows.col(i + width) * x[i + width];
    for (Index c = 0; c < k; ++c)
      x[i] -= triangle(width + c, i) * beyond_band[c];
    for (Index c = 1; c < std::min(width, n - i); ++c)
      x[i] -= triangle(c, i) * x[i + c];
    x[i] /= triangle(0, i);
  }
}

template <typename Scalar>
Matrix<Scalar> AlmostBandedQr<Scalar>::solve(const Matrix<Scalar> &right_sides) const {
  Matrix<Scalar> x = Matrix<Scalar>::Zero(triangle.cols(), right_sides.cols());
  x.bottomRows(right_sides.rows()) = row_scales.asDiagonal() * right_sides;
  parallel_for(x.cols(), static_cast<double>(triangle.size()), [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j)
      solve_column(x.col(j).data());
  });
  return x;
}

template class AlmostBandedQr<double>;
template class AlmostBandedQr<Complex>;

} // namespace ultradeal::internal
