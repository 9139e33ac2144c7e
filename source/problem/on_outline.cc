#include "problem/on_outline.h"
#include "charts/box_index.h"
#include "expression/graph.h"
#include "outline/rectangles.h"

#include <fmt/ranges.h>
#include <numeric>

namespace ultradeal::internal {

namespace {

std::shared_ptr<ProblemData> data_within(Outline outline, const std::array<std::string, 2> &names) {
  auto data = std::make_shared<ProblemData>();
  data->box = outline.bounds;
  data->rectangles = {outline.bounds};
  data->variables = {names[0], names[1]};
  data->outline = std::make_shared<const Outline>(std::move(outline));
  return data;
}

} // namespace

Problem problem_within(Outline outline, const std::array<std::string, 2> &names) {
  return Problem(data_within(std::move(outline), names));
}

Problem problem_on_mesh(Outline outline, const std::array<std::string, 2> &names) {
  const std::shared_ptr<ProblemData> data = data_within(std::move(outline), names);
  data->is_mesh = true;
  // Rectangles take any type of equation, and one of them the separable back end.
  if (const std::optional<Rectilinear> plain = as_rectilinear(*data->outline);
      plain && plain->rectangles.size() <= most_rectangles) {
    data->outline = nullptr;
    data->rectangles = plain->rectangles;
    data->box = std::accumulate(data->rectangles.begin(), data->rectangles.end(),
                                data->rectangles[0], hull);
    std::ranges::copy(plain->ids, data->edge_ids.begin());
    data->material = plain->material;
  }
  return Problem(data);
}

void require_boundary_id(const std::set<unsigned int> &known, unsigned int id) {
  constexpr std::size_t most_listed = 30;
  if (!known.contains(id))
    throw InputError(
        "no part of the boundary has the id {}. Its ids are {}{}.", id,
        fmt::join(known.begin(),
                  std::next(known.begin(), static_cast<Index>(std::min(most_listed, known.size()))),
                  ", "),
        known.size() > most_listed ? " and more" : "");
}

void check_boundary_names(const ProblemData &problem) {
  const std::string by_id = "Problem/Conditions/By id";
  const auto first_edge = problem.edge_ids.begin();
  const std::set<unsigned int> known =
      problem.outline ? problem.outline->boundary_ids()
                      : std::set(first_edge, first_edge + 2 * problem.dimension());
  for (const auto &entry : problem.conditions_by_id) {
    blaming(by_id, [&] { require_boundary_id(known, entry.first); });
    if (!problem.is_mesh && problem.conditions.contains(static_cast<Edge>(entry.first)))
      throw InputError("the id {} is the edge {}, which has conditions already.", entry.first,
                       edge_names.at(entry.first))
          .in(by_id);
    bool is_periodic = !problem.outline && problem.rectangles.size() == 1;
    for (int edge = 0; edge < 2 * problem.dimension(); ++edge)
      is_periodic = is_periodic &&
                    (problem.edge_ids.at(edge) != entry.first || problem.periodic.at(edge / 2));
    if (is_periodic)
      throw InputError("the solution is periodic across {}, so that takes no condition.",
                       boundary_name(problem, entry.first))
          .in(by_id);
  }
  for (const auto &entry : problem.conditions) {
    const auto edge = static_cast<unsigned int>(entry.first);
    if (entry.first != Edge::all && (problem.is_mesh || (problem.outline && !known.contains(edge))))
      throw InputError("{}", problem.is_mesh
                                 ? "a mesh's boundary has ids, and no named edges. Give its "
                                   "conditions By id, or for all of it as Boundary."
                                 : "this edge has shrunk to a point, so it takes no condition.")
          .in(std::string("Problem/Conditions/") + edge_names.at(edge));
  }
  if (problem.outline && problem.is_mesh && !problem.partial_conditions.empty())
    throw InputError(
        "on this mesh, a part of the boundary is chosen by its id, or by if_else in its condition.")
        .in("Problem/Conditions");
}

void refuse_differentiated_normal(const Expression &e, const ProblemData &problem) {
  const auto is_curved = [](const Segment &segment) {
    return segment.is_boundary() && !segment.arc.is_straight();
  };
  const auto has_curved_boundary = [](const Chart &chart) {
    return std::ranges::any_of(std::array{0, 1, 2, 3}, [&](int edge) {
      return chart.labels[edge] && !(*chart.edges)[edge].is_straight();
    });
  };
  if (problem.outline
          ? std::ranges::any_of(problem.outline->segments, is_curved)
          : problem.atlas && std::ranges::any_of(problem.atlas->charts(), has_curved_boundary))
    for (const Expression &node : nodes_of(e))
      if (node->kind == Kind::flux && contains(node->arguments[0], Kind::normal))
        throw InputError("it differentiates the normal, which turns along a curved boundary. Write "
                         "the curvature's terms out, "
                         "or use natural for the free edge of a plate.");
}

std::string boundary_name(const ProblemData &problem, unsigned int id) {
  return problem.is_mesh ? fmt::format("the boundary with the id {}", id) : edge_names.at(id);
}

} // namespace ultradeal::internal
