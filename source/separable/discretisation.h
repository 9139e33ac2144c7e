#pragma once

#include "separable/lift.h"
#include "separable/solver_choice.h"

namespace ultradeal::internal {

/// The solution of a matrix equation, with the errors that do not come from its size.
template <typename Scalar>
struct DiscreteSolution {
  Series<Scalar> series;
  /// The solution's largest magnitude; for a large one, on some of its lines. That errs toward
  /// larger relative errors.
  double scale = 0;
  /// The effect of rounding in the data, the operator and the solver, relative to `scale`.
  double rounding = 0;
  /// If constants are free: the constant that had to be taken from the right side.
  Scalar imbalance = 0;
  std::string algorithm;
  int n_steps = 0, n_solves = 0;
  /// Whether the solver gave up short of rounding error.
  bool has_stalled = false;
};

/// A problem's operator at one size, factored once for any number of right sides.
/// It refers to the problem, which must outlive it.
template <typename Scalar>
class Discretisation {
public:
  /// Throws a std::length_error, before any large allocation, if memory would not suffice.
  Discretisation(const LinearProblem<Scalar> &problem, Size size,
                 Algorithm algorithm = Algorithm::automatic, Experience experience = {},
                 FactorStore *store = nullptr);
  Discretisation(const Discretisation &) = delete;
  Discretisation &operator=(const Discretisation &) = delete;

  /// For the problem's own data, with the estimate of rounding error.
  DiscreteSolution<Scalar> solve();
  /// The same by one correction to the coefficients of a smaller size, of which the rest is
  /// `known`. None unless the correction is slight.
  std::optional<DiscreteSolution<Scalar>> continued(const Matrix<Scalar> &coarse,
                                                    DiscreteSolution<Scalar> known);

  /// The coefficients of the solution for other data.
  Matrix<Scalar> solve(const Matrix<Scalar> &source, const EdgeData<Scalar> &edges);

  /// Whether the operator is singular on the even or odd modes that a solution does not use.
  bool has_hidden_resonance(const Matrix<Scalar> &x, const DiscreteSolution<Scalar> &known);

  Experience experience() const { return learnt; }

private:
  struct Refined {
    Matrix<Scalar> x;
    /// The conditions' data, made compatible.
    EdgeData<Scalar> edges;
    Scalar imbalance = 0;
    /// The relative size of the last correction.
    double leftover = infinity;
    int n_solves = 0;
    bool has_stagnated = false;
    /// What the second solve is asked for. For an x from a smaller size, that is the first one
    /// here.
    double correction_accuracy = 0;
  };

  /// Solves, and corrects until a correction is at most `enough`, relative to the solution.
  void refine(const Matrix<Scalar> &source, Refined &state, double enough);
  /// What the conditions lack, where that can matter: a condition on a derivative magnifies the
  /// rounding of the coefficients. The defect of any other shows in the checks off the grid.
  std::optional<EdgeData<Scalar>> edge_defect(const Matrix<Scalar> &x,
                                              const EdgeData<Scalar> &wanted) const;
  /// Sets the scale and the rounding error of a solution with these coefficients.
  void measure(DiscreteSolution<Scalar> &solution, Refined &state);
  void add_source(Matrix<Scalar> &right_side, const Matrix<Scalar> &source) const;

  /// The bound sum_k |A_k| |X| |C_k|^T, with random signs, times the coefficients' error.
  Matrix<Scalar> operator_noise(Matrix<double> magnitudes) const;

  /// The largest change of the solution when data and operator change by their rounding error,
  /// and when the conditions take the `wanted` values.
  double probe_rounding(const Matrix<Scalar> &x, const EdgeData<Scalar> &wanted);
  /// The leading digit of the solution for this right side, plus a lift that may be empty.
  double size_of_change(const Matrix<Scalar> &right_side, Matrix<Scalar> lifted);

  const LinearProblem<Scalar> &problem;
  MatrixEquation<Scalar> equation;
  Lift<Scalar> lift;
  SolverChoice<Scalar> choice;
  Experience learnt;
};

/// Whether the last coefficients are so small that Discretisation::continued() is worth a try.
template <typename Scalar>
bool is_nearly_final(const Matrix<Scalar> &x, const DiscreteSolution<Scalar> &known);

/// The memory that a solve of this size needs at least.
template <typename Scalar>
double bytes_needed(Size size) {
  return 9. * static_cast<double>(size[0]) * static_cast<double>(size[1]) * sizeof(Scalar);
}

} // namespace ultradeal::internal
