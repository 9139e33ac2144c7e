#include "solver/reference.h"

#include "algebra/arrays.h"
#include "algebra/lapack.h"
#include "chebyshev/legendre.h"
#include "expression/differentiation.h"

namespace ultradeal::internal {
namespace {

constexpr std::array<Orders, 4> value_and_slopes{{{}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

/// One small polynomial may be far from the solution at its corners, so it gets at least the first
/// number of points in each variable. The second bounds the cost of a large one.
constexpr ByAxis<Index> least_points_of_series{128, 128, 32}; // By the number of variables.
constexpr ByAxis<Index> most_points_of_series{1000, 1000, 128};

constexpr Index points_for_free_modes = 8;

/// Gauss's points on one patch of a field, and the field there in the columns of a Reference.
template <typename Scalar>
struct PatchSamples {
  PatchSamples(const Field<Scalar> &field, std::size_t patch, int dimension,
               std::map<Index, GaussRule> &rules) {
    const Box &box = field.series(patch).box;
    Grid grid;
    Grid shares;
    const int width = 1 + std::max(2, dimension);
    for (int axis = 0; axis + 1 < width; ++axis) {
      Index n = field.n_patches() == 1 ? least_points_of_series.at(dimension - 1) : 1;
      for (unsigned int k = 0; k < field.n_components(); ++k)
        n = std::max(n, std::min(field.series(patch, k).size()[axis] + 2,
                                 most_points_of_series.at(dimension - 1)));
      n = axis < dimension ? n : 1;
      const GaussRule &rule = rules.try_emplace(n, n).first->second;
      grid[axis] = box[axis].middle() + box[axis].half_width() * rule.points.array();
      shares[axis] = (axis < dimension ? box[axis].half_width() : 0.5) * rule.weights;
    }
    weights = outer_product(shares).reshaped();
    values.resize(weights.size(), width * field.n_components());
    for (Index k = 0; k < values.cols(); ++k)
      values.col(k) =
          field.series(patch, k / width).values(grid, value_and_slopes[k % width]).reshaped();
    if (field.is_mapped())
      map_to_plane(field.index().chart(patch), grid);
    else
      points = listed(grid);
  }

  void map_to_plane(const Chart &chart, const Grid &grid) {
    const Stations places = chart.stations(grid);
    points = {chart, places};
    const Grid first = chart.on(places, {1, 0});
    const Grid second = chart.on(places, {0, 1});
    for (Index i = 0; i < weights.size(); ++i) {
      const double area = first[0][i] * second[1][i] - first[1][i] * second[0][i];
      weights[i] *= area;
      for (Index k = 0; k < values.cols(); k += 3) {
        const std::array own{values(i, k + 1) / area, values(i, k + 2) / area};
        values(i, k + 1) = second[1][i] * own[0] - first[1][i] * own[1];
        values(i, k + 2) = first[0][i] * own[1] - second[0][i] * own[0];
      }
    }
  }

  Points points;
  Vector<double> weights;
  Matrix<Scalar> values;
};

template <typename Scalar>
std::vector<Spot> spots_among(const Field<Scalar> &field, const Points &points) {
  std::vector<Spot> spots;
  std::optional<Spot> last;
  for (Index i = 0; i < points.count(); ++i)
    spots.push_back((last = field.index().find(points.point(i), true, last)).value());
  return spots;
}

} // namespace

template <typename Scalar>
Reference<Scalar>::Reference(const Model &model, Solved<Scalar> given)
    : model(model), spectral(std::move(given)) {
  for (unsigned int k = 0; k < model.n_unknowns(); ++k)
    for (const Orders orders : std::span(value_and_slopes).first(width))
      evaluators.emplace_back(*spectral.field, k, orders);
  if (model.problem.exact_solutions.empty())
    return;
  blaming("Problem/Exact solution", [&] {
    std::vector<Expression> columns;
    for (const auto &entry : model.problem.exact_solutions) {
      const Expression own = at_time(exact_expression_of(model.problem, entry.first),
                                     model.problem.time.value_or(Range()).high);
      if (own->is_complex && !is_complex<Scalar>)
        throw InputError("it is complex, but the problem is real.");
      columns.push_back(own);
      for (int axis = 0; axis + 1 < width; ++axis)
        columns.push_back(differentiate(own, axis));
    }
    exact.emplace(make_evaluable(list_of(columns), model.problem));
  });
  if (!model.free_modes.empty())
    match_free_modes();
}

template <typename Scalar>
void Reference<Scalar>::match_free_modes() {
  const Points points = model.sample_points(points_for_free_modes);
  const std::vector<Spot> spots = spots_among(*spectral.field, points);
  const Index n = points.count();
  const Matrix<Scalar> wanted = values_at(points);
  Matrix<Complex> modes = Matrix<Complex>::Zero(n * model.n_unknowns(), model.free_modes.size());
  Vector<Scalar> gaps(modes.rows());
  for (unsigned int k = 0; k < model.n_unknowns(); ++k) {
    evaluators[width * k].evaluate(spots, {&gaps[k * n], spots.size()});
    gaps.segment(k * n, n) -= wanted.col(width * k);
    for (Index j = 0; j < modes.cols(); ++j)
      if (model.free_modes[j].moves(k) && model.problem.exact_solutions.contains(k))
        modes.col(j).segment(k * n, n) = internal::values_at(model.free_modes[j].parts[k], points);
  }
  const Vector<Complex> multiples = solve_dense<Complex>(modes, gaps.template cast<Complex>());
  for (const auto &entry : model.problem.exact_solutions)
    for (Index j = 0; j < modes.cols(); ++j)
      if (model.free_modes[j].moves(entry.first))
        shifts[entry.first].emplace_back(model.free_modes[j].parts[entry.first]).coefficients *=
            multiples[j];
}

template <typename Scalar>
Matrix<Scalar> Reference<Scalar>::values_at(const Points &points) const {
  Matrix<Scalar> values(points.count(), width * model.n_unknowns());
  const auto &exact_solutions = model.problem.exact_solutions;
  if (exact_solutions.size() < model.n_unknowns()) {
    const std::vector<Spot> spots = spots_among(*spectral.field, points);
    for (Index k = 0; k < values.cols(); ++k)
      evaluators[k].evaluate(spots, {&values(0, k), spots.size()});
  }
  const Matrix<Scalar> known = exact ? exact->columns_at<Scalar>(points, {}, 0) : Matrix<Scalar>();
  for (Index k = 0; const auto &entry : exact_solutions)
    values.middleCols(width * entry.first, width) = known.middleCols(width * k++, width);
  for (const auto &[unknown, modes] : shifts)
    for (const Series<Complex> &mode : modes)
      for (unsigned int k = 0; k < width; ++k)
        values.col(width * unknown + k) +=
            internal::values_at(mode.derivative(value_and_slopes[k]), points)
                .unaryExpr(&narrow<Scalar>);
  return values;
}

template <typename Scalar>
FieldErrors Reference<Scalar>::errors_of(const Field<Scalar> &field) const {
  std::map<Index, GaussRule> rules;
  Vector<double> squares = Vector<double>::Zero(width * model.n_unknowns());
  double area = 0;
  FieldErrors errors;
  for (std::size_t patch = 0; patch < field.n_patches(); ++patch) {
    const PatchSamples<Scalar> own(field, patch, model.domain.dimension, rules);
    const Matrix<double> gaps = (own.values - values_at(own.points)).cwiseAbs();
    area += own.weights.sum();
    // A point of a tiny patch may round onto the pole of a gradient.
    for (Index k = 0; k < gaps.cols(); ++k)
      for (Index i = 0; i < gaps.rows(); ++i)
        if (std::isfinite(gaps(i, k))) {
          squares[k] += own.weights[i] * gaps(i, k) * gaps(i, k);
          errors.max = std::max(errors.max, k % width == 0 ? gaps(i, k) : 0);
        } else if (k % width == 0 && own.weights[i] > epsilon * area) {
          blaming("Problem/Exact solution", [&] {
            reject_value("the exact solution", gaps(i, k),
                         model.problem.describe(own.points.point(i)));
          });
        }
  }
  for (Index k = 0; const UnknownError &unknown : spectral.report.unknown_errors) {
    errors.l2 = std::hypot(errors.l2, std::sqrt(squares[width * k]));
    errors.relative = std::max(errors.relative, std::sqrt(squares[width * k++] / area) /
                                                    (unknown.scale > 0 ? unknown.scale : 1));
  }
  errors.h1 = std::sqrt(squares.sum());
  return errors;
}

template class Reference<double>;
template class Reference<Complex>;

} // namespace ultradeal::internal
