#include <ultradeal/solution_base.h>

#include <ultradeal/exceptions.h>

#include <deal.II/base/symmetric_tensor.h>
#include <deal.II/lac/vector.h>

#include <fmt/format.h>

// deal.II's own versions of these members check sizes only in its debug mode.
namespace ultradeal {
namespace {

void require_size(std::size_t size, std::size_t expected) {
  if (size != expected)
    throw ExcInvalidInput(
        fmt::format("the vector for the result has {} entries, but needs {}.", size, expected));
}

template <typename Results>
void require_sizes(const Results &results, std::size_t outer, std::size_t inner) {
  require_size(results.size(), outer);
  for (const auto &result : results)
    require_size(result.size(), inner);
}

template <typename Function, typename Form, typename Result>
void at_each_point(const Function &function, Form form, const typename Function::Points &points,
                   std::vector<Result> &results, unsigned int component) {
  results.resize(points.size());
  for (std::size_t p = 0; p < points.size(); ++p)
    results[p] = (function.*form)(points[p], component);
}

template <typename Function, typename Form, typename Results>
void of_each_component(const Function &function, Form form, const typename Function::Point &p,
                       Results &results) {
  require_size(results.size(), function.n_components);
  for (unsigned int component = 0; component < function.n_components; ++component)
    results[component] = (function.*form)(p, component);
}

template <typename Function, typename ListForm, typename Results>
void point_by_point(const Function &function, ListForm form,
                    const typename Function::Points &points, std::vector<Results> &results) {
  require_sizes(results, points.size(), function.n_components);
  std::vector<typename Results::value_type> list;
  for (unsigned int component = 0; component < function.n_components; ++component) {
    (function.*form)(points, list, component);
    for (std::size_t p = 0; p < points.size(); ++p)
      results[p][component] = list[p];
  }
}

template <typename Function, typename ListForm, typename Results>
void component_by_component(const Function &function, ListForm form,
                            const typename Function::Points &points, Results &results) {
  require_sizes(results, function.n_components, points.size());
  for (unsigned int component = 0; component < function.n_components; ++component)
    (function.*form)(points, results[component], component);
}

} // namespace

template <int Dim, typename Number>
void detail::FunctionForms<Dim, Number>::value_list(const Points &points,
                                                    std::vector<Number> &values,
                                                    unsigned int component) const {
  at_each_point(*this, &FunctionForms::value, points, values, component);
}

template <int Dim, typename Number>
void detail::FunctionForms<Dim, Number>::gradient_list(const Points &points,
                                                       std::vector<Gradient> &gradients,
                                                       unsigned int component) const {
  at_each_point(*this, &FunctionForms::gradient, points, gradients, component);
}

template <int Dim, typename Number>
void detail::FunctionForms<Dim, Number>::hessian_list(const Points &points,
                                                      std::vector<Hessian> &hessians,
                                                      unsigned int component) const {
  at_each_point(*this, &FunctionForms::hessian, points, hessians, component);
}

template <int Dim, typename Number>
void detail::FunctionForms<Dim, Number>::laplacian_list(const Points &points,
                                                        std::vector<Number> &values,
                                                        unsigned int component) const {
  at_each_point(*this, &FunctionForms::laplacian, points, values, component);
}

template <int Dim, typename Number>
void detail::FunctionForms<Dim, Number>::vector_value(const Point &p,
                                                      dealii::Vector<Number> &values) const {
  of_each_component(*this, &FunctionForms::value, p, values);
}

template <int Dim, typename Number>
void detail::FunctionForms<Dim, Number>::vector_gradient(const Point &p,
                                                         std::vector<Gradient> &gradients) const {
  of_each_component(*this, &FunctionForms::gradient, p, gradients);
}

template <int Dim, typename Number>
void detail::FunctionForms<Dim, Number>::vector_hessian(const Point &p,
                                                        std::vector<Hessian> &hessians) const {
  of_each_component(*this, &FunctionForms::hessian, p, hessians);
}

template <int Dim, typename Number>
void detail::FunctionForms<Dim, Number>::vector_laplacian(const Point &p,
                                                          dealii::Vector<Number> &values) const {
  of_each_component(*this, &FunctionForms::laplacian, p, values);
}

template <int Dim, typename Number>
void detail::FunctionForms<Dim, Number>::vector_value_list(
    const Points &points, std::vector<dealii::Vector<Number>> &values) const {
  point_by_point(*this, &FunctionForms::value_list, points, values);
}

template <int Dim, typename Number>
void detail::FunctionForms<Dim, Number>::vector_gradient_list(
    const Points &points, std::vector<std::vector<Gradient>> &gradients) const {
  point_by_point(*this, &FunctionForms::gradient_list, points, gradients);
}

template <int Dim, typename Number>
void detail::FunctionForms<Dim, Number>::vector_hessian_list(
    const Points &points, std::vector<std::vector<Hessian>> &hessians) const {
  point_by_point(*this, &FunctionForms::hessian_list, points, hessians);
}

template <int Dim, typename Number>
void detail::FunctionForms<Dim, Number>::vector_laplacian_list(
    const Points &points, std::vector<dealii::Vector<Number>> &values) const {
  point_by_point(*this, &FunctionForms::laplacian_list, points, values);
}

template <int Dim, typename Number>
void detail::FunctionForms<Dim, Number>::vector_values(
    const Points &points, std::vector<std::vector<Number>> &values) const {
  component_by_component(*this, &FunctionForms::value_list, points, values);
}

template <int Dim, typename Number>
void detail::FunctionForms<Dim, Number>::vector_gradients(
    const Points &points, std::vector<std::vector<Gradient>> &gradients) const {
  component_by_component(*this, &FunctionForms::gradient_list, points, gradients);
}

template class detail::FunctionForms<2, double>;
template class detail::FunctionForms<3, double>;
template class detail::FunctionForms<2, std::complex<double>>;
template class detail::FunctionForms<3, std::complex<double>>;
template class SolutionBase<double>;
template class SolutionBase<std::complex<double>>;

} // namespace ultradeal
