#pragma once

#include "adaptivity/adaptive_solve.h"
#include "separable/linear_problem.h"
#include "verdict/verdict.h"

#include <ultradeal/spectral_options.h>

namespace ultradeal::internal {

/// A problem's model, and the back ends that suit it.
///
/// One linear equation with smooth data and separable conditions, on a domain that is one
/// rectangle, starts as one polynomial. Every other problem goes on patches.
template <typename Scalar>
class Setup {
public:
  /// Throws an InputError if the problem or the options are wrong. It refers to the options.
  Setup(const ProblemData &problem, const SpectralOptions &options);
  Setup(const Setup &) = delete;
  Setup &operator=(const Setup &) = delete;

  const Model &model() const { return *chosen_model; }
  const DefectCheck &checks() const { return *defect_check; }

  /// Runs the adaptive loop, and adds what that shows to the findings. If the problem can be solved
  /// in steps along an axis, the loop ends with Ending::needs_steps unless one polynomial suits it.
  Outcome<Scalar> solve(std::optional<int> time_axis = std::nullopt);

  Findings findings;

private:
  bool try_one_polynomial(const ProblemData &problem, bool is_merged);
  HpLimits patch_limits(const ProblemData &stated) const;

  const SpectralOptions &options;
  SizeBounds bounds;
  std::optional<Model> chosen_model;
  std::optional<DefectCheck> defect_check;
  std::optional<LinearProblem<Scalar>> linear;
  HpLimits limits;
};

/// The model that patches would have, for another discretisation of its cells. Throws an InputError
/// if the problem is wrong.
Model model_on_cells(const ProblemData &problem, bool is_complex);

/// Throws an InputError if the options force an algorithm that the dimension does not have.
void check_algorithm(const ProblemData &problem, const SpectralOptions &options);

/// Whether the options leave the resolution and the algorithm to the solver.
bool is_automatic(const SpectralOptions &options);

/// Whether Size means that of one series on the whole domain, and not that of each patch.
bool wants_one_series(const ProblemData &problem, const SpectralOptions &options);

} // namespace ultradeal::internal
