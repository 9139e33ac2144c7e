#include "elements/edge_terms.h"

#include "chebyshev/legendre.h"
#include "elements/suitability.h"
#include "expression/differentiation.h"
#include "expression/graph.h"
#include "expression/pull_back.h"
#include "expression/switches.h"
#include "model/boundary.h"

#include <numeric>
#include <set>

namespace ultradeal::internal {
namespace {

/// Cramer's rule takes n! products for n conditions that hold each other's normal derivatives.
constexpr std::size_t most_tied_conditions = 6;

using Formulas = std::vector<Expression>;
using Places = std::vector<std::size_t>;

Expression determinant(const std::vector<Formulas> &matrix, std::span<const std::size_t> rows,
                       const Places &columns) {
  Expression sum = rows.empty() ? 1 : 0;
  for (std::size_t k = 0; k < columns.size(); ++k)
    if (const Expression &entry = matrix[rows[0]][columns[k]]; !equals(entry, 0)) {
      Places others = columns;
      others.erase(others.begin() + static_cast<Index>(k));
      const Expression term = entry * determinant(matrix, rows.subspan(1), others);
      sum = k % 2 == 0 ? sum + term : sum - term;
    }
  return sum;
}

/// The rows and the columns that nonzero entries join to one column.
std::pair<Places, Places> block_of(const std::vector<Formulas> &matrix, std::size_t column) {
  Places rows;
  Places columns{column};
  for (std::size_t next = 0; next < columns.size(); ++next)
    for (std::size_t i = 0; i < matrix.size(); ++i) {
      if (equals(matrix[i][columns[next]], 0) || std::ranges::count(rows, i) > 0)
        continue;
      rows.push_back(i);
      for (std::size_t j = 0; j < matrix.size(); ++j)
        if (!equals(matrix[i][j], 0) && std::ranges::count(columns, j) == 0)
          columns.push_back(j);
    }
  return {rows, columns};
}

/// Cramer's rule needs no pivots, which would differ from point to point of a curved edge.
Formulas solve_formulas(const std::vector<Formulas> &matrix, const Formulas &right_side,
                        const std::string &entry) {
  Formulas solution;
  for (std::size_t j = 0; j < matrix.size(); ++j) {
    const auto [rows, columns] = block_of(matrix, j);
    if (rows.size() > most_tied_conditions)
      throw element_refusal(
          fmt::format("more than {} conditions that share their normal derivatives",
                      most_tied_conditions),
          entry);
    const Expression divisor =
        rows.size() == columns.size() ? determinant(matrix, rows, columns) : 0;
    if (equals(divisor, 0))
      throw element_refusal("conditions that leave a normal derivative undetermined", entry);
    std::vector<Formulas> replaced = matrix;
    for (const std::size_t i : rows)
      replaced[i][j] = right_side[i];
    solution.push_back(determinant(replaced, rows, columns) / divisor);
  }
  return solution;
}

/// By unknown: the coefficient in an equation of its second derivative across an edge, if the weak
/// form has kept one, times the sign of the outward direction.
Formulas curvature_slopes(const Model &model, const WeakForm &form, unsigned int equation,
                          int edge) {
  Formulas slopes(model.n_unknowns());
  for (const WeakTerm &term : form.volume) {
    if (term.equation != equation || model.components[equation].orders == Orders{} ||
        !holds_curvature(term.integrand))
      continue;
    const Expression own =
        model.domain.is_mapped() ? in_frame(term.integrand, edge) : term.integrand;
    for (unsigned int j = 0; j < model.n_unknowns(); ++j) {
      slopes[j] = (2 * (edge % 2) - 1) * slope_by(own, j, along_axis(edge / 2, 2));
      if (term.test != Orders{} || holds_curvature(slopes[j]))
        throw element_refusal("an equation that is not linear in its second derivatives");
      if (slopes[j]->may_jump && model.may_jump)
        throw element_refusal("a coefficient that jumps in front of a second derivative, unless "
                              "that is written as a divergence");
    }
  }
  return slopes;
}

bool holds_values_alone(const Model &model, const Expression &condition) {
  return condition->degree == Degree::affine && !contains(condition, Kind::eigenvalue) &&
         std::ranges::all_of(linearise(condition).terms, [&](const LinearTerm &term) {
           return is_undifferentiated(term.leaf) &&
                  model.components[term.leaf->index].orders != Orders{};
         });
}

/// The boundary term is read just inside the cell, where a step on the very line of the edge has
/// another value. On a domain that is cut, the model has taken such steps out.
Expression as_on_its_line(const Model &model, const BoundaryPart &part, const Expression &e) {
  if (model.domain.is_mapped() || model.domain.cells.size() > 1 || !e->may_jump)
    return e;
  return without_idle_steps_on(model, 0, part.edge, e);
}

/// The equations for the normal derivatives of the unknowns whose values are not prescribed.
struct NormalSystem {
  NormalSystem(const Model &model, const BoundaryPart &part, std::vector<Requirement> &nodal) {
    std::set<unsigned int> without_condition;
    for (unsigned int k = 0; k < model.n_unknowns(); ++k) {
      const auto own = std::ranges::find(part.conditions, k, &BoundaryCondition::unknown);
      if (model.components[k].orders != Orders{} && (own == part.conditions.end() || !own->value))
        open.push_back(k);
      if (model.components[k].orders != Orders{} && own == part.conditions.end())
        without_condition.insert(k);
    }
    for (const BoundaryCondition &condition : part.conditions) {
      Requirement own = condition.imposed;
      own.residual = as_on_its_line(model, part, own.residual);
      if (holds_values_alone(model, own.residual))
        nodal.push_back(own);
      if (condition.value)
        continue;
      entry = own.entry;
      if (holds_values_alone(model, own.residual))
        add_row(own.residual, {}, 0);
      else
        add_row(own.residual, along_axis(part.edge / 2, 1), own.residual);
    }
    // On an axis, the normal derivative stays the finite element's own.
    for (const unsigned int k : without_condition)
      add_row(unknown(k), {}, 0);
  }

