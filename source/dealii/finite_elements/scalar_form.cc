#include "dealii/finite_elements/scalar_form.h"

#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "expression/input_error.h"
#include "expression/opaque_function.h"
#include "expression/switches.h"
#include "model/hidden_jumps.h"
#include "model/interfaces.h"

namespace ultradeal::internal {

namespace {

const std::string equation_entry = "Problem/Equation";

InputError refusal(const std::string &reason, const std::string &entry) {
  return InputError("the finite-element solver does not take {}.", reason).in(entry);
}

/// The coefficients of u's derivatives up to a total order, and under `remainder` the rest.
struct Coefficients {
  Coefficients(const Requirement &requirement, unsigned int highest) {
    if (requirement.residual->is_complex)
      throw refusal("complex problems", requirement.entry);
    if (requirement.residual->degree == Degree::nonlinear)
      throw refusal("nonlinear problems", requirement.entry);
    const LinearForm form = linearise(requirement.residual);
    remainder = form.remainder;
    for (const auto &[leaf, coefficient] : form.terms) {
      if (leaf->kind != Kind::unknown || leaf->axes != 3)
        throw refusal("integrals of the unknown, or its values elsewhere", requirement.entry);
      if (leaf->orders[0] + leaf->orders[1] > highest)
        throw refusal(fmt::format("a derivative of order above {} here", highest),
                      requirement.entry);
      of[leaf->orders] = coefficient;
    }
  }

