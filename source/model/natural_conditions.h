#pragma once

#include "model/weak_form.h"

namespace ultradeal::internal {

/// The weak form whose boundary terms are the fluxes of natural conditions, for a model that has
/// its equations and orders. It notes in the model whether they are ambiguous.
WeakForm form_for_natural_conditions(Model &model);

/// What `natural` sets to zero on an edge, beside other conditions. Along a straight edge of mapped
/// cells, the frame may have a fixed `direction`.
std::vector<Expression> open_fluxes(const Model &model, const WeakForm &form, int edge,
                                    std::vector<Requirement> stated, const std::string &entry,
                                    std::optional<Coordinates> direction = std::nullopt);

/// On rectangles: replaces each `natural` in the problem of a model, which has its equations and
/// orders, by the conditions that it stands for: that each boundary term of the weak form is zero,
/// but for those that the other conditions on the same piece take the place of.
void write_out_natural_conditions(Model &model);

} // namespace ultradeal::internal
