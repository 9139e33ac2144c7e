#pragma once

#include "spectral/problem/sampling.h"

namespace ultradeal::internal {

/// One thing that a Residual reads of an unknown: a derivative, and for a condition, that on a
/// line or integrated across it.
template <typename Scalar>
struct Leaf {
  unsigned int unknown;
  Orders orders;
  /// The line's coordinate, if it is not the condition's own edge.
  std::optional<double> pin = {};
  /// The Chebyshev coefficients of an integral's weight.
  Vector<Scalar> weight = {};
  /// The residual's derivative by this leaf.
  std::shared_ptr<const SampledFunction> slope = {};
  /// Whether that is one number, so that the term needs no grid.
  bool is_constant = false;
  /// That number, if the eigenvalue has no part in it.
  std::optional<Scalar> number = {};
};

/// An equation or a condition, linear or not, as a function of its leaves. In its expressions,
/// the unknown with the number k stands for leaf k.
template <typename Scalar>
struct Residual {
  /// Throws an InputError if the requirement is none that can be discretised.
  Residual(const Requirement &requirement, bool is_equation,
           std::shared_ptr<const ProblemData> problem);

  /// The highest derivatives of an unknown, if it occurs.
  std::optional<Orders> orders_in(unsigned int unknown) const;

  std::shared_ptr<const ProblemData> problem;
  std::string entry;
  /// For a condition: the variable that it holds fixed, and the edge, if it has one.
  std::optional<int> axis, edge;
  bool is_linear;
  std::vector<Leaf<Scalar>> leaves;
  std::shared_ptr<const SampledFunction> whole;
  /// Without the terms of the constant leaves; and minus the derivative by the eigenvalue.
  /// Either is null if it is zero.
  std::shared_ptr<const SampledFunction> varying, mass;
  Grid landmarks;
};

} // namespace ultradeal::internal
