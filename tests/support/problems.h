#pragma once

#include "expression/input_error.h"
#include "expression/node.h"
#include "solver/solve.h"

#include <gmock/gmock.h>

namespace ultradeal::testing {

using namespace internal;
using ::testing::AllOf;
using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::ThrowsMessage;

inline const Expression x = variable(0);
inline const Expression y = variable(1);
inline const Expression u = unknown(0);
inline constexpr double pi = 3.141592653589793;
inline constexpr Complex i{0, 1};

using EdgeConditions = std::vector<std::pair<Edge, Equation>>;

inline Problem with(Problem problem, const Equation &equation, const EdgeConditions &conditions) {
  problem.add_unknown("u");
  problem.add_equation(equation);
  for (const auto &[edge, condition] : conditions)
    problem.add_condition(edge, condition);
  return problem;
}

inline Problem on_square(const Equation &equation,
                         const EdgeConditions &conditions = {{Edge::all, u == 0}}) {
  return with(Problem(Rectangle{-1, 1, -1, 1}), equation, conditions);
}

/// The solution of -lap(u) = 1 on [-1, 1]^2 with u = 0 around it, by its Fourier series.
inline double torsion(double px, double py) {
  double sum = (1 - px * px) / 2;
  for (int k = 1; k < 20001; k += 2) {
    const double w = k * pi / 2;
    const double ratio =
        (std::exp(w * (py - 1)) + std::exp(-w * (py + 1))) / (1 + std::exp(-2 * w));
    sum -= 2 / (w * w * w) * std::sin(w * (px + 1)) * ratio;
  }
  return sum;
}

/// The largest difference from a formula on an even grid, relative to the formula's magnitude.
template <typename Scalar, typename Formula>
double error_of(const Solved<Scalar> &solved, const Formula &exact) {
  const Box &box = solved.field->box();
  const Grid grid{Vector<double>::LinSpaced(41, box[0].low, box[0].high),
                  Vector<double>::LinSpaced(37, box[1].low, box[1].high)};
  const Matrix<Scalar> wanted = Matrix<Scalar>::NullaryExpr(
      41, 37, [&](Index p, Index q) { return exact(grid[0][p], grid[1][q]); });
  return max_norm(solved.field->values(grid) - wanted) / max_norm(wanted);
}

/// Expects a resolved solution that is as near to the problem's exact one as it says.
inline Report expect_exact(const Problem &problem, double accuracy,
                           const SpectralOptions &options = {}) {
  Report report = solve<Complex>(problem.data(), options).report;
  EXPECT_TRUE(report.resolved) << report.message;
  EXPECT_LT(report.error.value(), accuracy);
  EXPECT_LT(report.error.value(), 10 * report.error_estimate);
  return report;
}

inline Report expect_exact(Problem problem, const Expression &exact, double accuracy,
                           const SpectralOptions &options = {}) {
  problem.set_exact_solution(u, exact);
  return expect_exact(problem, accuracy, options);
}

template <typename Work>
void expect_refusal(const Work &work, const std::string &words) {
  EXPECT_THAT(work, ThrowsMessage<InputError>(HasSubstr(words)));
}

} // namespace ultradeal::testing
