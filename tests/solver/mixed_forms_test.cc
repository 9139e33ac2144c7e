#include "support/problems.h"

namespace ultradeal::testing {
namespace {

/// A problem with one unknown for each exact solution.
Problem mixed_form(const std::vector<Expression> &exact) {
  Problem problem(Rectangle{-1, 0.5, 0, 1});
  for (std::size_t k = 0; k < exact.size(); ++k)
    problem.set_exact_solution(problem.add_unknown(fmt::format("w{}", k)), exact[k]);
  return problem;
}

Expression smooth_function() {
  return sin(2 * x + y) * exp(x * y / 2);
}

Problem stream_function_and_vorticity(double reynolds, const Expression &data) {
  const Expression g = smooth_function();
  const auto transport = [&](const Expression &psi, const Expression &omega) {
    return lap(omega) - reynolds * (diff(psi, y) * diff(omega, x) - diff(psi, x) * diff(omega, y));
  };
  Problem problem = mixed_form({g, -lap(g)});
  problem.add_equation(lap(u) == -unknown(1));
  problem.add_equation(transport(u, unknown(1)) == transport(g, -lap(g)));
  problem.add_condition(Edge::all, u == data);
  problem.add_condition(Edge::all, normal_derivative(u) == normal_derivative(g));
  return problem;
}

TEST(MixedForms, StreamFunctionAndVorticityWithAllConditionsOnTheFirst) {
  for (const double reynolds : {0, 5})
    for (const Algorithm algorithm : {Algorithm::gmres, Algorithm::sparse_lu})
      expect_exact(stream_function_and_vorticity(reynolds, smooth_function()), 1e-9,
                   {.tolerance = 1e-9, .algorithm = algorithm});
}

TEST(MixedForms, NoiseThatGrowsWithTheSizeStopsTheGrowth) {
  const Problem problem = stream_function_and_vorticity(0, (smooth_function() + 1e5) - 1e5);
  const Report report = solve<double>(problem.data(), {}).report;
  EXPECT_LT(report.size[0], 200);
  EXPECT_LT(report.error.value(), 10 * report.error_estimate);
}

TEST(MixedForms, DarcysLawWithThePressureOrTheFluxOnEachEdge) {
  const Expression pressure = smooth_function();
  const Expression k = 2 + x * y;
  const std::array flux{-k * diff(pressure, x), -k * diff(pressure, y)};
  for (const unsigned int flux_edges : {0b0000U, 0b0011U, 0b0101U, 0b1110U, 0b1111U}) {
    Problem problem = mixed_form({flux[0], flux[1], pressure});
    problem.add_equation(diff(unknown(0), x) + diff(unknown(1), y) == -div(k * grad(pressure)));
    for (const unsigned int axis : {0, 1})
      problem.add_equation(unknown(axis) / k + diff(unknown(2), variable(axis)) == 0);
    for (unsigned int edge = 0; edge < 4; ++edge)
      problem.add_condition(static_cast<Edge>(edge), (flux_edges >> edge & 1U) != 0
                                                         ? unknown(edge / 2) == flux[edge / 2]
                                                         : unknown(2) == pressure);
    expect_exact(problem, 1e-11);
  }
}

TEST(MixedForms, StressesDefinedThroughEachOther) {
  const std::array exact{sin(x + y), cos(x * y)};
  const std::array stress{3 * diff(exact[0], x) + diff(exact[1], y),
                          diff(exact[0], x) + 3 * diff(exact[1], y),
                          diff(exact[0], y) + diff(exact[1], x)};
  const std::array s{unknown(2), unknown(3), unknown(4)};
  Problem problem = mixed_form({exact[0], exact[1], stress[0], stress[1], stress[2]});
  for (const unsigned int axis : {0, 1}) {
    const auto force = [&](const auto &tensor) {
      return diff(tensor[axis], variable(axis)) + diff(tensor[2], variable(1 - axis));
    };
    problem.add_equation(force(s) == force(stress));
    problem.add_equation((3 * s[axis] - s[1 - axis]) / 8 == diff(unknown(axis), variable(axis)));
    problem.add_condition(Edge::all, unknown(axis) == exact[axis]);
    problem.add_condition(Edge::right, s[2 * axis] == stress[2 * axis]);
  }
  problem.add_equation(s[2] == diff(unknown(0), y) + diff(unknown(1), x));
  expect_exact(problem, 1e-11);
}

TEST(MixedForms, NearlyIncompressibleElasticityDoesNotLock) {
  for (const double modulus : {1., 1e3, 1e6})
    for (const Algorithm algorithm : {Algorithm::gmres, Algorithm::sparse_lu}) {
      const Expression stream = smooth_function();
      const std::array exact{diff(stream, y) + x * y / modulus, -diff(stream, x), -y};
      Problem problem = mixed_form({exact.begin(), exact.end()});
      for (const unsigned int axis : {0, 1}) {
        problem.add_equation(diff(unknown(2) - exact[2], variable(axis)) ==
                             lap(unknown(axis) - exact[axis]));
        problem.add_condition(Edge::all, unknown(axis) == exact[axis]);
      }
      problem.add_equation(unknown(2) == -modulus * (diff(unknown(0), x) + diff(unknown(1), y)));
      // The pressure's mean is the modulus times the rounded flux through the boundary.
      expect_exact(problem, 1e-11 + 1e-14 * modulus, {.algorithm = algorithm});
    }
}

} // namespace
} // namespace ultradeal::testing
