#pragma once

#include "model/model.h"

namespace ultradeal::internal {

/// Completes a model that has its equations and orders. It finds the parts of the boundary, tells
/// from the counts of their conditions how each unknown passes between patches, and gives each
/// condition a derivative to determine. Throws an InputError if the counts do not suit the orders.
void read_boundary(Model &model);

/// Throws an InputError unless the rows, one for each of these conditions, are independent.
void require_independent(const Matrix<Complex> &rows, const std::vector<std::string> &entries,
                         const std::string &variable);

} // namespace ultradeal::internal
