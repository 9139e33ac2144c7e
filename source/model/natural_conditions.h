#pragma once

#include "model/model.h"

namespace ultradeal::internal {

/// Replaces each `natural` in the problem of a model, which has its equations and orders, by the
/// conditions that it stands for: that each boundary term of the weak form is zero, but for those
/// that the other conditions on the same piece take the place of.
void write_out_natural_conditions(Model &model);

} // namespace ultradeal::internal
