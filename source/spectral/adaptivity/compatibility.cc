#include "spectral/adaptivity/compatibility.h"

#include "spectral/adaptivity/regions.h"
#include "spectral/discretisation/lift.h"

#include <fmt/core.h>

namespace ultradeal::internal {

namespace {

/// A jump must exceed the error of the series that it is computed from by this factor.
constexpr double certainty = 30;

std::string name_of(const Requirement &condition) {
  return condition.edge ? edge_names.at(*condition.edge)
                        : condition.entry.substr(condition.entry.rfind('/') + 1);
}

} // namespace

template <typename Scalar>
std::vector<Jump> find_jumps(const LinearProblem<Scalar> &problem, double scale, double tolerance) {
  std::vector<Jump> jumps;
  const auto &[along_x, along_y] = problem.conditions.along;
  for (const Condition<Scalar> &in_x : along_x)
    for (const Condition<Scalar> &in_y : along_y) {
      // Derivatives magnify errors by the size of their functional on the modes of the data.
      const Size size{in_y.data.series.size()[0] + problem.orders[0] + 1,
                      in_x.data.series.size()[1] + problem.orders[1] + 1};
      const std::array<Matrix<Scalar>, 2> rows{in_x.functional(size[0]).transpose(),
                                               in_y.functional(size[1]).transpose()};
      const EdgeData<Scalar> data{resized(in_x.data.series.coefficients, 1, size[1]),
                                  resized(in_y.data.series.coefficients, size[0], 1).transpose()};
      const double gap = std::abs(mismatch(rows, data)(0, 0));
      const std::array gains{max_norm(rows[0]), max_norm(rows[1])};
      if (gap <=
          certainty * (gains[0] * in_y.data.error + gains[1] * in_x.data.error +
                       gains[0] * gains[1] * scale * std::max(tolerance / certainty, 4 * epsilon)))
        continue;

      Jump jump{{}, gap, {}};
      std::string place = "where they meet, as at a corner";
      if (in_x.stated.edge && in_y.stated.edge) {
        jump.corner = *in_x.stated.edge + 2 * (*in_y.stated.edge % 2);
        place = "at the corner " +
                problem.stated.describe(corner_point(problem.stated.box, *jump.corner));
      }
      jump.warning = fmt::format(
          "The data of {} and {} disagree by {:.3g} {}. The solution is singular there.",
          name_of(in_x.stated), name_of(in_y.stated), gap, place);
      jumps.push_back(jump);
    }
  return jumps;
}

template std::vector<Jump> find_jumps(const LinearProblem<double> &, double, double);
template std::vector<Jump> find_jumps(const LinearProblem<Complex> &, double, double);

} // namespace ultradeal::internal
