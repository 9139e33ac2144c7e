#include "adaptivity/defects.h"

#include "algebra/arrays.h"
#include "expression/landmarks.h"
#include "expression/pull_back.h"
#include "model/patch_values.h"

namespace ultradeal::internal {
namespace {

/// A patch is sampled at one point for this many coefficients, within these bounds.
constexpr Index coefficients_for_point = 3;
constexpr Index least_points = 2;
constexpr Index most_points = 32;
constexpr Index most_points_in_space = 16;

/// The error is no polynomial of the solution's degree, so the bounds hold only roughly.
constexpr double equation_margin = 10;
constexpr double condition_margin = 2;

/// How much one derivative can magnify a polynomial with n coefficients at a point of [-1, 1].
double magnification(Index n, double point) {
  const auto degree = static_cast<double>(n);
  return degree * std::min(degree, 1 / std::sqrt(std::max(0., 1 - point * point)));
}

/// What a derivative on [-1, 1] in each variable is multiplied by on a patch.
double scale_of(Orders orders, const Coordinates &half_widths) {
  double scale = 1;
  for (const int axis : all_axes)
    scale *= orders[axis] > 0 ? std::pow(half_widths[axis], -1. * orders[axis]) : 1;
  return scale;
}

/// Points on one patch, in its own coordinates, and their place in the list of all points.
struct Sample {
  std::size_t patch;
  Grid grid;
  Index first;

