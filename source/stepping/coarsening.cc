#include "stepping/coarsening.h"

#include "adaptivity/patch_rule.h"
#include "algebra/lapack.h"
#include "chebyshev/transform.h"
#include "stepping/grid_rule.h"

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

/// Between the coefficients on the two halves of an interval and n on the whole.
struct Halves {
  Halves(Index n, Index n_low, Index n_high) {
    const Vector<double> points = chebyshev_points(n);
    for (const int half : {0, 1}) {
      const Index own = half == 0 ? n_low : n_high;
      const Eigen::ArrayXd places = 2 * points.array() + 1 - 2 * half;
      Matrix<double> values = chebyshev_table(places.max(-1).min(1), own);
      values.array().colwise() *= (places.abs() <= 1).cast<double>();
      joins[half].resize(n, own);
      splits[half] = chebyshev_table((chebyshev_points(own).array() - 1 + 2 * half) / 2, n);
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
  Joiner(double level, PatchSizes sizes) : level(level), n(sizes.most - size_step) {}

  /// None unless one series holds both to the level.
  std::optional<FilledPatch> joined(const FilledPatch &low, const FilledPatch &high, int axis) {
    if (std::max(low.size_needed(axis, level), high.size_needed(axis, level)) > n)
      return std::nullopt;
    FilledPatch whole{low.patch, {}};
    whole.patch.extents[axis].high = high.patch.extents[axis].high;
    whole.patch.size[axis] = n;
    whole.patch.size[1 - axis] = std::max(low.patch.size[1 - axis], high.patch.size[1 - axis]);
    for (std::size_t k = 0; k < low.series.size(); ++k) {
      std::array parts{low.series[k], high.series[k]};
      for (Matrix<double> &part : parts)
        if (axis == 1)
          part.transposeInPlace();
      const Index width = std::max(parts[0].cols(), parts[1].cols());
      const Size rows{parts[0].rows(), parts[1].rows()};
      const Halves &maps = known.try_emplace(rows, n, rows[0], rows[1]).first->second;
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
          is_lower_half(own.extents[axis]) && own.extents[axis].high == next.extents[axis].low &&
          own.extents[axis].width() == next.extents[axis].width();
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
  Index n;
  std::map<Size, Halves> known;
};

void fill(FilledPatch &filled, std::size_t patch, const std::vector<FieldPointer<double>> &fields,
          const Vector<double> &scales) {
  for (const FieldPointer<double> &field : fields)
    for (unsigned int k = 0; k < field->n_components(); ++k)
      if (scales[k] > 0)
        filled.series.emplace_back(field->series(patch, k).coefficients / scales[k]);
}

Mesh joined_and_lowered(std::vector<FilledPatch> all, double share, std::array<bool, 2> axes,
                        PatchSizes sizes) {
  Joiner joiner(share, sizes);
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
               const Vector<double> &scales, double share, std::array<bool, 2> axes,
               PatchSizes sizes) {
  std::vector<FilledPatch> all;
  for (std::size_t p = 0; p < mesh.size(); ++p)
    fill(all.emplace_back(FilledPatch{mesh[p], {}}), p, fields, scales);
  return joined_and_lowered(std::move(all), share, axes, sizes);
}

Mesh coarsened_grid(const Domain &domain, const Mesh &grid,
                    const std::vector<FieldPointer<double>> &fields, const Vector<double> &scales,
                    double share, std::array<bool, 2> axes, PatchSizes sizes) {
  std::array strips{strips_of(domain, grid, 0), strips_of(domain, grid, 1)};
  for (const int axis : {0, 1}) {
    if (!axes[axis])
      continue;
    // The first patch of each strip stands for all of them.
    std::vector<FilledPatch> all;
    for (const Strip &strip : std::exchange(strips[axis], {})) {
      all.push_back({grid[strip.patches[0]], {}});
      for (const std::size_t p : strip.patches)
        fill(all.back(), p, fields, scales);
    }
    for (const Patch &patch :
         joined_and_lowered(std::move(all), share, {axis == 0, axis == 1}, sizes))
      strips[axis].push_back(
          {domain.cells[patch.cell].chart.box[axis], patch.extents[axis], patch.size[axis]});
  }
  return grid_of(domain, strips);
}

Mesh holding(Mesh mesh, const Mesh &parents, const std::vector<FieldPointer<double>> &fields,
             const Vector<double> &scales, const std::function<double(const Patch &)> &level,
             std::array<bool, 2> axes) {
  for (Patch &patch : mesh) {
    const Patch &parent = parents[patch.parent];
    for (const int axis : {0, 1}) {
      if (!axes[axis] || patch.size[axis] >= parent.size[axis])
        continue;
      FilledPatch own{parent, {}};
      for (const FieldPointer<double> &field : fields)
        for (unsigned int k = 0; k < field->n_components(); ++k) {
          const Matrix<double> &whole = field->series(patch.parent, k).coefficients;
          const Index n = axis == 0 ? whole.rows() : whole.cols();
          Matrix<double> to_piece =
              chebyshev_table(
                  within(parent, patch, {chebyshev_points(n), chebyshev_points(n)})[axis], n) /
              (scales[k] > 0 ? scales[k] : infinity);
          for (auto column : to_piece.colwise())
            column = to_coefficients<double>(column);
          own.series.push_back(axis == 0 ? product(to_piece, Form::plain, whole, Form::plain)
                                         : product(whole, Form::plain, to_piece, Form::transposed));
        }
      patch.size[axis] =
          std::clamp(own.size_needed(axis, level(patch)), patch.size[axis], parent.size[axis]);
    }
  }
  return mesh;
}

} // namespace ultradeal::internal
