#pragma once

#include "iteration/radau.h"
#include "iteration/semidiscretisation.h"
#include "model/model.h"

namespace ultradeal::internal {

/// An unknown below this share of its balancing size is judged against that share.
inline constexpr double least_balancing_share = 1e-3;

/// A solution at one time, on the mesh of a Semidiscretisation.
struct State {
  double time = 0;
  Vector<double> x;
  /// In local coefficients: the unknowns, and their derivatives in time below the highest.
  std::vector<Vector<double>> derivatives;
};

/// A solution over one step.
struct Step {
  Range time;
  /// Column k multiplies T_k of the time.
  Matrix<double> coefficients;
  State end;
  /// By unknown: the largest magnitude that it has had, and what its errors are relative to.
  Vector<double> magnitudes, scales;
  int n_iterations = 0;
  /// The relative rounding error, if that ended the iteration.
  double noise = 0;
};

/// Solves for the values at a rule's nodes, by Newton's method with one derivative for all of them.
/// The rule's Schur form then leaves one complex system in space for each two nodes. It refers to
/// its arguments.
class StepSolver {
public:
  StepSolver(const Model &model, Semidiscretisation &space, const RadauRule &rule);

  /// To a relative accuracy, for unknowns that have had these magnitudes. The step before gives the
  /// guess, if there is one on this mesh. Data that jump at the step's end are read just before it.
  /// There is no result if the iteration fails. With an infinite accuracy it takes one correction.
  std::optional<Step> solve(const State &start, double end, bool ends_at_jump, const Step *before,
                            const Vector<double> &magnitudes, double accuracy);

  /// The derivative's terms at a state that does not change. Throws an InputError if the equations
  /// are not finite there.
  std::vector<FrozenTerm> terms_at(const State &state, double time);

  /// The nearest unknowns to a state's that meet the constraints which a pressure stands for, after
  /// a step that is next to nothing beside this length. The pressure itself is then its impulse.
  Vector<double> constrained(const State &state, double usual_length);

  /// Those of the last derivative, and their sizes as DiscreteProblem gives them.
  const std::vector<FrozenTerm> &terms() const { return frozen; }
  const Matrix<double> &term_sizes() const { return sizes; }

  /// With the last factors: the response to a source that is the mass matrix times x.
  Vector<double> response(const Vector<double> &x) const;

  /// The numbers that have gone through a residual or a solve so far, and so about the time taken.
  double work = 0;
  /// Whether it depends on neither the unknowns nor the time.
  const bool has_fixed_derivative;
  /// The factor by which an iteration lowers the error, if the derivative is fixed and it is known.
  double contraction = 1;

private:
  StageValues values_at(const State &start, const Matrix<double> &changes,
                        std::size_t highest_order) const;
  /// One column, in which the highest derivative in time is zero.
  StageValues at_rest(const State &state) const;
  bool linearise(const StageValues &values);
  void factor();
  Matrix<double> solve_stages(Matrix<double> residuals) const;
  Matrix<double> correction_at(const State &start, const Matrix<double> &changes);
  Matrix<double> guess(const State &start, const Step *before) const;
  double relative_size(const Matrix<double> &columns, const Vector<double> &scales) const;
  void rescale(Step &step, const Vector<double> &x, double accuracy) const;
  bool iterate(const State &start, Matrix<double> &changes, double accuracy, Step &step);

  const Model &model;
  Semidiscretisation &space;
  const RadauRule &rule;
  bool is_autonomous;
  /// Of the present step, and of the one that the factors are for.
  double length = 0, factored_length = 0;
  std::vector<ShiftedSolver> factors;
  /// By order in time from 1 on: that power of the rule's triangle.
  std::vector<Matrix<double>> powers;
  std::vector<FrozenTerm> frozen;
  Matrix<double> sizes;

  /// The iterations that the factors took when they were new, and whether they now take more.
  int fresh_iterations = 0;
  bool is_stale = true;
};

} // namespace ultradeal::internal
