#include "stepping/coarsening.h"

#include "adaptivity/patch_rule.h"
#include "algebra/arrays.h"
#include "algebra/columns.h"
#include "algebra/lapack.h"
#include "chebyshev/transform.h"
#include "geometry/strips.h"

namespace ultradeal::internal {
namespace {

/// A patch with the coefficients of all the fields' components, each over its scale.
struct FilledPatch {
  Patch patch;
  std::vector<Matrix<double>> series;

  /// The least size whose last two coefficients, and all that would follow, are below a level.
  Index size_needed(int axis, double level) const {
    Index needed = 0;
    for (const Matrix<double> &own : series) {
      // A pressure has fewer coefficients, and its last count with the others' last.
      const Index offset =
          std::max<Index>(0, patch.size[axis] - (axis == 0 ? own.rows() : own.cols()));
      needed = std::max(needed, support_of(own, level)[axis] + offset + 2);
    }
    return needed + needed % 2;
  }
};

/// Whether it is the lower half of an extent that comes from halving.
bool is_lower_half(const Extent &extent) {
  const bool is_from_low = extent.nearer_end() == 0;
  return extent.width() < 1 && (std::fmod(is_from_low ? extent.low.from_low : extent.high.from_high,
                                          2 * extent.width()) == 0) == is_from_low;
}

/// Between the coefficients on the two parts of an interval, which meet at `cut`, and n on the
/// whole.
struct Halves {
  Halves(Index n, Index n_low, Index n_high, double cut) {
    const Vector<double> points = chebyshev_points(n);
    for (const int half : {0, 1}) {
      const Index own = half == 0 ? n_low : n_high;
      const Range part = half == 0 ? Range{-1, cut} : Range{cut, 1};
      const Eigen::ArrayXd places =
          points.unaryExpr([&](double s) { return part.to_reference(s); });
      Matrix<double> values = chebyshev_table(places.max(-1).min(1), own);
      values.array().colwise() *= ((points.array() <= cut) == (half == 0)).cast<double>();
      joins[half].resize(n, own);
      splits[half] = chebyshev_table(chebyshev_points(own, part), n);
      for (Index k = 0; k < own; ++k)
        joins[half].col(k) = to_coefficients<double>(values.col(k));
      for (auto column : splits[half].colwise())
        column = to_coefficients<double>(column);
    }
  }

  std::array<Matrix<double>, 2> joins, splits;
};

class Joiner {
public:
  /// On a grid, any two strips may be joined, if that saves coefficients.
  Joiner(double level, PatchSizes sizes, bool is_grid)
      : level(level), least(sizes.least), most(sizes.most - size_step), is_grid(is_grid) {}

  /// None unless one series holds both to the level.
  std::optional<FilledPatch> joined(const FilledPatch &low, const FilledPatch &high, int axis) {
    const std::array needed{low.size_needed(axis, level), high.size_needed(axis, level)};
    const Index n = is_grid ? std::max(least, needed[0] + needed[1] + size_step) : most;
    if (std::ranges::max(needed) > n ||
        (is_grid && (needed[0] > low.patch.size[axis] || needed[1] > high.patch.size[axis])))
      return std::nullopt;
    FilledPatch whole{low.patch, {}};
    whole.patch.extents[axis].high = high.patch.extents[axis].high;
    const double cut = whole.patch.extents[axis].coordinate_of(low.patch.extents[axis].high);
    whole.patch.size[axis] = n;
    whole.patch.size[1 - axis] = std::max(low.patch.size[1 - axis], high.patch.size[1 - axis]);
    for (std::size_t k = 0; k < low.series.size(); ++k) {
      std::array parts{low.series[k], high.series[k]};
      for (Matrix<double> &part : parts)
        if (axis == 1)
          part.transposeInPlace();
      const Index width = std::max(parts[0].cols(), parts[1].cols());
      const Size rows{parts[0].rows(), parts[1].rows()};
      const Halves &maps =
          known.try_emplace({rows.with(2, n), cut}, n, rows[0], rows[1], cut).first->second;
      Matrix<double> sum = Matrix<double>::Zero(n, width);
      for (const int half : {0, 1})
        gemm<double>(1, maps.joins[half], Form::plain,
                     parts[half] = resized(parts[half], rows[half], width), Form::plain, 1, sum);
      // A narrow feature may lie between the points of the whole.
      for (const int half : {0, 1})
        if (max_norm(product(maps.splits[half], Form::plain, sum, Form::plain) - parts[half]) >
            2 * level)
          return std::nullopt;
      if (axis == 1)
        sum.transposeInPlace();
      whole.series.push_back(std::move(sum));
    }
    return whole.size_needed(axis, level) <= n ? std::optional(std::move(whole)) : std::nullopt;
  }

