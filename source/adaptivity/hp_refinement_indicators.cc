#include "adaptivity/edge_errors.h"
#include "adaptivity/hp_refinement.h"
#include "adaptivity/plate_vertices.h"
#include "chebyshev/transform.h"
#include "iteration/scales.h"
#include "model/patch_values.h"

#include <algorithm>

// The members of HpRefinement that find the error of each patch.
namespace ultradeal::internal {

namespace {

/// Below this, a tail that does not decay is noise in the data.
constexpr double loudest_data_noise = 1e-11;
/// A singular patch has a tail this many times its neighbours'.
constexpr double singular_contrast = 2;

/// Where the domain has no corner, slow decay is more often that of a singularity nearby. It shows
/// one at the vertex if it lasts down to this share of the cell.
constexpr double width_at_hidden_corner = 1. / 8;

/// Residuals show an error that the tails miss if they imply this many times as much.
constexpr double implied_contrast = 4;

/// Whether the last terms of a patch's series are about as large at its nearest corner as anywhere.
/// A run asks, since each of its steps would pay for a grading that a pulse nearby has brought on.
template <typename Scalar>
bool has_error_at_corner(const Stage<Scalar> &stage, std::size_t p) {
  constexpr double least_share = 0.3;
  const int corner = stage.mesh[p].nearest_corner();
  std::array<double, 2> largest{};
  for (const FieldPointer<Scalar> &field : stage.fields)
    for (unsigned int k = 0; k < field->n_components(); ++k) {
      Matrix<Scalar> terms = field->series(p, k).coefficients;
      terms.topLeftCorner(terms.rows() * 2 / 3, terms.cols() * 2 / 3).setZero();
      const Matrix<double> sizes =
          to_values(terms).cwiseAbs() / (stage.scales[k] > 0 ? stage.scales[k] : 1);
      largest = {std::max(largest[0], sizes((1 - corner % 2) * (sizes.rows() - 1),
                                            (1 - corner / 2) * (sizes.cols() - 1))),
                 std::max(largest[1], sizes.maxCoeff())};
    }
  return largest[0] > least_share * largest[1];
}

/// By patch and axis: the errors that come of powers toward edges, where grading can lower them.
template <typename Scalar>
std::vector<std::array<double, 2>> errors_on_edges(const Model &model, const DefectCheck *checks,
                                                   const Stage<Scalar> &stage) {
  std::vector<std::array<double, 2>> errors(stage.mesh.size());
  if (checks == nullptr || model.problem.time)
    return errors;
  for (const EdgePower &power : checks->edge_powers())
    for (const FieldPointer<Scalar> &field : stage.fields) {
      const std::vector own =
          errors_from(power, model, stage.mesh, *field, stage.scales[power.unknown]);
      const int axis = power.edge / 2;
      for (std::size_t p = 0; p < errors.size(); ++p)
        if (half_widths_of(model.domain, stage.mesh[p])[axis] > rounded_zone * power.rounding)
          errors[p][axis] = std::max(errors[p][axis], own[p]);
    }
  return errors;
}

} // namespace

/// Sets the indicators, and the worst of them. Returns the factor by which the vertices' pollution
/// has changed.
template <typename Scalar>
double HpRefinement<Scalar>::measure(const Stage<Scalar> &stage) {
  const Mesh &mesh = stage.mesh;
  std::vector<Decay> decays;
  for (std::size_t p = 0; p < mesh.size(); ++p)
    decays.push_back(
        decay_of(model, stage.fields, stage.scales, p, grading.is_in_neighbourhood(mesh[p])));
  const std::vector<bool> nothing(model.domain.vertices.size());
  const auto implied =
      model.problem.spectrum || checks == nullptr
          ? std::vector<Coordinates>(mesh.size())
          : checks->by_patch<Scalar>({mesh, *stage.fields[0], stage.scales, nothing});
  indicators.clear();
  // Far from the origin, the points themselves are rounded.
  const Box &box = model.domain.box;
  const double data_noise =
      loudest_data_noise * (1 + std::max(std::abs(box[0].middle()) / box[0].half_width(),
                                         std::abs(box[1].middle()) / box[1].half_width()) /
                                    1000);
  // An eigenvalue's rounding error is not that of its function's coefficients.
  const double noise = model.problem.spectrum ? 0 : std::min(stage.rounding, tolerance);
  const double work = work_of(mesh);
  for (std::size_t p = 0; p < mesh.size(); ++p) {
    Indicator &indicator = indicators.emplace_back(Indicator{decays[p], decays[p], {}, {}, {}});
    for (int axis = 0; axis < model.domain.dimension; ++axis) {
      const Index n = mesh[p].size[axis];
      const double tail = indicator.errors[axis] = decays[p].tail(axis, n);
      const bool is_flat = decays[p].has_plateau(axis, n);
      indicator.is_noise[axis] =
          tail < std::max(lowest_target, noise / agreement) ||
          (is_flat && tail < std::max(data_noise, stage.rounding / agreement));
      const double resolution = static_cast<double>(n) * model.domain.span[axis].half_width() /
                                half_widths_of(model.domain, mesh[p])[axis];
      const bool follows_plateau =
          is_flat &&
          std::max(work, std::pow(resolution, model.domain.dimension)) < patience_with_plateau;
      indicator.is_in_doubt[axis] = !model.problem.spectrum && !limits.is_sketch &&
                                    !grading.is_graded(grading.vertex_of(mesh[p])) &&
                                    !indicator.is_noise[axis] &&
                                    tail > std::max(lowest_plateau, 10 * stage.rounding) &&
                                    tail <= target && (work < negligible_work || follows_plateau);
      // A feature that fell between the points, or a condition that is only weakly imposed.
      // Beside a pole the residual says little, and the quadrature's error already shows it.
      const bool is_seen = !stage.aliasing.empty() && stage.aliasing[p][axis] > target;
      if (const double own = implied[p][axis];
          !is_seen && own > std::max({implied_contrast * decays[p].tail(mesh[p].size), data_noise,
                                      agreement * stage.rounding})) {
        indicator.errors[axis] = own;
        indicator.is_noise[axis] = false;
        indicator.decay.profiles[axis] = indicator.decay.profiles[axis].cwiseMax(own / 2);
      }
    }
  }
  const double change = weigh(stage, decays);
  worst = std::ranges::max_element(indicators, {}, &Indicator::error)->error();
  return change;
}

/// An eigenfunction is its own Green's function.
template <typename Scalar>
std::vector<Decay> HpRefinement<Scalar>::decays_of_response(const Stage<Scalar> &stage,
                                                            std::vector<Decay> of_solution) const {
  if (model.problem.spectrum)
    return of_solution;
  const FieldPointer<Scalar> response = back_end.response();
  // Its size changes with the unknowns' scales, which must not count as an exponent. A pressure's
  // is not bounded.
  Vector<double> magnitudes = magnitudes_of(model, stage.mesh, *response);
  for (unsigned int k = 0; k < model.n_unknowns(); ++k)
    magnitudes[k] *= model.components[k].roughness > 0 ? 0 : 1;
  const Vector<double> scales = largest_relative(magnitudes, stage.scales) * stage.scales;
  for (std::size_t p = 0; p < stage.mesh.size(); ++p)
    of_solution[p] = decay_of<Scalar>(model, {response}, scales, p, true);
  return of_solution;
}

/// Finds the singular vertices and edges, and gives each indicator its weight. Returns the factor
/// by which the vertices' pollution has changed.
template <typename Scalar>
double HpRefinement<Scalar>::weigh(const Stage<Scalar> &stage, const std::vector<Decay> &decays) {
  const Mesh &mesh = stage.mesh;
  const std::vector<double> goal_errors = goals ? goals(stage) : std::vector<double>(mesh.size());
  // A plate needs them to find its singular vertices at all.
  const bool is_plate = energy_order(model) > 1 && model.domain.dimension == 2;
  std::vector<Decay> responses = is_plate ? decays_of_response(stage, decays) : decays;
  const std::vector on_edges = errors_on_edges(model, checks, stage);
  edge_error = 0;
  std::vector<double> amplifications;
  for (std::size_t p = 0; p < mesh.size(); ++p) {
    Indicator &indicator = indicators[p];
    for (int axis = 0; axis < model.domain.dimension; ++axis) {
      double &amplification = indicator.amplifications[axis] =
          goal_errors[p] / std::max(epsilon, decays[p].tail(mesh[p].size));
      // The deflection under a point load is wanted too, and has the solution as its Green's
      // function.
      const Decay &green =
          model.has_point_load[grading.vertex_of(mesh[p])] ? decays[p] : responses[p];
      const double tail = std::max(epsilon, decays[p].tail(axis, mesh[p].size[axis]));
      if (const double pollution = pollution_by_energy(model, mesh[p], decays[p], green, axis);
          pollution > tail) {
        indicator.is_noise[axis] = pollution < stage.rounding || halvings_left(model, mesh[p]) == 0;
        indicator.is_in_doubt[axis] =
            indicator.is_in_doubt[axis] && !is_algebraic(decays[p], axis, mesh[p].size[axis]);
        indicator.errors[axis] = std::max(indicator.errors[axis], tail);
        amplification = std::max(amplification, slack * pollution / tail);
      }
      edge_error = std::max(edge_error, on_edges[p][axis]);
      // No tail shows these.
      if (const double own =
              std::max(on_edges[p][axis], stage.aliasing.empty() ? 0 : stage.aliasing[p][axis]);
          own > std::max(stage.rounding, polluted_share * target)) {
        indicator.errors[axis] = std::max(indicator.errors[axis], epsilon);
        indicator.is_noise[axis] = false;
        indicator.is_aliased = indicator.is_aliased || own > indicator.errors[axis];
        amplification = std::max(amplification, own / indicator.errors[axis]);
      }
    }
    amplifications.push_back(std::ranges::max(indicator.amplifications));
  }
  if (may_grade && !is_unresolved)
    edge_grading.measure(mesh, indicators);
  find_singular_vertices(stage);
  if (grading.grades_any() && !is_plate)
    responses = decays_of_response(stage, decays);
  const double change =
      grading.grades_any() ? grading.measure(mesh, decays, responses, amplifications) : 0;
  for (std::size_t p = 0; p < mesh.size(); ++p) {
    Indicator &indicator = indicators[p];
    indicator.response = std::move(responses[p]);
    if (grading.is_graded(grading.vertex_of(mesh[p])))
      indicator.is_in_doubt = {};
    for (const int axis : {0, 1})
      indicator.errors[axis] *=
          std::max(indicator.amplifications[axis],
                   grading.weight(mesh[p], mesh[p].size, indicator.response) *
                       (edge_grading.is_graded(mesh[p], indicator, axis) ? innermost_error : 1));
  }
  return change;
}

template <typename Scalar>
void HpRefinement<Scalar>::find_singular_vertices(const Stage<Scalar> &stage) {
  const Mesh &mesh = stage.mesh;
  // By cell and corner: the innermost patch, and the largest error on the patches round it.
  std::map<std::pair<std::size_t, int>, std::pair<std::size_t, double>> corners;
  for (std::size_t p = 0; p < mesh.size() && may_grade; ++p)
    if (Grading::is_innermost(mesh[p]))
      corners[{mesh[p].cell, mesh[p].nearest_corner()}] = {p, 0};
  for (std::size_t p = 0; p < mesh.size(); ++p)
    if (const auto found = corners.find({mesh[p].cell, mesh[p].nearest_corner()});
        found != corners.end() && found->second.first != p &&
        grading.distance(mesh[p]) <= 2 * grading.distance(mesh[found->second.first]))
      found->second.second = std::max(found->second.second, indicators[p].error());

  const double largest = std::ranges::max_element(indicators, {}, &Indicator::error)->error();
  std::map<std::size_t, bool> is_singular;
  for (const auto &entry : corners) {
    const auto [p, around] = entry.second;
    const Indicator &own = indicators[p];
    const std::size_t vertex = grading.vertex_of(mesh[p]);
    const int axis = own.errors[0] >= own.errors[1] ? 0 : 1;
    const bool is_suspect =
        model.domain.is_corner[vertex] ||
        std::max(mesh[p].extents[0].width(), mesh[p].extents[1].width()) <= width_at_hidden_corner;
    const Index n = mesh[p].size[axis];
    // A plate's singularities are weak: they show only as a decay that slows at its end.
    const bool is_weakly_singular =
        energy_order(model) > 1 && own.decay.final_rate(axis, n) > own.decay.rate(axis, n);
    const bool stands_out =
        !is_unresolved && is_suspect && own.error() > singular_contrast * around &&
        own.errors[1 - axis] > polluted_share * own.errors[axis] &&
        !edge_grading.stands_out(mesh[p], axis) &&
        (is_power_law(own.decay, axis, n) || own.is_aliased || is_weakly_singular) &&
        (!model.problem.time ||
         (own.error() > polluted_share * largest && has_error_at_corner(stage, p)));
    // A pressure is left out near a graded vertex, and would count again if the grading ended.
    const double tail = decay_of(model, stage.fields, stage.scales, p, false).tail(mesh[p].size);
    const double hidden = tail > own.decay.tail(mesh[p].size) ? tail : 0;
    is_singular[vertex] |=
        grading.is_graded(vertex)
            ? std::max(innermost_error, own.amplifications[axis]) * std::max(hidden, own.error()) >
                  target
            : stands_out && std::max(1., own.amplifications[axis]) * own.error() > target;
  }
  for (const auto &[vertex, is_so] : is_singular)
    grading.set_graded(vertex, is_so || has_jump[vertex]);
}

template double HpRefinement<double>::measure(const Stage<double> &);
template double HpRefinement<Complex>::measure(const Stage<Complex> &);

} // namespace ultradeal::internal
