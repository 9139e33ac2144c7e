#include "model/mapped_loads.h"
#include "expression/graph.h"
#include "expression/pull_back.h"
#include "model/hidden_jumps.h"
#include "model/patch_values.h"
#include "model/sampling.h"
#include "outline/level_set.h"

namespace ultradeal::internal {

namespace {

/// Finds the edges and corners on which a term's deltas stand, and each one's share of its weight.
class MappedLoadFinder {
public:
  MappedLoadFinder(const Model &model, const DeltaTerm &term, const BoundaryPart *part)
      : model(model), domain(model.domain), term(term), part(part) {
    for (const std::optional<Expression> &argument : term.arguments)
      if (argument)
        levels.emplace_back(*argument);
    if (part != nullptr)
      add_on_boundary();
    else if (term.is_point())
      add_points();
    else
      add_lines();
    if (loads.empty() && part == nullptr)
      throw InputError(
          "{}", term.is_point()
                    ? "a point source lies outside the domain."
                    : "the argument of a delta must cross zero inside the domain, with a slope.");
  }

  std::vector<Load> loads;

private:
  bool is_at(Coordinates point) const {
    return std::ranges::all_of(levels, [&](const LevelSet &level) {
      return level.distance(as_position(point)) <= domain.cells[0].chart.inset;
    });
  }

  [[noreturn]] void refuse(Coordinates point, const char *fault) const {
    throw InputError("the delta at {} {}", model.problem.describe(point), fault);
  }

  /// The weight must be one and the same for all the cells that share the load.
  void check_weight(const std::vector<std::pair<std::size_t, Ends>> &places,
                    Coordinates point) const {
    const unsigned int margin = part != nullptr || term.is_point() ? 2 : 1;
    const bool is_rough = std::ranges::any_of(nodes_of(term.weight), [&](const Expression &node) {
      return node->kind == Kind::unknown &&
             node->orders[0] + node->orders[1] + margin >= model.components[node->index].orders[0];
    });
    const SampledFunction weight(with_steps_inside(term.weight), model.problem, "");
    Vector<Complex> values(places.size());
    for (Index k = 0; const auto &[cell, ends] : places) {
      const auto line = [](std::optional<int> end) {
        return Vector<double>::Constant(1, end ? 2 * *end - 1 : 0);
      };
      values[k++] = weight.unchecked().values_on<Complex>(
          lattice_inside(model, {cell}, {line(ends[0]), line(ends[1])}),
          [](const Node &) { return Matrix<Complex>::Constant(1, 1, 0.6); })(0);
    }
    if (is_rough || max_norm((values.array() - values[0]).matrix()) >
                        least_jump_in(domain.box[0]) * max_norm(values))
      refuse(point, "multiplies something that jumps or is infinite there, which has no meaning.");
  }

  void add(const Ends &ends, const Expression &weight, std::size_t cell) {
    loads.push_back({ends, weight, {cell}});
  }

  void add_lines() {
    const Expression &level = term.level();
    const Expression share =
        term.weight / (2 * sqrt(pow(differentiate(level, 0), 2) + pow(differentiate(level, 1), 2)));
    std::map<Ends, std::vector<std::size_t>> by_ends;
    for (std::size_t k = 0; k < domain.faces.size(); ++k) {
      const auto [first, its_edge] = domain.faces[k][0];
      const Arc &arc = (*domain.cells[first].chart.edges)[its_edge];
      const std::array middle = as_array(arc.at(0.5));
      if (!domain.is_interface[k] || !is_at(middle) || !is_at(as_array(arc.at(0.2))))
        continue;
      if (domain.faces[k].size() == 1)
        refuse(middle, "lies on the boundary. A load there belongs in its condition.");
      std::vector<std::pair<std::size_t, Ends>> places;
      for (const auto &[cell, edge] : domain.faces[k]) {
        Ends ends;
        ends.at(edge / 2) = edge % 2;
        places.emplace_back(cell, ends);
        by_ends[ends].push_back(cell);
      }
      check_weight(places, middle);
    }
    for (auto &[ends, cells] : by_ends)
      loads.push_back({ends, share, std::move(cells)});
  }

  void add_points() {
    const Expression weight = term.weight / abs(differentiate(*term.arguments[0], 0) *
                                                differentiate(*term.arguments[1], 1));
    for (const Incidences &vertex : domain.vertices) {
      const std::array point = domain.cells[vertex[0].first].corner(vertex[0].second);
      if (!is_at(point))
        continue;
      std::vector<std::pair<std::size_t, Ends>> places;
      for (const auto &[cell, corner] : vertex) {
        if (domain.cells[cell].is_boundary[corner % 2] ||
            domain.cells[cell].is_boundary[2 + corner / 2])
          refuse(point, "lies on the boundary. A load there belongs in its condition.");
        add(places.emplace_back(cell, Ends{corner % 2, corner / 2}).second,
            weight / static_cast<double>(vertex.size()), cell);
      }
      check_weight(places, point);
    }
  }

  void add_on_boundary() {
    if (term.is_point())
      throw InputError("in a condition, one delta along the boundary gives a point load.");
    const Expression share = term.weight / (2 * abs(differentiate_along(term.level(), part->edge)));
    for (const std::size_t cell : part->cells)
      for (const int end : {0, 1}) {
        const int corner = corner_on(part->edge, end);
        const std::array point = domain.cells[cell].corner(corner);
        if (!is_at(point))
          continue;
        const std::size_t vertex = domain.cells[cell].vertices[corner];
        const auto has_other_id = [&](const Incidences::value_type &other) {
          const auto &labels = domain.cells[other.first].chart.labels;
          return labels[other.second % 2].value_or(BoundaryLabel{part->id}).id != part->id ||
                 labels[2 + other.second / 2].value_or(BoundaryLabel{part->id}).id != part->id;
        };
        if (is_at(domain.cells[cell].middle_of(part->edge)) ||
            std::ranges::any_of(domain.vertices[vertex], has_other_id) ||
            std::abs(domain.angle_at(vertex) - std::numbers::pi) > std::sqrt(epsilon))
          refuse(
              point,
              "must cross the boundary with a slope, and not at a corner or where two ids meet.");
        check_weight({{cell, {corner % 2, corner / 2}}}, point);
        add({corner % 2, corner / 2}, share, cell);
      }
  }

  const Model &model;
  const Domain &domain;
  const DeltaTerm &term;
  const BoundaryPart *part;
  std::vector<LevelSet> levels;
};

} // namespace

std::vector<Load> mapped_loads_of(const Model &model, const DeltaTerm &term,
                                  const BoundaryPart *part) {

  return MappedLoadFinder(model, term, part).loads;
}

} // namespace ultradeal::internal
