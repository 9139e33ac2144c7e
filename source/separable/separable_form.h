#pragma once

#include "chebyshev/ultraspherical.h"
#include "expression/node.h"

#include <map>

namespace ultradeal::internal {

/// The operator sum a_ij(x, y) d^i/dx^i d^j/dy^j on [-1, 1]^2: the Chebyshev coefficients of each
/// a_ij, by (i, j).
template <typename Scalar>
using CoefficientTable = std::map<Orders, Matrix<Scalar>>;

/// A sum of products of an operator in x and an operator in y.
template <typename Scalar>
using SeparableForm = std::vector<std::array<OrdinaryOperator<Scalar>, 2>>;

/// A form with the least number of terms, the splitting rank (Townsend and Olver, section 4.3).
/// Each coefficient is kept to `accuracy` relative to its own size, however small it is beside
/// the others.
template <typename Scalar>
SeparableForm<Scalar> separate(const CoefficientTable<Scalar> &table, double accuracy = epsilon);

/// The highest derivative in each variable.
template <typename Scalar>
Orders orders_of(const CoefficientTable<Scalar> &table) {
  Orders highest{};
  for (const auto &entry : table)
    highest = {std::max(highest[0], entry.first[0]), std::max(highest[1], entry.first[1])};
  return highest;
}

} // namespace ultradeal::internal
