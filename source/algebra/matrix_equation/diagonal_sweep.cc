#include "algebra/matrix_equation/diagonal_sweep.h"

#include "algebra/random.h"

namespace ultradeal::internal {
namespace {

/// Below this size, rounding a matrix takes as long as it saves.
constexpr Index least_rounded_size = 96;
constexpr Index n_round_trips = 4;
/// Beside the largest, a smaller entry of a right side changes no leading digit of the solution.
constexpr double negligible_entry = 1e-12;

} // namespace

DiagonalSweep::DiagonalSweep(RealSpectrum found, std::span<const BandedMatrix<double>> factors)
    : spectrum(std::move(found)), weights(spectrum.values.size(), std::ssize(factors)) {
  weights.col(0) = spectrum.values;
  weights.col(1).setOnes();
  for (Index k = 2; k < weights.cols(); ++k)
    weights.col(k) =
        spectrum.left.cwiseProduct(product(factors[k], spectrum.right)).colwise().sum();
  const BandedMatrix<double> &divisor = factors[1];
  if (divisor.rows() < least_rounded_size)
    return;
  RoundedVectors vectors{RoundedMatrix(spectrum.left), RoundedMatrix(spectrum.right)};
  const Matrix<double> probes = Matrix<double>::NullaryExpr(
      divisor.rows(), n_round_trips, [](Index i, Index j) { return pseudo_random(i, j); });
  const Matrix<double> modes =
      vectors.left.after<double>(product(divisor, probes).transpose(), Form::plain);
  const Matrix<double> defects = vectors.right.after(modes, Form::transposed) - probes.transpose();
  if (largest_entry(defects) <= single_precision_accuracy)
    rounded = std::move(vectors);
}

template <typename Scalar>
Matrix<Scalar> DiagonalSweep::solve_for_modes(const Pencil<Scalar> &rows, Matrix<Scalar> right_side,
                                              double accuracy) const {
  Matrix<Scalar> modes;
  if (is_rough(accuracy)) {
    modes =
        rounded->left.after(right_side, Form::plain,
                            support_of(right_side, negligible_entry * largest_entry(right_side)));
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
  rows.solve(weights.cast<Scalar>(), modes);
  return modes;
}

template <typename Scalar>
Matrix<Scalar> DiagonalSweep::solve(const Pencil<Scalar> &rows, Matrix<Scalar> right_side,
                                    double accuracy) const {
  const Matrix<Scalar> modes = solve_for_modes(rows, std::move(right_side), accuracy);
  return is_rough(accuracy) ? rounded->right.after(modes, Form::transposed)
                            : times_real(modes, spectrum.right, Form::transposed);
}

template <typename Scalar>
ImplicitMatrix<Scalar> DiagonalSweep::solve_implicitly(const Pencil<Scalar> &rows,
                                                       Matrix<Scalar> right_side,
                                                       double accuracy) const {
  ImplicitMatrix<Scalar> modes = implicit(solve_for_modes(rows, std::move(right_side), accuracy));
  return {modes.size, [&vectors = spectrum.right,
                       summed = std::move(modes.summed)](int axis, const Matrix<Scalar> &lines) {
            return axis == 0 ? times_real(summed(0, lines), vectors, Form::transposed)
                             : summed(1, times_real(lines, vectors, Form::plain));
          }};
}

template ImplicitMatrix<double> DiagonalSweep::solve_implicitly(const Pencil<double> &,
                                                                Matrix<double>, double) const;
template ImplicitMatrix<Complex> DiagonalSweep::solve_implicitly(const Pencil<Complex> &,
                                                                 Matrix<Complex>, double) const;
template Matrix<double> DiagonalSweep::solve(const Pencil<double> &, Matrix<double>, double) const;
template Matrix<Complex> DiagonalSweep::solve(const Pencil<Complex> &, Matrix<Complex>,
                                              double) const;

} // namespace ultradeal::internal
