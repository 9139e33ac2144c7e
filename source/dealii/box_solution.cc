#include <ultradeal/box_solution.h>

#include "dealii/output/saved_solution.h"
#include "dealii/point_values.h"
#include "dealii/restrictions.h"

namespace ultradeal {

template <typename Number>
BoxSolution<Number>::BoxSolution(Solution<Number> carrier)
    : detail::FunctionForms<3, Number>(carrier.n_components, carrier.data().time),
      whole(std::move(carrier)) {}

template <typename Number>
Cuboid BoxSolution<Number>::domain() const {
  return internal::cuboid_of(whole.data().field->box());
}

template <typename Number>
Number BoxSolution<Number>::value(const Point &p, unsigned int component) const {
  return internal::PointValues<3, Number>(whole.data(), {&p, 1}, component).values()[0];
}

template <typename Number>
auto BoxSolution<Number>::gradient(const Point &p, unsigned int component) const -> Gradient {
  return internal::PointValues<3, Number>(whole.data(), {&p, 1}, component).gradients()[0];
}

template <typename Number>
auto BoxSolution<Number>::hessian(const Point &p, unsigned int component) const -> Hessian {
  return internal::PointValues<3, Number>(whole.data(), {&p, 1}, component).hessians()[0];
}

template <typename Number>
Number BoxSolution<Number>::laplacian(const Point &p, unsigned int component) const {
  return internal::PointValues<3, Number>(whole.data(), {&p, 1}, component).laplacians()[0];
}

template <typename Number>
void BoxSolution<Number>::value_list(const Points &points, std::vector<Number> &values,
                                     unsigned int component) const {
  values = internal::PointValues<3, Number>(whole.data(), points, component).values();
}

template <typename Number>
void BoxSolution<Number>::gradient_list(const Points &points, std::vector<Gradient> &gradients,
                                        unsigned int component) const {
  gradients = internal::PointValues<3, Number>(whole.data(), points, component).gradients();
}

template <typename Number>
void BoxSolution<Number>::hessian_list(const Points &points, std::vector<Hessian> &hessians,
                                       unsigned int component) const {
  hessians = internal::PointValues<3, Number>(whole.data(), points, component).hessians();
}

template <typename Number>
void BoxSolution<Number>::laplacian_list(const Points &points, std::vector<Number> &values,
                                         unsigned int component) const {
  values = internal::PointValues<3, Number>(whole.data(), points, component).laplacians();
}

template <typename Number>
dealii::Table<3, Number>
BoxSolution<Number>::values_on_grid(const std::vector<double> &x, const std::vector<double> &y,
                                    const std::vector<double> &z, unsigned int component) const {
  using internal::as_vector;
  const internal::DefaultArithmetic arithmetic;
  internal::require_component(component, this->n_components);
  const internal::Field<Number> &field = *whole.data().field;
  const internal::Grid grid = internal::checked_grid({as_vector(x), as_vector(y), as_vector(z)},
                                                     field.box(), variable_names());
  dealii::Table<3, Number> table(x.size(), y.size(), z.size());
  if (table.n_elements() == 0)
    return table;
  const internal::Matrix<Number> values = field.values(grid, component);
  for (internal::Index k = 0; k < values.size(); ++k) {
    const internal::Size place = internal::shape_of(grid).place_of(k);
    table(place[0], place[1], place[2]) = values(k);
  }
  return table;
}

template <typename Number>
void BoxSolution<Number>::set_time(double time) {
  whole.set_time(time);
  dealii::Function<3, Number>::set_time(time);
}

template <typename Number>
BoxSolution<Number> BoxSolution<Number>::derivative(unsigned int x_order, unsigned int y_order,
                                                    unsigned int z_order) const {
  const internal::DefaultArithmetic arithmetic;
  return BoxSolution(
      internal::with_change<Number>(whole.data(), [=](const internal::Field<Number> &field) {
        return field.derivative({x_order, y_order, z_order});
      }));
}

template <typename Number>
Solution<Number> BoxSolution<Number>::slice(unsigned int axis, double position) const {
  if (axis > 2)
    throw ExcInvalidInput(fmt::format("there is no variable {}: they are 0, 1 and 2.", axis));
  return internal::slice_of<Number>(whole.data(), static_cast<int>(axis), position);
}

template <typename Number>
Solution<Number> BoxSolution<Number>::along(const Point &start, const Point &end) const {
  return internal::along_segment<Number>(whole.data(), internal::coordinates_of(start),
                                         internal::coordinates_of(end));
}

template <typename Number>
double BoxSolution<Number>::h1_seminorm() const {
  return std::hypot(whole.h1_seminorm(), derivative(0, 0, 1).l2_norm());
}

template <typename Number>
BoxSolution<Number> BoxSolution<Number>::load(const std::filesystem::path &file) {
  return BoxSolution(internal::translating(
      [&] { return internal::make_solution(internal::load_solution<Number>(file, true)); }));
}

template class BoxSolution<double>;
template class BoxSolution<std::complex<double>>;

} // namespace ultradeal
