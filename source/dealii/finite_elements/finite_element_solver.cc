#include <ultradeal/finite_element_solver.h>

#include "dealii/finite_elements/rectangle_solver.h"
#include "dealii/host/collective.h"
#include "dealii/translation.h"
#include "expression/differentiation.h"
#include "geometry/domain.h"
#include "model/model.h"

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
      : SolutionBase({rectangle_of(problem.box), rectangles_of(problem.rectangles),
                      problem.variables, problem.unknowns, report}),
        function(std::move(function)) {}

  double value(const dealii::Point<2> &p, unsigned int component) const override {
    return at(p, component, {0, 0});
  }
  dealii::Tensor<1, 2> gradient(const dealii::Point<2> &p, unsigned int component) const override {
    return dealii::Point<2>(at(p, component, {1, 0}), at(p, component, {0, 1}));
  }
  dealii::SymmetricTensor<2, 2> hessian(const dealii::Point<2> &p,
                                        unsigned int component) const override {
    return dealii::SymmetricTensor<2, 2>(
        {at(p, component, {2, 0}), at(p, component, {0, 2}), at(p, component, {1, 1})});
  }
  double laplacian(const dealii::Point<2> &p, unsigned int component) const override {
    return at(p, component, {2, 0}) + at(p, component, {0, 2});
  }

  dealii::Table<2, double> values_on_grid(const std::vector<double> &x,
                                          const std::vector<double> &y,
                                          unsigned int component) const override {
    const DefaultArithmetic arithmetic;
    require_component(component, 1);
    const Grid grid = checked_grid(x, y, function->domain.bounds(), variable_names());
    return as_table(function->masked(function->real_values(grid), grid,
                                     std::numeric_limits<double>::quiet_NaN()));
  }

private:
  double at(const dealii::Point<2> &p, unsigned int component, Orders orders) const {
    const DefaultArithmetic arithmetic;
    require_component(component, 1);
    require_inside(function->domain, variable_names(), {p[0], p[1]});
    // On the edge of a notch, the cell must be the one inside.
    const Box &box = function->rectangles[*function->domain.find(p[0], p[1])];
    const auto inside = [&](int axis) {
      return Vector<double>::Constant(
          1, std::clamp(p[axis], box[axis].low, std::nextafter(box[axis].high, -infinity)));
    };
    return function->real_values({inside(0), inside(1)}, orders)(0, 0);
  }

  std::shared_ptr<const NodalFunction> function;
};

double ratio(double numerator, double denominator) {
  return numerator == 0 ? 0 : numerator / denominator;
}

/// The largest residual of a requirement, relative to its terms.
double defect_of(const Requirement &requirement, const ProblemData &problem,
                 const Expression &solution, const Box &box, double scale) {
  Grid grid{scattered_points(n_check_points, box[0]), scattered_points(n_check_points, box[1])};
  if (const std::optional<int> edge = requirement.edge)
    grid[*edge / 2].setConstant(1, box[*edge / 2].end(*edge % 2));
  const auto largest = [&](const Expression &e) {
    return max_norm(
        SampledFunction(with_solution(e, {solution}), problem, "a term").values<double>(grid));
  };
  const LinearForm form = linearise(requirement.residual);
  double terms = largest(form.remainder);
  for (const auto &[leaf, coefficient] : form.terms)
    terms += largest(coefficient) *
             std::max(largest(leaf),
                      scale * std::pow(problem.box[0].half_width(), -1. * leaf->orders[0]) *
                          std::pow(problem.box[1].half_width(), -1. * leaf->orders[1]));
  return ratio(largest(requirement.residual), terms);
}

/// Adds what the solution leaves of the equation, of the conditions, and of any exact solution.
void add_defects(Report &report, const ProblemData &problem, const NodalSolution &solution,
                 const Grid &inside, const Matrix<double> &values) {
  for (const Cell &cell : Domain(problem).cells) {
    const auto defect = [&](const Requirement &requirement) {
      return defect_of(requirement, problem, opaque(solution.function), cell.chart.box,
                       max_norm(values));
    };
    report.residual = std::max(report.residual, defect(equation_of(problem)));
    for (int edge = 0; edge < 4; ++edge)
      if (cell.is_boundary.at(edge))
        for (const Requirement &condition : conditions_at(problem, edge, cell.middle_of(edge)))
          report.boundary_error = std::max(report.boundary_error, defect(condition));
  }
  if (!problem.exact_solutions.empty()) {
    const Matrix<double> exact = blaming("Problem/Exact solution", [&] {
      return solution.function->masked(
          exact_solution_of(problem).unchecked().values<double>(inside), inside);
    });
    report.error = max_norm(values - exact) / (exact.isZero(0) ? 1 : max_norm(exact));
  }
}

std::unique_ptr<SolutionBase<double>> solve(ProblemData problem, FiniteElementOptions options) {
  const auto start = std::chrono::steady_clock::now();
  MPI_Comm communicator = processes_of(options);
  std::optional<ScalarForm> form;
  collectively(communicator, [&] {
    if (has_natural_conditions(problem) && !problem.outline)
      problem = Model(problem, false).problem;
    form.emplace(problem).add_edge_conditions();
  });
  const NodalSolution solution = solve_on_rectangle(*form, options);
  const NodalFunction &function = *solution.function;

  Report report;
  report.size = {static_cast<std::size_t>(function.nodal_values.rows()),
                 static_cast<std::size_t>(function.nodal_values.cols())};
  report.algorithm = fmt::format("FE_Q({}), {}", options.degree, solution.linear_solver);
  report.n_iterations = solution.n_iterations;
  report.error_estimate = infinity;
  if (!problem.quantities.empty())
    report.warnings.emplace_back("Only the spectral method gives the Quantities.");
  const Grid inside = function.quadrature(options.degree + 1)[0];
  const Matrix<double> values = function.masked(function.real_values(inside), inside);
  if (options.estimate_error) {
    options.refinements = options.refinements > 0 ? options.refinements - 1 : 1;
    const Matrix<double> other =
        function.masked(solve_on_rectangle(*form, options).function->real_values(inside), inside);
    report.error_estimate = collective_max(
        communicator, std::max(epsilon, ratio(max_norm(values - other), max_norm(values))));
  }
  report.resolved =
      values.allFinite() && (!options.estimate_error || report.error_estimate < useless_error);
  if (!report.resolved)
    report.message =
        "The finite-element solution changes wholly with the mesh. Raise Refinements or Degree; "
        "if that does not help, the problem is singular.";
  report.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  collectively(communicator, [&] { add_defects(report, problem, solution, inside, values); });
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
