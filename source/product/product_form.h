#pragma once

#include "model/weak_form.h"
#include "product/reference_interval.h"

namespace ultradeal::internal {

/// A box of cells; or with ends, a face, an edge or a corner of that.
struct Region {
  Box box;
  Ends ends = {};
};

/// A derivative of an unknown times a number, against a derivative of a test function.
struct ConstantTerm {
  unsigned int equation, unknown;
  Orders test, trial;
  unsigned int time_order;
  Complex factor;
};

/// An integral of the weak form.
struct ProductIntegral {
  Region region;
  /// These act on the coefficients, and only the rest needs values on a grid.
  std::vector<ConstantTerm> constant_terms = {};
  std::optional<Residual> rest = {};
  /// For each term of the rest.
  std::vector<Leaf> tests = {};

  /// Whether the rest is the same for every solution, and at every time.
  bool has_fixed_load() const { return rest && rest->leaves.empty() && !rest->has_time(); }
  /// A slope of the rest, as a term with the factor 1.
  ConstantTerm term_of(const Residual::Slope &slope) const;
};

/// A condition that gives an unknown its values on a region of the boundary.
struct Prescription {
  Region region;
  const BoundaryCondition *condition;
};

/// A model's weak form, for a space that is the product of one in each variable. Each has
/// polynomials on intervals, or if it is periodic, may have Fourier's series. It refers to the
/// model.
struct ProductForm {
  /// With Fourier's series in the chosen variables, and in the dummies. Throws an InputError unless
  /// the model is of the second order in each of the others, and its conditions give values or
  /// fluxes.
  ProductForm(const Model &model, ByAxis<bool> has_waves);

  /// With fewer than three variables: none unless it costs less than patches would. That takes a
  /// real, smooth model whose highest terms are near enough to separable ones.
  static std::optional<ProductForm> if_cheaper(const Model &model);

  bool is_fourier(int axis) const { return families[0][axis] == LineFamily::fourier; }
  /// The number of variables that have polynomials.
  int n_bounded() const;
  /// Whether the terms with their mean coefficients, inverted variable by variable, can stand in
  /// for the true ones in a step in time.
  bool is_near_separable() const;

  const Model &model;
  /// By unknown.
  std::vector<ByAxis<LineFamily>> families;
  /// The first is the one over the box.
  std::vector<ProductIntegral> integrals;
  std::vector<Prescription> prescriptions;
  /// How much of an edge has prescribed values.
  enum class Cover { none, part, whole };
  /// By unknown and edge.
  std::vector<std::array<Cover, 6>> covers;
};

} // namespace ultradeal::internal
