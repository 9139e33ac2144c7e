#include "spectral/iteration/conclusion.h"

#include "expression/input_error.h"

namespace ultradeal::internal {
namespace {

template <typename Scalar>
FieldPointer<Scalar> fix_constants(const ProblemData &problem, const Stage<Scalar> &stage,
                                   const std::map<unsigned int, PointValue> &anchors,
                                   Report &report) {
  FieldPointer<Scalar> field = stage.fields[0];
  for (const auto &[unknown, anchor] : anchors) {
    if (std::ranges::count(stage.free_unknowns, unknown) == 0)
      throw InputError("a value at one point can only fix a free constant, and {} has none.",
                       problem.unknowns[unknown])
          .in("Problem/Conditions/Constraints");
    const Scalar constant =
        narrow<Scalar>(anchor.value) - field->value(anchor.point[0], anchor.point[1], unknown);
    field = std::make_shared<const Field<Scalar>>(with_constant_added(*field, unknown, constant));
  }
  for (const unsigned int unknown : stage.free_unknowns)
    if (!anchors.contains(unknown))
      report.warnings.push_back(zero_mean_warning(
          problem.unknowns.size() > 1 ? problem.unknowns[unknown] : "The solution"));
  return field;
}

/// Periodicity is imposed only as far as the orders ask, so it is checked for every unknown.
template <typename Scalar>
Defect check_periodicity(const ProblemData &problem, const Field<Scalar> &field, double scale) {
  Defect worst;
  for (const int axis : {0, 1})
    for (unsigned int k = 0; problem.periodic[axis] && scale > 0 && k < field.n_components(); ++k) {
      const auto values = [&](int end) {
        Grid grid{scattered_points(32, problem.box[0]), scattered_points(32, problem.box[1])};
        grid[axis] = Vector<double>::Constant(1, problem.box[axis].end(end));
        return field.values(grid, k);
      };
      const double jump = max_norm(values(0) - values(1)) / scale;
      worst.include({jump, jump / bound_margin});
    }
  return worst;
}

/// A mode that lives in the last coefficients can have the same eigenvalue at every size.
template <typename Scalar>
bool is_spurious(const Field<Scalar> &mode, double residual) {
  constexpr double substantial = 1e-2;
  return residual > substantial &&
         std::max(longest_tail(mode.all(), 0, 1), longest_tail(mode.all(), 1, 1)) > substantial;
}

} // namespace

template <typename Scalar>
Answer<Scalar> conclude(const ProblemData &problem, DiscreteProblem<Scalar> &discrete,
                        const Stage<Scalar> &stage, const Assessment &assessment,
                        const std::map<unsigned int, PointValue> &anchors, double tolerance) {
  if (assessment.ending == Ending::singular)
    throw SingularError(singular_message(problem));
  Report common = assessment.report;
  common.algorithm = stage.algorithm;
  common.n_iterations = stage.n_steps;
  if (stage.failure.empty() && !assessment.has_jumps &&
      is_out_of_balance(stage.imbalance, common.error_estimate))
    throw SingularError(imbalance_message());
  common.error_estimate = std::max(common.error_estimate, stage.imbalance);

  Answer<Scalar> answer;
  for (std::size_t k = 0; k < stage.fields.size(); ++k) {
    Report report = common;
    const FieldPointer<Scalar> field =
        problem.spectrum ? stage.fields[k] : fix_constants(problem, stage, anchors, report);
    if (k < stage.eigenvalues.size())
      discrete.lambda = narrow<Scalar>(*(report.eigenvalue = stage.eigenvalues[k]));
    auto [equations, conditions] = discrete.check(*field, stage.scale, assessment.is_left_out);
    conditions.include(check_periodicity(problem, *field, stage.scale));
    report.residual = equations.relative;
    report.boundary_error = conditions.relative;
    double implied_error = std::max(equations.implied_error, conditions.implied_error);
    if (problem.spectrum) // An eigenvalue may be right to twice the digits of its function.
      implied_error = std::min(1., implied_error * implied_error);
    std::string fault = stage.failure;
    if (report.eigenvalue && fault.empty() && assessment.ending <= Ending::rounding &&
        is_spurious(*field, report.residual))
      fault = "An eigenfunction does not converge with its eigenvalue, which may be spurious or "
              "counted too often. "
              "That happens if the operator is not elliptic, as curl curl and grad div are not: "
              "write the problem for a potential, or add the missing part of the Laplacian.";
    pass_verdict(report,
                 {assessment.ending, assessment.order, implied_error, stage.rounding,
                  assessment.has_jumps, false, "", fault},
                 tolerance);
    std::vector<unsigned int> floating = stage.free_unknowns;
    std::erase_if(floating, [&](unsigned int unknown) { return anchors.contains(unknown); });
    report.error = true_error(problem, *field, floating, assessment.is_left_out);
    answer.push_back({field, report});
  }
  return answer;
}

template Answer<double> conclude(const ProblemData &, DiscreteProblem<double> &,
                                 const Stage<double> &, const Assessment &,
                                 const std::map<unsigned int, PointValue> &, double);
template Answer<Complex> conclude(const ProblemData &, DiscreteProblem<Complex> &,
                                  const Stage<Complex> &, const Assessment &,
                                  const std::map<unsigned int, PointValue> &, double);

} // namespace ultradeal::internal
