#include "stepping/space_control.h"

#include "algebra/columns.h"
#include "chebyshev/fourier.h"
#include "model/data_jumps.h"
#include "stepping/coarsening.h"

#include <numbers>

namespace ultradeal::internal {
namespace {

/// A grid's solver has no dense factors, so larger patches pay.
constexpr Index cheapest_grid_size = 40;

/// The size that the rules of refinement see in a Fourier variable.
constexpr Index folded_size = 8;

/// A coarser mesh keeps its tails below this share of what a finer one aims at, and must save one
/// of the next shares of the coefficients. So the two do not take turns.
constexpr double coarsening_margin = 0.1;
constexpr std::array least_saving{0.04, 0.25};
/// A smaller patch would show too late that something is coming.
constexpr Index least_lowered_size = 12;

/// A lower tail of a Fourier series is the rounding error of its waves.
constexpr double least_wave_tail = 2e-14;

/// A peak is seen if the points are no further apart than this many of its widths.
constexpr double widest_spacing = 2;

bool have_same_patches(const Mesh &a, const Mesh &b) {
  return a.size() == b.size() && count_coefficients(a) == count_coefficients(b);
}

} // namespace

Stage<double> SpaceControl::Responder::solve(const Mesh & /*mesh*/,
                                             const Stage<double> * /*earlier*/) {
  throw std::logic_error("a step in time was asked of the rules of refinement");
}

SpaceControl::SpaceControl(const Model &model, MeshStructure structure, double tolerance,
                           double most_work)
    : model(model), shape(structure), most_work(most_work),
      patches(
          model, responder, nullptr,
          {.work = most_work,
           .is_sketch = true,
           .cheapest_size = shape.is_grid ? std::optional(cheapest_grid_size) : std::nullopt},
          tolerance,
          vertices_with(model, find_value_jumps(model, Vector<double>::Zero(model.n_unknowns())))),
      strips(model, {}),
      is_singular(
          vertices_with(model, find_value_jumps(model, Vector<double>::Zero(model.n_unknowns())))),
      tolerance(tolerance) {
  responder.find = [this] {
    return snapshots.response ? for_rules(snapshots.response()) : stage.fields[0];
  };
}

Mesh SpaceControl::first() {
  if (shape.is_grid)
    return completed(strips.first(tolerance, is_singular, peaks), {});
  return completed(shape.fourier_sizes == Size{}
                       ? patches.first()
                       : coarse_mesh(model.domain, patches.first()[0].size),
                   {});
}

FieldPointer<double> SpaceControl::for_rules(const Vector<double> &coefficients) const {
  std::vector<Series<double>> all = snapshots.layout->series(coefficients);
  for (Series<double> &own : all)
    for (const int axis : all_axes)
      if (is_fourier(axis)) {
        own.coefficients = own.coefficients.cwiseAbs();
        own = own.mapped(axis, resized<double>(Matrix<double>::Ones(1, own.size()[axis]),
                                               folded_size, own.size()[axis]));
      }
  return std::make_shared<const Field<double>>(std::move(all), model.n_unknowns(),
                                               snapshots.layout->index);
}

Mesh SpaceControl::with_fourier_sizes(Mesh mesh, Size sizes) const {
  for (const int axis : all_axes) {
    if (!is_fourier(axis))
      continue;
    std::erase_if(mesh, [&](const Patch &patch) { return !patch.extents[axis].touches(0); });
    for (Patch &patch : mesh) {
      patch.extents[axis] = {};
      patch.size[axis] = sizes[axis];
    }
  }
  return mesh;
}

ByAxis<bool> SpaceControl::misses(const Patch &patch, const Peak &peak) const {
  const Chart &chart = model.domain.cells[patch.cell].chart;
  Coordinates centre = peak.centre;
  Coordinates widths = peak.widths;
  if (chart.is_mapped()) {
    const std::optional<Location> location = model.domain.atlas->find(as_position(centre), false);
    if (!location || location->cell != patch.cell)
      return {};
    centre = {chart.coordinate(0, Station::at(location->place[0])),
              chart.coordinate(1, Station::at(location->place[1]))};
    widths.fill(std::ranges::min(widths));
  }
  const Box box = patch_box(model.domain, patch);
  ByAxis<bool> is_coarse{};
  for (int axis = 0; axis < model.domain.dimension; ++axis) {
    if (widths[axis] < infinity && !box[axis].contains(centre[axis]))
      return {};
    is_coarse[axis] = std::numbers::pi * box[axis].half_width() >
                      widest_spacing * widths[axis] * static_cast<double>(patch.size[axis]);
  }
  return is_coarse;
}

Mesh SpaceControl::completed(Mesh mesh, Size fourier_sizes) const {
  for (const int axis : all_axes) {
    Index &size = fourier_sizes[axis] = std::max(fourier_sizes[axis], shape.fourier_sizes[axis]);
    for (const Peak &peak : is_fourier(axis) ? peaks : std::vector<Peak>())
      size =
          std::max(size, fourier_size(std::min(largest_fourier_size(model.domain.dimension),
                                               std::lround(4 * model.domain.box[axis].half_width() /
                                                           widest_spacing / peak.widths[axis]))));
  }
  Mesh pending =
      with_fourier_sizes(shape.is_grid ? at_least_as_fine(model.domain, std::move(mesh), least)
                                       : patches.at_least(std::move(mesh)),
                         fourier_sizes);
  std::ranges::reverse(pending);
  for (mesh = {}; !pending.empty();) {
    const Patch patch = pending.back();
    pending.pop_back();
    ByAxis<bool> halves{};
    for (const Peak &peak : peaks)
      for (int axis = 0; const bool is_coarse : misses(patch, peak)) {
        halves[axis] = halves[axis] || (is_coarse && is_polynomial(axis));
        ++axis;
      }
    add_halves(halves != ByAxis<bool>{} ? pending : mesh, patch, halves);
  }
  return shape.is_grid ? as_grid(model.domain, mesh, patches.patch_sizes().least) : mesh;
}

ByAxis<WaveProfile> SpaceControl::profiles_of(const Matrix<double> &columns) const {
  ByAxis<WaveProfile> found;
  for (Index j = 0; j < columns.cols() && (is_fourier(0) || is_fourier(1) || is_fourier(2)); ++j)
    for (Index k = 0; const Series<double> &own : snapshots.layout->series(columns.col(j))) {
      for (const int axis : all_axes)
        if (is_fourier(axis))
          found[axis].include(own, axis, snapshots.scales[k % model.n_unknowns()]);
      ++k;
    }
  return found;
}

double SpaceControl::error_of(Snapshots given, double wanted) {
  snapshots = std::move(given);
  target = std::max(wanted, lowest_target);
  if (model.problem.is_lumped)
    return 0;
  profiles = profiles_of(snapshots.coefficients);
  double error = 0;
  for (const WaveProfile &profile : profiles)
    error = std::max(error, profile.tail() > std::max(agreement * snapshots.noise, least_wave_tail)
                                ? profile.tail()
                                : 0);
  if (!has_polynomials())
    return error;
  stage.mesh = with_fourier_sizes(snapshots.mesh, {folded_size, folded_size, folded_size});
  stage.fields.clear();
  for (const auto &column : snapshots.coefficients.colwise())
    stage.fields.push_back(for_rules(column));
  stage.scales = snapshots.scales;
  stage.rounding = std::max(snapshots.noise, 16 * epsilon);
  if (shape.is_grid) {
    StripEvidence<double> evidence;
    // Green's functions are smooth at the right angles of one material with one condition on each
    // edge.
    if (model.may_jump || model.n_unknowns() > 1 ||
        std::ssize(model.boundary) > 2 * model.domain.dimension)
      evidence.response = responder.find;
    strips.learn(
        StripErrors::of(model, stage, evidence, polynomial_axes(), is_singular, tolerance));
    is_singular = strips.errors().is_singular;
  }
  const double own =
      shape.is_grid ? strips.errors().largest : patches.largest_error(stage, 2 * target);
  return std::max(error, own > agreement * stage.rounding ? own : 0);
}

std::vector<FieldPointer<double>> SpaceControl::fields_of(const Matrix<double> &columns) const {
  std::vector<FieldPointer<double>> fields;
  for (const auto &column : columns.colwise())
    fields.push_back(std::make_shared<const Field<double>>(
        snapshots.layout->series(column), model.n_unknowns(), snapshots.layout->index));
  return fields;
}

std::optional<Mesh> SpaceControl::finer(const Matrix<double> &held) {
  Mesh mesh = snapshots.mesh;
  Size sizes = mesh[0].size;
  for (const int axis : all_axes)
    if (is_fourier(axis) && profiles[axis].tail() > target)
      sizes[axis] = std::min(largest_fourier_size(model.domain.dimension),
                             std::max(sizes[axis], profiles[axis].size_for(target)));
  if (has_polynomials())
    if (std::variant<Mesh, Ending> next =
            shape.is_grid ? strips.next({.target = target, .is_changing = held.size() > 0})
                          : patches.next(stage);
        std::holds_alternative<Mesh>(next))
      mesh = holding(
          std::get<Mesh>(std::move(next)), snapshots.mesh, fields_of(held), snapshots.scales,
          [&](const Patch &patch) {
            return std::max(target, agreement * snapshots.noise) / share_of_error(patch);
          },
          polynomial_axes());
  mesh = completed(std::move(mesh), sizes);

  const double work = static_cast<double>(count_coefficients(mesh)) *
                      std::pow(model.n_unknowns(), shape.is_grid ? 1 : 2);
  return have_same_patches(mesh, snapshots.mesh) || work > most_work
             ? std::nullopt
             : std::optional(std::move(mesh));
}

std::optional<Mesh> SpaceControl::coarser(const Matrix<double> &others, bool has_factors) const {
  if (model.problem.is_lumped)
    return std::nullopt;
  Matrix<double> columns(snapshots.coefficients.rows(),
                         snapshots.coefficients.cols() + others.cols());
  columns << snapshots.coefficients, others;
  const double level = std::max(coarsening_margin * target, agreement * snapshots.noise);
  Mesh mesh = snapshots.mesh;
  Size sizes = mesh[0].size;
  for (int axis = 0; const WaveProfile &profile : profiles_of(columns)) {
    if (is_fourier(axis) && profile.tail() < level)
      sizes[axis] = std::min(sizes[axis], profile.size_for(level));
    ++axis;
  }
  if (const std::array axes = polynomial_axes(); has_polynomials())
    mesh = shape.is_grid ? coarsened_grid(model.domain, mesh, fields_of(columns), snapshots.scales,
                                          std::max(level, lowest_target), axes,
                                          {least_lowered_size, patches.patch_sizes().most})
                         : coarsened(mesh, fields_of(columns), snapshots.scales,
                                     std::max(level, lowest_target), axes,
                                     {std::max(least_lowered_size, patches.patch_sizes().least),
                                      patches.patch_sizes().most});
  mesh = completed(std::move(mesh), sizes);
  return static_cast<double>(count_coefficients(mesh)) <
                 (1 - least_saving.at(has_factors ? 1 : 0)) *
                     static_cast<double>(count_coefficients(snapshots.mesh))
             ? std::optional(std::move(mesh))
             : std::nullopt;
}

std::vector<double> SpaceControl::shares_of_error(const Mesh &mesh) const {
  std::vector<double> shares(mesh.size());
  std::ranges::transform(mesh, shares.begin(),
                         [&](const Patch &patch) { return share_of_error(patch); });
  return shares;
}

void SpaceControl::require(Coordinates waves) {
  Size sizes{0, 0, 0};
  for (int axis = 0; axis < model.domain.dimension && !model.problem.is_lumped; ++axis)
    if (const double radians = waves[axis] * model.domain.span[axis].half_width(); is_fourier(axis))
      shape.fourier_sizes[axis] = std::max(
          shape.fourier_sizes[axis], fourier_size(2 * std::lround(radians / std::numbers::pi) + 3));
    else
      sizes[axis] = std::lround(1.3 * radians);
  patches.require(sizes);
  for (int axis = 0; axis < model.domain.dimension; ++axis)
    least[axis] = std::max(least[axis], sizes[axis]);
}

std::optional<Mesh> SpaceControl::as_required(const Mesh &mesh) const {
  Mesh required = completed(mesh, mesh[0].size);
  return have_same_patches(required, mesh) ? std::nullopt : std::optional(std::move(required));
}

} // namespace ultradeal::internal
