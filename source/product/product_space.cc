#include "product/product_space.h"

#include "algebra/arrays.h"
#include "geometry/strips.h"
#include "model/patch_values.h"

namespace ultradeal::internal {
namespace {

/// A dummy third variable has the length 1, so that it changes no integral.
const LineInterval dummy_interval{{}, 0.5, 1, Vector<double>::Zero(1)};

/// The intervals of a grid of patches in one variable, ascending. Sets each patch's place there.
std::vector<LineInterval> intervals_of(const ProductForm &form, const Mesh &mesh, int axis,
                                       std::vector<Size> &places) {
  const Model &model = form.model;
  if (axis >= model.domain.n_axes())
    return {dummy_interval};
  std::vector<LineInterval> intervals;
  for (const Strip &strip : strips_of(model.domain, mesh, axis)) {
    for (const std::size_t p : strip.patches)
      places[p][axis] = std::ssize(intervals);
    const Patch &patch = mesh[strip.patches[0]];
    Grid points;
    points[axis] = Line::reference_points(form.is_fourier(axis), strip.size);
    intervals.push_back({strip.cell, half_widths_of(model.domain, patch)[axis], strip.size,
                         lattice_inside(model, patch, points).lines[axis]});
  }
  return intervals;
}

bool has_end(const LineParts &parts) {
  return parts[0].end || parts[1].end || parts[2].end;
}

/// The few layers of an unknown's coefficients that make up a derivative at the ends of a region.
struct Section {
  Section(const ProductSpace &space, unsigned int unknown, Orders orders, const LineParts &parts)
      : shape(space.shape(unknown)), counts(shape) {
    for (const int axis : all_axes) {
      const Matrix<double> row =
          parts[axis].end ? space.line(unknown, axis).functional(orders[axis], parts[axis])
                          : Matrix<double>::Ones(1, 1);
      counts[axis] = parts[axis].end ? 1 : shape[axis];
      for (Index k = 0; k < row.size(); ++k)
        if (row(k) != 0)
          layers[axis].emplace_back(k, row(k));
    }
  }

  /// Calls visit(number in the section, number among all the coefficients, weight).
  template <typename Visit>
  void for_each_entry(const Visit &visit) const {
    for (const auto &[z, c] : layers[2])
      for (const auto &[y, b] : layers[1])
        for (const auto &[x, a] : layers[0])
          for (Index own = 0, k = z; k < z + counts[2]; ++k)
            for (Index j = y; j < y + counts[1]; ++j)
              for (Index i = x; i < x + counts[0]; ++i)
                visit(own++, shape.number_of({i, j, k}), a * b * c);
  }

