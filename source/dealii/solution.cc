#include <ultradeal/solution.h>

#include "chebyshev/norms.h"
#include "chebyshev/transform.h"
#include "dealii/output/saved_solution.h"
#include "dealii/solution_data.h"
#include "dealii/translation.h"

#include <deal.II/base/symmetric_tensor.h>
#include <deal.II/lac/vector.h>

namespace ultradeal {

using internal::Index;
using internal::Series;
using internal::SolutionData;

namespace {

template <typename Number>
void check_point(const SolutionData<Number> &data, const dealii::Point<2> &point) {
  for (unsigned int axis = 0; axis < data.variables.size(); ++axis)
    internal::require_inside(data.series->box[axis], data.variables[axis], point[axis]);
}

/// Evaluates the derivatives of a solution at a list of points, which it has checked.
template <typename Number>
class AtPoints {
public:
  AtPoints(const SolutionData<Number> &data, std::span<const dealii::Point<2>> points,
           unsigned int component)
      : data(data) {
    if (component != 0)
      throw ExcInvalidInput(fmt::format("the solution has no component {}.", component));
    coordinates.reserve(2 * points.size());
    for (const dealii::Point<2> &point : points) {
      check_point(data, point);
      coordinates.insert(coordinates.end(), {point[0], data.variables.size() > 1 ? point[1] : 0});
    }
  }

