#include "chebyshev/transform.h"

#include "algebra/machine.h"

#include <fftw3.h>

#include <map>
#include <memory>
#include <mutex>

namespace ultradeal::internal {

namespace {

using Buffer = std::unique_ptr<Complex[], decltype(&fftw_free)>;

Buffer allocate(Index n) {
  Buffer buffer(reinterpret_cast<Complex *>(fftw_alloc_complex(n)), &fftw_free);
  if (!buffer)
    throw std::bad_alloc();
  return buffer;
}

fftw_complex *raw(Complex *numbers) {
  return reinterpret_cast<fftw_complex *>(numbers);
}

/// FFTW's planner is not thread-safe, and planning costs more than a small transform, so plans
/// are made under a lock and kept. Running them needs no lock.
fftw_plan plan_for(Index length) {
  static std::mutex planner;
  static std::map<Index, fftw_plan> plans;
  const std::lock_guard lock(planner);
  fftw_plan &plan = plans[length];
  if (plan == nullptr)
    plan = fftw_plan_dft_1d(static_cast<int>(length), raw(allocate(length).get()),
                            raw(allocate(length).get()), FFTW_FORWARD, FFTW_ESTIMATE);
  if (plan == nullptr)
    throw std::runtime_error("FFTW could not plan a transform");
  return plan;
}

struct Weights {
  /// Of the inner entries before the transform, and of the inner and end entries after it.
  double before, after, after_at_ends;
};

/// Transforms the lines along one axis. The cosine transform is the Fourier transform of the even
/// extension; FFTW vectorises only the complex one, which takes two real lines at once.
template <typename Scalar>
void transform_lines(Matrix<Scalar> &matrix, int axis, const Weights &weights) {
  const Index n = axis == 0 ? matrix.rows() : matrix.cols();
  const Index n_lines = matrix.size() / n;
  const Index along = axis == 0 ? 1 : matrix.rows();
  const Index across = axis == 0 ? matrix.rows() : 1;
  const Index length = 2 * (n - 1);
  fftw_plan plan = plan_for(length);

  // Rows are gathered a few cache lines' worth at a time; the padding avoids cache conflicts.
  constexpr Index lines_each = is_complex<Scalar> ? 1 : 2;
  const Index group = axis == 0 ? lines_each : 8 * lines_each;
  const Index pitch = (length + 7) / 4 * 4;
  const auto cost = static_cast<double>(20 * n * group);
  parallel_for((n_lines + group - 1) / group, cost, [&](Index begin, Index end) {
    const Buffer input = allocate(pitch * group / lines_each);
    const Buffer output = allocate(pitch * group / lines_each);
    const auto slot = [&](const Buffer &buffer, Index line, Index k) -> Scalar & {
      return reinterpret_cast<Scalar *>(&buffer[line / lines_each * pitch + k])[line % lines_each];
    };
    for (Index first = begin * group; first < std::min(end * group, n_lines); first += group) {
      const Index count = std::min(group, n_lines - first);
      Scalar *data = matrix.data() + first * across;
      if (count % lines_each != 0)
        std::fill_n(&input[count / lines_each * pitch], n, Complex(0));
      for (Index k = 0; k < n; ++k)
        for (Index line = 0; line < count; ++line)
          slot(input, line, k) = data[k * along + line * across];
      for (Index b = 0; b * lines_each < count; ++b) {
        Complex *extended = &input[b * pitch];
        for (Index k = 1; k < n - 1; ++k)
          extended[length - k] = extended[k] *= weights.before;
        fftw_execute_dft(plan, raw(extended), raw(&output[b * pitch]));
      }
      for (Index k = 0; k < n; ++k) {
        const double weight = k == 0 || k == n - 1 ? weights.after_at_ends : weights.after;
        for (Index line = 0; line < count; ++line)
          data[k * along + line * across] = weight * slot(output, line, k);
      }
    }
  });
}

} // namespace

template <typename Scalar>
Matrix<Scalar> to_coefficients(Matrix<Scalar> values) {
  for (const int axis : {0, 1})
    if (const auto degree = static_cast<double>((axis == 0 ? values.rows() : values.cols()) - 1);
        degree > 0)
      transform_lines(values, axis, {1, 1 / degree, 0.5 / degree});
  return values;
}

template <typename Scalar>
Matrix<Scalar> to_values(Matrix<Scalar> coefficients) {
  for (const int axis : {0, 1})
    if ((axis == 0 ? coefficients.rows() : coefficients.cols()) > 1)
      transform_lines(coefficients, axis, {0.5, 1, 1});
  return coefficients;
}

template Matrix<double> to_coefficients(Matrix<double>);
template Matrix<Complex> to_coefficients(Matrix<Complex>);
template Matrix<double> to_values(Matrix<double>);
template Matrix<Complex> to_values(Matrix<Complex>);

} // namespace ultradeal::internal
