#pragma once

#include "problem/problem_data.h"
#include "solver/answer.h"

namespace ultradeal::internal {

/// An initial-value problem whose time is one of its variables, as one that has a time beside them.
struct PlaneForm {
  /// None unless it can be solved in steps: the domain is a box, all conditions in one variable
  /// give values at one end, and nothing ties different times. That variable must be named t,
  /// unless the problem is nonlinear.
  static std::optional<PlaneForm> of(const ProblemData &plane);

  /// The solution of `run` as one of the problem in the plane, with its quantities.
  template <typename Scalar>
  Solved<Scalar> in_plane(Solved<Scalar> solved, const ProblemData &plane, double tolerance) const;

  int time_axis;
  /// It has no quantities.
  ProblemData run;
};

/// If the problem has times: enters its quantities at each into the report on a field in the plane.
/// They must be as the user stated them.
template <typename Scalar>
void add_history(Report &report, const ProblemData &plane, const Field<Scalar> &field);

/// Throws an InputError unless the times of a problem with no time of its own suit its variable t.
void check_times_in_plane(const ProblemData &plane);

} // namespace ultradeal::internal