  std::vector<Number> operator()(unsigned int x_order, unsigned int y_order) const {
    std::vector<Number> values(coordinates.size() / 2);
    data.evaluator(x_order, y_order).evaluate(coordinates, values);
    return values;
  }

private:
  const SolutionData<Number> &data;
  std::vector<double> coordinates;
};

template <typename Number>
Solution<Number> with_series(internal::SolutionRecord<Number> record, Series<Number> series) {
  record.series = std::make_shared<const Series<Number>>(std::move(series));
  return Solution<Number>(std::make_shared<const SolutionData<Number>>(std::move(record)));
}

/// The area, or the length.
template <typename Number>
double measure(const SolutionData<Number> &data) {
  const internal::Box &box = data.series->box;
  return 2 * box[0].half_width() * (data.variables.size() > 1 ? 2 * box[1].half_width() : 1);
}

} // namespace

template <typename Number>
Solution<Number>::Solution(std::shared_ptr<const SolutionData<Number>> data)
    : SolutionBase<Number>({internal::rectangle_of(data->series->box), data->variables,
                            data->unknowns, data->report}),
      contents(std::move(data)) {}

template <typename Number>
Number Solution<Number>::value(const Point &p, unsigned int component) const {
  return AtPoints(*contents, {&p, 1}, component)(0, 0)[0];
}

template <typename Number>
auto Solution<Number>::gradient(const Point &p, unsigned int component) const -> Gradient {
  std::vector<Gradient> result;
  gradient_list({p}, result, component);
  return result[0];
}

template <typename Number>
auto Solution<Number>::hessian(const Point &p, unsigned int component) const -> Hessian {
  std::vector<Hessian> result;
  hessian_list({p}, result, component);
  return result[0];
}

template <typename Number>
Number Solution<Number>::laplacian(const Point &p, unsigned int component) const {
  std::vector<Number> result;
  laplacian_list({p}, result, component);
  return result[0];
}

template <typename Number>
void Solution<Number>::value_list(const Points &points, std::vector<Number> &values,
                                  unsigned int component) const {
  values = AtPoints(*contents, points, component)(0, 0);
}

template <typename Number>
void Solution<Number>::gradient_list(const Points &points, std::vector<Gradient> &gradients,
                                     unsigned int component) const {
  const AtPoints at_points(*contents, points, component);
  gradients.resize(points.size());
  for (const unsigned int axis : {0U, 1U})
    for (std::size_t p = 0; const Number &slope : at_points(1 - axis, axis))
      gradients[p++][axis] = slope;
}

template <typename Number>
void Solution<Number>::hessian_list(const Points &points, std::vector<Hessian> &hessians,
                                    unsigned int component) const {
  const AtPoints at_points(*contents, points, component);
  hessians.resize(points.size());
  for (const unsigned int y_order : {0U, 1U, 2U})
    for (std::size_t p = 0; const Number &curvature : at_points(2 - y_order, y_order))
      hessians[p++][y_order / 2][(y_order + 1) / 2] = curvature;
}

template <typename Number>
void Solution<Number>::laplacian_list(const Points &points, std::vector<Number> &values,
                                      unsigned int component) const {
  const AtPoints at_points(*contents, points, component);
  values = at_points(2, 0);
  std::ranges::transform(values, at_points(0, 2), values.begin(), std::plus());
}

template <typename Number>
void Solution<Number>::vector_value_list(const Points &points,
                                         std::vector<dealii::Vector<Number>> &values) const {
  for (std::size_t p = 0; const Number &value : AtPoints(*contents, points, 0)(0, 0))
    values.at(p++)[0] = value;
}

template <typename Number>
void Solution<Number>::vector_gradient_list(const Points &points,
                                            std::vector<std::vector<Gradient>> &gradients) const {
  std::vector<Gradient> scalar;
  gradient_list(points, scalar);
  for (std::size_t p = 0; p < points.size(); ++p)
    gradients.at(p).at(0) = scalar[p];
}

template <typename Number>
void Solution<Number>::vector_hessian(const Point &p, std::vector<Hessian> &hessians) const {
  hessians.at(0) = hessian(p);
}

template <typename Number>
void Solution<Number>::vector_laplacian(const Point &p, dealii::Vector<Number> &values) const {
  values[0] = laplacian(p);
}

template <typename Number>
dealii::Table<2, Number> Solution<Number>::values_on_grid(const std::vector<double> &x,
                                                          const std::vector<double> &y) const {
  return internal::as_table(contents->series->values(
      internal::checked_grid(x, y, contents->series->box, contents->variables)));
}

template <typename Number>
Solution<Number> Solution<Number>::derivative(unsigned int x_order, unsigned int y_order) const {
  return with_series<Number>(*contents, contents->series->derivative({x_order, y_order}));
}

template <typename Number>
Solution<Number> Solution<Number>::along(const Point &start, const Point &end) const {
  const double length = start.distance(end);
  if (!(length > 0))
    throw ExcInvalidInput("a segment needs two different ends.");
  // On a line the series is a polynomial, of at most the sum of its degrees.
  const internal::Size size = contents->series->size();
  const Index n =
      internal::fast_size((start[0] == end[0] ? 1 : size[0]) + (start[1] == end[1] ? 1 : size[1]));
  Points points;
  for (const double fraction : internal::chebyshev_points(n, {0, 1}))
    points.push_back(start + fraction * (end - start));
  const std::vector<Number> values = AtPoints(*contents, points, 0)(0, 0);
  internal::SolutionRecord<Number> record = *contents;
  record.variables = {"s"};
  return with_series<Number>(
      record, {{{{0, length}, {}}},
               internal::to_coefficients<Number>(internal::Vector<Number>::Map(values.data(), n))});
}

template <typename Number>
Number Solution<Number>::integral() const {
  return measure(*contents) * contents->series->mean();
}

template <typename Number>
double Solution<Number>::l2_norm() const {
  return std::sqrt(measure(*contents)) * root_mean_square(*contents->series);
}

template <typename Number>
double Solution<Number>::h1_seminorm() const {
  return std::hypot(derivative(1, 0).l2_norm(), derivative(0, 1).l2_norm());
}

template <typename Number>
double Solution<Number>::max_norm() const {
  return largest_magnitude(*contents->series);
}

template <typename Number>
dealii::Table<2, Number> Solution<Number>::coefficients() const {
  return internal::as_table(contents->series->coefficients);
}

template <typename Number>
void Solution<Number>::save(const std::filesystem::path &file,
                            const std::string &problem_text) const {
  internal::SolutionRecord<Number> record = *contents;
  if (!problem_text.empty())
    record.problem_text = problem_text;
  internal::save_solution(record, file);
}

template <typename Number>
Solution<Number> Solution<Number>::load(const std::filesystem::path &file) {
  return Solution(std::make_shared<const SolutionData<Number>>(
      internal::translating([&] { return internal::load_solution<Number>(file); })));
}

template <typename Number>
const std::string &Solution<Number>::problem_text() const {
  return contents->problem_text;
}

template class Solution<double>;
template class Solution<std::complex<double>>;

} // namespace ultradeal