  void add_row(const Expression &condition, Orders orders, const Expression &residual) {
    Formulas &row = matrix.emplace_back();
    for (const unsigned int k : open)
      row.push_back(slope_by(condition, k, orders));
    if (std::ranges::all_of(row, [](const Expression &e) { return equals(e, 0); }))
      throw element_refusal("a condition whose derivative runs along the boundary, or one on "
                            "values that is not linear",
                            entry);
    residuals.push_back(residual);
  }

  std::vector<unsigned int> open;
  std::vector<Formulas> matrix;
  Formulas residuals;
  std::string entry;
};

} // namespace

EdgeTerms::EdgeTerms(const Model &model, const WeakForm &form, const BoundaryPart &part) {
  const NormalSystem system(model, part, nodal_conditions);
  const auto on_part = [&](const Expression &e) {
    return part.direction ? with_fixed_frame(e, *part.direction) : e;
  };
  const Formulas changes = solve_formulas(system.matrix, system.residuals, system.entry);
  for (const unsigned int equation : system.open) {
    Expression flux = 0;
    for (const WeakTerm &term : form.boundary[part.edge])
      flux = term.equation == equation ? flux + on_part(term.integrand) : flux;
    const Formulas curvatures = curvature_slopes(model, form, equation, part.edge);
    const auto change_of_flux = [&](const Formulas &of_derivatives) {
      Expression sum = 0;
      for (std::size_t k = 0; const unsigned int j : system.open)
        sum = sum + (slope_by(flux, j, along_axis(part.edge / 2, 1)) + on_part(curvatures[j])) *
                        of_derivatives[k++];
      return sum;
    };
    fluxes.push_back({equation, {}, flux - change_of_flux(changes)});
    for (std::size_t row = 0; row < system.residuals.size(); ++row)
      for (Load &load : loads_of(model, system.residuals[row], equation, &part)) {
        Formulas own(system.residuals.size());
        own[row] = load.weight;
        load.weight = -change_of_flux(solve_formulas(system.matrix, own, system.entry));
        loads.emplace_back(std::move(load), equation);
      }
  }
}

bool holds_flow(const Model &model, const WeakForm &form, const BoundaryPart &part,
                const Expression &condition) {
  for (unsigned int p = 0; p < model.n_unknowns(); ++p)
    if (form.is_pressure[p])
      for (const LinearTerm &term : linearise(condition).terms)
        if (!equals(slope_by(as_on_part(model, part, equation_of(model.problem, p).residual),
                             term.leaf->index, along_axis(part.edge / 2, 1)),
                    0))
          return true;
  return false;
}

std::vector<WeakTerm> curvature_terms(const Model &model, const WeakForm &form, int edge) {
  // Each side gives the coefficient's integral over the normal derivative, so the two cancel but
  // for the jump, and no cell needs its neighbour's values.
  const GaussRule rule(3);
  const Orders across = along_axis(edge / 2, 1);
  std::vector<WeakTerm> terms;
  for (unsigned int equation = 0; equation < model.n_unknowns(); ++equation) {
    Expression sum = 0;
    for (unsigned int j = 0;
         const Expression &slope : curvature_slopes(model, form, equation, edge)) {
      for (Index q = 0; q < rule.points.size(); ++q)
        sum = sum + rule.weights[q] / 2 * with_orders(unknown(j), edge / 2, 1) *
                        rewrite(slope, [&](const Expression &node) {
                          return node->kind == Kind::unknown && node->orders == across
                                     ? (1 + rule.points[q]) / 2 * node
                                     : node;
                        });
      ++j;
    }
    terms.push_back({equation, {}, -sum});
  }
  return terms;
}

} // namespace ultradeal::internal
