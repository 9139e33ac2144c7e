#pragma once

#include "expression/node.h"
#include <functional>

namespace ultradeal::internal {

/// The highest derivative in one variable. Beyond it, double precision has no digits left.
inline constexpr unsigned int highest_order = 16;

/// The exact partial derivative. That of a jump is taken to be zero.
Expression differentiate(const Expression &e, int axis);

/// The same in time. A flux node records it if what is differentiated may jump.
Expression differentiate_in_time(const Expression &e);

/// The chain rule, given the derivative of each node that has no arguments and may vary.
Expression differentiate_with(const Expression &e,
                              const std::function<Expression(const Expression &)> &of_leaf);

/// The derivative that a user wrote. A flux node records what was differentiated, if that holds an
/// unknown or may jump, so that a weak form can integrate it by parts as it stands.
Expression differentiate_flux(const Expression &e, int axis);

/// The same as a term of a divergence, whose flux is recorded even if it is known. That of a plain
/// unknown, as in div(U), is a dilatation and no flux.
Expression divergence_term(const Expression &e, int axis);

Expression without_fluxes(const Expression &e);

/// The derivative by one node, as though that were a variable.
Expression differentiate_by(const Expression &e, const Expression &node);

/// The same leaf with more derivatives in one variable, or fewer.
Expression with_orders(const Expression &leaf, int axis, int change);

/// One term of a linear form: the coefficient of a derivative of an unknown, or of an integral.
struct LinearTerm {
  Expression leaf, coefficient;
};

/// e = sum of coefficient * leaf + remainder, for an affine e.
struct LinearForm {
  std::vector<LinearTerm> terms;
  Expression remainder;
};

/// Differentiates forward by each leaf that holds an unknown, and sets them all to zero for the
/// remainder. For a nonlinear e the coefficients hold unknowns: they are its Frechet derivative.
LinearForm linearise(const Expression &e);

} // namespace ultradeal::internal
