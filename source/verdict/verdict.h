#pragma once

#include "adaptivity/adaptive_solve.h"
#include "adaptivity/edge_errors.h"
#include "model/data_jumps.h"
#include "model/well_posedness.h"
#include "quantities/quantities.h"

#include <ultradeal/report.h>

namespace ultradeal::internal {

/// The problem has no solution, or none that can be singled out.
class SingularError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// What is known of a solution or an eigenfunction, apart from the outcome of the adaptive loop.
struct Findings {
  std::vector<Jump> jumps;
  /// The numbers of the free modes that no constraint fixes.
  std::vector<std::size_t> floating_modes;
  /// The first coefficient or datum that one series does not resolve, if one series had to.
  std::string rough_data;
  bool has_rough_coefficient = false;
  std::optional<IllPosedness> ill_posedness;

  /// Whether the solution is zero, and was tested for resonance with a source.
  bool has_no_data = false;

  Defects defects;
  EdgeError edge_error;
  std::optional<Complex> eigenvalue;
  /// Whether an eigenfunction lives in its last coefficients.
  bool is_rough_mode = false;
  /// A point at which the problem differentiates a jump that no interface takes.
  std::optional<Coordinates> hidden_jump;
};

/// Turns what was found into a status, a message and warnings. Nothing else does. It throws a
/// SingularError if there is evidence of no solution or of many.
template <typename Scalar>
Report pass_verdict(const Model &model, const Outcome<Scalar> &outcome, const Findings &findings,
                    double tolerance);

/// The same for finite elements, which are held to no tolerance, but must have a correct digit. The
/// mean difference is that from another mesh, relative to the solution's mean magnitude.
template <typename Scalar>
Report pass_verdict_on_elements(const Model &model, const Outcome<Scalar> &outcome,
                                const Findings &findings, double mean_difference);

/// Enters the absolute errors that the anchors give to the unknowns.
void add_anchoring_errors(Report &report, const Vector<double> &errors, double tolerance);

/// Enters the problem's quantities, and their faults.
void add_quantities(Report &report, const Model &model,
                    const std::vector<Measurement> &measurements, double tolerance);

/// The same without the warnings that need a model.
void add_quantities(Report &report, const ProblemData &problem,
                    const std::vector<Measurement> &measurements, double tolerance);

/// Enters those that have a value at one time.
void add_to_history(Report &report, double time, const ProblemData &problem,
                    const std::vector<Measurement> &measurements);

} // namespace ultradeal::internal
