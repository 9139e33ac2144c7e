#include <ultradeal/solution.h>

#include "chebyshev/norms.h"

#include "dealii/output/saved_solution.h"
#include "dealii/point_values.h"
#include "dealii/restrictions.h"
#include "dealii/solution_data.h"
#include "dealii/translation.h"
#include "quantities/instant.h"
#include "quantities/quantities.h"

#include <deal.II/base/symmetric_tensor.h>
#include <deal.II/lac/vector.h>

namespace ultradeal {
namespace {

using internal::Field;

using internal::Series;
using internal::SolutionData;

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
    const std::vector corners = internal::singular_places(data.report, data.dimension());
    const auto read = [&](const internal::ProblemData &steady, const Field<Number> &field,
                          const Report &report, const Expression &e) {
      return internal::Meter(steady, tiled(field, data.rectangles, corners), report)(e);
    };
    internal::Measurement result;
    if (data.evolution) {
      problem.time = data.evolution->time();
      const Expression stated = internal::as_quantity(quantity, problem);
      const internal::Instant instant(problem, data.time, internal::highest_time_order({stated}));
      if (instant.order > 0 && !data.is_whole_evolution())
        throw internal::InputError(
            "a quantity with a derivative in time needs the solution itself, not a part of it.");
      result = read(instant.problem,
                    instant.order > 0
                        ? internal::with_rates<Number>(*data.evolution, data.time, instant.order)
                        : *data.field,
                    instant.translated(data.report, *data.evolution), instant.translated(stated));
    } else {
      result = read(problem, *data.field, data.report, internal::as_quantity(quantity, problem));
    }
    if (result.divergence || !result.fault.empty())
      throw internal::InputError("the quantity has no value: {}", fault_of(result, problem));
    return result;
  });
}

/// The volume, the area or the length.
template <typename Number>
double measure(const SolutionData<Number> &data, const internal::Box &box) {
  double product = 1;
  for (int axis = 0; axis < data.dimension(); ++axis)
    product *= 2 * box[axis].half_width();
  return product;
}

} // namespace

template <typename Number>
Solution<Number>::Solution(std::shared_ptr<const SolutionData<Number>> data)
    : SolutionBase<Number>({internal::rectangle_of(data->field->box()),
                            internal::rectangles_of(data->rectangles), data->variables,
                            data->unknowns, data->report, data->vectors}),
      contents(std::move(data)) {
  SolutionBase<Number>::set_time(contents->time);
}

template <typename Number>
void Solution<Number>::set_time(double time) {
  if (contents->evolution && time != contents->time) {
    internal::SolutionRecord<Number> record = *contents;
    record.field = record.field_at(record.time = time);
    contents = std::make_shared<const SolutionData<Number>>(std::move(record));
  }
  SolutionBase<Number>::set_time(time);
}

template <typename Number>
Solution<Number> Solution<Number>::at_time(double time) const {
  Solution moved = *this;
  moved.set_time(time);
  internal::SolutionRecord<Number> record = *moved.contents;
  record.evolution.reset();
  return internal::make_solution(std::move(record));
}

template <typename Number>
Solution<Number> Solution<Number>::time_derivative() const {
  if (!contents->evolution)
    throw ExcInvalidInput("the solution has no time beside its variables: see derivative().");
  internal::SolutionRecord<Number> record = *contents;
  ++record.time_order;
  record.field = record.field_at(record.time);
  return internal::make_solution(std::move(record));
}

template <typename Number>
Number Solution<Number>::value(const Point &p, unsigned int component) const {
  return internal::PointValues<2, Number>(*contents, {&p, 1}, component).values()[0];
}

template <typename Number>
auto Solution<Number>::gradient(const Point &p, unsigned int component) const -> Gradient {
  return internal::PointValues<2, Number>(*contents, {&p, 1}, component).gradients()[0];
}

template <typename Number>
auto Solution<Number>::hessian(const Point &p, unsigned int component) const -> Hessian {
  return internal::PointValues<2, Number>(*contents, {&p, 1}, component).hessians()[0];
}

template <typename Number>
Number Solution<Number>::laplacian(const Point &p, unsigned int component) const {
  return internal::PointValues<2, Number>(*contents, {&p, 1}, component).laplacians()[0];
}

template <typename Number>
void Solution<Number>::value_list(const Points &points, std::vector<Number> &values,
                                  unsigned int component) const {
  values = internal::PointValues<2, Number>(*contents, points, component).values();
}

template <typename Number>
void Solution<Number>::gradient_list(const Points &points, std::vector<Gradient> &gradients,
                                     unsigned int component) const {
  gradients = internal::PointValues<2, Number>(*contents, points, component).gradients();
}

template <typename Number>
void Solution<Number>::hessian_list(const Points &points, std::vector<Hessian> &hessians,
                                    unsigned int component) const {
  hessians = internal::PointValues<2, Number>(*contents, points, component).hessians();
}

template <typename Number>
void Solution<Number>::laplacian_list(const Points &points, std::vector<Number> &values,
                                      unsigned int component) const {
  values = internal::PointValues<2, Number>(*contents, points, component).laplacians();
}

template <typename Number>
dealii::Table<2, Number> Solution<Number>::values_on_grid(const std::vector<double> &x,
                                                          const std::vector<double> &y,
                                                          unsigned int component) const {
  const internal::DefaultArithmetic arithmetic;
  internal::require_component(component, this->n_components);
  internal::Grid grid = internal::checked_grid({internal::as_vector(x), internal::as_vector(y)},
                                               contents->field->box(), contents->variables);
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
  return internal::with_change(
      record, [number](const Field<Number> &field) { return field.component(number); });
}

template <typename Number>
std::vector<Solution<Number>> Solution<Number>::patches() const {
  const internal::DefaultArithmetic arithmetic;
  std::vector<Solution> pieces;
  internal::SolutionRecord<Number> record = *contents;
  record.problem_text.clear();
  record.evolution.reset();
  for (std::size_t patch = 0; patch < contents->field->n_patches(); ++patch) {
    Field<Number> own = contents->field->on_patches({patch});
    record.rectangles = {own.box()};
    record.field = std::make_shared<const Field<Number>>(std::move(own));
    pieces.push_back(internal::make_solution(record));
  }
  return pieces;
}

template <typename Number>
Solution<Number> Solution<Number>::derivative(unsigned int x_order, unsigned int y_order) const {
  const internal::DefaultArithmetic arithmetic;
  return internal::with_change<Number>(*contents, [=](const Field<Number> &field) {
    return field.derivative({x_order, y_order});
  });
}

template <typename Number>
Solution<Number> Solution<Number>::along(const Point &start, const Point &end) const {
  return internal::along_segment<Number>(*contents, internal::coordinates_of(start),
                                         internal::coordinates_of(end));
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
      [&] { return internal::make_solution(internal::load_solution<Number>(file, false)); });
}

template <typename Number>
const std::string &Solution<Number>::problem_text() const {
  return contents->problem_text;
}

template class Solution<double>;
template class Solution<std::complex<double>>;

} // namespace ultradeal
