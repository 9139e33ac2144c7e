#include "elements/nodal_conditions.h"

namespace ultradeal::internal {
namespace {

/// A smaller imaginary part of a ratio of two coefficients is rounding error.
constexpr double real_ratio = 1e-12;

struct BoundaryGroup {
  const BoundaryPart *part;
  int edge;
  std::vector<std::size_t> cells;
};

/// From a condition's coefficients by unknown, and its value for zero unknowns.
NodalEquation equation_at(const ElementForm &form, const ElementCell &cell, Index node,
                          Vector<Complex> coefficients, Complex remainder,
                          const std::string &entry) {
  Index largest = 0;
  coefficients.cwiseAbs().maxCoeff(&largest);
  const Complex unit =
      coefficients[largest] / std::abs(coefficients[largest]) * coefficients.norm();
  coefficients /= unit;
  if (max_norm(coefficients.imag()) > real_ratio)
    throw element_refusal("a condition that ties two values by a complex factor", entry);
  NodalEquation equation{{}, -remainder / unit};
  for (std::size_t k = 0; k < form.families.size(); ++k)
    if (form.families[k] == Family::continuous)
      equation.entries.emplace_back(cell.dofs[cell.element->unknowns[k].first + node],
                                    coefficients[static_cast<Index>(k)].real());
  return equation;
}

void add_equations(std::vector<NodalEquation> &equations, const ElementForm &form,
                   const ElementMesh &mesh, const BoundaryGroup &group, double time) {
  const Model &model = form.model;
  const Vector<double> &nodes = mesh.cells[group.cells[0]].element->nodes;
  Ends ends;
  ends[group.edge / 2] = group.edge % 2;
  const Points points = mesh.points(group.cells, grid_at(ends, nodes, model.domain.dimension),
                                    group.part, ElementMesh::Side::on_line);
  const Index n_each = points.count() / std::ssize(group.cells);
  const Size on_cell = model.domain.uniform_size(nodes.size());
  const int axis = group.edge / 2;
  const Index across = (group.edge % 2) * (nodes.size() - 1);
  for (const NodalCondition &nodal : form.nodal_conditions(*group.part)) {
    const Residual &condition = nodal.residual;
    if (model.problem.time && !condition.has_fixed_slopes)
      throw element_refusal("a condition on values whose coefficients change with time",
                            condition.entry);
    Matrix<Complex> inputs = condition.inputs_at<Complex>(points);
    const Matrix<Complex> timed = condition.timed_inputs<Complex>(points, time);
    inputs.rightCols(timed.cols()) = timed;
    const Matrix<Complex> remainders = condition.values<Complex>(inputs, 0);
    const Matrix<Complex> slopes = condition.slope_values<Complex>(inputs, 0);
    for (Index i = 0; i < points.count(); ++i) {
      Vector<Complex> coefficients = Vector<Complex>::Zero(model.n_unknowns());
      for (Index k = 0; const Residual::Slope &slope : condition.slopes)
        coefficients[condition.leaves[slope.leaf].unknown] = slopes(i, k++);
      if (const Complex sum = remainders(i) + coefficients.sum(); !std::isfinite(std::abs(sum)))
        blaming(condition.entry, [&] {
          reject_value("the condition", sum, model.problem.describe(points.point(i)));
        });
      const Index node =
          on_cell.number_of(on_cell.with(axis, 1).place_of(i % n_each).with(axis, across));
      if (!coefficients.isZero(0))
        equations
            .emplace_back(equation_at(form, mesh.cells[group.cells[i / n_each]], node, coefficients,
                                      remainders(i), condition.entry))
            .holds_flow = nodal.holds_flow;
    }
  }
}

/// Gauss and Jordan's elimination in the normal equations of one node.
void add_solved(std::vector<NodalEquation> &solved, const std::vector<const NodalEquation *> &own,
                double least_corner) {
  const auto &dofs = own[0]->entries;
  const Index n = std::ssize(dofs);
  Matrix<Complex> system = Matrix<Complex>::Zero(n, n + 1);
  const auto gives_way = [&](const NodalEquation &equation) {
    return !equation.holds_flow && std::ranges::any_of(own, [&](const NodalEquation *other) {
      double cosine = 0;
      for (Index i = 0; i < n; ++i)
        cosine += equation.entries[i].second * other->entries[i].second;
      return other->holds_flow && 1 - cosine * cosine < least_corner * least_corner;
    });
  };
  for (const NodalEquation *equation : own)
    for (Index i = 0; i < n && !gives_way(*equation); ++i) {
      for (Index j = 0; j < n; ++j)
        system(i, j) += equation->entries[i].second * equation->entries[j].second;
      system(i, n) += equation->entries[i].second * equation->value;
    }
  std::vector<bool> is_pivot(n);
  for (;;) {
    std::optional<Index> pivot;
    for (Index i = 0; i < n; ++i)
      if (!is_pivot[i] && system(i, i).real() >
                              (pivot ? system(*pivot, *pivot).real() : least_corner * least_corner))
        pivot = i;
    if (!pivot)
      break;
    is_pivot[*pivot] = true;
    system.row(*pivot) /= system(*pivot, *pivot).real();
    for (Index i = 0; i < n; ++i)
      if (i != *pivot)
        system.row(i) -= system(i, *pivot).real() * system.row(*pivot);
  }
  for (Index i = 0; i < n; ++i) {
    if (!is_pivot[i])
      continue;
    solved.push_back({{{dofs[i].first, 1}}, system(i, n)});
    for (Index j = 0; j < n; ++j)
      if (!is_pivot[j] && system(i, j) != 0.)
        solved.back().entries.emplace_back(dofs[j].first, system(i, j).real());
  }
}

} // namespace

std::vector<NodalEquation> nodal_equations(const ElementForm &form, const ElementMesh &mesh,
                                           double time) {
  std::map<std::tuple<const BoundaryPart *, int, unsigned int>, BoundaryGroup> groups;
  for (std::size_t k = 0; k < mesh.cells.size(); ++k)
    for (int edge = 0; edge < 2 * form.model.domain.dimension && mesh.cells[k].is_owned; ++edge)
      if (const BoundaryPart *part = mesh.cells[k].parts[edge];
          part != nullptr && !form.nodal_conditions(*part).empty())
        groups
            .try_emplace({part, edge, mesh.cells[k].element->degree}, BoundaryGroup{part, edge, {}})
            .first->second.cells.push_back(k);
  std::vector<NodalEquation> equations;
  for (const auto &entry : groups)
    add_equations(equations, form, mesh, entry.second, time);
  return equations;
}

std::vector<NodalEquation> solved_by_node(const std::vector<NodalEquation> &equations,
                                          double least_corner) {
  std::map<Index, std::vector<const NodalEquation *>> by_node;
  for (const NodalEquation &equation : equations)
    by_node[equation.entries[0].first].push_back(&equation);
  std::vector<NodalEquation> solved;
  for (const auto &entry : by_node)
    add_solved(solved, entry.second, least_corner);
  return solved;
}

} // namespace ultradeal::internal
