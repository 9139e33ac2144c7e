#include "solver/anchors.h"
#include "algebra/constraints.h"
#include "chebyshev/transform.h"
#include "expression/graph.h"
#include "model/patch_values.h"
#include "quantities/instant.h"
#include "quantities/quantities.h"

#include <numeric>

namespace ultradeal::internal {

namespace {

/// A multiple of a mode so large that an anchor's own data cost its slope no digits.
constexpr double trial_multiple = 0x1p200;
const char *const constraints_entry = "Problem/Conditions/Constraints";

template <typename Scalar>
Measurement read_anchor(const Model &model, const Mesh &mesh, const Expression &anchor,
                        const Field<Scalar> &field, const Report &report = {},
                        std::optional<double> time = std::nullopt) {
  Measurement result = Meter(model.problem, tiled(field, model.domain, mesh), report)(as_quantity(
      model.problem.time ? at_time(anchor, time.value_or(model.problem.generic_time())) : anchor,
      model.problem));
  if (!result.fault.empty())
    throw InputError("{}", result.fault).in(constraints_entry);
  return result;
}

/// How much each mode changes each anchor, and the modes that are left to be centred.
struct AnchorSlopes {
  explicit AnchorSlopes(const Model &model)
      : slopes(model.anchors.size(), model.free_modes.size()) {
    // With room beyond the modes' degree, no coefficient counts as a truncation error.
    Index degree = 1;
    for (const Cell &cell : model.domain.cells)
      degree = std::max(degree, std::max(cell.chart.degrees()[0], cell.chart.degrees()[1]));
    const Index n = (degree + 1) * std::ranges::max(model.orders()) + 8;
    const Mesh mesh = coarse_mesh(model.domain, model.domain.uniform_size(n));
    const Gauge<Complex> gauge(model, mesh);
    const Field<Complex> zero = gauge.zero();
    for (Index i = 0; i < slopes.rows(); ++i) {
      const Measurement offset = read_anchor(model, mesh, model.anchors[i], zero);
      for (Index j = 0; j < slopes.cols(); ++j) {
        const Measurement trial = read_anchor(
            model, mesh, model.anchors[i],
            gauge.shifted(zero, trial_multiple * Vector<Complex>::Unit(slopes.cols(), j)));
        const Complex change = trial.value - offset.value;
        slopes(i, j) =
            std::abs(change) > 2 * (trial.error + offset.error) ? change / trial_multiple : 0;
      }
    }
    const Pivots pivots = find_pivots(slopes);
    if (std::ssize(pivots.rows) < slopes.rows())
      throw InputError("a constraint does not change with the free constants and rigid motions "
                       "that the others leave.")
          .in(constraints_entry);
    for (Index j = 0; j < slopes.cols(); ++j)
      if (std::ranges::count(pivots.columns, j) == 0)
        floating.push_back(j);
  }

  /// The equations for the modes' multiples: the anchors, and then the moments of the floating
  /// modes.
  template <typename Scalar>
  Matrix<Scalar> equations(const Gauge<Scalar> &gauge) const {
    Matrix<Scalar> matrix(slopes.cols(), slopes.cols());
    matrix << slopes.unaryExpr(&narrow<Scalar>), gauge.moments_of_modes()(floating, Eigen::all);
    return matrix;
  }

