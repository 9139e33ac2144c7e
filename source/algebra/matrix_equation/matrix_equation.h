#pragma once

#include "algebra/banded_matrix.h"
#include "algebra/implicit_matrix.h"

#include <memory>
#include <string>
#include <vector>

namespace ultradeal::internal {

/// What acts on one index of the unknown matrix: a factor for each term, (n - K) x n, and the
/// K x n constraints.
template <typename Scalar>
struct Side {
  std::vector<BandedMatrix<Scalar>> factors;
  Matrix<Scalar> constraints;
};

/// sum_k A_k X C_k^T = F with B_x X = 0 and X B_y^T = 0, where sides[0] holds the A_k and B_x.
template <typename Scalar>
struct MatrixEquation {
  std::array<Side<Scalar>, 2> sides;

  std::size_t n_terms() const { return sides[0].factors.size(); }
  /// The shapes of X and of F.
  Size size() const { return {sides[0].factors[0].cols(), sides[1].factors[0].cols()}; }
  Size n_equations() const { return {sides[0].factors[0].rows(), sides[1].factors[0].rows()}; }

  /// result += factor * sum_k A_k X C_k^T.
  void apply(Matrix<Scalar> &result, double factor, const Matrix<Scalar> &x) const {
    for (std::size_t k = 0; k < n_terms(); ++k)
      add_product(result, factor, sides[0].factors[k], x, sides[1].factors[k]);
  }
};

/// Factors a MatrixEquation once, and solves it for any number of right sides.
template <typename Scalar>
class EquationSolver {
public:
  virtual ~EquationSolver() = default;

  /// X for this F. A solver may save time by allowing the relative error `accuracy`.
  virtual Matrix<Scalar> solve(const Matrix<Scalar> &right_side, double accuracy) = 0;

  /// The same, for one who needs only a few sums of its lines. It may refer to this solver.
  virtual ImplicitMatrix<Scalar> solve_implicitly(const Matrix<Scalar> &right_side,
                                                  double accuracy) {
    return implicit(solve(right_side, accuracy));
  }

  /// As reports give it.
  virtual std::string name() const = 0;

  /// For an iterative solver: the steps of its longest solve, and whether one gave up.
  virtual int n_steps() const { return 0; }
  virtual bool has_stalled() const { return false; }
};

template <typename Scalar>
using SolverPointer = std::unique_ptr<EquationSolver<Scalar>>;

} // namespace ultradeal::internal
