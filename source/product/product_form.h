#pragma once

#include "model/model.h"

namespace ultradeal::internal {

/// The functions of one unknown in one variable.
enum class LineFamily { fourier, continuous, pressure, discontinuous };

/// A derivative of an unknown times a number, against a derivative of a test function.
struct ConstantTerm {
  unsigned int equation, unknown;
  Orders test, trial;
  unsigned int time_order;
  double factor;
};

/// An integral of the weak form, over the box or over one of its edges.
struct ProductIntegral {
  /// By axis: the end on which it lies, or none if it spans the box.
  std::array<std::optional<int>, 2> ends;
  /// These act on the coefficients, and only the rest needs values on a grid.
  std::vector<ConstantTerm> constant_terms;
  std::optional<Residual> rest;
  /// For each term of the rest.
  std::vector<Leaf> tests;
};

/// A model's weak form, for a space that is the product of one in each variable. A periodic
/// variable has Fourier's series, and any other has polynomials on intervals. It refers to the
/// model.
struct ProductForm {
  /// None unless the domain is a box, and the model is real, smooth, and of the second order in
  /// each variable that is not periodic. Its highest terms must also be near enough to separable
  /// ones for those to stand in for them.
  static std::optional<ProductForm> of(const Model &model);

  bool is_fourier(int axis) const { return families[0][axis] == LineFamily::fourier; }

  const Model &model;
  /// By unknown and axis.
  std::vector<std::array<LineFamily, 2>> families;
  /// The first is the one over the box.
  std::vector<ProductIntegral> integrals;
  /// By edge and unknown: the condition that prescribes it there, if any.
  std::array<std::vector<const BoundaryCondition *>, 4> prescriptions;
};

} // namespace ultradeal::internal
