#include "adaptivity/data_sizes.h"

#include "adaptivity/fourier_rule.h"
#include "algebra/arrays.h"
#include "algebra/columns.h"
#include "chebyshev/fourier.h"
#include "chebyshev/transform.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "model/sampling.h"

namespace ultradeal::internal {
namespace {

constexpr Index n_data_lines = 5;
constexpr Index n_data_times = 3;
/// Formulas may lose digits.
constexpr double rounding_of_data = 1e-14;

/// How many of the coefficients that `transform` gives are above the share. It takes the values at
/// the points, with a column for each line, and gives a row for each coefficient.
std::optional<Index>
length_of_data(const ProblemData &problem, std::vector<Expression> formulas, int axis, double share,
               const Vector<double> &points,
               const std::function<Matrix<double>(const Matrix<double> &)> &transform) {
  for (const Requirement &requirement : requirements_of(problem))
    for (const double time : scattered_points(requirement.residual->has_time ? n_data_times : 1,
                                              problem.time.value_or(Range())))
      formulas.push_back(problem.time ? at_time(requirement.residual, time) : requirement.residual);
  Grid grid;
  for (const int other : all_axes)
    grid[other] =
        scattered_points(other < problem.dimension() ? n_data_lines : 1, problem.box[other]);
  grid[axis] = points.unaryExpr([&](double s) { return problem.box[axis].from_reference(s); });
  Index length = 0;
  for (const Expression &formula : formulas) {
    if (!formula->depends_on(axis))
      continue;
    // The domain is cut at a delta, so only its weight counts.
    const Expression weights = rewrite(
        formula, [](const Expression &node) { return is_delta(node) ? Expression(1) : node; });
    const Matrix<Complex> all =
        SampledFunction(weights, problem, "the data")
            .unchecked()
            .values<Complex>(grid, [&](const Node &leaf) {
              return Matrix<Complex>::Constant(grid[0].size(), shape_of(grid).n_columns(),
                                               0.6 + 0.01 * leaf.index);
            });
    if (!all.allFinite())
      return std::nullopt;
    const Matrix<double> values =
        unfolded<double>(all.real() + std::numbers::sqrt2 * all.imag(), shape_of(grid), axis);
    length = std::max(length, support_of(transform(values),
                                         std::max(share, rounding_of_data) * max_norm(values))[0]);
  }
  return length;
}

} // namespace

std::optional<Index> fourier_size_of(const ProblemData &problem, std::vector<Expression> formulas,
                                     int axis, double share) {
  const Index most = largest_fourier_size(problem.dimension());
  // A number of points that no likely period divides.
  const Index n = 2 * 7 * 13 * (most / 91 + 1) - 1;
  const std::optional<Index> length =
      length_of_data(problem, std::move(formulas), axis, share, fourier_points(n),
                     [](const Matrix<double> &values) -> Matrix<double> {
                       return fourier_coefficients(values).transpose();
                     });
  if (!length)
    return std::nullopt;
  const Index size = *length + *length / waves_for_tail + 4;
  return size <= most ? std::optional(fourier_size(std::max(size, 2 * least_waves + 1)))
                      : std::nullopt;
}

std::optional<Index> chebyshev_size_of(const ProblemData &problem, int axis, double share,
                                       Index most) {
  const std::optional<Index> length =
      length_of_data(problem, {}, axis, share, chebyshev_points(fast_size(2 * most)),
                     [](const Matrix<double> &values) {
                       Matrix<double> coefficients = values;
                       for (auto line : coefficients.colwise())
                         line = to_coefficients<double>(line);
                       return coefficients;
                     });
  return length && *length <= most ? length : std::nullopt;
}

} // namespace ultradeal::internal
