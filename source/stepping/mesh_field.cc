#include "stepping/mesh_field.h"

#include "algebra/arrays.h"
#include "model/patch_values.h"

namespace ultradeal::internal {
namespace {

/// The error of a larger series is spread over all of it, so more points would show no more.
constexpr ByAxis<Index> most_compared_points{64, 64, 32};

} // namespace

MeshField::MeshField(Mesh given, Field<double> field)
    : mesh(std::move(given)), field(std::move(field)) {
  for (std::size_t p = 0; p < mesh.size(); ++p)
    by_cell[mesh[p].cell].push_back(p);
}

std::vector<std::size_t> MeshField::overlapping(const Patch &patch) const {
  std::vector<std::size_t> found;
  std::ranges::copy_if(by_cell.at(patch.cell), std::back_inserter(found), [&](std::size_t p) {
    const auto meets = [&](int axis) {
      return mesh[p].extents[axis].low < patch.extents[axis].high &&
             patch.extents[axis].low < mesh[p].extents[axis].high;
    };
    return meets(0) && meets(1) && meets(2);
  });
  return found;
}

Matrix<double> MeshField::values(const Patch &patch, unsigned int unknown, const Grid &grid) const {
  const Size shape = shape_of(grid);
  Matrix<double> result(shape[0], shape.n_columns());
  for (const std::size_t p : overlapping(patch)) {
    ByAxis<std::vector<Index>> rows;
    Grid own = within(mesh[p], patch, grid);
    for (const int axis : all_axes) {
      const Range part = patch.extents[axis].range_of(mesh[p].extents[axis]);
      for (Index k = 0; k < grid[axis].size(); ++k)
        if (grid[axis][k] >= part.low && grid[axis][k] <= part.high)
          rows[axis].push_back(k);
      own[axis] = own[axis](rows[axis]).cwiseMax(-1).cwiseMin(1).eval();
    }
    if (grid[2].size() == 0)
      rows[2] = {0};
    if (std::ranges::none_of(rows, &std::vector<Index>::empty))
      result(rows[0], columns_of(rows, shape)) = reference_values(field.series(p, unknown), own);
  }
  return result;
}

std::vector<RegionalErrors> MeshField::differences(const MeshField &other,
                                                   const Domain &domain) const {
  std::vector gaps(field.n_components(), RegionalErrors(domain, 0));
  for (std::size_t p = 0; p < mesh.size(); ++p)
    for (const std::size_t q : other.overlapping(mesh[p])) {
      Patch common = mesh[p];
      Grid grid;
      for (const int axis : all_axes) {
        const Extent &own = mesh[p].extents[axis];
        const Extent &theirs = other.mesh[q].extents[axis];
        const bool is_own = own.width() <= theirs.width();
        common.extents[axis] = {std::max(own.low, theirs.low), std::min(own.high, theirs.high)};
        grid[axis] = chebyshev_points(
            std::min(most_compared_points.at(domain.dimension - 1),
                     (is_own ? field.series(p) : other.field.series(q)).size()[axis]));
      }
      for (unsigned int k = 0; k < gaps.size(); ++k)
        enter(gaps[k], domain, common, grid,
              (reference_values(field.series(p, k), within(mesh[p], common, grid)) -
               reference_values(other.field.series(q, k), within(other.mesh[q], common, grid)))
                  .cwiseAbs());
    }
  return gaps;
}

} // namespace ultradeal::internal
