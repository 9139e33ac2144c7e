#include <ultradeal/finite_element_solver.h>

#include "dealii/finite_elements/rectangle_solver.h"
#include "dealii/translation.h"
#include "expression/differentiation.h"

#include <deal.II/base/symmetric_tensor.h>

#include <chrono>

namespace ultradeal {

namespace {

using namespace internal;

/// If two meshes differ by this much of the solution's size, neither has a correct digit.
constexpr double useless_error = 0.5;

constexpr Index n_check_points = 97;

class FiniteElementSolution final : public SolutionBase<double> {
public:
  FiniteElementSolution(std::shared_ptr<const NodalFunction> function, const ProblemData &problem,
                        const Report &report)
      : SolutionBase({rectangle_of(problem.box), problem.variables, problem.unknowns, report}),
        function(std::move(function)) {}

  double value(const dealii::Point<2> &p, unsigned int /*component*/) const override {
    return at(p, {0, 0});
  }
  dealii::Tensor<1, 2> gradient(const dealii::Point<2> &p,
                                unsigned int /*component*/) const override {
    return dealii::Point<2>(at(p, {1, 0}), at(p, {0, 1}));
  }
  dealii::SymmetricTensor<2, 2> hessian(const dealii::Point<2> &p,
                                        unsigned int /*component*/) const override {
    return dealii::SymmetricTensor<2, 2>({at(p, {2, 0}), at(p, {0, 2}), at(p, {1, 1})});
  }
  double laplacian(const dealii::Point<2> &p, unsigned int /*component*/) const override {
    return at(p, {2, 0}) + at(p, {0, 2});
  }

  dealii::Table<2, double> values_on_grid(const std::vector<double> &x,
                                          const std::vector<double> &y) const override {
    return as_table(function->real_values(checked_grid(x, y, function->box, variable_names())));
  }

private:
  double at(const dealii::Point<2> &p, Orders orders) const {
    return function->real_values(checked_grid({p[0]}, {p[1]}, function->box, variable_names()),
                                 orders)(0, 0);
  }

  std::shared_ptr<const NodalFunction> function;
};

double ratio(double numerator, double denominator) {
  return numerator == 0 ? 0 : numerator / denominator;
}

/// The largest residual of a requirement, relative to its terms.
double defect_of(const Requirement &requirement, const ProblemData &problem,
                 const Expression &solution, Grid grid) {
  if (const std::optional<int> edge = requirement.edge)
    grid[*edge / 2].setConstant(1, *edge % 2 == 0 ? problem.box[*edge / 2].low
                                                  : problem.box[*edge / 2].high);
  const auto largest = [&](const Expression &e) {
    return max_norm(
        SampledFunction(with_solution(e, solution), problem, "a term").values<double>(grid));
  };
  const double scale =
      max_norm(solution->opaque->values({scattered_points(n_check_points, problem.box[0]),
                                         scattered_points(n_check_points, problem.box[1])},
                                        {}));
  const LinearForm form = linearise(requirement.residual);
  double terms = largest(form.remainder);
  for (const auto &[leaf, coefficient] : form.terms)
    terms += largest(coefficient) *
             std::max(largest(leaf),
                      scale * std::pow(problem.box[0].half_width(), -1. * leaf->orders[0]) *
                          std::pow(problem.box[1].half_width(), -1. * leaf->orders[1]));
  return ratio(largest(requirement.residual), terms);
}

std::unique_ptr<SolutionBase<double>> solve(const ProblemData &problem,
                                            FiniteElementOptions options) {
  const auto start = std::chrono::steady_clock::now();
  WeakForm form(problem);
  form.add_edge_conditions();
  const NodalSolution solution = solve_on_rectangle(form, options);
  const NodalFunction &function = *solution.function;

  Report report;
  report.size = {static_cast<std::size_t>(function.nodal_values.rows()),
                 static_cast<std::size_t>(function.nodal_values.cols())};
  report.algorithm = fmt::format("FE_Q({}), {}", options.degree, solution.linear_solver);
  report.n_iterations = solution.n_iterations;
  report.error_estimate = infinity;
  const Grid inside = function.quadrature(options.degree + 1)[0];
  const Matrix<double> values = function.real_values(inside);
  if (options.estimate_error) {
    options.refinements = options.refinements > 0 ? options.refinements - 1 : 1;
    const Matrix<double> other = solve_on_rectangle(form, options).function->real_values(inside);
    report.error_estimate = std::max(epsilon, ratio(max_norm(values - other), max_norm(values)));
  }
  report.resolved =
      values.allFinite() && (!options.estimate_error || report.error_estimate < useless_error);
  if (!report.resolved)
    report.message =
        "The finite-element solution changes wholly with the mesh. Raise Refinements or Degree; "
        "if that does not help, the problem is singular.";

  const Grid grid{scattered_points(n_check_points, problem.box[0]),
                  scattered_points(n_check_points, problem.box[1])};
  report.residual = defect_of(equation_of(problem), problem, opaque(solution.function), grid);
  for (const Requirement &condition : edge_conditions_of(problem))
    report.boundary_error = std::max(
        report.boundary_error, defect_of(condition, problem, opaque(solution.function), grid));
  report.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  if (!problem.exact_solutions.empty()) {
    const Matrix<double> exact = blaming("Problem/Exact solution", [&] {
      return exact_solution_of(problem).values<double>(inside);
    });
    report.error = max_norm(values - exact) / (exact.isZero(0) ? 1 : max_norm(exact));
  }
  return std::make_unique<FiniteElementSolution>(solution.function, problem, report);
}

} // namespace

std::unique_ptr<SolutionBase<double>> FiniteElementSolver::compute(const Problem &problem) const {
  auto solution = translating([&] { return solve(problem.data(), options); });
  if (!solution->report().resolved && !options.accept_unresolved)
    throw ExcUnresolved(solution->report().message);
  return solution;
}

} // namespace ultradeal