  /// Returns whether any were joined.
  bool join_halves(std::vector<FilledPatch> &all, int axis) {
    const auto key = [&](const FilledPatch &own) {
      const auto &extents = own.patch.extents;
      return std::tuple(own.patch.cell, extents[1 - axis].low, extents[1 - axis].high,
                        extents[axis].low);
    };
    std::ranges::sort(all, {}, key);
    std::vector<FilledPatch> result;
    for (std::size_t p = 0; p < all.size(); ++p) {
      const Patch &own = all[p].patch;
      const Patch &next = all[std::min(p + 1, all.size() - 1)].patch;
      const bool are_halves =
          own.cell == next.cell && own.extents[1 - axis] == next.extents[1 - axis] &&
          own.extents[axis].high == next.extents[axis].low &&
          (is_grid || (is_lower_half(own.extents[axis]) &&
                       own.extents[axis].width() == next.extents[axis].width()));
      std::optional<FilledPatch> whole =
          are_halves ? joined(all[p], all[p + 1], axis) : std::nullopt;
      result.push_back(std::move(whole ? *whole : all[p]));
      p += whole ? 1 : 0;
    }
    all.swap(result);
    return all.size() < result.size();
  }

private:
  double level;
  Index least, most;
  bool is_grid;
  std::map<std::pair<Size, double>, Halves> known;
};

/// With one axis brought to the front.
void fill(FilledPatch &filled, std::size_t patch, const std::vector<FieldPointer<double>> &fields,
          const Vector<double> &scales, int axis = 0) {
  for (const FieldPointer<double> &field : fields)
    for (unsigned int k = 0; k < field->n_components(); ++k)
      if (const Series<double> &own = field->series(patch, k); scales[k] > 0)
        filled.series.emplace_back(unfolded(own.coefficients, own.size(), axis) / scales[k]);
}

Mesh joined_and_lowered(std::vector<FilledPatch> all, double share, ByAxis<bool> axes,
                        PatchSizes sizes, bool is_grid) {
  Joiner joiner(share, sizes, is_grid);
  for (bool has_joined = true; std::exchange(has_joined, false);)
    for (const int axis : {0, 1})
      has_joined = (axes[axis] && joiner.join_halves(all, axis)) || has_joined;

  Mesh result;
  for (const FilledPatch &own : all) {
    Patch &patch = result.emplace_back(own.patch);
    for (const int axis : {0, 1})
      if (axes[axis])
        patch.size[axis] =
            std::min(patch.size[axis], std::max(sizes.least, own.size_needed(axis, share)));
  }
  return result;
}

} // namespace

Mesh coarsened(const Mesh &mesh, const std::vector<FieldPointer<double>> &fields,
               const Vector<double> &scales, double share, ByAxis<bool> axes, PatchSizes sizes) {
  std::vector<FilledPatch> all;
  for (std::size_t p = 0; p < mesh.size(); ++p)
    fill(all.emplace_back(FilledPatch{mesh[p], {}}), p, fields, scales);
  return joined_and_lowered(std::move(all), share, axes, sizes, false);
}

Mesh coarsened_grid(const Domain &domain, const Mesh &grid,
                    const std::vector<FieldPointer<double>> &fields, const Vector<double> &scales,
                    double share, ByAxis<bool> axes, PatchSizes sizes) {
  Strips strips = strips_of(domain, grid);
  for (const int axis : all_axes) {
    if (!axes[axis])
      continue;
    // Each strip stands as one patch in one variable, whose cell is its first patch's.
    std::vector<FilledPatch> all;
    for (const Strip &strip : std::exchange(strips[axis], {})) {
      all.push_back({{grid[strip.patches[0]].cell, {strip.extent}, {strip.size, 1}}, {}});
      for (const std::size_t p : strip.patches)
        fill(all.back(), p, fields, scales, axis);
    }
    for (const Patch &patch : joined_and_lowered(std::move(all), share, {true}, sizes, true))
      strips[axis].push_back(
          {domain.cells[patch.cell].chart.box[axis], patch.extents[0], patch.size[0]});
  }
  return grid_of(domain, strips);
}

Mesh holding(Mesh mesh, const Mesh &parents, const std::vector<FieldPointer<double>> &fields,
             const Vector<double> &scales, const std::function<double(const Patch &)> &level,
             ByAxis<bool> axes) {
  for (Patch &patch : mesh) {
    const Patch &parent = parents[patch.parent];
    for (const int axis : all_axes) {
      if (!axes[axis] || patch.size[axis] >= parent.size[axis])
        continue;
      FilledPatch own{{.size = {parent.size[axis], 1}}, {}};
      fill(own, patch.parent, fields, scales, axis);
      for (Matrix<double> &lines : own.series) {
        const Index n = lines.rows();
        Matrix<double> to_piece = chebyshev_table(
            chebyshev_points(n, parent.extents[axis].range_of(patch.extents[axis])), n);
        for (auto column : to_piece.colwise())
          column = to_coefficients<double>(column);
        lines = product(to_piece, Form::plain, lines, Form::plain);
      }
      patch.size[axis] =
          std::clamp(own.size_needed(0, level(patch)), patch.size[axis], parent.size[axis]);
    }
  }
  return mesh;
}

} // namespace ultradeal::internal