  Matrix<Complex> slopes;
  std::vector<std::size_t> floating;
};

} // namespace

std::vector<std::size_t> check_anchors(const Model &model) {
  for (const Expression &anchor : model.anchors)
    blaming(constraints_entry, [&] {
      if (highest_time_order({anchor}) > 0)
        throw InputError(
            "a constraint at a point or over the domain can hold no derivative in time.");
      check_quantity(
          as_quantity(model.problem.time ? at_time(anchor, model.problem.generic_time()) : anchor,
                      model.problem),
          model.problem, model.is_complex);
    });
  if (!model.anchors.empty())
    return AnchorSlopes(model).floating;
  std::vector<std::size_t> all(model.free_modes.size());
  std::iota(all.begin(), all.end(), 0);
  return all;
}

template <typename Scalar>
FieldPointer<Scalar> anchored(const Model &model, const Mesh &mesh, FieldPointer<Scalar> field) {
  if (model.anchors.empty())
    return field;
  const Gauge<Scalar> gauge(model, mesh);
  const Matrix<Scalar> matrix = AnchorSlopes(model).equations(gauge);
  Vector<Scalar> defects = Vector<Scalar>::Zero(matrix.rows());
  for (Index i = 0; const Expression &anchor : model.anchors)
    defects[i++] = narrow<Scalar>(read_anchor(model, mesh, anchor, *field).value);
  return std::make_shared<const Field<Scalar>>(
      gauge.shifted(*field, -solve_for_multiples(matrix, defects)));
}

void fix_free_modes(const Model &model, const std::vector<const Mesh *> &meshes,
                    Evolution &evolution) {
  if (model.free_modes.empty())
    return;
  const AnchorSlopes slopes(model);
  for (std::size_t k = 0; k < meshes.size(); ++k) {
    Slab &slab = evolution.slabs[k];
    const Gauge<double> gauge(model, *meshes[k]);
    const Matrix<double> matrix = slopes.equations(gauge);
    const Vector<double> times = chebyshev_points(slab.coefficients.cols(), slab.time);
    Matrix<double> multiples(times.size(), matrix.cols());
    for (Index j = 0; j < times.size(); ++j) {
      const Vector<double> own = slab.at(times[j]);

      const Field<double> field =
          model.anchors.empty() ? slab.layout->mean_over_periods(own) : slab.layout->field(own);
      Vector<double> defects(matrix.rows());
      for (Index i = 0; const Expression &anchor : model.anchors)
        defects[i++] = read_anchor(model, *meshes[k], anchor, field, {}, times[j]).value.real();
      defects.tail(std::ssize(slopes.floating)) = gauge.moments(field)(slopes.floating);
      multiples.row(j) = -solve_for_multiples(matrix, defects);
    }
    for (auto column : multiples.colwise())
      column = to_coefficients<double>(column);
    for (Index j = 0; j < times.size(); ++j) {
      const Field<double> raw(slab.layout->series(slab.coefficients.col(j)), model.n_unknowns(),
                              slab.layout->index);
      slab.coefficients.col(j) = Layout::vector_of(gauge.shifted(raw, multiples.row(j)));
    }
  }
}

template <typename Scalar>
Vector<double> anchoring_errors(const Model &model, const Stage<Scalar> &stage,
                                const Report &report) {
  Vector<double> errors = Vector<double>::Zero(model.n_unknowns());
  if (model.anchors.empty() || model.problem.spectrum)
    return errors;
  const Gauge<Scalar> gauge(model, stage.mesh);
  const Matrix<Scalar> matrix = AnchorSlopes(model).equations(gauge);
  for (Index i = 0; const Expression &anchor : model.anchors) {
    const Vector<Scalar> multiples =
        solve_for_multiples<Scalar>(matrix, Vector<Scalar>::Unit(matrix.rows(), i++));
    const double own = read_anchor(model, stage.mesh, anchor, *stage.fields[0], report).error;
    const Field<Scalar> shift = gauge.shifted(gauge.zero(), multiples);
    errors = errors.cwiseMax(own * magnitudes_of(model, stage.mesh, shift));
  }
  return errors;
}

template Vector<double> anchoring_errors(const Model &, const Stage<double> &, const Report &);
template Vector<double> anchoring_errors(const Model &, const Stage<Complex> &, const Report &);
template FieldPointer<double> anchored(const Model &, const Mesh &, FieldPointer<double>);
template FieldPointer<Complex> anchored(const Model &, const Mesh &, FieldPointer<Complex>);

} // namespace ultradeal::internal
