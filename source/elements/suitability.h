#pragma once

#include "expression/input_error.h"
#include "model/weak_form.h"

namespace ultradeal::internal {

/// The finite element of one unknown, for the degree k.
enum class Family {
  /// Q_k, for an unknown of the second order.
  continuous,
  /// Q_(k-1), as in Taylor and Hood's pair.
  continuous_pressure,
  /// Discontinuous P_(k-1), for a pressure that jumps with the viscosity.
  discontinuous_pressure,
  /// Discontinuous Q_k, for an unknown that an equation only defines, such as a flux.
  derived
};

/// The error for something that the finite elements do not take.
InputError element_refusal(const std::string &what, const std::string &entry = "Problem/Equation");

/// Throws such an error unless the model is elliptic in space and of the second order, and its
/// conditions read only their own point.
void require_second_order(const Model &model);

/// By unknown.
std::vector<Family> families_of(const WeakForm &form);

/// Whether an expression holds a second derivative of an unknown.
bool holds_curvature(const Expression &e);

} // namespace ultradeal::internal
