#pragma once

#include <ultradeal/exceptions.h>
#include <ultradeal/solution_base.h>

#include <any>
#include <filesystem>

namespace ultradeal {

namespace internal {
template <typename>
struct SolutionData;
}

/// A Chebyshev series on a rectangle, or on each of several patches, with a component for each
/// unknown. Its derivatives are exact. Copies are cheap.
///
/// If the problem has a time, the solution is first at the end of the run. All its members then
/// work at the time that was set last, and so do the solutions that they return, but for patches().
template <typename Number = double>
class Solution : public SolutionBase<Number> {
public:
  using typename SolutionBase<Number>::Point;
  using typename SolutionBase<Number>::Points;
  using typename SolutionBase<Number>::Gradient;
  using typename SolutionBase<Number>::Hessian;

  Number value(const Point &p, unsigned int component = 0) const override;
  Gradient gradient(const Point &p, unsigned int component = 0) const override;
  Hessian hessian(const Point &p, unsigned int component = 0) const override;
  Number laplacian(const Point &p, unsigned int component = 0) const override;

  /// The list forms are several times faster, most of all for points with a tensor structure.
  void value_list(const Points &points, std::vector<Number> &values,
                  unsigned int component = 0) const override;
  void gradient_list(const Points &points, std::vector<Gradient> &gradients,
                     unsigned int component = 0) const override;
  void hessian_list(const Points &points, std::vector<Hessian> &hessians,
                    unsigned int component = 0) const override;
  void laplacian_list(const Points &points, std::vector<Number> &values,
                      unsigned int component = 0) const override;

  dealii::Table<2, Number> values_on_grid(const std::vector<double> &x,
                                          const std::vector<double> &y,
                                          unsigned int component = 0) const override;

  /// Throws ExcInvalidInput if the run has not reached it. No other thread may use this object
  /// meanwhile; give each a copy.
  void set_time(double time) override;
  /// The state at one time, as a solution that no longer has a time.
  Solution at_time(double time) const;
  Solution time_derivative() const;

  /// One unknown, as a scalar function.
  Solution component(unsigned int number) const;
  /// Each is one series on a rectangle.
  std::vector<Solution> patches() const;

  /// Each derivative costs digits; the report stays that of the solution itself.
  Solution derivative(unsigned int x_order, unsigned int y_order = 0) const;

  /// The restriction to a segment, as a function of the distance s from its start.
  Solution along(const Point &start, const Point &end) const;

  /// A number that is made of integral(), boundary_integral(), maximum(), minimum() and value_at(),
  /// in the problem's variables and unknowns. Throws ExcInvalidInput if it diverges.
  Number evaluate(const Expression &quantity) const;
  /// An estimate of that number's absolute error. Problem::add_quantity holds it to the tolerance.
  double estimate_error(const Expression &quantity) const;

  Number integral(unsigned int component = 0) const;
  /// The norms take in all components.
  double l2_norm() const;
  double h1_seminorm() const;
  /// The largest magnitude.
  double max_norm() const;

  /// Entry (i, j) multiplies T_i(x) T_j(y), with each variable mapped to [-1, 1].
  /// Patches on a rectangle are expanded in one series; on a union of rectangles it throws.
  dealii::Table<2, Number> coefficients(unsigned int component = 0) const;

  /// Writes an HDF5 file, whole or not at all, with a description of the problem in it. It holds
  /// a whole run, but of a component, a derivative or a segment only the present state.
  void save(const std::filesystem::path &file, const std::string &problem_text = "") const;

  /// Gives back a saved solution bit for bit. A real one may be loaded as a complex one.
  static Solution load(const std::filesystem::path &file);

  /// For a loaded solution, the description that was saved with it.
  const std::string &problem_text() const;

  /// For the library's own use.
  explicit Solution(std::shared_ptr<const internal::SolutionData<Number>> data);
  const internal::SolutionData<Number> &data() const { return *contents; }

private:
  std::shared_ptr<const internal::SolutionData<Number>> contents;
};

template <typename Number>
class BoxSolution;

/// The tolerance was not met. The exception carries the best solution found.
class ExcUnresolved : public Exception {
public:
  template <typename Number>
  explicit ExcUnresolved(const Solution<Number> &solution)
      : Exception(solution.report().message), best(solution) {}

  template <typename Number>
  explicit ExcUnresolved(const BoxSolution<Number> &solution)
      : Exception(solution.report().message), best(solution) {}
  /// From an iteration that leaves no solution to carry.
  explicit ExcUnresolved(const std::string &message) : Exception(message) {}

  /// Number must be the solver's.
  template <typename Number = double>
  const Solution<Number> &solution() const {
    return std::any_cast<const Solution<Number> &>(best);
  }

  /// The same for a problem in three variables.
  template <typename Number = double>
  const BoxSolution<Number> &box_solution() const {
    return std::any_cast<const BoxSolution<Number> &>(best);
  }

private:
  std::any best;
};

} // namespace ultradeal
