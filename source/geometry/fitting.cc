#include "geometry/fitting.h"
#include "expression/deltas.h"
#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "expression/landmarks.h"
#include "expression/switches.h"
#include "outline/rectangles.h"
#include "outline/tracing.h"

namespace ultradeal::internal {

namespace {

std::vector<Expression> equations_of(const ProblemData &problem) {
  std::vector<Expression> residuals = volume_formulas(problem);
  std::ranges::transform(residuals, residuals.begin(), without_fluxes);
  return residuals;
}

/// Those of point sources, and those at which a formula is singular.
std::vector<Position> special_points(const std::vector<Expression> &equations,
                                     const Outline &outline) {
  std::vector<Position> points;
  for (const Expression &e : equations) {
    for (const Pins &point : find_singular_points(e, outline.bounds))
      points.emplace_back(point[0].value(), point[1].value());
    for (const DeltaTerm &term : delta_terms(e)) {
      const auto roots = [&](int axis) {
        return find_switches(*term.arguments.at(axis) < 0, axis, outline.bounds, on_any_line);
      };
      for (const double x : term.is_point() ? roots(0) : std::vector<double>())
        for (const double y : roots(1))
          points.emplace_back(x, y);
    }
  }
  std::erase_if(points, [&](const Position &point) { return !outline.holds(point, 0); });
  return points;
}

/// The points of the boundary at which a condition switches, or one for a part of an edge ends.
std::vector<Position> points_of_conditions(const ProblemData &problem, const Outline &outline) {
  std::vector<Position> points;
  std::vector<Expression> partials{0};
  for (const auto &[edge, part, equation] : problem.partial_conditions) {
    partials.push_back(equation.left - equation.right);
    for (int corner = 0; corner < 4; ++corner)
      for (const int axis : {0, 1})
        partials.push_back(variable(axis) < part[axis].end(corner >> axis & 1));
  }
  for (const unsigned int id : outline.boundary_ids()) {
    std::vector<Expression> residuals = partials;
    const auto [conditions, entry] = stated_conditions_by_id(problem, id, {infinity, infinity});
    for (const Equation &condition : conditions)
      if (!is_natural(condition))
        residuals.push_back(condition.left - condition.right);
    const SwitchSet switches = blaming(entry, [&] {
      return SwitchSet(fill_placeholders(list_of(residuals), Kind::is_spatial, {1, 1}));
    });
    std::ranges::copy(switches_on_boundary(outline, id, switches), std::back_inserter(points));
  }
  return points;
}

bool is_rectilinear(const Outline &outline) {
  return std::ranges::all_of(outline.segments, [&](const Segment &own) {
    return own.arc.is_straight() && own.arc.chord().cwiseAbs().minCoeff() <= outline.slack();
  });
}

class Fitter {
public:
  explicit Fitter(const ProblemData &problem)
      : problem(problem), equations(equations_of(problem)), bare(problem.outline) {
    if (bare)
      return;
    std::vector<Box> boxes;
    for (const Domain plain(problem, Cuts::none); const Cell &cell : plain.cells)
      boxes.push_back(cell.chart.box);
    bare = std::make_shared<const Outline>(outline_of_boxes(boxes));
    lines = sampled_jump_lines(problem);
  }

  Outline cut(bool with_quantities) const {
    std::vector<Expression> formulas = equations;
    for (const auto &entry : problem.quantities)
      if (with_quantities && !contains(entry.second, Kind::normal))
        formulas.push_back(fill_placeholders(entry.second, Kind::is_spatial, {1, 1}));
    return cut_along(*bare, SwitchSet(list_of(formulas), lines));
  }

  Domain domain_within(Outline outline) const {
    std::vector<Position> points = points_of_conditions(problem, outline);
    std::ranges::copy(special_points(equations, outline), std::back_inserter(points));
    outline.add_points(points);
    // A function that is known by its values may jump wherever the user's own cells meet.
    const bool prefers_layout =
        std::ranges::any_of(nodes_of(list_of(equations)), [](const Expression &node) {
          return node->kind == Kind::opaque && node->may_jump;
        });
    return {problem, outline, prefers_layout};
  }

  Domain unfitted_domain(const NotFitted &fault) const {
    try {
      Domain domain =
          problem.outline ? domain_within(*bare) : Domain(problem, Cuts::at_singularities);
      domain.unfitted = fault;
      return domain;
    } catch (const NotFitted &error) {
      throw InputError("the domain cannot be cut into cells near {}: {}.",
                       problem.describe(error.place), error.what())
          .in(problem.is_mesh ? "Problem/Mesh" : "Problem/Domain");
    }
  }

private:
  const ProblemData &problem;
  std::vector<Expression> equations, lines;
  std::shared_ptr<const Outline> bare;
};

} // namespace

bool has_slanted_switch(const ProblemData &problem, bool only_deltas) {
  const auto is_slanted = [&](const Expression &node) {
    const ElementaryFunction *f = node->function;
    return f != nullptr && node->axes == 3 && node->degree == Degree::none &&
           (is_delta(node) || (!only_deltas && (f->is_step || f->name == "abs"))) &&
           is_plain_formula(node);
  };
  const auto has_one = [&](const Equation &equation) {
    return std::ranges::any_of(nodes_of(equation.left - equation.right), is_slanted);
  };
  return problem.dimension() == 2 && (std::ranges::any_of(problem.equations, has_one) ||
                                      std::ranges::any_of(problem.initial_conditions, has_one));
}

std::optional<Domain> fitted_domain(const ProblemData &problem) {
  return blaming("Problem/Equation", [&]() -> std::optional<Domain> {
    const Fitter fitter(problem);
    try {
      const Outline needed = fitter.cut(false);
      if (!problem.outline && is_rectilinear(needed))
        return std::nullopt;
      // The steps of a quantity only cost it accuracy if they are not followed.
      if (std::ranges::any_of(problem.quantities,
                              [](const auto &entry) { return entry.second->may_jump; }))
        try {
          return fitter.domain_within(fitter.cut(true));
        } catch (const NotFitted &) {
          return fitter.domain_within(needed);
        }
      return fitter.domain_within(needed);
    } catch (const NotFitted &fault) {
      return fitter.unfitted_domain(fault);
    }
  });
}

} // namespace ultradeal::internal
