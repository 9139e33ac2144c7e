#include "chebyshev/packed_series.h"

#include "algebra/columns.h"
#include "algebra/lanes.h"

#include <atomic>
#include <bit>

namespace ultradeal::internal {
namespace {

constexpr Index quad_length = 4;

/// The cells of a mesh in a box mostly share their planes of points with many others, so each
/// thread keeps the sums on 2 to this power of planes.
constexpr unsigned int bits_of_planes = 6;

std::atomic<std::uint64_t> n_series = 0;

/// T_0(s) to T_(n-1)(s), four at a time.
ULTRADEAL_INLINE void chebyshev_terms(double s, Index n, double *terms) {
  const double second = 2 * s * s - 1;
  const double third = 2 * s * second - s;
  const double fourth = 2 * second * second - 1;
  Quad before{fourth, third, second, s};
  Quad now{1, s, second, third};
  for (Index k = 0; k < n; k += quad_length) {
    store_quad(terms + k, now);
    const Quad next = 2 * fourth * now - before;
    before = now;
    now = next;
  }
}

/// The product of an array with n weights, for as many of its rows from `row` on as fill groups of
/// NQuads vectors.
template <int NQuads>
ULTRADEAL_INLINE void weigh_rows(const double *array, Index n_rows, const double *weights, Index n,
                                 Index &row, double *sums) {
  for (; row + NQuads * quad_length <= n_rows; row += NQuads * quad_length) {
    Lanes<NQuads> own{};
    for (Index j = 0; j < n; ++j) {
#pragma GCC unroll 8
      for (int k = 0; k < NQuads; ++k)
        own.quads[k] += weights[j] * load_quad(array + j * n_rows + row + k * quad_length);
    }
#pragma GCC unroll 8
    for (int k = 0; k < NQuads; ++k)
      store_quad(sums + row + k * quad_length, own.quads[k]);
  }
}

ULTRADEAL_INLINE void weigh_all_rows(const double *array, Index n_rows, const double *weights,
                                     Index n, double *sums) {
  Index row = 0;
  // The widest go first, since each pass waits on its own chain of additions.
  weigh_rows<8>(array, n_rows, weights, n, row, sums);
  weigh_rows<7>(array, n_rows, weights, n, row, sums);
  weigh_rows<6>(array, n_rows, weights, n, row, sums);
  weigh_rows<5>(array, n_rows, weights, n, row, sums);
  weigh_rows<4>(array, n_rows, weights, n, row, sums);
  weigh_rows<3>(array, n_rows, weights, n, row, sums);
  weigh_rows<2>(array, n_rows, weights, n, row, sums);
  weigh_rows<1>(array, n_rows, weights, n, row, sums);
}

ULTRADEAL_VECTORISED void sum_to_plane(const double *entries, Size size,
                                       std::span<const std::array<Index, 2>> shapes, double z,
                                       double *terms, double *plane) {
  chebyshev_terms(z, size[2], terms);
  std::fill_n(plane, size[0] * size[1], 0);
  for (const auto &[n_rows, depth] : shapes) {
    weigh_all_rows(entries, n_rows, terms, depth, plane);
    entries += n_rows * depth;
    plane += size[0];
  }
}

/// Without a plane, the line is taken as it is.
ULTRADEAL_VECTORISED double sum_to_point(const double *plane, Size size, const Coordinates &point,
                                         double *terms, double *line) {
  if (plane != nullptr) {
    chebyshev_terms(point[1], size[1], terms);
    weigh_all_rows(plane, size[0], terms, size[1], line);
  }
  chebyshev_terms(point[0], size[0], terms);
  Quad sum{};
  for (Index k = size[0] - quad_length; k >= 0; k -= quad_length)
    sum += load_quad(terms + k) * load_quad(line + k);
  return (sum[3] + sum[2]) + (sum[1] + sum[0]);
}

} // namespace

PackedSeries::PackedSeries(const Matrix<double> &coefficients, Size shape, double level)
    : identity(++n_series) {
  const auto append = [&](const Matrix<double> &matrix) {
    const Size support = support_of(matrix, level);
    const Matrix<double> kept = resized(matrix, in_whole_vectors(support[0]), support[1]);
    entries.insert(entries.end(), kept.data(), kept.data() + kept.size());
    return std::array{kept.rows(), kept.cols()};
  };
  if (shape[2] == 1) {
    const auto [n_rows, n_columns] = append(coefficients);
    size = {n_rows, n_columns};
    return;
  }
  for (Index j = 0; j < shape[1]; ++j)
    if (const auto [n_rows, depth] = shapes.emplace_back(
            append(coefficients(Eigen::all, Eigen::seqN(j, shape[2], shape[1]))));
        depth > 0)
      size = {std::max(size[0], n_rows), j + 1, std::max(size[2], depth)};
  shapes.resize(size[1]);
  entries.shrink_to_fit();
}

Index PackedSeries::in_whole_vectors(Index n) {
  return (n + quad_length - 1) / quad_length * quad_length;
}

Index PackedSeries::size_of_sums(Size shape) {
  return in_whole_vectors(shape[0]) + in_whole_vectors(std::ranges::max(shape));
}

const double *PackedSeries::plane_at(double z, double *terms) const {
  struct Plane {
    std::uint64_t identity = 0;
    double z = 0;
    std::vector<double> sums;
  };
  thread_local std::array<Plane, 1U << bits_of_planes> planes;
  constexpr std::uint64_t golden = 0x9e3779b97f4a7c15; // Knuth's multiplicative hash.
  const std::uint64_t hash = (std::bit_cast<std::uint64_t>(z) ^ (identity * golden)) * golden;
  Plane &plane = planes[hash >> (64 - bits_of_planes)];
  if (plane.identity != identity || plane.z != z) {
    plane.sums.resize(size[0] * size[1]);
    sum_to_plane(entries.data(), size, shapes, z, terms, plane.sums.data());
    plane.identity = identity;
    plane.z = z;
  }
  return plane.sums.data();
}

double PackedSeries::value(const Coordinates &point, bool is_on_line, double *sums) const {
  double *terms = sums + size[0];
  const double *plane = nullptr;
  if (!is_on_line)
    plane = shapes.empty() ? entries.data() : plane_at(point[2], terms);
  return sum_to_point(plane, size, point, terms, sums);
}

} // namespace ultradeal::internal