  Index size() const { return shape_of(grid).count(); }
};

/// Scattered points and the landmarks, in one variable. Returns how many are landmarks.
Index choose_points(Vector<double> &points, Index count, const Range &range,
                    const Vector<double> &landmarks) {
  const Vector<double> scattered = scattered_points(count);
  std::vector<double> list(scattered.begin(), scattered.end());
  for (const double x : landmarks)
    if (x > range.low && x < range.high)
      list.push_back(range.to_reference(x));
  points = Vector<double>::Map(list.data(), std::ssize(list));
  return points.size() - count;
}

/// A leaf that is pinned or integrated, at a sample's points along an edge. Also adds to `gain`
/// how much it can magnify an error.
template <typename Scalar>
Vector<Scalar> remote_values(const Model &model, const Candidate<Scalar> &candidate,
                             const Leaf &leaf, int axis, const Sample &sample, double &gain) {
  const int along = 1 - axis;
  const Patch &own = candidate.mesh[sample.patch];
  Vector<Scalar> sum = Vector<Scalar>::Zero(sample.size());
  for (std::size_t q = 0; q < candidate.mesh.size(); ++q) {
    const Patch &other = candidate.mesh[q];
    const Matrix<Scalar> &coefficients = candidate.field.series(q, leaf.unknown).coefficients;
    const auto functional =
        share_lines(model, own, other, axis)
            ? line_functional(model, leaf, axis, other,
                              axis == 0 ? coefficients.rows() : coefficients.cols())
            : std::nullopt;
    if (!functional)
      continue;
    const Vector<Scalar> weights = functional->unaryExpr(&narrow<Scalar>);
    const Series<Scalar> line{{},
                              axis == 0
                                  ? Matrix<Scalar>(coefficients.transpose().lazyProduct(weights))
                                  : Matrix<Scalar>(coefficients.lazyProduct(weights))};
    const double scale =
        std::pow(half_widths_of(model.domain, other)[along], -1. * leaf.orders[along]);
    const Vector<double> places = sample.grid[along].unaryExpr(
        [&](double s) { return other.extents[along].coordinate_of(own.extents[along].at(s)); });
    const Vector<Scalar> values =
        scale * line.values({places, Vector<double>::Zero(1)}, {leaf.orders[along], 0});
    sum += (places.array() >= -1 && places.array() < 1).select(values, 0).matrix();
    gain += max_norm(weights) * scale * std::pow(line.size()[0], 2. * leaf.orders[along]);
  }
  return sum;
}

/// Fills in the leaves at a sample's points. Returns for each how much it can magnify an error
/// there.
template <typename Scalar>
Matrix<double> read_leaves(const Model &model, const Residual &residual,
                           const Candidate<Scalar> &candidate, const Sample &sample,
                           Matrix<Scalar> &inputs) {
  const std::array half_widths = half_widths_of(model.domain, candidate.mesh[sample.patch]);
  Matrix<double> gains(sample.size(), residual.leaves.size());
  for (Index k = 0; k < gains.cols(); ++k) {
    const Leaf &leaf = residual.leaves[k];
    auto values = inputs.col(k).segment(sample.first, sample.size());
    if (double gain = 0; !leaf.is_local()) {
      values = remote_values(model, candidate, leaf, *residual.axis, sample, gain);
      gains.col(k).setConstant(gain);
      continue;
    }
    const Series<Scalar> &series =
        candidate.field.series(sample.patch, leaf.unknown + leaf.time_order * model.n_unknowns());
    const double scale = scale_of(leaf.orders, half_widths);
    values = scale * reference_values(series, sample.grid, leaf.orders).reshaped();
    Grid own;
    for (const int axis : all_axes)
      own[axis] = sample.grid[axis].unaryExpr([&](double s) {
        return std::pow(magnification(series.size()[axis], s), leaf.orders[axis]);
      });
    gains.col(k) =
        scale * std::pow(candidate.rate, leaf.time_order) * outer_product(own).reshaped();
  }
  return gains;
}

/// From the residual's values, slopes and leaves at all the points.
template <typename Scalar>
Defect defect_on(const Model &model, const Residual &residual, const Candidate<Scalar> &candidate,
                 const Sample &sample, const Matrix<double> &gains,
                 const std::array<Matrix<Scalar>, 3> &columns) {
  const auto part = [&](int which, Index column) {
    return columns[which].col(column).segment(sample.first, sample.size());
  };
  const Patch &patch = candidate.mesh[sample.patch];
  const std::array half_widths = half_widths_of(model.domain, patch);
  Vector<Scalar> values = candidate.is_homogeneous
                              ? Vector<Scalar>(Vector<Scalar>::Zero(sample.size()))
                              : Vector<Scalar>(part(0, 0));
  Vector<double> bounds = Vector<double>::Zero(sample.size());
  double terms = 0;
  for (Index k = 0; const auto &[term, leaf, is_known, axes] : residual.slopes) {
    const double slope = max_norm(part(1, k));
    const Orders orders = residual.leaves[leaf].orders;
    const double scale = candidate.scales[residual.leaves[leaf].unknown];
    bounds += scale * slope * gains.col(leaf);
    terms += slope * std::max(max_norm(part(2, leaf)),
                              scale * model.generic_rate(residual.leaves[leaf].time_order) *
                                  scale_of(orders, half_widths));
    if (candidate.is_homogeneous)
      values += part(1, k).cwiseProduct(part(2, leaf));
    ++k;
  }
  bounds *= residual.role == Residual::Role::equation ? equation_margin : condition_margin;
  Defect worst;
  for (Index point = 0; point < sample.size(); ++point) {
    const Coordinates place = point_of(sample.grid, point);
    const auto vertex = model.domain.vertex_near(patch.cell, {patch.extents[0].at(place[0]),
                                                              patch.extents[1].at(place[1]),
                                                              patch.extents[2].at(place[2])});
    if (const double defect =
            std::isnan(magnitude(values[point])) ? infinity : std::abs(values[point]);
        defect > 0 && !(vertex && candidate.is_singular[*vertex]))
      worst.include({defect < terms ? defect / terms : 1,
                     defect < bounds[point] ? defect / bounds[point] : 1});
  }
  return worst;
}

} // namespace

void DefectCheck::add_mapped(const Expression &e, const Residual &stated, const BoundaryPart *part,
                             bool is_prescribed) {
  const std::optional<int> edge = part != nullptr ? std::optional(part->edge) : std::nullopt;
  const Expression own =
      blaming(stated.entry, [&] { return pulled_back(edge ? from_frame(e, *edge) : e); });
  Item &item =
      items.emplace_back(Item{&pulled.emplace_back(std::vector{own}, stated.role, stated.entry,
                                                   edge, model.problem, model.is_complex),
                              part,
                              {},
                              is_prescribed});
  const Grid landmarks = find_landmarks(stated.graph, model.domain.box);
  if (part == nullptr) {
    for (const Location &location : locate_landmarks(landmarks, *model.domain.atlas))
      item.places.emplace(location.cell, location.place);
    return;
  }
  for (const std::size_t cell : part->cells)
    for (const double s : landmarks_on(landmarks, (*model.domain.cells[cell].chart.edges)[*edge]))
      item.places.emplace(cell, std::array{s, s})->second[*edge / 2] = *edge % 2;
}

std::vector<Grid> DefectCheck::grids_on(const Item &item, const Mesh &mesh, const Patch &patch,
                                        bool only_landmarks) const {
  const Box box = patch_box(model.domain, patch);
  Grid grid;
  bool holds_landmark = !model.domain.is_mapped();
  const Index most = model.domain.dimension == 3 ? most_points_in_space : most_points;
  for (int axis = 0; axis < model.domain.n_axes(); ++axis)
    if (item.part != nullptr && axis == item.part->edge / 2) {
      grid[axis] = Vector<double>::Constant(1, 2 * (item.part->edge % 2) - 1);
    } else {
      const Index wanted = mesh.size() == 1 ? most
                                            : std::clamp(patch.size[axis] / coefficients_for_point,
                                                         least_points, most);
      const Index n_landmarks = choose_points(
          grid[axis], axis < model.domain.dimension ? wanted : 1, box[axis], item.landmarks[axis]);
      holds_landmark = holds_landmark && (n_landmarks > 0 || item.landmarks[axis].size() == 0);
    }
  std::vector<Grid> grids(only_landmarks && !holds_landmark ? 0 : 1, grid);
  for (auto [entry, end] = item.places.equal_range(patch.cell); entry != end; ++entry) {
    for (const int axis : {0, 1})
      grid[axis] = Vector<double>::Constant(
          1, patch.extents[axis].coordinate_of(Station::at(entry->second[axis])));
    if (std::abs(grid[0][0]) <= 1 && std::abs(grid[1][0]) <= 1)
      grids.push_back(grid);
  }
  return grids;
}

DefectCheck::DefectCheck(const Model &model) : model(model), powers(find_edge_powers(model)) {
  if (model.domain.is_mapped()) {
    for (unsigned int k = 0; k < model.n_unknowns(); ++k)
      add_mapped(equation_of(model.problem, k).residual, model.equations[k], nullptr, false);
    for (const BoundaryPart &part : model.boundary)
      for (const BoundaryCondition &condition : part.conditions)
        add_mapped(condition.imposed.residual, *condition.stated, &part,
                   condition.value.has_value());
    return;
  }
  for (const Residual &equation : model.equations)
    items.push_back({&equation, nullptr, find_landmarks(equation.graph, model.domain.box)});
  for (const BoundaryPart &part : model.boundary)
    for (const BoundaryCondition &condition : part.conditions) {
      Box line = model.domain.box;
      const double place = model.domain.cells[part.cells[0]].middle_of(part.edge)[part.edge / 2];
      line[part.edge / 2] = {place, place};
      items.push_back(
          {condition.stated.get(), &part,
           model.domain.dimension > 1 ? find_landmarks(condition.stated->graph, line) : Grid{},
           condition.value.has_value()});
      items.back().landmarks[part.edge / 2] = {};
    }
}

template <typename Scalar>
std::vector<Defect> DefectCheck::check(const Item &item, const Candidate<Scalar> &candidate,
                                       bool only_landmarks) const {
  std::vector<Sample> samples;
  std::vector<Points> lists;
  for (std::size_t p = 0; p < candidate.mesh.size(); ++p) {
    const Patch &patch = candidate.mesh[p];
    if (item.part != nullptr && !(patch.extents[item.part->edge / 2].touches(item.part->edge % 2) &&
                                  std::ranges::binary_search(item.part->cells, patch.cell)))
      continue;
    for (Grid &grid : grids_on(item, candidate.mesh, patch, only_landmarks)) {
      lists.push_back(lattice_on(model, patch, grid).list());
      samples.push_back(
          {p, std::move(grid), samples.empty() ? 0 : samples.back().first + samples.back().size()});
    }
  }
  std::vector<Defect> defects(candidate.mesh.size());
  if (samples.empty())
    return defects;

  const Residual &residual = *item.residual;

  std::array<Matrix<Scalar>, 3> columns;
  const Points points = joined(std::move(lists));
  columns[2] = residual.inputs_at<Scalar>(points);
  const Matrix<Scalar> timed = residual.timed_inputs<Scalar>(points, candidate.time);
  columns[2].rightCols(timed.cols()) = timed;
  std::vector<Matrix<double>> gains;
  for (const Sample &sample : samples)
    gains.push_back(read_leaves(model, residual, candidate, sample, columns[2]));
  columns[0] = residual.values(columns[2], candidate.eigenvalue);
  columns[1] = residual.slope_values(columns[2], candidate.eigenvalue);
  for (std::size_t k = 0; k < samples.size(); ++k)
    defects[samples[k].patch].include(
        defect_on(model, residual, candidate, samples[k], gains[k], columns));
  return defects;
}

template <typename Scalar>
Defects DefectCheck::everywhere(const Candidate<Scalar> &candidate) const {
  Defects worst;
  for (const Item &item : items)
    for (const Defect &defect : check(item, candidate, false))
      (item.part == nullptr ? worst.equations : worst.conditions).include(defect);
  return worst;
}

template <typename Scalar>
std::vector<Coordinates> DefectCheck::by_patch(const Candidate<Scalar> &candidate) const {
  std::vector<Coordinates> errors(candidate.mesh.size());
  for (const Item &item : items)
    if (item.part != nullptr ||
        item.landmarks[0].size() + item.landmarks[1].size() + item.landmarks[2].size() > 0 ||
        !item.places.empty())
      for (std::size_t p = 0; const Defect &defect : check(item, candidate, item.part == nullptr)) {
        for (int axis = 0; axis < model.domain.n_axes(); ++axis)
          // Refinement helps only across a formula's features, or along an edge whose values are
          // prescribed.
          if (item.part == nullptr ? item.landmarks[axis].size() > 0 || model.domain.is_mapped()
                                   : !item.is_prescribed || axis != item.part->edge / 2)
            errors[p][axis] = std::max(errors[p][axis], defect.implied_error);
        ++p;
      }
  return errors;
}

template Defects DefectCheck::everywhere(const Candidate<double> &) const;
template Defects DefectCheck::everywhere(const Candidate<Complex> &) const;
template std::vector<Coordinates> DefectCheck::by_patch(const Candidate<double> &) const;
template std::vector<Coordinates> DefectCheck::by_patch(const Candidate<Complex> &) const;

} // namespace ultradeal::internal
