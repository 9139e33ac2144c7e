#include "model/patch_values.h"

#include "chebyshev/functionals.h"
#include "chebyshev/transform.h"
#include "expression/input_error.h"

namespace ultradeal::internal {
namespace {

constexpr Index most_weight_terms = 2049;

bool is_near_point_load(const Model &model, const Patch &patch) {
  for (int corner = 0; const std::size_t vertex : model.domain.cells[patch.cell].vertices) {
    if (model.has_point_load[vertex] && distance_from(model.domain, patch, corner) < 1)
      return true;
    ++corner;
  }
  return false;
}

} // namespace

Lattice lattice_on(const Model &model, const Patch &patch, const Grid &reference) {
  if (model.domain.is_mapped())
    return {model.domain.cells[patch.cell].chart, stations_of(patch, reference), false};
  return Lattice(mapped(model.domain, patch, reference));
}

Lattice lattice_inside(const Model &model, const Patch &patch, const Grid &reference) {
  if (model.domain.is_mapped())
    return {model.domain.cells[patch.cell].chart, stations_of(patch, reference),
            model.may_hide_jump};
  Grid grid = mapped(model.domain, patch, reference);
  const Box box = model.domain.cells[patch.cell].inside(insets_of(model.problem));
  for (int axis = 0; axis < model.domain.dimension; ++axis) {
    // Without jumps, a few units in the last place keep a point off a pole on the edge.
    const Range &own = model.domain.cells[patch.cell].chart.box[axis];
    const auto inset = [&](double end) {
      return 2 * epsilon * std::abs(end) + least_inset * own.half_width();
    };
    const Range range =
        model.may_jump ? box[axis] : Range{own.low + inset(own.low), own.high - inset(own.high)};
    grid[axis] = grid[axis].cwiseMax(range.low).cwiseMin(range.high);
  }
  return Lattice(std::move(grid));
}

std::optional<Vector<Complex>> line_functional(const Model &model, const Leaf &leaf, int axis,
                                               const Patch &patch, Index n) {
  const Box box = patch_box(model.domain, patch);
  const double half_width = half_widths_of(model.domain, patch)[axis];
  const double scale = std::pow(half_width, -1. * leaf.orders[axis]);
  if (leaf.pin) {
    // A line between two patches belongs to the lower one.
    const bool is_first =
        patch.extents[axis].touches(0) && model.domain.cells[patch.cell].is_boundary[2 * axis];
    if (*leaf.pin > box[axis].high || *leaf.pin < box[axis].low ||
        (*leaf.pin == box[axis].low && !is_first))
      return std::nullopt;
    return scale * point_functional(box[axis].to_reference(*leaf.pin), leaf.orders[axis], n)
                       .cast<Complex>();
  }
  ProblemData part;
  part.variables = model.problem.variables;
  part.box = box;
  const auto weight = SampledFunction(*leaf.weight, part, "the integral's weight")
                          .approximate<Complex>({most_weight_terms, most_weight_terms});
  if (!weight.resolved)
    throw InputError("the integral's weight is not smooth.").in("Problem/Conditions");
  return scale * half_width *
         integral_functional<Complex>(weight.series.coefficients.reshaped(), leaf.orders[axis], n);
}

bool share_lines(const Model &model, const Patch &a, const Patch &b, int axis) {
  const int along = 1 - axis;
  return model.domain.cells[a.cell].chart.box[along] ==
             model.domain.cells[b.cell].chart.box[along] &&
         a.extents[along].low < b.extents[along].high &&
         b.extents[along].low < a.extents[along].high;
}

double bounding_weight(const Model &model, const Patch &patch, unsigned int unknown) {
  const unsigned int roughness = model.components[unknown].roughness;
  if (roughness == 0)
    return 1;
  const auto width = [&](int axis) {
    return patch.extents[axis].width() /
           model.domain.neighbourhood(patch.cell, patch.nearest_corner(), axis);
  };
  // The second least is its distance from an edge of a box.
  Coordinates widths{width(0), width(1), model.domain.dimension == 3 ? width(2) : infinity};
  std::ranges::sort(widths);
  return std::pow(std::min(1., widths[1]), roughness);
}

double weight_in_magnitude(const Model &model, const Patch &patch, unsigned int unknown) {
  return is_near_point_load(model, patch) ? 0 : bounding_weight(model, patch, unknown);
}

template <typename Scalar>
Vector<double> magnitudes_of(const Model &model, const Mesh &mesh, const Field<Scalar> &field) {
  Vector<double> magnitudes = Vector<double>::Zero(field.n_components());
  for (std::size_t p = 0; p < mesh.size(); ++p)
    for (unsigned int k = 0; k < field.n_components(); ++k) {
      const Series<Scalar> &series = field.series(p, k);
      double &largest = magnitudes[k];
      // The sum of the coefficients bounds the values, and spares most patches the transform.
      if (const double weight = weight_in_magnitude(model, mesh[p], k);
          weight > 0 && !(weight * series.coefficients.cwiseAbs().sum() <= largest))
        largest = std::max(
            largest, weight * largest_entry(series.values_at_extrema(fast_size(series.size()))));
    }
  return magnitudes;
}

template Vector<double> magnitudes_of(const Model &, const Mesh &, const Field<double> &);
template Vector<double> magnitudes_of(const Model &, const Mesh &, const Field<Complex> &);

} // namespace ultradeal::internal
