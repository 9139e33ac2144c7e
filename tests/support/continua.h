#pragma once

#include "support/problems.h"

namespace ultradeal::testing {

inline VectorExpression vector_of(const Expression &first, const Expression &second) {
  return {{first, second}};
}

inline TensorExpression hooke(const VectorExpression &displacement, const Expression &shear_modulus,
                              const Expression &lame) {
  return 2 * shear_modulus * sym(grad(displacement)) + lame * div(displacement) * identity;
}

/// Of an isotropic plate with the rigidity 1, but for their sign.
inline TensorExpression bending_moments(const Expression &deflection, double poisson) {
  const TensorExpression curvature = grad(grad(deflection));
  return (1 - poisson) * curvature + poisson * trace(curvature) * identity;
}

inline std::vector<double> eigenvalues_of(const Problem &problem, double tolerance) {
  std::vector<double> values;
  for (const Solved<double> &mode :
       converted<double>(solve_any(problem.data(), {.tolerance = tolerance}))) {
    EXPECT_TRUE(mode.report.resolved) << mode.report.message;
    values.push_back(mode.report.eigenvalue.value().real());
  }
  return values;
}

inline double quantity_of(Problem problem, const Expression &quantity, double tolerance) {
  problem.add_quantity("q", quantity);
  const Report report = solve<double>(problem.data(), {.tolerance = tolerance}).report;
  EXPECT_TRUE(report.resolved) << report.message;
  return report.quantities.at(0).value.real();
}

} // namespace ultradeal::testing
