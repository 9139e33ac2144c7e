#pragma once

#include "geometry/domain.h"
#include "model/sampling.h"

namespace ultradeal::internal {

/// -div(K grad u) + b . grad u + c u = f, at some points.
struct VolumeTerms {
  Vector<double> k_xx, k_xy, k_yy, b_x, b_y, c, f;
};

/// The flux K grad u . n = flux - transfer u + drift du/ds, with s along the tangent (-n_y, n_x).
struct FaceTerms {
  Vector<double> flux, transfer, drift;
};

/// Throws an InputError unless FE_Q has this degree and is well-conditioned with it.
void check_degree(unsigned int degree);

/// A problem's equation in divergence form, with a condition for each boundary id. Whatever the
/// finite elements cannot take throws an InputError that says so.
class ScalarForm {
public:
  /// The box of the problem must hold the mesh.
  explicit ScalarForm(ProblemData problem);
  ScalarForm(const ScalarForm &) = delete;
  ScalarForm &operator=(const ScalarForm &) = delete;

  /// Its normals may be placeholders.
  void add_condition(unsigned int id, const Requirement &condition);

  /// Adds the problem's own conditions, and cuts its domain into `regions`.
  void add_edge_conditions();

  /// Within each, the equation is smooth and each edge has one condition.
  std::vector<Box> regions;
  /// By region and edge, where that is on the boundary.
  std::vector<std::array<unsigned int, 4>> boundary_ids;

  bool has_condition(unsigned int id) const { return conditions.contains(id); }
  bool is_dirichlet(unsigned int id) const { return conditions.at(id).is_dirichlet; }

  std::vector<unsigned int> dirichlet_ids() const;

  VolumeTerms volume_terms(const Grid &points) const;
  FaceTerms face_terms(unsigned int id, const Grid &points, const Grid &normals) const;
  Vector<double> dirichlet_values(unsigned int id, const Grid &points) const;

  const ProblemData &problem() const { return stated; }

private:
  /// value u + slope . grad u + remainder = 0.
  struct BoundaryCondition {
    Expression value, remainder;
    std::array<Expression, 2> slope;
    bool is_dirichlet;
    std::string entry;
  };

  Vector<double> sample(const Expression &e, const std::string &entry, const Grid &points,
                        const Grid &normals = {}) const;
  std::array<Vector<double>, 3> conductivity(const Grid &points) const;
  void check_equation(const Domain &domain) const;

  ProblemData stated;
  /// In the order of VolumeTerms.
  std::vector<SampledFunction> volume;
  /// K grad u, with the equation's own sign.
  std::array<Expression, 2> conormal_flux;
  std::map<unsigned int, BoundaryCondition> conditions;
  /// -1 if the equation as written has a positive highest derivative, once that is known.
  mutable double sign = 0;
};

} // namespace ultradeal::internal
