#include "solver/true_error.h"

#include "expression/input_error.h"
#include "model/sampling.h"

namespace ultradeal::internal {
namespace {

/// By dimension, the points in each variable: scattered ones, and Chebyshev points for the layers
/// at the ends.
constexpr ByAxis<Index> n_scattered{257, 257, 37};
constexpr ByAxis<Index> n_clustered{32, 32, 14};

} // namespace

template <typename Scalar>
std::optional<double> true_error(const ProblemData &problem, const Field<Scalar> &solution,
                                 const std::vector<FreeMode> &floating,
                                 const std::function<bool(const Coordinates &)> &is_left_out,
                                 const Vector<double> &scales, double least_scale) {
  if (problem.exact_solutions.empty())
    return std::nullopt;
  std::vector<Complex> gaps;
  // The floating modes' values at the same points.
  std::vector<std::vector<Complex>> modes(floating.size());
  double scale = least_scale;
  for (const auto &entry : problem.exact_solutions)
    blaming("Problem/Exact solution", [&] {
      const SampledFunction exact = exact_solution_of(problem, entry.first);
      const Grid landmarks = exact.landmarks();
      Grid grid{chebyshev_points(1), chebyshev_points(1)};
      for (int axis = 0; axis < problem.dimension(); ++axis) {
        const Size counts{n_scattered.at(problem.dimension() - 1),
                          n_clustered.at(problem.dimension() - 1)};
        grid[axis].resize(counts[0] + counts[1] + landmarks[axis].size());
        grid[axis] << scattered_points(counts[0], problem.box[axis]),
            chebyshev_points(counts[1], problem.box[axis]), landmarks[axis];
      }
      const Matrix<Complex> found = solution.values(grid, entry.first).template cast<Complex>();
      const Matrix<Complex> wanted =
          solution.n_patches() == 1 && !solution.is_mapped()
              ? exact.values<Complex>(grid)
              : exact.unchecked().values<Complex>(grid, [&](const Node &) -> Matrix<Complex> {
                  return solution.index().materials(grid).template cast<Complex>();
                });
      if (scales.size() > 0 && wanted.isZero(0))
        scale = std::max(scale, scales[entry.first]);
      std::vector<Matrix<Complex>> parts;
      for (const FreeMode &mode : floating)
        parts.push_back(mode.moves(entry.first)
                            ? mode.parts[entry.first].values(grid)
                            : Matrix<Complex>::Zero(found.rows(), found.cols()));
      for (Index j = 0; j < found.cols(); ++j)
        for (Index i = 0; i < found.rows(); ++i)
          if (!std::isnan(found(i, j).real()) &&
              !(is_left_out && is_left_out(point_of(grid, i + j * found.rows())))) {
            gaps.push_back(found(i, j) - wanted(i, j));
            for (std::size_t k = 0; k < modes.size(); ++k)
              modes[k].push_back(parts[k](i, j));
            scale = std::max(scale, std::abs(wanted(i, j)));
          }
    });
  Eigen::Map<Vector<Complex>> gap(gaps.data(), std::ssize(gaps));
  // Gram and Schmidt's method. The second pass removes the rounding error of the first.
  std::vector<Vector<Complex>> basis;
  for (const std::vector<Complex> &values : modes) {
    Vector<Complex> mode = Vector<Complex>::Map(values.data(), std::ssize(values));
    for (const Vector<Complex> &earlier : basis)
      mode -= earlier.dot(mode) * earlier;
    basis.push_back(mode.stableNormalized());
  }
  for (int pass = 0; pass < 2; ++pass)
    for (const Vector<Complex> &mode : basis)
      gap -= mode.dot(gap) * mode;
  return max_norm(gap) / (scale > 0 ? scale : 1);
}

template <typename Scalar>
std::optional<double> true_error(const Model &model, const ProblemData &problem,
                                 const Stage<Scalar> &stage, std::size_t number,
                                 const std::vector<std::size_t> &floating_modes,
                                 const std::vector<bool> &is_singular) {
  std::vector<FreeMode> floating;
  floating.reserve(floating_modes.size());
  for (const std::size_t k : floating_modes)
    floating.push_back(model.free_modes[k]);
  return true_error<Scalar>(
      model.domain.is_mapped() ? model.problem : problem, *stage.fields[number], floating,
      [&](const Coordinates &point) { return model.domain.is_near(is_singular, point); },
      model.n_unknowns() > 1 ? stage.scales : Vector<double>());
}

template std::optional<double> true_error(const Model &, const ProblemData &, const Stage<double> &,
                                          std::size_t, const std::vector<std::size_t> &,
                                          const std::vector<bool> &);
template std::optional<double> true_error(const Model &, const ProblemData &,
                                          const Stage<Complex> &, std::size_t,
                                          const std::vector<std::size_t> &,
                                          const std::vector<bool> &);
template std::optional<double> true_error(const ProblemData &, const Field<double> &,
                                          const std::vector<FreeMode> &,
                                          const std::function<bool(const Coordinates &)> &,
                                          const Vector<double> &, double);
template std::optional<double> true_error(const ProblemData &, const Field<Complex> &,
                                          const std::vector<FreeMode> &,
                                          const std::function<bool(const Coordinates &)> &,
                                          const Vector<double> &, double);

} // namespace ultradeal::internal
