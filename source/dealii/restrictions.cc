#include "dealii/restrictions.h"

#include "chebyshev/transform.h"
#include "dealii/translation.h"

#include <deque>
#include <set>

namespace ultradeal::internal {
namespace {

double length_between(const Coordinates &a, const Coordinates &b) {
  return std::hypot(b[0] - a[0], b[1] - a[1], b[2] - a[2]);
}

template <typename Number>
Field<Number> on_segment(const Field<Number> &field, const std::vector<std::string> &variables,
                         const Coordinates &start, const Coordinates &end) {
  // On a line a series is a polynomial, of at most the sum of its degrees. On mapped cells it is
  // nearly such.
  Index degrees = 1;
  for (const int axis : all_axes)
    degrees += start[axis] == end[axis] && !field.is_mapped() ? 0 : field.largest_size()[axis];
  const Index n = fast_size(degrees);
  const double length = length_between(start, end);
  const std::set<double> fractions = field.index().crossings(start, end);
  std::deque<FieldEvaluator<Number>> evaluators;
  while (evaluators.size() < field.n_components())
    evaluators.emplace_back(field, evaluators.size(), Orders{});

  std::vector<Series<Number>> pieces;
  for (auto low = fractions.begin(), high = std::next(low); high != fractions.end(); low = high++) {
    std::vector<Spot> spots;
    for (const double fraction : chebyshev_points(n, {*low, *high})) {
      Coordinates point{};
      for (std::size_t axis = 0; axis < variables.size(); ++axis)
        point[axis] = start[axis] + fraction * (end[axis] - start[axis]);
      spots.push_back(spot_of(field.index(), variables, point,
                              spots.empty() ? std::nullopt : std::optional(spots.back())));
    }
    for (std::size_t k = 0; k < evaluators.size() && length * *low < length * *high; ++k) {
      Vector<Number> values(n);
      evaluators[k].evaluate(spots, {values.data(), spots.size()});
      pieces.push_back({{{{length * *low, length * *high}}}, to_coefficients<Number>(values)});
    }
  }
  return Field<Number>(std::move(pieces), field.n_components());
}

/// A plane between two patches belongs to the lower one.
template <typename Number>
Field<Number> on_plane(const Field<Number> &field, int axis, double position) {
  const auto [first, second] = other_axes(axis);
  std::vector<Series<Number>> pieces;
  for (const Series<Number> &series : field.all()) {
    const Range &range = series.box[axis];
    if (position > range.high || (position <= range.low && range.low > field.box()[axis].low))
      continue;
    const Size size = series.size();
    const Matrix<double> table =
        chebyshev_table(Vector<double>::Constant(1, range.to_reference(position)), size[axis]);
    pieces.push_back({{series.box[first], series.box[second]},
                      series.mapped(axis, table).coefficients.reshaped(size[first], size[second])});
  }
  return Field<Number>(std::move(pieces), field.n_components());
}

/// The singular corners and edges whose neighbourhoods a plane cuts across.
std::vector<SingularCorner> corners_on_plane(const Report &report, const Box &box, int axis,
                                             double position) {
  const std::array axes = other_axes(axis);
  std::vector<SingularCorner> corners;
  const auto include = [&](const Coordinates &start, const Coordinates &end, const auto &place) {
    if (start[axes[0]] == end[axes[0]] && start[axes[1]] == end[axes[1]] &&
        std::max(start[axis] - position, position - end[axis]) <
            2 * place.neighbourhood * box[axis].half_width())
      corners.push_back({{start[axes[0]], start[axes[1]]},
                         place.error_estimate,
                         place.jump,
                         place.neighbourhood});
  };
  for (const SingularCorner &corner : report.singular_corners) {
    const Coordinates point{corner.point[0], corner.point[1], corner.z.value_or(0)};
    include(point, point, corner);
  }
  for (const SingularEdge &edge : report.singular_edges)
    include(edge.start, edge.end, edge);
  return corners;
}

} // namespace

template <typename Number>
Solution<Number> along_segment(SolutionRecord<Number> record, Coordinates start, Coordinates end) {
  const DefaultArithmetic arithmetic;
  const double length = length_between(start, end);
  if (!(length > 0))
    throw ExcInvalidInput("a segment needs two different ends.");
  const std::vector<std::string> variables = std::exchange(record.variables, {"s"});
  record.ids = {};
  record.rectangles = {{{{0, length}}}};
  return with_change(std::move(record), [=](const Field<Number> &field) {
    return on_segment(field, variables, start, end);
  });
}

template <typename Number>
Solution<Number> slice_of(SolutionRecord<Number> record, int axis, double position) {
  const DefaultArithmetic arithmetic;
  const Box box = record.field->box();
  require_inside(box[axis], record.variables[axis], position);
  position = std::clamp(position, box[axis].low, box[axis].high);
  const auto [first, second] = other_axes(axis);
  record.variables.erase(record.variables.begin() + axis);
  record.rectangles = {Box{box[first], box[second]}};
  record.ids = {};
  record.vectors.clear();
  Report &report = record.report;
  report.singular_corners = corners_on_plane(report, box, axis, position);
  report.singular_edges.clear();
  report.size.erase(report.size.begin() + axis);
  return with_change(std::move(record),
                     [=](const Field<Number> &field) { return on_plane(field, axis, position); });
}

template Solution<double> along_segment(SolutionRecord<double>, Coordinates, Coordinates);
template Solution<Complex> along_segment(SolutionRecord<Complex>, Coordinates, Coordinates);
template Solution<double> slice_of(SolutionRecord<double>, int, double);
template Solution<Complex> slice_of(SolutionRecord<Complex>, int, double);

} // namespace ultradeal::internal
