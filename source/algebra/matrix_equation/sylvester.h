#pragma once

#include "algebra/factor_store.h"
#include "algebra/matrix_equation/subproblems.h"

namespace ultradeal::internal {

/// Ways to decompose one side's pencil, from the fastest to the most robust.
enum class Decomposition { diagonal, schur, qz };

/// The predicted operations for decomposing one side, and for each solve after that.
struct SylvesterPlan {
  int axis;
  Decomposition decomposition;
  double setup_cost, solve_cost;

  /// With a solve, its refinement and the probe of its rounding error. The diagonal route does the
  /// last two in single precision.
  double total_cost() const {
    return setup_cost + (decomposition == Decomposition::diagonal ? 2 : 3) * solve_cost;
  }
};

/// Puts the decomposed side on the right, or back.
template <typename Scalar>
Matrix<Scalar> with_axis_last(Matrix<Scalar> matrix, int axis) {
  return axis == 1 ? std::move(matrix) : evaluated(matrix.transpose());
}

/// The cheapest side to decompose, by `fastest` or by the next way that applies.
template <typename Scalar>
SylvesterPlan plan_sylvester(const Parts<Scalar> &parts, Decomposition fastest);

/// Solves for two terms. The other side stays banded. With further terms it is only a
/// preconditioner: it takes as much of them as its decomposition can.
template <typename Scalar>
SolverPointer<Scalar> make_sylvester_solver(Parts<Scalar> parts, const SylvesterPlan &plan,
                                            FactorStore *store = nullptr);

} // namespace ultradeal::internal
