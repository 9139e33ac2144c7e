#pragma once

#include "algebra/types.h"

#include <cstdint>
#include <memory>
#include <vector>

namespace ultradeal::internal {

/// UMFPACK's factors of a square matrix. A singular one gives a solution that is not finite.
template <typename Scalar>
class SparseLu {
public:
  /// Entries at the same place add up.
  struct Entries {
    std::vector<std::int64_t> rows, columns;
    std::vector<Scalar> values;
  };

  SparseLu(Index n, Entries entries);

  Vector<Scalar> solve(const Vector<Scalar> &right_side) const;

private:
  std::vector<double> control;
  std::shared_ptr<void> factors;
};

} // namespace ultradeal::internal
