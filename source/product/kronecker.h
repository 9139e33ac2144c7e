#pragma once

#include "product/product_space.h"

namespace ultradeal::internal {

/// The term factor * A X B^T in one equation, for the coefficients X of an unknown's derivative in
/// time.
struct KroneckerTerm {
  unsigned int equation, unknown, time_order;
  double factor;
  std::array<std::shared_ptr<const LineMatrix>, 2> matrices;
};

/// Adds the terms of one order in time to some equations.
void add_terms(const ProductSpace &space, const std::vector<KroneckerTerm> &terms,
               unsigned int time_order, const ConstMatrixView<double> &x, MatrixView<double> rows);

} // namespace ultradeal::internal
