#include "model/data_jumps.h"

#include "expression/input_error.h"

namespace ultradeal::internal {
namespace {

/// Data are read this far from a vertex, relative to the edge, and must differ by this fraction
/// of their size: a root of the distance is continuous, and changes less.
constexpr double jump_offset = 1e-13;
constexpr double least_jump = 1e-4;

struct EdgeValue {
  const Requirement *condition;
  unsigned int unknown;
  std::array<double, 2> corner;
  Complex near_corner;
};

} // namespace

Jump make_jump(const Requirement &first, const Requirement &second,
               std::optional<std::array<double, 2>> corner, double size) {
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
      const SampledFunction data(given->value, model.problem, "the condition's data");
      for (const std::size_t number : part.cells) {
        const Cell &cell = model.domain.cells[number];
        const Range &along = cell.chart.box[1 - part.edge / 2];
        const double offset =
            std::max(jump_offset, 8 * epsilon * std::abs(along.middle()) / along.half_width());
        Grid grid = model.sample_points(number, part.edge);
        grid[part.edge / 2].conservativeResize(1);
        grid[1 - part.edge / 2].head(2) << along.from_reference(offset - 1),
            along.from_reference(1 - offset);
        const Matrix<Complex> values =
            blaming(condition.imposed.entry, [&] { return data.values<Complex>(grid); });
        scales[given->unknown] = std::max(scales[given->unknown], max_norm(values));
        for (const int end : {0, 1}) {
          const int corner = corner_on(part.edge, end);
          by_vertex[cell.vertices[corner]].push_back(
              {&condition.imposed, given->unknown, cell.corner(corner), values(end)});
        }
      }
    }
  std::vector<Jump> jumps;
  for (std::vector<EdgeValue> &values : by_vertex) {
    std::ranges::stable_sort(values, {},
                             [](const EdgeValue &value) { return value.condition->edge; });
    for (auto a = values.begin(); a != values.end(); ++a)
      for (auto b = a + 1; b != values.end(); ++b)
        if (const double size = std::abs(a->near_corner - b->near_corner);
            a->unknown == b->unknown && size > least_jump * scales[a->unknown])
          jumps.push_back(make_jump(*a->condition, *b->condition, a->corner, size));
  }
  return jumps;
}

} // namespace ultradeal::internal
