#pragma once

#include <ultradeal/problem.h>
#include <ultradeal/report.h>

#include <deal.II/base/function.h>
#include <deal.II/base/table.h>

namespace ultradeal {

namespace detail {

/// Gives a function all of deal.II's list forms and vector forms.
template <int Dim, typename Number>
class FunctionForms : public dealii::Function<Dim, Number> {
public:
  using Point = dealii::Point<Dim>;
  using Points = std::vector<Point>;
  using Gradient = dealii::Tensor<1, Dim, Number>;
  using Hessian = dealii::SymmetricTensor<2, Dim, Number>;

  using dealii::Function<Dim, Number>::Function;

  /// The list forms size their result.
  void value_list(const Points &points, std::vector<Number> &values,
                  unsigned int component = 0) const override;
  void gradient_list(const Points &points, std::vector<Gradient> &gradients,
                     unsigned int component = 0) const override;
  void hessian_list(const Points &points, std::vector<Hessian> &hessians,
                    unsigned int component = 0) const override;
  void laplacian_list(const Points &points, std::vector<Number> &values,
                      unsigned int component = 0) const override;

  /// The vector forms throw unless their result has the right size.
  void vector_value(const Point &p, dealii::Vector<Number> &values) const override;
  void vector_gradient(const Point &p, std::vector<Gradient> &gradients) const override;
  void vector_hessian(const Point &p, std::vector<Hessian> &hessians) const override;
  void vector_laplacian(const Point &p, dealii::Vector<Number> &values) const override;

  void vector_value_list(const Points &points,
                         std::vector<dealii::Vector<Number>> &values) const override;
  void vector_gradient_list(const Points &points,
                            std::vector<std::vector<Gradient>> &gradients) const override;
  void vector_hessian_list(const Points &points,
                           std::vector<std::vector<Hessian>> &hessians) const override;
  void vector_laplacian_list(const Points &points,
                             std::vector<dealii::Vector<Number>> &values) const override;

  void vector_values(const Points &points, std::vector<std::vector<Number>> &values) const override;
  void vector_gradients(const Points &points,
                        std::vector<std::vector<Gradient>> &gradients) const override;
};

} // namespace detail

/// What every solver returns. Evaluating it is safe from many threads at once. A point outside
/// the domain by more than rounding throws ExcInvalidInput. With one variable, the second
/// coordinate is ignored.
template <typename Number = double>
class SolutionBase : public detail::FunctionForms<2, Number> {
public:
  using Point = dealii::Point<2>;
  using Points = std::vector<Point>;
  using Gradient = dealii::Tensor<1, 2, Number>;
  using Hessian = dealii::SymmetricTensor<2, 2, Number>;

  const Report &report() const { return description.report; }
  /// The least rectangle around the domain, and the rectangles whose union it is.
  const Rectangle &domain() const { return description.domain; }
  const std::vector<Rectangle> &rectangles() const { return description.rectangles; }
  const std::vector<std::string> &variable_names() const { return description.variables; }
  const std::vector<std::string> &unknown_names() const { return description.unknowns; }

  const std::vector<VectorUnknown> &vector_unknowns() const { return description.vectors; }

  /// Entry (i, j) is the value at (x[i], y[j]); in a hole or a notch of the domain, NaN.
  virtual dealii::Table<2, Number> values_on_grid(const std::vector<double> &x,
                                                  const std::vector<double> &y,
                                                  unsigned int component = 0) const = 0;

protected:
  struct Description {
    Rectangle domain;
    std::vector<Rectangle> rectangles;
    std::vector<std::string> variables, unknowns;
    Report report;
    std::vector<VectorUnknown> vectors = {};
  };

  explicit SolutionBase(Description description)
      : detail::FunctionForms<2, Number>(description.unknowns.size()),
        description(std::move(description)) {}

private:
  Description description;
};

} // namespace ultradeal
