#pragma once

#include "charts/evolution.h"
#include "quantities/quantities.h"

namespace ultradeal::internal {

/// The highest derivative in time that some expressions hold of any unknown.
unsigned int highest_time_order(const std::vector<Expression> &expressions);

/// One field with the components of an evolution at a time, and then those of each of its
/// derivatives up to an order.
template <typename Scalar>
Field<Scalar> with_rates(const Evolution &evolution, double time, unsigned int order);

/// A problem with a time, at one moment. Each derivative in time up to some order is then an
/// unknown of its own, as with_rates() gives them.
struct Instant {
  Instant(ProblemData timed, double time, unsigned int order);

  /// An expression of the problem with a time, as one of `problem`.
  Expression translated(const Expression &e) const;

  /// The report on an evolution, with the errors of its derivatives too.
  Report translated(Report report, const Evolution &evolution) const;

  ProblemData problem;
  double time;
  unsigned int order;
};

} // namespace ultradeal::internal
