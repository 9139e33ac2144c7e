#include "chebyshev/fourier.h"

#include "chebyshev/fft.h"
#include "chebyshev/grid.h"
#include "chebyshev/transform.h"

#include <mutex>
#include <numbers>

namespace ultradeal::internal {
namespace {

Pair times_i(Pair z) {
  return Pair{-z[1], z[0]};
}

/// Two real columns are the parts of one complex line. `transform` is given a function that reads
/// that line, one that writes the result, and the FFT.
template <typename Transform>
Matrix<double> by_pairs(const ConstMatrixView<double> &columns, Index length, Index n_results,
                        const Transform &transform) {
  Matrix<double> result(columns.cols(), n_results);
  const Fft fft(length);
  for (Index j = 0; j < columns.cols(); j += 2) {
    // An odd column out is paired with itself.
    const Index step = j + 1 < columns.cols() ? 1 : 0;
    const double *a = columns.col(j).data();
    const double *b = columns.col(j + step).data();
    transform(
        [=](Index k) {
          return Pair{a[k], b[k]};
        },
        [row = &result(j, 0), pitch = result.rows(), step](Index k, Pair value) {
          row[k * pitch + step] = value[1];
          row[k * pitch] = value[0];
        },
        fft);
  }
  return result;
}

} // namespace

Index fourier_size(Index n) {
  return n <= 1 ? 1 : 2 * (fast_size(n / 2 + 2) - 1) - 1;
}

Vector<double> fourier_points(Index n) {
  const Index count = n == 1 ? 1 : n + 1;
  return Vector<double>::NullaryExpr(count, [&](Index j) {
    return n == 1 ? 0 : static_cast<double>(2 * j - count) / static_cast<double>(count);
  });
}

Matrix<double> fourier_values(const ConstMatrixView<double> &coefficients) {
  if (coefficients.rows() == 1)
    return coefficients.transpose();
  const Index m = coefficients.rows() + 1;
  return by_pairs(coefficients, m, m, [m](const auto &read, const auto &write, const Fft &fft) {
    Pair *in = fft.input();
    in[0] = read(0);
    in[m / 2] = Pair{};
    for (Index k = 1; k < m / 2; ++k) {
      const Pair cosine = 0.5 * read(2 * k - 1);
      const Pair sine = times_i(0.5 * read(2 * k));
      in[k] = cosine + sine;
      in[m - k] = cosine - sine;
    }
    fft.run();
    const Pair *out = fft.output();
    for (Index j = 0; j < m; ++j)
      write(j, out[j]);
  });
}

Matrix<double> fourier_coefficients(const ConstMatrixView<double> &values) {
  if (values.rows() == 1)
    return values.transpose();
  const Index m = values.rows();
  return by_pairs(values, m, m - 1, [m](const auto &read, const auto &write, const Fft &fft) {
    const double share = 1 / static_cast<double>(m);
    Pair *in = fft.input();
    for (Index j = 0; j < m; ++j)
      in[j] = share * read(j);
    fft.run();
    const Pair *out = fft.output();
    write(0, out[0]);
    for (Index k = 1; k < m / 2; ++k) {
      write(2 * k - 1, out[k] + out[m - k]);
      write(2 * k, times_i(out[k] - out[m - k]));
    }
  });
}

Matrix<double> fourier_to_chebyshev(Index n) {
  // The coefficients of a wave are Bessel functions, which fall fast once their order has passed
  // the argument by some multiples of its cube root.
  const double fastest = std::numbers::pi * static_cast<double>(n - 1) / 2;
  const Index size = n == 1 ? 1 : fast_size(std::lround(fastest + 9 * std::cbrt(fastest)) + 10);
  const Vector<double> points = chebyshev_points(size);
  Matrix<double> result = Matrix<double>::Identity(size, n);
  for (Index k = 1; 2 * k < n; ++k) {
    const Eigen::ArrayXd angles = std::numbers::pi * static_cast<double>(k) * points;
    const Vector<double> both =
        to_coefficients<double>((k % 2 == 0 ? 1 : -1) * (angles.cos() + angles.sin()));
    // The cosine is the even part.
    for (Index j = 0; j < size; ++j) {
      result(j, 2 * k - 1) = j % 2 == 0 ? both[j] : 0;
      result(j, 2 * k) = j % 2 == 0 ? 0 : both[j];
    }
  }
  return result;
}

std::shared_ptr<const Matrix<double>> fourier_conversion(Index n) {
  // A run uses few sizes at a time, and each matrix may take 30 MB.
  constexpr std::size_t most_kept_conversions = 6;
  static std::mutex mutex;
  static std::vector<std::shared_ptr<const Matrix<double>>> recent;
  const std::lock_guard lock(mutex);
  const auto found =
      std::ranges::find(recent, n, [](const auto &matrix) { return matrix->cols(); });
  if (found != recent.end())
    std::rotate(found, found + 1, recent.end());
  else
    recent.push_back(std::make_shared<const Matrix<double>>(fourier_to_chebyshev(n)));
  if (recent.size() > most_kept_conversions)
    recent.erase(recent.begin());
  return recent.back();
}

} // namespace ultradeal::internal
