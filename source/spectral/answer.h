#pragma once

#include <ultradeal/report.h>

#include "chebyshev/field.h"

#include <stdexcept>

namespace ultradeal::internal {

/// The problem has no solution, or none that can be singled out.
class SingularError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// A solution or an eigenfunction, resolved or not.
template <typename Scalar>
struct Solved {
  FieldPointer<Scalar> field;
  Report report;
};

/// The one solution, or the eigenfunctions in ascending order.
template <typename Scalar>
using Answer = std::vector<Solved<Scalar>>;

} // namespace ultradeal::internal
