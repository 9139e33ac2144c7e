#include "dealii/output/even_samples.h"

#include "dealii/translation.h"

#include <set>

namespace ultradeal::internal {
namespace {

/// Of the domain's side. A narrower patch is lost in single precision.
constexpr double least_visible_share = 1e-7;

/// From the first line to the last, with so many even intervals between each two.
std::vector<double> points_between(const std::set<double> &lines,
                                   const std::vector<double> &counts) {
  std::vector<double> points{*lines.begin()};
  for (auto low = lines.begin(); const double count : counts) {
    for (int k = 1; k <= count; ++k)
      points.push_back(std::lerp(*low, *std::next(low), k / count));
    ++low;
  }
  return points;
}

/// n intervals in one variable. They keep the ends of the patches, unless those are too many.
template <typename Number>
std::vector<double> points_in_box(const Field<Number> &field, int axis, Index n) {
  const Range range = field.box()[axis];
  std::set<double> lines{range.low, range.high};
  for (const Series<Number> &series : field.all())
    if (series.box[axis].half_width() > std::sqrt(least_visible_share) * range.half_width())
      lines.insert({series.box[axis].low, series.box[axis].high});
  if (std::ssize(lines) > n + 1)
    lines = {range.low, range.high};
  const Vector<double> ends = as_vector({lines.begin(), lines.end()});
  const Vector<double> widths = ends.tail(ends.size() - 1) - ends.head(ends.size() - 1);
  std::vector<double> counts(widths.size(), 1);
  for (Index total = widths.size(), widest = 0; total < n; ++total) {
    widths.cwiseQuotient(as_vector(counts)).maxCoeff(&widest);
    ++counts[widest];
  }
  return points_between(lines, counts);
}

Index size_to_show(const Report &report, std::size_t axis, int n_axes) {
  const double per_side = std::pow(report.n_patches, 1. / n_axes);
  return static_cast<Index>(static_cast<double>(axis < report.size.size() ? report.size[axis] : 0) *
                            per_side);
}

template <typename Number>
EvenSamples<Number> samples_in_box(const SolutionData<Number> &data, Index most) {
  constexpr Index step = 16;
  Index n = 2 * step;
  for (const int axis : all_axes)
    n = std::max(n, (size_to_show(data.report, axis, 3) + step - 2) / step * step);
  EvenSamples<Number> samples;
  for (const int axis : all_axes)
    samples.grid[axis] = as_vector(points_in_box(*data.field, axis, std::min(n, most)));
  for (unsigned int k = 0; k < data.field->n_components(); ++k)
    samples.values.push_back(data.field->values(samples.grid, k));
  return samples;
}

} // namespace

template <typename Number>
EvenSamples<Number> even_samples(const SolutionBase<Number> &solution, Index least, Index most,
                                 Index group) {
  const std::size_t dimension = solution.variable_names().size();
  if (dimension == 3)
    return samples_in_box(dynamic_cast<const Solution<Number> &>(solution).data(), most / 8);
  const Index factor = dimension == 1 ? 32 : 1;
  std::array<std::vector<double>, 2> points{{{0.}, {0.}}};
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    const auto n = static_cast<double>(
        std::clamp(size_to_show(solution.report(), axis, 2) / least * least + least, factor * least,
                   factor * most));
    std::set<double> lines;
    for (const Rectangle &part : group > 0 ? solution.rectangles() : std::vector{solution.domain()})
      lines.insert({box_of(part)[axis].low, box_of(part)[axis].high});
    const auto step = static_cast<double>(std::max<Index>(group, 1));
    std::vector<double> counts;
    for (auto low = lines.begin(), high = std::next(low); high != lines.end(); low = high++)
      counts.push_back(step * std::max(1., std::round(n * (*high - *low) /
                                                      (*lines.rbegin() - *lines.begin()) / step)));
    points.at(axis) = points_between(lines, counts);
  }
  EvenSamples<Number> samples;
  samples.grid = {as_vector(points[0]), as_vector(points[1])};
  for (unsigned int component = 0; component < solution.n_components; ++component) {
    const dealii::Table<2, Number> table = solution.values_on_grid(points[0], points[1], component);
    samples.values.push_back(Matrix<Number>::NullaryExpr(
        samples.shape()[0], samples.shape()[1], [&](Index i, Index j) { return table(i, j); }));
  }
  return samples;
}

template <typename Number>
std::vector<EvenSamples<Number>> samples_by_patch(const SolutionBase<Number> &solution, Index least,
                                                  Index most, Index group) {
  const std::size_t dimension = solution.variable_names().size();
  if (patches_of(solution) == nullptr || dimension == 3)
    return {even_samples(solution, least, most, group)};
  const Field<Number> &field = *patches_of(solution);
  std::vector<EvenSamples<Number>> all;
  for (std::size_t p = 0; p < field.n_patches(); ++p) {
    EvenSamples<Number> own;
    bool is_visible = true;
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      const Range &range = field.series(p).box[axis];
      const double share = range.half_width() / field.box()[axis].half_width();
      is_visible = is_visible && share > least_visible_share && range.half_width() > range.slack();
      const double wanted =
          std::max(static_cast<double>(field.series(p).size()[axis]),
                   share * static_cast<double>(least) * (dimension == 1 ? 32 : 1));
      const Index step = std::max<Index>(group, 1);
      own.grid[axis].setLinSpaced((std::lround(wanted) + step - 1) / step * step + 1, range.low,
                                  range.high);
    }
    if (!is_visible)
      continue;
    for (unsigned int k = 0; k < field.n_components(); ++k)
      own.values.push_back(field.series(p, k).values(own.grid));
    if (field.is_mapped())
      own.mapped = field.index().chart(p).on(field.index().chart(p).stations(own.grid));
    all.push_back(std::move(own));
  }
  return all;
}

template EvenSamples<double> even_samples(const SolutionBase<double> &, Index, Index, Index);
template EvenSamples<Complex> even_samples(const SolutionBase<Complex> &, Index, Index, Index);
template std::vector<EvenSamples<double>> samples_by_patch(const SolutionBase<double> &, Index,
                                                           Index, Index);
template std::vector<EvenSamples<Complex>> samples_by_patch(const SolutionBase<Complex> &, Index,
                                                            Index, Index);

} // namespace ultradeal::internal
