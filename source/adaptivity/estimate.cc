#include "adaptivity/estimate.h"

#include "algebra/arrays.h"
#include "chebyshev/transform.h"
#include "iteration/eigenpairs.h"
#include "model/patch_values.h"

namespace ultradeal::internal {
namespace {

/// A vertex is singular if its error exceeds that of the rest by this factor.
constexpr double vertex_contrast = 4;

} // namespace

void enter(RegionalErrors &errors, const Domain &domain, const Patch &patch, const Grid &grid,
           const Matrix<double> &magnitudes) {
  Stations stations = stations_of(patch, grid);
  stations[2].resize(shape_of(grid)[2], Station::at(0.5));
  Coordinates reaches{};
  for (int corner = 0; corner < count_corners(domain.dimension); ++corner)
    for (int axis = 0; axis < domain.n_axes(); ++axis)
      reaches[axis] = std::max(reaches[axis], domain.neighbourhood(patch.cell, corner, axis));
  const auto is_at_end = [&](int axis, const Station &place) {
    return std::min(place.from_low, place.from_high) < reaches[axis] ? 1 : 0;
  };
  for (Index j = 0; j < magnitudes.cols(); ++j) {
    const Station &y = stations[1][j % grid[1].size()];
    const Station &z = stations[2][j / grid[1].size()];
    const int n_ends = is_at_end(1, y) + is_at_end(2, z);
    if (n_ends == 0)
      errors.inner =
          std::max(errors.inner, largest_entry(magnitudes.col(j).data(), magnitudes.rows()));
    for (Index i = 0; i < magnitudes.rows() && n_ends > 0; ++i) {
      const Station &x = stations[0][i];
      const auto vertex =
          n_ends + is_at_end(0, x) > 1 ? domain.vertex_near(patch.cell, {x, y, z}) : std::nullopt;
      double &error = vertex ? errors.near_vertices[*vertex] : errors.inner;
      error = std::max(error, magnitudes(i, j));
    }
  }
}

template <typename Scalar>
Vector<double> sizes_by_degree(const Series<Scalar> &series, int axis) {
  const Matrix<Scalar> &all = series.coefficients;
  if (series.depth == 1 && axis < 2)
    return axis == 0 ? Vector<double>(all.cwiseAbs().rowwise().sum())
                     : Vector<double>(all.cwiseAbs().colwise().sum());
  const double unit = std::max(largest_entry(all), std::numeric_limits<double>::min());
  Vector<double> squares = Vector<double>::Zero(series.size()[axis]);
  for (Index j = 0; j < all.cols(); ++j)
    if (const auto own = (all.col(j) * (1 / unit)).cwiseAbs2(); axis == 0)
      squares += own;
    else
      squares[series.size().place_of(j * all.rows())[axis]] += own.sum();
  return unit * squares.cwiseSqrt();
}

template Vector<double> sizes_by_degree(const Series<double> &, int);
template Vector<double> sizes_by_degree(const Series<Complex> &, int);

double RegionalErrors::largest(const std::vector<bool> &is_left_out) const {
  double result = inner;
  for (std::size_t vertex = 0; vertex < near_vertices.size(); ++vertex)
    if (!is_left_out[vertex])
      result = std::max(result, near_vertices[vertex]);
  return result;
}

void RegionalErrors::include(const RegionalErrors &other, double factor) {
  inner = std::max(inner, factor * other.inner);
  for (std::size_t vertex = 0; vertex < near_vertices.size(); ++vertex)
    near_vertices[vertex] = std::max(near_vertices[vertex], factor * other.near_vertices[vertex]);
}

std::vector<bool> singular_among(const RegionalErrors &errors, double tolerance, double rounding) {
  std::vector<bool> is_singular;
  for (const double error : errors.near_vertices)
    is_singular.push_back(error >
                          std::max(tolerance, vertex_contrast * std::max(errors.inner, rounding)));
  return is_singular;
}

template <typename Scalar>
RegionalErrors difference(const Model &model, const Stage<Scalar> &coarse,
                          const Stage<Scalar> &fine) {
  if (model.problem.spectrum)
    return {model.domain, eigenvalue_difference(coarse, fine)};
  RegionalErrors relative(model.domain, 0);
  for (unsigned int k = 0; k < model.n_unknowns(); ++k) {
    RegionalErrors gaps(model.domain, 0);
    for (std::size_t p = 0; p < fine.mesh.size(); ++p) {
      const Patch &patch = fine.mesh[p];
      const Series<Scalar> &own = fine.fields[0]->series(p, k);
      const Series<Scalar> &before = coarse.fields[0]->series(patch.parent, k);
      // A single patch may be huge, and only a transform is then fast enough.
      if (fine.mesh.size() == 1) {
        const Size size = size_of_grid(own.size());
        Matrix<Scalar> gap = own.resized(size).coefficients;
        for_each_column(before.coefficients, [&](Index j) {
          const Index first = size.number_of(before.size().place_of(j * before.size()[0]));
          gap.col(first / size[0]).head(before.size()[0]) -= before.coefficients.col(j);
        });
        enter(gaps, model.domain, patch, chebyshev_grid(size),
              evaluated(to_values(std::move(gap), size[2]).cwiseAbs()));
      } else {
        const Grid grid = chebyshev_grid(patch.size);
        enter(gaps, model.domain, patch, grid,
              (reference_values(own, grid) -
               reference_values(before, within(coarse.mesh[patch.parent], patch, grid)))
                  .cwiseAbs());
      }
    }
    if (const double scale = fine.scales[k] > 0 ? fine.scales[k] : coarse.scales[k]; scale > 0)
      relative.include(gaps, 1 / scale);
  }
  return relative;
}

template RegionalErrors difference(const Model &, const Stage<double> &, const Stage<double> &);
template RegionalErrors difference(const Model &, const Stage<Complex> &, const Stage<Complex> &);

} // namespace ultradeal::internal
