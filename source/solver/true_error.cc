#include "solver/true_error.h"

#include "expression/input_error.h"
#include "model/sampling.h"

namespace ultradeal::internal {
namespace {

/// The points in each variable: scattered ones, and Chebyshev points for the layers at the ends.
constexpr Index n_scattered = 257;
constexpr Index n_clustered = 32;

} // namespace

template <typename Scalar>
std::optional<double> true_error(const ProblemData &problem, const Field<Scalar> &solution,
                                 const std::vector<unsigned int> &floating,
                                 const std::function<bool(double, double)> &is_left_out) {
  if (problem.exact_solutions.empty())
    return std::nullopt;
  double error = 0;
  double scale = 0;
  for (const auto &entry : problem.exact_solutions)
    blaming("Problem/Exact solution", [&] {
      const SampledFunction exact = exact_solution_of(problem, entry.first);
      const Grid landmarks = exact.landmarks();
      Grid grid{chebyshev_points(1), chebyshev_points(1)};
      for (int axis = 0; axis < problem.dimension(); ++axis) {
        grid[axis].resize(n_scattered + n_clustered + landmarks[axis].size());
        grid[axis] << scattered_points(n_scattered, problem.box[axis]),
            chebyshev_points(n_clustered, problem.box[axis]), landmarks[axis];
      }
      const Matrix<Complex> found = solution.values(grid, entry.first).template cast<Complex>();
      const Matrix<Complex> wanted = solution.n_patches() == 1
                                         ? exact.values<Complex>(grid)
                                         : exact.unchecked().values<Complex>(grid);
      std::vector<Complex> gaps;
      for (Index j = 0; j < found.cols(); ++j)
        for (Index i = 0; i < found.rows(); ++i)
          if (!std::isnan(found(i, j).real()) &&
              !(is_left_out && is_left_out(grid[0][i], grid[1][j]))) {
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

template std::optional<double> true_error(const ProblemData &, const Field<double> &,
                                          const std::vector<unsigned int> &,
                                          const std::function<bool(double, double)> &);
template std::optional<double> true_error(const ProblemData &, const Field<Complex> &,
                                          const std::vector<unsigned int> &,
                                          const std::function<bool(double, double)> &);

} // namespace ultradeal::internal