  std::map<Orders, Expression> of;
  Expression remainder;
};

/// One component of the normals at the very points that are being sampled.
class NormalComponent final : public OpaqueFunction {
public:
  explicit NormalComponent(const Vector<double> &component) : component(component) {}
  bool is_complex() const override { return false; }
  bool has_derivatives() const override { return true; }
  Vector<Complex> values_at(const Grid & /*points*/, Orders /*none*/) const override {
    return component.cast<Complex>();
  }
  Matrix<Complex> values(const Grid & /*grid*/, Orders /*none*/) const override {
    throw InputError("the finite-element solver does not take a normal derivative in an integral.");
  }

private:
  const Vector<double> &component;
};

} // namespace

void check_degree(unsigned int degree) {
  constexpr unsigned int highest_degree = 16;
  if (degree < 1 || degree > highest_degree)
    throw InputError("it must be from 1 to {}.", highest_degree).in("Solver/Finite element/Degree");
}

ScalarForm::ScalarForm(ProblemData problem) : stated(std::move(problem)) {
  check(stated);
  if (stated.outline)
    throw refusal("curved domains, or meshes other than rectangles of one material",
                  stated.is_mesh ? "Problem/Mesh" : "Problem/Domain");
  if (stated.dimension() != 2)
    throw refusal("ordinary differential equations", "Problem/Variables");
  if (stated.unknowns.size() > 1)
    throw refusal("systems", "Problem/Unknowns");
  if (stated.spectrum)
    throw refusal("eigenproblems", "Problem/Eigenvalues");
  if (stated.periodic[0] || stated.periodic[1])
    throw refusal("periodic problems", "Problem/Conditions/Periodic");
  if (!stated.constraints.empty())
    throw refusal("constraints", "Problem/Conditions/Constraints");
  for (const Requirement &requirement : requirements_of(stated))
    if (holds_delta(requirement.residual))
      throw refusal("a delta", requirement.entry);
  Coefficients a(equation_of(stated), 2);
  // With the sign of -lap(u); volume_terms() corrects it.
  const Expression k_xx = -a.of[{2, 0}];
  const Expression k_xy = -0.5 * a.of[{1, 1}];
  const Expression k_yy = -a.of[{0, 2}];
  const Expression u_x = differentiate(unknown(0), 0);
  const Expression u_y = differentiate(unknown(0), 1);
  conormal_flux = {-(k_xx * u_x + k_xy * u_y), -(k_xy * u_x + k_yy * u_y)};
  blaming(equation_entry, [&] {
    for (const Expression &term :
         {k_xx, k_xy, k_yy, a.of[{1, 0}] + differentiate(k_xx, 0) + differentiate(k_xy, 1),
          a.of[{0, 1}] + differentiate(k_xy, 0) + differentiate(k_yy, 1), a.of[{0, 0}],
          -a.remainder})
      volume.emplace_back(term, stated, "a term of the equation");
  });
}

void ScalarForm::add_condition(unsigned int id, const Requirement &condition) {
  Coefficients a(condition, 1);
  if (a.of.empty())
    throw InputError("the condition does not involve {}.", stated.unknowns[0]).in(condition.entry);
  const bool is_dirichlet = !a.of.contains({1, 0}) && !a.of.contains({0, 1});
  if (!conditions
           .emplace(id, BoundaryCondition{a.of[{0, 0}],
                                          a.remainder,
                                          {a.of[{1, 0}], a.of[{0, 1}]},
                                          is_dirichlet,
                                          condition.entry})
           .second)
    throw refusal("more than one condition on a boundary", condition.entry);
}

void ScalarForm::check_equation(const Domain &domain) const {
  for (const Cell &cell : domain.cells) {
    const Box box = cell.inside(insets_of(stated));
    for (const int k : {0, 1, 2}) {
      const auto sample = [&](const Grid &grid) { return volume[k].values<double>(grid); };
      if (!blaming(equation_entry, [&] {
            return approximate<double>(sample, box, {1025, 1025}).resolved;
          }))
        throw refusal("a coefficient of a second derivative that is not smooth inside a rectangle",
                      equation_entry);
    }
    volume_terms({chebyshev_points(1, box[0]), chebyshev_points(1, box[1])});
  }
  if (domain.cells.size() > 1 && equation_with_fluxes(stated)->may_jump) {
    const Model model(stated, false);
    const WeakForm form(model);
    require_defined_fluxes(model, form);
    // Across a jump, a lap(u) and div(a grad u) mean different things, and look the same here.
    if (const auto point = find_other_flux(model, form, conormal_flux))
      throw refusal(fmt::format("a jump, as at {}, unless it is that of a in div(a*grad(u))",
                                stated.describe(*point)),
                    equation_entry);
  }
  if (find_hidden_jump(stated, domain, [](const Node &, const Grid &grid) -> Matrix<Complex> {
        return Matrix<Complex>::Ones(grid[0].size(), grid[1].size());
      }))
    throw refusal("the derivative of a jump", equation_entry);
}

void ScalarForm::add_edge_conditions() {
  const Domain domain(stated);
  check_equation(domain);
  const bool is_uniform =
      stated.partial_conditions.empty() &&
      std::ranges::none_of(edge_conditions_of(stated), [](const Requirement &condition) {
        return condition.residual->may_jump;
      });
  for (const Cell &cell : domain.cells) {
    regions.push_back(cell.chart.box);
    boundary_ids.emplace_back();
    const Box inside = cell.inside(insets_of(stated));
    for (int edge = 0; edge < 4; ++edge) {
      const unsigned int id = boundary_ids.back().at(edge) = is_uniform ? edge : conditions.size();
      if (!cell.is_boundary.at(edge) || has_condition(id))
        continue;
      const int along = 1 - edge / 2;
      for (Requirement condition : conditions_at(stated, edge, cell.middle_of(edge))) {
        condition.residual = without_idle_steps(condition.residual, along, inside[along],
                                                cell.middle_of(edge)[edge / 2]);
        add_condition(id, condition);
      }
      if (!has_condition(id))
        throw refusal(fmt::format("an edge without a condition, as {} is", edge_names.at(edge)),
                      "Problem/Conditions");
    }
  }
}

std::vector<unsigned int> ScalarForm::dirichlet_ids() const {
  std::vector<unsigned int> ids;
  for (const auto &[id, condition] : conditions)
    if (condition.is_dirichlet)
      ids.push_back(id);
  return ids;
}

std::array<Vector<double>, 3> ScalarForm::conductivity(const Grid &points) const {
  std::array<Vector<double>, 3> k;
  for (const int term : {0, 1, 2})
    k[term] = volume[term].values_at(points);
  if (sign == 0 && k[0].size() > 0)
    sign = k[0][0] > 0 ? 1 : -1;
  for (Vector<double> &term : k)
    term *= sign;
  return k;
}

VolumeTerms ScalarForm::volume_terms(const Grid &points) const {
  return blaming(equation_entry, [&] {
    const std::array<Vector<double>, 3> k = conductivity(points);
    for (Index p = 0; p < k[0].size(); ++p)
      if (!(k[0][p] > 0 && k[2][p] / k[0][p] > std::pow(k[1][p] / k[0][p], 2)))
        throw refusal("an equation that is not elliptic, and this one is not at " +
                          stated.describe({points[0][p], points[1][p]}),
                      equation_entry);
    const auto term = [&](int index) -> Vector<double> {
      return sign * volume[index].values_at(points);
    };
    return VolumeTerms{k[0], k[1], k[2], term(3), term(4), term(5), term(6)};
  });
}

Vector<double> ScalarForm::sample(const Expression &e, const std::string &entry, const Grid &points,
                                  const Grid &normals) const {
  const Expression with_normals = rewrite(e, [&](const Expression &node) {
    if (node->kind == Kind::normal && normals[0].size() != points[0].size())
      throw refusal("a normal derivative in Dirichlet data", entry);
    return node->kind == Kind::normal
               ? opaque(std::make_shared<NormalComponent>(normals.at(node->index)))
               : node;
  });
  return blaming(entry, [&] {
    return SampledFunction(complete(with_normals, stated), stated, "the condition")
        .values_at(points);
  });
}

FaceTerms ScalarForm::face_terms(unsigned int id, const Grid &points, const Grid &normals) const {
  using Array = Eigen::ArrayXd;
  const BoundaryCondition &condition = conditions.at(id);
  const auto values = [&](const Expression &e) -> Array {
    return sample(e, condition.entry, points, normals);
  };
  const Array n_x = normals[0];
  const Array n_y = normals[1];
  const Array p_x = values(condition.slope[0]);
  const Array p_y = values(condition.slope[1]);
  const Array across = p_x * n_x + p_y * n_y;
  if (!(across.abs() > 1e-8 * (p_x.abs() + p_y.abs())).all())
    throw refusal("a condition whose derivative runs along the boundary, or vanishes",
                  condition.entry);

  // The conductivity may jump on the very line of the face.
  Grid inside = points;
  for (const int axis : {0, 1})
    inside[axis] -= insets_of(stated).at(axis) * normals[axis];
  // Solve the condition for du/dn, and put that into K grad u . n.
  const std::array<Vector<double>, 3> k =
      blaming(equation_entry, [&] { return conductivity(inside); });
  const Array conormal_x = k[0].array() * n_x + k[1].array() * n_y;
  const Array conormal_y = k[1].array() * n_x + k[2].array() * n_y;
  const Array factor = (conormal_x * n_x + conormal_y * n_y) / across;
  return {-factor * values(condition.remainder), factor * values(condition.value),
          conormal_y * n_x - conormal_x * n_y - factor * (p_y * n_x - p_x * n_y)};
}

Vector<double> ScalarForm::dirichlet_values(unsigned int id, const Grid &points) const {
  const BoundaryCondition &condition = conditions.at(id);
  // A mapped node may round to just outside the box, where the data need not be defined.
  Grid inside = points;
  for (const int axis : {0, 1})
    for (double &x : inside[axis])
      if (stated.box[axis].contains(x))
        x = std::clamp(x, stated.box[axis].low, stated.box[axis].high);
  return sample(-condition.remainder / condition.value, condition.entry, inside);
}

} // namespace ultradeal::internal
