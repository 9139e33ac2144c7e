#pragma once

#include "algebra/banded_matrix.h"

#include <random>

namespace ultradeal::testing {

using namespace internal;

/// The same numbers on every platform, which the standard distributions do not promise.
class Random {
public:
  explicit Random(unsigned int seed) : engine(seed) {}

  double real(double low = -1, double high = 1) {
    return low + (high - low) * static_cast<double>(engine() >> 11U) * 0x1p-53;
  }
  int integer(int low, int high) { return low + static_cast<int>(engine() % (high - low + 1)); }
  bool coin() { return integer(0, 1) == 1; }
  double power_of_ten(double low, double high) { return std::pow(10, real(low, high)); }

  template <typename Scalar>
  Scalar number() {
    return narrow<Scalar>(Complex{real(), real()});
  }

  template <typename Scalar>
  Matrix<Scalar> matrix(Index n_rows, Index n_columns) {
    Matrix<Scalar> result(n_rows, n_columns);
    for (Scalar &entry : result.reshaped())
      entry = number<Scalar>();
    return result;
  }

  template <typename Scalar>
  BandedMatrix<Scalar> banded(Index n_rows, Index n_columns, Index lower, Index upper) {
    BandedMatrix<Scalar> result(n_rows, n_columns, lower, upper);
    for (Index i = 0; i < n_rows; ++i)
      for (Index j = result.row_begin(i); j < result.row_end(i); ++j)
        result.at(i, j) = number<Scalar>();
    return result;
  }

private:
  std::mt19937_64 engine;
};

} // namespace ultradeal::testing
