#include "chebyshev/transform.h"

#include "algebra/columns.h"
#include "chebyshev/fft.h"

#include <cstring>

#include <memory>

namespace ultradeal::internal {

namespace {

struct Weights {
  /// Of the inner entries before the transform, and of the inner and end entries after it.
  double before, after, after_at_ends;
};

/// The cosine transform of a line is the Fourier transform of its even extension. FFTW vectorises
/// only the complex one, which takes two real lines at once.
class CosineTransform {
public:
  CosineTransform(Index n, const Weights &weights) : n(n), weights(weights), fft(2 * (n - 1)) {}

  /// Transforms the line whose entries read(k) gives, and hands each result to write(k, value).
  template <typename Read, typename Write>
  void operator()(const Read &read, const Write &write) const {
    const Index last = n - 1;
    const double before = weights.before;
    const double after = weights.after;
    auto *in = fft.input();
    const auto *out = fft.output();
    for (Index k = 1; k < last; ++k)
      in[k] = in[2 * last - k] = before * read(k);
    for (const Index k : {Index{0}, last})
      in[k] = read(k);
    fft.run();
    for (Index k = 1; k < last; ++k)
      write(k, after * out[k]);
    for (const Index k : {Index{0}, last})
      write(k, weights.after_at_ends * out[k]);
  }

private:
  Index n;
  Weights weights;
  Fft fft;
};

template <typename Scalar>
void transform_columns(Matrix<Scalar> &matrix, const Weights &weights) {
  constexpr Index step = is_complex<Scalar> ? 1 : 2;
  const Index n = matrix.rows();
  parallel_for((matrix.cols() + step - 1) / step, static_cast<double>(40 * n),
               [&](Index begin, Index end) {
                 const CosineTransform transform(n, weights);
                 for (Index j = begin * step; j < end * step; j += step) {
                   // An odd column out is paired with itself.
                   auto *a = reinterpret_cast<double *>(matrix.col(j).data());
                   double *b = is_complex<Scalar> ? a + 1 : a + (j + 1 < matrix.cols() ? n : 0);
                   constexpr Index stride = 2 / step;
                   transform(
                       [=](Index k) {
                         return Pair{a[stride * k], b[stride * k]};
                       },
                       [=](Index k, Pair value) {
                         b[stride * k] = value[1];
                         a[stride * k] = value[0];
                       });
                 }
               });
}

/// Rows are gathered a few cache lines at a time. Two neighbouring rows make one complex line.
void transform_rows(Eigen::Map<Matrix<double>> matrix, const Weights &weights) {
  constexpr Index group = 16;
  constexpr Index look_ahead = 8;
  const Index n = matrix.cols();
  const Index n_rows = matrix.rows();
  const Index pitch = n | 7; // Not a power of two, which would make the lines share a cache set.
  parallel_for(
      (n_rows + group - 1) / group, static_cast<double>(20 * n * group),
      [&](Index begin, Index end) {
        const CosineTransform transform(n, weights);
        const auto lines =
            std::make_unique_for_overwrite<Pair[]>(pitch * std::min(group, n_rows + 1) / 2);
        for (Index first = begin * group; first < end * group; first += group) {
          const Index count = std::min(group, n_rows - first);
          for (Index k = 0; k < n; ++k) {
            const double *piece = &matrix(first, k);
            for (const Index row : {Index{0}, count / 2, count - 1})
              __builtin_prefetch(&matrix(first + row, std::min(k + look_ahead, n - 1)));
            for (Index b = 0; b < count / 2; ++b)
              lines[b * pitch + k] = Pair{piece[2 * b], piece[2 * b + 1]};
            if (count % 2 != 0)
              lines[count / 2 * pitch + k] = Pair{piece[count - 1], 0};
          }
          for (Index b = 0; 2 * b < count; ++b)
            transform([line = &lines[b * pitch]](Index k) { return line[k]; },
                      [line = &lines[b * pitch]](Index k, Pair value) { line[k] = value; });
          for (Index k = 0; k < n; ++k) {
            double *piece = &matrix(first, k);
            for (Index b = 0; b < count / 2; ++b)
              std::memcpy(piece + 2 * b, &lines[b * pitch + k], sizeof(Pair));
            if (count % 2 != 0)
              piece[count - 1] = lines[count / 2 * pitch + k][0];
          }
        }
      });
}

template <typename Scalar>
void transform_lines(Matrix<Scalar> &matrix, Size shape, int axis, const Weights &weights) {
  if (axis == 0)
    return transform_columns(matrix, weights);
  auto all = real_view(matrix);
  const Index n_rows = all.rows() * (axis == 1 ? 1 : shape[1]);
  for (Index k = 0; k < (axis == 1 ? shape[2] : 1); ++k)
    transform_rows({all.data() + k * n_rows * shape[axis], n_rows, shape[axis]}, weights);
}

} // namespace

Size size_of_grid(Size size) {
  const bool is_plane = size[2] == 1;
  for (Index &n : size) {
    n = n == 1 ? 1 : fast_size(std::max<Index>(n, is_plane ? 49 : 33));
    // Measured: FFTW takes twice as long for these, which in the plane outweighs a larger grid.
    while (is_plane && n > 1 && ((n - 1) % 9 == 0 || (n - 1) % 15 == 0 || (n - 1) % 4 != 0))
      n = fast_size(n + 1);
  }
  return size;
}

template <typename Scalar>
Matrix<Scalar> to_coefficients(Matrix<Scalar> values, Index depth) {
  const Size shape{values.rows(), values.cols() / depth, depth};
  for (const int axis : all_axes)
    if (const auto degree = static_cast<double>(shape[axis] - 1); degree > 0)
      transform_lines(values, shape, axis, {1, 1 / degree, 0.5 / degree});
  return values;
}

template <typename Scalar>
Matrix<Scalar> to_values(Matrix<Scalar> coefficients, Index depth) {
  const Size shape{coefficients.rows(), coefficients.cols() / depth, depth};
  for (const int axis : all_axes)
    if (shape[axis] > 1)
      transform_lines(coefficients, shape, axis, {0.5, 1, 1});
  return coefficients;
}

template Matrix<double> to_coefficients(Matrix<double>, Index);
template Matrix<Complex> to_coefficients(Matrix<Complex>, Index);
template Matrix<double> to_values(Matrix<double>, Index);
template Matrix<Complex> to_values(Matrix<Complex>, Index);

} // namespace ultradeal::internal
