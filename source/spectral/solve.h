#pragma once

#include <ultradeal/report.h>
#include <ultradeal/spectral_options.h>

#include "chebyshev/series.h"
#include "spectral/problem/problem_data.h"

namespace ultradeal::internal {

/// The problem has no solution, or none that can be singled out.
class SingularError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

template <typename Scalar>
struct Solved {
  std::shared_ptr<const Series<Scalar>> series;
  Report report;
};

/// The whole method, from a stated problem to a checked solution, resolved or not. A real problem
/// is solved in real arithmetic whatever Scalar is. Throws an InputError or a SingularError.
template <typename Scalar>
Solved<Scalar> solve(const ProblemData &problem, const SpectralOptions &options = {});

} // namespace ultradeal::internal
