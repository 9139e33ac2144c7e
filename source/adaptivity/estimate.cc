#include "adaptivity/estimate.h"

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
  const Stations stations = stations_of(patch, grid);
  double reach = 0;
  for (int corner = 0; corner < 4; ++corner)
    reach = std::max(reach, domain.neighbourhood(patch.cell, corner, 1));
  for (Index j = 0; j < magnitudes.cols(); ++j)
    if (const Station &y = stations[1][j]; std::min(y.from_low, y.from_high) >= reach)
      errors.inner = std::max(errors.inner, largest_entry(magnitudes.col(j)));
    else
      for (Index i = 0; i < magnitudes.rows(); ++i) {
        const auto vertex = domain.vertex_near(patch.cell, {stations[0][i], y});
        double &error = vertex ? errors.near_vertices[*vertex] : errors.inner;
        error = std::max(error, magnitudes(i, j));
      }
}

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
        Matrix<Scalar> gap = padded_for_grid(evaluated(own.coefficients));
        for_each_column(before.coefficients, [&](Index j) {
          gap.col(j).head(before.size()[0]) -= before.coefficients.col(j);
        });
        const Grid grid{chebyshev_points(gap.rows()), chebyshev_points(gap.cols())};
        enter(gaps, model.domain, patch, grid, evaluated(to_values(std::move(gap)).cwiseAbs()));
      } else {
        const Grid grid{chebyshev_points(patch.size[0]), chebyshev_points(patch.size[1])};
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
