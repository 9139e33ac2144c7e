#include "spectral/adaptivity/checks.h"

#include "expression/input_error.h"

#include "expression/opaque_function.h"

namespace ultradeal::internal {

namespace {

constexpr Index n_points = 32;
constexpr Index n_points_for_true_error = 257;

/// The same points in the domain and in [-1, 1]^2.
struct CheckGrid {
  Grid physical, reference;
};

CheckGrid make_grid(const ProblemData &problem, const Grid &landmarks, Index count) {
  CheckGrid grid;
  for (const int axis : {0, 1}) {
    const Range &range = problem.box[axis];
    Vector<double> &points = grid.physical[axis];
    const Index n = axis < problem.dimension() ? count : 1;
    points.resize(n + landmarks[axis].size());
    points << scattered_points(n, range), landmarks[axis];
    grid.reference[axis] = points.unaryExpr([&](double x) { return range.to_reference(x); });
  }
  return grid;
}

/// The root mean square of the degree in one variable, and at least 1.
template <typename Scalar>
double typical_degree(const Series<Scalar> &series, int axis) {
  const Vector<double> profile = series.profile(axis).stableNormalized();
  const auto degrees =
      Vector<double>::LinSpaced(profile.size(), 0, static_cast<double>(profile.size() - 1));
  return std::max(1., profile.cwiseProduct(degrees).norm());
}

double ratio(double numerator, double denominator) {
  return numerator == 0 ? 0 : numerator / denominator;
}

} // namespace

double magnification(Index n, double point) {
  const auto degree = static_cast<double>(n);
  return degree * std::min(degree, 1 / std::sqrt(std::max(0., 1 - point * point)));
}

template <typename Scalar>
Defect check_equation(const LinearProblem<Scalar> &problem, const Candidate<Scalar> &solution) {
  const SampledFunction residual(
      with_solution(equation_of(problem.stated).residual, {field_expression(solution.field)}),
      problem.stated, "the equation");
  const CheckGrid grid = make_grid(problem.stated, residual.landmarks(), n_points);
  const Matrix<double> values = residual.values<Scalar>(grid.physical).cwiseAbs();

  const std::array degrees{typical_degree(solution.field->series(), 0),
                           typical_degree(solution.field->series(), 1)};
  double terms = problem.source.scale;
  Matrix<double> bounds = Matrix<double>::Zero(values.rows(), values.cols());
  for (const auto &[orders, coefficient] : problem.coefficients) {
    const double size = solution.scale * coefficient.cwiseAbs().sum();
    terms += size * std::pow(degrees[0], orders[0]) * std::pow(degrees[1], orders[1]);
    std::array<Vector<double>, 2> gains;
    for (const int axis : {0, 1})
      gains[axis] = grid.reference[axis]
                        .unaryExpr([&](double point) {
                          return magnification(solution.field->series().size()[axis], point);
                        })
                        .array()
                        .pow(static_cast<double>(orders[axis]));
    bounds += size * gains[0].lazyProduct(gains[1].transpose());
  }
  const auto largest = [&](const Matrix<double> &magnitudes) {
    return largest_by_region(magnitudes, grid.reference).largest(solution.singular_corners);
  };
  // Where the right side is a sum that cancels, its own rounding error is no fault of the solution.
  const double excused = problem.source.resolved ? 4 * problem.source.error : 0;
  const Matrix<double> excess = (values.array() - excused).max(0);
  return {ratio(largest(values), terms), largest(excess.binaryExpr(bounds, &ratio)) / bound_margin};
}

template <typename Scalar>
Defect check_conditions(const LinearProblem<Scalar> &problem, const Candidate<Scalar> &solution) {
  Defect worst;
  for (const int axis : {0, 1}) {
    const double degree = typical_degree(solution.field->series(), axis);
    for (const Condition<Scalar> &condition : problem.conditions.along[axis]) {
      const SampledFunction residual(
          with_solution(condition.stated.residual, {field_expression(solution.field)}),
          problem.stated, "a condition");
      CheckGrid grid = make_grid(problem.stated, residual.landmarks(), 2 * n_points);
      const std::optional<int> edge = condition.stated.edge;
      grid.physical[axis] = chebyshev_points(1, problem.stated.box[axis]);
      grid.reference[axis] = Vector<double>::Constant(1, edge ? 2 * (*edge % 2) - 1 : 0);
      const double defect =
          largest_by_region(residual.values<Scalar>(grid.physical).cwiseAbs(), grid.reference)
              .largest(solution.singular_corners);
      double terms = 0;
      double bound = 0;
      for (const FunctionalTerm<Scalar> &term : condition.terms) {
        const double size = solution.scale * term.weight.cwiseAbs().sum();
        terms += size * std::pow(degree, term.order);
        bound +=
            size * std::pow(magnification(solution.field->series().size()[axis], 1), term.order);
      }
      const double excused = condition.data.resolved ? 4 * condition.data.error : 0;
      worst.include({ratio(defect, terms), ratio(std::max(0., defect - excused), bound) / 2});
    }
  }
  return worst;
}

template <typename Scalar>
std::optional<double> true_error(const ProblemData &problem, const Field<Scalar> &solution,
                                 const std::vector<unsigned int> &floating,
                                 const Exclusion &is_left_out) {
  if (problem.exact_solutions.empty())
    return std::nullopt;
  double error = 0;
  double scale = 0;
  for (const auto &entry : problem.exact_solutions)
    blaming("Problem/Exact solution", [&] {
      const SampledFunction exact = exact_solution_of(problem, entry.first);
      Grid extra = exact.landmarks();
      for (int axis = 0; axis < problem.dimension(); ++axis) {
        extra[axis].conservativeResize(extra[axis].size() + n_points);
        extra[axis].tail(n_points) = chebyshev_points(n_points, problem.box[axis]);
      }
      const Grid grid = make_grid(problem, extra, n_points_for_true_error).physical;
      const Matrix<Complex> found = solution.values(grid, entry.first).template cast<Complex>();
      const Matrix<Complex> wanted = solution.n_patches() == 1
                                         ? exact.values<Complex>(grid)
                                         : exact.unchecked().values<Complex>(grid);
      std::vector<Complex> gaps;
      for (Index j = 0; j < found.cols(); ++j)
        for (Index i = 0; i < found.rows(); ++i)
          if (!std::isnan(found(i, j).real()) && !is_left_out(grid[0][i], grid[1][j])) {
            gaps.push_back(found(i, j) - wanted(i, j));
            scale = std::max(scale, std::abs(wanted(i, j)));
          }
      Eigen::Map<Vector<Complex>> gap(gaps.data(), std::ssize(gaps));
      // The second pass removes the rounding error of the first.
      for (int pass = 0; pass < 2 && std::ranges::count(floating, entry.first) > 0; ++pass)
        gap.array() -= gap.mean();
      error = std::max(error, max_norm(gap));
    });
  return error / (scale > 0 ? scale : 1);
}

template Defect check_equation(const LinearProblem<double> &, const Candidate<double> &);
template Defect check_equation(const LinearProblem<Complex> &, const Candidate<Complex> &);
template Defect check_conditions(const LinearProblem<double> &, const Candidate<double> &);
template Defect check_conditions(const LinearProblem<Complex> &, const Candidate<Complex> &);
template std::optional<double> true_error(const ProblemData &, const Field<double> &,
                                          const std::vector<unsigned int> &, const Exclusion &);
template std::optional<double> true_error(const ProblemData &, const Field<Complex> &,
                                          const std::vector<unsigned int> &, const Exclusion &);

} // namespace ultradeal::internal
