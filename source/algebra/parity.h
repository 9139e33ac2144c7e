#pragma once

#include "algebra/types.h"

/// A matrix has four classes of entries, by the parities of their two indices. Symmetric data leave
/// some of them empty, and a solver then has less to do.
namespace ultradeal::internal {

/// The parities of the row and of the column.
using Parity = std::array<Index, 2>;
inline constexpr std::array<Parity, 4> all_parities{{{0, 0}, {1, 0}, {0, 1}, {1, 1}}};

/// Whether no entry of a class has a real or an imaginary part above `level`.
template <typename Scalar>
bool is_empty_parity(const Matrix<Scalar> &matrix, Parity parity, double level = 0);

template <typename Scalar>
void clear_parity(Matrix<Scalar> &matrix, Parity parity);

/// Clears each class that is empty at this level, so that symmetric data stay exactly symmetric.
template <typename Scalar>
void drop_empty_parities(Matrix<Scalar> &matrix, double level) {
  for (const Parity parity : all_parities)
    if (is_empty_parity(matrix, parity, level))
      clear_parity(matrix, parity);
}

} // namespace ultradeal::internal
