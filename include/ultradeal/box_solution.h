#pragma once

#include <ultradeal/solution.h>

namespace ultradeal {

/// A solution in three variables. Its members mean what those of Solution do, and it follows
/// set_time likewise. Copies are cheap.
template <typename Number = double>
class BoxSolution : public detail::FunctionForms<3, Number> {
public:
  using Point = dealii::Point<3>;
  using Points = std::vector<Point>;
  using Gradient = dealii::Tensor<1, 3, Number>;
  using Hessian = dealii::SymmetricTensor<2, 3, Number>;

  const Report &report() const { return whole.report(); }
  Cuboid domain() const;
  const std::vector<std::string> &variable_names() const { return whole.variable_names(); }
  const std::vector<std::string> &unknown_names() const { return whole.unknown_names(); }
  const std::vector<VectorUnknown> &vector_unknowns() const { return whole.vector_unknowns(); }

  Number value(const Point &p, unsigned int component = 0) const override;
  Gradient gradient(const Point &p, unsigned int component = 0) const override;
  Hessian hessian(const Point &p, unsigned int component = 0) const override;
  Number laplacian(const Point &p, unsigned int component = 0) const override;

  void value_list(const Points &points, std::vector<Number> &values,
                  unsigned int component = 0) const override;
  void gradient_list(const Points &points, std::vector<Gradient> &gradients,
                     unsigned int component = 0) const override;
  void hessian_list(const Points &points, std::vector<Hessian> &hessians,
                    unsigned int component = 0) const override;
  void laplacian_list(const Points &points, std::vector<Number> &values,
                      unsigned int component = 0) const override;

  /// Entry (i, j, k) is the value at (x[i], y[j], z[k]). It is by far the fastest form.
  dealii::Table<3, Number> values_on_grid(const std::vector<double> &x,
                                          const std::vector<double> &y,
                                          const std::vector<double> &z,
                                          unsigned int component = 0) const;

  void set_time(double time) override;
  BoxSolution at_time(double time) const { return BoxSolution(whole.at_time(time)); }
  BoxSolution time_derivative() const { return BoxSolution(whole.time_derivative()); }

  BoxSolution component(unsigned int number) const { return BoxSolution(whole.component(number)); }
  BoxSolution derivative(unsigned int x_order, unsigned int y_order = 0,
                         unsigned int z_order = 0) const;

  /// The restriction to the plane on which variable number `axis` has this value, as a function of
  /// the other two.
  Solution<Number> slice(unsigned int axis, double position) const;
  Solution<Number> along(const Point &start, const Point &end) const;

  Number evaluate(const Expression &quantity) const { return whole.evaluate(quantity); }
  double estimate_error(const Expression &quantity) const { return whole.estimate_error(quantity); }
  Number integral(unsigned int component = 0) const { return whole.integral(component); }
  double l2_norm() const { return whole.l2_norm(); }
  double h1_seminorm() const;
  double max_norm() const { return whole.max_norm(); }

  void save(const std::filesystem::path &file, const std::string &problem_text = "") const {
    whole.save(file, problem_text);
  }
  static BoxSolution load(const std::filesystem::path &file);
  const std::string &problem_text() const { return whole.problem_text(); }

  /// For the library's own use, where a Solution may hold any number of variables.
  explicit BoxSolution(Solution<Number> carrier);
  const Solution<Number> &carrier() const { return whole; }

private:
  Solution<Number> whole;
};

} // namespace ultradeal
