#pragma once

#include "charts/field_evaluator.h"
#include "model/model.h"
#include "solver/answer.h"

#include <deque>

namespace ultradeal::internal {

/// Absolute errors over all unknowns; and the largest root mean square of an unknown's error, over
/// that unknown's scale.
struct FieldErrors {
  double l2 = 0, h1 = 0, max = 0, relative = 0;
};

/// What other solutions of a problem are measured against: for each unknown its exact solution, or
/// else the spectral one; with a time, at its end. It refers to the model.
template <typename Scalar>
class Reference {
public:
  /// An exact solution gets the free modes of the spectral one.
  Reference(const Model &model, Solved<Scalar> spectral);

  /// By Gauss's rule on the field's own patches.
  FieldErrors errors_of(const Field<Scalar> &field) const;

private:
  /// Each unknown has `width` columns: its values, and then its derivatives.
  Matrix<Scalar> values_at(const Points &points) const;
  void match_free_modes();

  const Model &model;
  const Index width = 1 + model.domain.n_axes();
  Solved<Scalar> spectral;
  /// By column. Those of an unknown that has an exact solution are used only for its free modes.
  std::deque<FieldEvaluator<Scalar>> evaluators;
  std::optional<Evaluator> exact;
  /// By unknown: the free modes that are added to the exact solution.
  std::map<unsigned int, std::vector<Series<Complex>>> shifts;
};

} // namespace ultradeal::internal
