#include <ultradeal/solution.h>

#include "chebyshev/norms.h"
#include "chebyshev/transform.h"
#include "dealii/output/saved_solution.h"
#include "dealii/solution_data.h"
#include "dealii/translation.h"
#include "quantities/quantities.h"

#include <deal.II/base/symmetric_tensor.h>
#include <deal.II/lac/vector.h>

#include <set>

namespace ultradeal {
namespace {

using internal::Field;
using internal::Index;
using internal::Series;
using internal::SolutionData;

/// Evaluates the derivatives of one component at a list of points, which it has checked.
template <typename Number>
class AtPoints {
public:
  AtPoints(const SolutionData<Number> &data, std::span<const dealii::Point<2>> points,
           unsigned int component)
      : data(data), component(component) {
    internal::require_component(component, data.unknowns.size());
    spots.reserve(points.size());
    for (const dealii::Point<2> &point : points)
      spots.push_back(internal::spot_of(
          data.field->index(), data.variables, {point[0], data.variables.size() > 1 ? point[1] : 0},
          spots.empty() ? std::nullopt : std::optional(spots.back())));
  }

  std::vector<Number> operator()(unsigned int x_order, unsigned int y_order) const {
    std::vector<Number> values(spots.size());
    data.evaluator(component, x_order, y_order).evaluate(spots, values);
    return values;
  }

private:
  internal::DefaultArithmetic arithmetic;
  const SolutionData<Number> &data;
  unsigned int component;
  std::vector<internal::Spot> spots;
};

template <typename Number>
Solution<Number> with_field(internal::SolutionRecord<Number> record, Field<Number> field) {
  record.field = std::make_shared<const Field<Number>>(std::move(field));
  return internal::make_solution(std::move(record));
}

template <typename Number>
internal::Measurement measured(const SolutionData<Number> &data, const Expression &quantity) {
  return internal::translating([&] {
    internal::ProblemData problem;
    problem.box = data.field->box();
    problem.rectangles = data.rectangles;
    problem.variables = data.variables;
    problem.unknowns = data.unknowns;
    problem.atlas = data.field->index().atlas();
    problem.is_mesh = data.ids.is_mesh;
    problem.edge_ids = data.ids.edge_ids;
    problem.material = data.ids.material;
    std::vector<std::array<double, 2>> corners;
    for (const SingularCorner &corner : data.report.singular_corners)
      corners.push_back(corner.point);
    internal::Measurement result =
        internal::Meter(problem, tiled(*data.field, data.rectangles, corners),
                        data.report)(internal::as_quantity(quantity, problem));
    if (result.divergence || !result.fault.empty())
      throw internal::InputError("the quantity has no value: {}", fault_of(result, problem));
    return result;
  });
}

/// The area, or the length.
template <typename Number>
double measure(const SolutionData<Number> &data, const internal::Box &box) {
  return 2 * box[0].half_width() * (data.variables.size() > 1 ? 2 * box[1].half_width() : 1);
}

} // namespace

template <typename Number>
Solution<Number>::Solution(std::shared_ptr<const SolutionData<Number>> data)
    : SolutionBase<Number>({internal::rectangle_of(data->field->box()),
                            internal::rectangles_of(data->rectangles), data->variables,
                            data->unknowns, data->report, data->vectors}),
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
dealii::Table<2, Number> Solution<Number>::values_on_grid(const std::vector<double> &x,
                                                          const std::vector<double> &y,
                                                          unsigned int component) const {
  const internal::DefaultArithmetic arithmetic;
  internal::require_component(component, this->n_components);
  internal::Grid grid = internal::checked_grid(x, y, contents->field->box(), contents->variables);
  if (contents->variables.size() == 1)
    grid[1].setZero();
  return internal::as_table(contents->field->values(grid, component));
}

template <typename Number>
Solution<Number> Solution<Number>::component(unsigned int number) const {
  const internal::DefaultArithmetic arithmetic;
  internal::require_component(number, this->n_components);
  internal::SolutionRecord<Number> record = *contents;
  record.unknowns = {contents->unknowns[number]};
  record.vectors.clear();
  return with_field(record, contents->field->component(number));
}

template <typename Number>
std::vector<Solution<Number>> Solution<Number>::patches() const {
  const internal::DefaultArithmetic arithmetic;
  std::vector<Solution> pieces;
  internal::SolutionRecord<Number> record = *contents;
  record.problem_text.clear();
  for (std::size_t patch = 0; patch < contents->field->n_patches(); ++patch) {
    Field<Number> own = contents->field->on_patches({patch});
    record.rectangles = {own.box()};
    pieces.push_back(with_field(record, std::move(own)));
  }
  return pieces;
}

template <typename Number>
Solution<Number> Solution<Number>::derivative(unsigned int x_order, unsigned int y_order) const {
  const internal::DefaultArithmetic arithmetic;
  return with_field<Number>(*contents, contents->field->derivative({x_order, y_order}));
}

template <typename Number>
Solution<Number> Solution<Number>::along(const Point &start, const Point &end) const {
  const internal::DefaultArithmetic arithmetic;
  const double length = start.distance(end);
  if (!(length > 0))
    throw ExcInvalidInput("a segment needs two different ends.");
  // On a line a series is a polynomial, of at most the sum of its degrees.
  const internal::Size size = contents->field->largest_size();
  const bool is_mapped = contents->field->is_mapped(); // There it is nearly such a polynomial.
  const Index n = internal::fast_size((start[0] == end[0] && !is_mapped ? 1 : size[0]) +
                                      (start[1] == end[1] && !is_mapped ? 1 : size[1]));
  const std::set<double> fractions =
      contents->field->index().crossings({start[0], start[1]}, {end[0], end[1]});
  std::vector<Series<Number>> pieces;
  for (auto low = fractions.begin(), high = std::next(low); high != fractions.end(); low = high++) {
    Points points;
    for (const double fraction : internal::chebyshev_points(n, {*low, *high}))
      points.push_back(start + fraction * (end - start));
    for (unsigned int component = 0;
         component < this->n_components && length * *low < length * *high; ++component) {
      const std::vector<Number> values = AtPoints(*contents, points, component)(0, 0);
      pieces.push_back(
          {{{{length * *low, length * *high}, {}}},
           internal::to_coefficients<Number>(internal::Vector<Number>::Map(values.data(), n))});
    }
  }
  internal::SolutionRecord<Number> record = *contents;
  record.variables = {"s"};
  record.ids = {};
  record.rectangles = {{{{0, length}, {}}}};
  return with_field(record, Field<Number>(std::move(pieces), this->n_components));
}

template <typename Number>
Number Solution<Number>::evaluate(const Expression &quantity) const {
  const internal::Complex value = measured(*contents, quantity).value;
  if (!internal::is_complex<Number> && value.imag() != 0)
    throw ExcInvalidInput("the quantity is complex, but the solution is real. Use real and imag.");
  return internal::narrow<Number>(value);
}

template <typename Number>
double Solution<Number>::estimate_error(const Expression &quantity) const {
  return measured(*contents, quantity).error;
}

template <typename Number>
Number Solution<Number>::integral(unsigned int component) const {
  const internal::DefaultArithmetic arithmetic;
  internal::require_component(component, this->n_components);
  Number sum = 0;
  for (std::size_t patch = 0; patch < contents->field->n_patches(); ++patch) {
    const Series<Number> series = contents->field->density(patch, component);
    sum += measure(*contents, series.box) * series.mean();
  }
  return sum;
}

template <typename Number>
double Solution<Number>::l2_norm() const {
  const internal::DefaultArithmetic arithmetic;
  if (contents->field->is_mapped())
    return std::sqrt(std::abs(inner_product(*contents->field, *contents->field)));
  double norm = 0;
  for (const Series<Number> &series : contents->field->all())
    norm = std::hypot(norm, std::sqrt(measure(*contents, series.box)) * root_mean_square(series));
  return norm;
}

template <typename Number>
double Solution<Number>::h1_seminorm() const {
  return std::hypot(derivative(1, 0).l2_norm(), derivative(0, 1).l2_norm());
}

template <typename Number>
double Solution<Number>::max_norm() const {
  const internal::DefaultArithmetic arithmetic;
  double largest = 0;
  for (const Series<Number> &series : contents->field->all())
    if (series.coefficients.cwiseAbs().sum() > largest)
      largest = std::max(largest, largest_magnitude(series));
  return largest;
}

template <typename Number>
dealii::Table<2, Number> Solution<Number>::coefficients(unsigned int component) const {
  internal::require_component(component, this->n_components);
  const internal::DefaultArithmetic arithmetic;
  if (contents->field->is_mapped())
    throw ExcInvalidInput(
        "the solution lies on mapped patches, so it has no Chebyshev series in the variables.");
  if (contents->field->n_patches() == 1)
    return internal::as_table(contents->field->series(0, component).coefficients);
  if (contents->rectangles.size() > 1)
    throw ExcInvalidInput(
        "the solution has several patches, each with its own coefficients: see patches().");
  constexpr internal::Index longest_series = 2049;
  const internal::Index most =
      contents->variables.size() == 1 ? longest_series * longest_series / 4 : longest_series;
  return internal::as_table(
      as_one_series(*contents->field, component, {}, this->report().error_estimate, most)
          .coefficients);
}

template <typename Number>
void Solution<Number>::save(const std::filesystem::path &file,
                            const std::string &problem_text) const {
  const internal::DefaultArithmetic arithmetic;
  internal::SolutionRecord<Number> record = *contents;
  if (!problem_text.empty())
    record.problem_text = problem_text;
  internal::save_solution(record, file);
}

template <typename Number>
Solution<Number> Solution<Number>::load(const std::filesystem::path &file) {
  return internal::translating(
      [&] { return internal::make_solution(internal::load_solution<Number>(file)); });
}

template <typename Number>
const std::string &Solution<Number>::problem_text() const {
  return contents->problem_text;
}

template class Solution<double>;
template class Solution<std::complex<double>>;

} // namespace ultradeal
