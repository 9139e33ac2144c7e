#pragma once

#include <ultradeal/spectral_options.h>

#include "algebra/factor_store.h"
#include "algebra/matrix_equation/subproblems.h"
#include "separable/linear_problem.h"

#include <deque>

namespace ultradeal::internal {

/// What earlier solves of the same problem have shown.
struct Experience {
  /// The steps that GMRES needed, or had taken when it gave up; 0 if it has not run.
  int n_steps = 0;
};

/// The one place that chooses a solver, by predicted cost and memory, and that changes course.
/// It refers to the problem, the equation and the store, if there is one.
template <typename Scalar>
class SolverChoice {
public:
  SolverChoice(const LinearProblem<Scalar> &problem, const MatrixEquation<Scalar> &equation,
               Algorithm forced, Experience experience, FactorStore *store);

  EquationSolver<Scalar> &solver() { return *current; }

  /// If constants solve the homogeneous problem, the solver inverts the operator plus about this
  /// multiple of the lowest coefficient. Otherwise 0.
  double shift() const { return current_shift; }

  /// Moves on to a more robust solver, if there is one that is affordable.
  bool change_course();

private:
  void plan_rank_one();
  void plan_rank_two();
  void plan_higher_rank(Experience experience);
  void build(Algorithm algorithm);
  SolverPointer<Scalar> build_iterative();

  /// The operator that the direct solvers factor.
  const MatrixEquation<Scalar> &direct() const { return shifted ? *shifted : equation; }
  double direct_shift() const;

  const LinearProblem<Scalar> &problem;
  const MatrixEquation<Scalar> &equation;
  FactorStore *store;
  std::optional<MatrixEquation<Scalar>> shifted;
  Parts<Scalar> parts;
  std::deque<Algorithm> plan;
  int most_steps;
  SolverPointer<Scalar> current;
  double current_shift = 0;
};

} // namespace ultradeal::internal
