#pragma once

#include "chebyshev/legendre.h"
#include "geometry/mesh.h"
#include "model/model.h"

namespace ultradeal::internal {

/// Maps values at a rule's points to four Legendre modes: the middle two and the last two. Each is
/// scaled as the rule's error would be.
Matrix<double> probing_modes_of(const GaussRule &rule);

/// About the error of Gauss's rule in the mean of a function over one variable: its mode of twice
/// the rule's degree, if its modes fall as a power. `modes` are those of probing_modes_of().
template <typename Scalar>
double aliased_mean(const Matrix<Scalar> &values, const Matrix<double> &modes, int axis);

/// The share that a patch, or its edge at `ends`, has in an integral against a Green's function of
/// an unknown. That function vanishes where the unknown is prescribed.
double influence_of(const Model &model, const Patch &patch, const Ends &ends, unsigned int unknown);

} // namespace ultradeal::internal