  Size shape, counts;
  ByAxis<std::vector<std::pair<Index, double>>> layers;
};

} // namespace

ProductSpace::ProductSpace(const ProductForm &form, Mesh given)
    : form(form), mesh(std::move(given)), starts{0}, lines(form.families.size()),
      places(mesh.size(), {0, 0, 0}) {
  const Model &model = form.model;
  for (const int axis : all_axes) {
    const std::vector<LineInterval> intervals = intervals_of(form, mesh, axis, places);
    std::map<LineFamily, const Line *> known;
    for (unsigned int k = 0; k < n_unknowns(); ++k) {
      const Line *&own = known[form.families[k][axis]];
      lines[k][axis] = own = own != nullptr
                                 ? own
                                 : &distinct_lines.emplace_back(form.families[k][axis], intervals,
                                                                model.problem.periodic[axis]);
    }
  }
  for (unsigned int k = 0; k < n_unknowns(); ++k)
    starts.push_back(starts.back() + shape(k).count());
  std::vector<Box> boxes;
  std::vector<Size> sizes;
  for (std::size_t p = 0; p < mesh.size(); ++p) {
    boxes.push_back(patch_box(model.domain, mesh[p]));
    for (unsigned int k = 0; k < n_unknowns(); ++k)
      sizes.emplace_back(line(k, 0).size_on(places[p][0]), line(k, 1).size_on(places[p][1]),
                         line(k, 2).size_on(places[p][2]));
  }
  layout = std::make_shared<const Layout>(
      std::move(boxes), std::move(sizes), index_of(model.domain, mesh),
      ByAxis<bool>{form.is_fourier(0), form.is_fourier(1),
                   form.is_fourier(2) && model.domain.dimension == 3});
}

LineParts ProductSpace::parts_of(const Region &region) const {
  LineParts parts;
  for (const int axis : all_axes) {
    const auto n_before = [&](double x) -> std::size_t {
      return std::ranges::count_if(line(0, axis).intervals,
                                   [&](const LineInterval &own) { return own.cell.low < x; });
    };
    parts[axis] = {n_before(region.box[axis].low), n_before(region.box[axis].high),
                   region.ends[axis]};
  }
  return parts;
}

Grid ProductSpace::grid(const Region &region) const {
  const LineParts parts = parts_of(region);
  Grid grid;
  for (int axis = 0; axis < form.model.domain.n_axes(); ++axis) {
    grid[axis].resize(grid_shape(parts)[axis]);
    const Range &range = region.box[axis];
    // The inset keeps the points off a pole on an axis, and on their own side of a jump.
    const double inset = form.model.may_jump ? insets_of(form.model.problem)[axis]
                                             : least_inset * range.half_width();
    if (const std::optional<int> &end = region.ends[axis])
      grid[axis][0] = range.end(*end) + (1 - 2 * *end) * inset;
    Index first = 0;
    for (std::size_t k = parts[axis].first; k < parts[axis].last && !region.ends[axis]; ++k) {
      const Vector<double> &own = line(0, axis).intervals[k].points;
      grid[axis].segment(std::exchange(first, first + own.size()), own.size()) = own;
    }
  }
  return grid;
}

Grid ProductSpace::weights(const LineParts &parts) const {
  return {line(0, 0).weights(parts[0]), line(0, 1).weights(parts[1]), line(0, 2).weights(parts[2])};
}

Size ProductSpace::grid_shape(const LineParts &parts) const {
  Size counts{0, 0, 0};
  for (const int axis : all_axes)
    for (std::size_t k = parts[axis].first; k < parts[axis].last; ++k)
      counts[axis] = parts[axis].end ? 1 : counts[axis] + line(0, axis).intervals[k].points.size();
  return counts;
}

template <typename Scalar>
Matrix<Scalar> ProductSpace::values(unsigned int unknown, const ConstMatrixView<Scalar> &x,
                                    Orders orders, const LineParts &parts) const {
  const auto step = [&](int axis, const auto &own) {
    return line(unknown, axis).values(own, orders[axis], parts[axis]);
  };
  if (!has_end(parts))
    return along_each_axis<Scalar>(x, shape(unknown), visited(parts), step);
  const Section section(*this, unknown, orders, parts);
  Matrix<Scalar> sum = Matrix<Scalar>::Zero(section.counts[0], section.counts.n_columns());
  section.for_each_entry(
      [&](Index own, Index whole, double weight) { sum(own) += weight * x.data()[whole]; });
  return along_each_axis<Scalar>(sum, section.counts, visited(parts), step);
}

template <typename Scalar>
void ProductSpace::add_tested(unsigned int unknown, const ConstMatrixView<Scalar> &values,
                              Orders orders, const LineParts &parts,
                              MatrixView<Scalar> rows) const {
  const Matrix<Scalar> integrals = along_each_axis<Scalar>(
      values, grid_shape(parts), visited(parts), [&](int axis, const auto &own) {
        return line(unknown, axis).tested(own, orders[axis], parts[axis]);
      });
  auto sums = block(unknown, rows);
  if (has_end(parts))
    Section(*this, unknown, orders, parts)
        .for_each_entry(
            [&](Index own, Index whole, double weight) { sums(whole) += weight * integrals(own); });
  else
    for_each_column(sums, [&](Index j) { sums.col(j) += integrals.col(j); });
}

std::array<Size, 2> ProductSpace::points_on(std::size_t patch) const {
  LineParts before;
  LineParts own;
  for (const int axis : all_axes) {
    const auto place = static_cast<std::size_t>(places[patch][axis]);
    before[axis] = {0, place};
    own[axis] = {place, place + 1};
  }
  return {grid_shape(before), grid_shape(own)};
}

template <typename Scalar>
Vector<Scalar> ProductSpace::project(
    const std::function<Matrix<Scalar>(std::size_t, unsigned int, const Grid &)> &function,
    bool keeps_remainder) const {
  Vector<Scalar> x = zero_vector<Scalar>(keeps_remainder ? size_with_remainder() : size());
  const Size counts = grid_shape(whole());
  Matrix<Scalar> all;
  for (unsigned int k = 0; k < n_unknowns(); ++k) {
    for (std::size_t p = 0; p < mesh.size(); ++p) {
      Grid grid;
      for (int axis = 0; axis < form.model.domain.n_axes(); ++axis)
        grid[axis] = Line::reference_points(form.is_fourier(axis), mesh[p].size[axis]);
      if (mesh.size() == 1) {
        all = function(p, k, grid);
        continue;
      }
      const auto [first, own] = points_on(p);
      all.resize(counts[0], counts.n_columns());
      set_block(all, counts, first, own, function(p, k, grid));
    }
    if (!all.isZero(0))
      block(k, x) =
          along_each_axis<Scalar>(all, counts, visited(whole()), [&](int axis, const auto &own) {
            return line(k, axis).projected(own);
          });
    if (keeps_remainder)
      remainder(k, x) = all - values<Scalar>(k, block(k, x), {}, whole());
  }
  return x;
}

template <typename Scalar>
std::vector<Series<Scalar>> ProductSpace::series(const ConstMatrixView<Scalar> &x) const {
  std::vector<Series<Scalar>> all(layout->sizes.size());
  for (unsigned int k = 0; k < n_unknowns(); ++k) {
    Matrix<Scalar> joined = along_each_axis<Scalar>(
        block(k, x), shape(k), visited(whole()),
        [&](int axis, const auto &own) { return line(k, axis).to_series(own); });
    if (x.size() > size() && !remainder(k, x).isZero(0))
      joined += along_each_axis<Scalar>(
          remainder(k, x), grid_shape(whole()), visited(whole()),
          [&](int axis, const auto &own) { return line(k, axis).fitted_series(own); });
    ByAxis<std::vector<Index>> firsts;
    for (const int axis : all_axes)
      for (std::size_t j = 0; j <= line(k, axis).intervals.size(); ++j)
        firsts[axis].push_back(j == 0 ? 0 : firsts[axis].back() + line(k, axis).size_on(j - 1));
    for (std::size_t p = 0; p < mesh.size(); ++p) {
      const Size size = layout->sizes[p * n_unknowns() + k];
      Series<Scalar> &own = all[p * n_unknowns() + k] = {layout->boxes[p], {}, size[2]};
      if (mesh.size() == 1)
        own.coefficients.swap(joined);
      else
        own.coefficients = block_of(
            joined, {firsts[0].back(), firsts[1].back(), firsts[2].back()},
            {firsts[0][places[p][0]], firsts[1][places[p][1]], firsts[2][places[p][2]]}, size);
    }
  }
  return all;
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type.
#define ULTRADEAL_INSTANTIATE(Scalar)                                                              \
  template Matrix<Scalar> ProductSpace::values(unsigned int, const ConstMatrixView<Scalar> &,      \
                                               Orders, const LineParts &) const;                   \
  template void ProductSpace::add_tested(unsigned int, const ConstMatrixView<Scalar> &, Orders,    \
                                         const LineParts &, MatrixView<Scalar>) const;             \
  template Vector<Scalar> ProductSpace::project(                                                   \
      const std::function<Matrix<Scalar>(std::size_t, unsigned int, const Grid &)> &, bool) const; \
  template std::vector<Series<Scalar>> ProductSpace::series(const ConstMatrixView<Scalar> &) const;
ULTRADEAL_INSTANTIATE(double)
ULTRADEAL_INSTANTIATE(Complex)
#undef ULTRADEAL_INSTANTIATE
// NOLINTEND(bugprone-macro-parentheses)

} // namespace ultradeal::internal
