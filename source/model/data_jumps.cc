#include "model/data_jumps.h"

#include "expression/input_error.h"
#include "model/patch_values.h"
#include "problem/on_outline.h"

namespace ultradeal::internal {
namespace {

/// Data are read this far from a vertex, relative to the edge, and must differ by this fraction
/// of their size: a root of the distance is continuous, and changes less.
constexpr double jump_offset = 1e-13;
constexpr double least_jump = 1e-4;
constexpr Index n_data_samples = 8;

struct EdgeValue {
  const Requirement *condition;
  unsigned int unknown;
  Coordinates corner;
  /// In a box, at some points along it.
  Vector<Complex> near_corner;
  /// For a mesh or mapped cells.
  std::optional<unsigned int> id;
};

/// Points on an edge of a cell: just inside some of its ends, and otherwise scattered.
Grid grid_near(const Domain &domain, const Cell &cell, int edge, const Ends &ends) {
  const double distance = max_norm(Eigen::Vector3d::Map(cell.middle_of(edge).data()));
  Grid grid =
      scattered_grid({n_data_samples, n_data_samples, domain.dimension == 3 ? n_data_samples : 0});
  for (const int axis : all_axes)
    if (const double offset =
            std::max(jump_offset, 8 * epsilon * distance / cell.chart.box[axis].half_width());
        ends[axis])
      grid[axis].setConstant(1, (2 * *ends[axis] - 1) * (1 - offset));
  grid[edge / 2].setConstant(1, 2 * (edge % 2) - 1);
  return grid;
}

} // namespace

Jump make_jump(const Requirement &first, const Requirement &second,
               std::optional<Coordinates> corner, double size) {
  const auto name_of = [](const Requirement &condition) {
    return condition.edge ? edge_names.at(*condition.edge)
                          : condition.entry.substr(condition.entry.rfind('/') + 1);
  };
  return {corner, size, {name_of(first), name_of(second)}};
}

std::vector<Jump> find_value_jumps(const Model &model, Vector<double> scales) {
  if (model.problem.spectrum || model.domain.dimension == 1)
    return {};
  std::vector<std::vector<EdgeValue>> by_vertex(model.domain.vertices.size());
  for (const BoundaryPart &part : model.boundary)
    for (const BoundaryCondition &condition : part.conditions) {
      const auto given = condition.imposed.edge ? prescribed_by(condition.imposed) : std::nullopt;
      if (!given)
        continue;
      const std::optional<unsigned int> id =
          model.problem.outline ? part.id
                                : (model.domain.is_mapped() || model.problem.is_mesh
                                       ? std::optional(model.problem.edge_ids.at(
                                             model.domain.is_mapped() ? part.id : part.edge))
                                       : std::nullopt);
      const SampledFunction data(given->value, model.problem, "the condition's data");
      for (const std::size_t number : part.cells) {
        const Cell &cell = model.domain.cells[number];
        const auto values_near = [&](const Ends &ends) {
          return blaming(condition.imposed.entry, [&] {
            return data.values_on<Complex>(
                lattice_on(model, {number}, grid_near(model.domain, cell, part.edge, ends)));
          });
        };
        double &scale = scales[given->unknown];
        scale = std::max(scale, max_norm(values_near({})));
        for (int corner = 0;
             corner < std::min(n_edges_of_box, count_corners(model.domain.dimension)); ++corner)
          if (const Ends ends = ends_of_corner(corner); ends[part.edge / 2] == part.edge % 2) {
            const Vector<Complex> values = values_near(ends).reshaped();
            scale = std::max(scale, max_norm(values));
            by_vertex[cell.vertices[corner]].push_back(
                {&condition.imposed, given->unknown, cell.corner(corner), values, id});
          }
      }
    }
  std::vector<Jump> jumps;
  for (std::vector<EdgeValue> &values : by_vertex) {
    std::ranges::stable_sort(values, {},
                             [](const EdgeValue &value) { return value.condition->edge; });
    for (auto a = values.begin(); a != values.end(); ++a)
      for (auto b = a + 1; b != values.end(); ++b)
        if (const double size = max_norm(a->near_corner - b->near_corner);
            a->unknown == b->unknown && size > least_jump * scales[a->unknown]) {
          jumps.push_back(make_jump(*a->condition, *b->condition, a->corner, size));
          if (a->id)
            jumps.back().names = {boundary_name(model.problem, std::min(*a->id, *b->id)),
                                  boundary_name(model.problem, std::max(*a->id, *b->id))};
        }
  }
  return jumps;
}

std::vector<bool> vertices_with(const Model &model, const std::vector<Jump> &jumps) {
  std::vector<bool> is_singular = model.has_point_load;
  for (const Cell &cell : model.domain.cells)
    for (int corner = 0; corner < std::ssize(cell.vertices); ++corner)
      if (std::ranges::count(jumps, cell.corner(corner), &Jump::corner) > 0)
        is_singular[cell.vertices[corner]] = true;
  return is_singular;
}

} // namespace ultradeal::internal
