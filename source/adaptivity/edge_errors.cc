#include "adaptivity/edge_errors.h"

#include "model/patch_values.h"

namespace ultradeal::internal {
namespace {

/// From this gap on, the difference of two solves shows the error.
constexpr double harmless_gap = 1;
/// Measured on Bessel's, Legendre's and Poschl and Teller's equations: the error over its
/// prediction, at most.
constexpr double edge_safety = 4;

/// The largest magnitude on a plane of a patch, at a share of its width from one of its edges; less
/// the value on that edge if there is an offset.
template <typename Scalar>
double size_at(const Series<Scalar> &series, int edge, double share, bool has_offset) {
  const auto values_at = [&](double own) {
    Grid grid = chebyshev_grid(series.size());
    grid[edge / 2] = Vector<double>::Constant(1, (2 * (edge % 2) - 1) * (1 - 2 * own));
    return reference_values(series, grid);
  };
  return has_offset ? max_norm(values_at(share) - values_at(0)) : max_norm(values_at(share));
}

/// A value on an edge may be just the one that a smooth solution has there. Then the coefficients
/// fall quickly, or are down to rounding error; those of a power fall slowly.
template <typename Scalar>
bool shows_power(const Series<Scalar> &series, int axis) {
  constexpr double least_share_of_middle = 0.01;
  constexpr double noise = 100 * epsilon;
  const Vector<double> sizes = series.profile(axis);
  const Index n = sizes.size();
  return n > 3 && max_norm(sizes.tail(2)) >
                      std::max(noise * max_norm(sizes),
                               least_share_of_middle * max_norm(sizes.segment(n / 2 - 1, 2)));
}

} // namespace

template <typename Scalar>
std::vector<double> errors_from(const EdgePower &power, const Model &model, const Mesh &mesh,
                                const Field<Scalar> &field, double scale) {
  const int axis = power.edge / 2;
  const int end = power.edge % 2;
  const auto is_in_cells = [&](const Patch &patch) {
    return std::ranges::binary_search(power.cells, patch.cell);
  };
  const auto in_spans = [&](const Patch &patch, double share_of_cell) {
    return share_of_cell * model.domain.cells[patch.cell].chart.box[axis].half_width() /
           model.domain.span[axis].half_width();
  };
  // Times this power of the distance, the two powers are opposite, and sizes compare as energies
  // do.
  const double balancing = power.gap / 2 - power.exponent;
  double largest = balancing > 0 ? 0 : scale;
  for (std::size_t p = 0; p < mesh.size() && balancing > 0; ++p) {
    const double reach = is_in_cells(mesh[p])
                             ? in_spans(mesh[p], mesh[p].extents[axis].end(1 - end).from_end(end))
                             : 1;
    largest = std::max(largest, max_norm(field.series(p, power.unknown).coefficients) *
                                    std::pow(reach, balancing));
  }
  const double from_polynomial =
      std::abs(power.exponent - std::max(power.has_offset ? 1. : 0., std::round(power.exponent)));
  const double rounding = power.rounding / (2 * model.domain.span[axis].half_width());

  std::vector<double> errors(mesh.size());
  for (std::size_t p = 0; p < mesh.size() && largest > 0; ++p) {
    const Extent &extent = mesh[p].extents[axis];
    const double start = in_spans(mesh[p], extent.end(end).from_end(end));
    if (!is_in_cells(mesh[p]) || start > rounded_zone * rounding)
      continue;
    const Series<Scalar> &series = field.series(p, power.unknown);
    if (power.has_offset && start == 0 && !shows_power(series, axis))
      continue;
    const auto n = static_cast<double>(series.size()[axis]);
    // The power's multiple is read where the patch does follow it.
    const double distance = start + in_spans(mesh[p], extent.width()) / n;
    const double spacing = std::max(rounding, distance / n);
    const double share_read = power.has_offset && start > 0
                                  ? std::abs(1 - std::pow(start / distance, power.exponent))
                                  : 1;
    const double own = size_at(series, power.edge, 1 / n, power.has_offset) / share_read *
                       std::pow(distance, balancing) / largest *
                       std::pow(spacing / distance, power.gap / 2);
    // An eigenfunction is its own Green's function. With no gap, both shrink as 1 / log(spacing).
    const double of_green =
        model.problem.spectrum ? own * std::max(1., std::min(1 / power.gap, -std::log(spacing)) / 4)
                               : std::pow(spacing, power.gap / 2);
    if (power.gap < harmless_gap)
      errors[p] = edge_safety * from_polynomial * own * of_green;
    // A positive power is zero on the edge, however slowly it gets there.
    if (!model.problem.spectrum && !power.has_offset && power.exponent > 0)
      errors[p] = std::max(errors[p], size_at(series, power.edge, 0, false) / scale);
    errors[p] = std::min(1., errors[p]);
  }
  return errors;
}

template std::vector<double> errors_from(const EdgePower &, const Model &, const Mesh &,
                                         const Field<double> &, double);
template std::vector<double> errors_from(const EdgePower &, const Model &, const Mesh &,
                                         const Field<Complex> &, double);

} // namespace ultradeal::internal
