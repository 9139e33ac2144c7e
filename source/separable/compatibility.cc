#include "separable/compatibility.h"

#include "separable/lift.h"

#include <fmt/core.h>

namespace ultradeal::internal {

namespace {

/// A jump must exceed the error of the series that it is computed from by this factor.
constexpr double certainty = 30;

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

      std::optional<Coordinates> corner;
      if (in_x.stated.edge && in_y.stated.edge)
        corner = {problem.stated.box[0].end(*in_x.stated.edge),
                  problem.stated.box[1].end(*in_y.stated.edge % 2)};
      jumps.push_back(make_jump(in_x.stated, in_y.stated, corner, gap));
    }
  return jumps;
}

template std::vector<Jump> find_jumps(const LinearProblem<double> &, double, double);
template std::vector<Jump> find_jumps(const LinearProblem<Complex> &, double, double);

} // namespace ultradeal::internal
