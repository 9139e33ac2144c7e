#include "algebra/matrix_equation/diagonal_sweep.h"

#include "algebra/random.h"

namespace ultradeal::internal {
namespace {

/// Below this size, rounding a matrix takes as long as it saves.
constexpr Index least_rounded_size = 96;
constexpr Index n_round_trips = 4;

} // namespace

DiagonalSweep::DiagonalSweep(RealSpectrum found, const BandedMatrix<double> &c2)
    : spectrum(std::move(found)) {
  if (c2.rows() < least_rounded_size)
    return;
  RoundedVectors vectors{RoundedMatrix(spectrum.left), RoundedMatrix(spectrum.right)};
  const Matrix<double> probes = Matrix<double>::NullaryExpr(
      c2.rows(), n_round_trips, [](Index i, Index j) { return pseudo_random(i, j); });
  const Matrix<double> modes =
      vectors.left.after<double>(product(c2, probes).transpose(), Form::plain);
  const Matrix<double> defects = vectors.right.after(modes, Form::transposed) - probes.transpose();
  if (largest_entry(defects) <= single_precision_accuracy)
    rounded = std::move(vectors);
}

template <typename Scalar>
Matrix<Scalar> DiagonalSweep::solve(const Pencil<Scalar> &rows, Matrix<Scalar> right_side,
                                    double accuracy) const {
  const bool is_rough = rounded && accuracy >= single_precision_accuracy;
  Matrix<Scalar> modes;
  if (is_rough) {
    modes = rounded->left.after(right_side, Form::plain);
  } else {
    // Data mostly need fewer coefficients than the solution does.
    modes = zeros<Scalar>(right_side.rows(), right_side.cols());
    const Size support = support_of(right_side);
    const Index n_rows = support[0] * (is_complex<Scalar> ? 2 : 1);
    auto real_modes = real_view(modes);
    gemm<double>(1, real_view(right_side).topLeftCorner(n_rows, support[1]), Form::plain,
                 spectrum.left.topRows(support[1]), Form::plain, 1, real_modes.topRows(n_rows));
  }
  right_side = {};
  rows.solve(spectrum.values.cast<Scalar>(), Vector<Scalar>::Ones(modes.cols()), modes);
  return is_rough ? rounded->right.after(modes, Form::transposed)
                  : times_real(modes, spectrum.right, Form::transposed);
}

template Matrix<double> DiagonalSweep::solve(const Pencil<double> &, Matrix<double>, double) const;
template Matrix<Complex> DiagonalSweep::solve(const Pencil<Complex> &, Matrix<Complex>,
                                              double) const;

} // namespace ultradeal::internal
