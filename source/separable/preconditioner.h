#pragma once

#include "separable/separable_form.h"

namespace ultradeal::internal {

/// An operator of splitting rank at most 2 that resembles the given one in its highest
/// derivatives. It averages each coefficient over the other variable, and keeps what variation
/// matters, in few terms: constants leave a narrow band and the parity intact.
template <typename Scalar>
CoefficientTable<Scalar> rank_two_model(const CoefficientTable<Scalar> &table);

/// The even mixed derivatives that such a model lacks, as a plate's u_xxyy, each of rank one. They
/// are nearly diagonal in the model's eigenvectors.
template <typename Scalar>
CoefficientTable<Scalar> mixed_terms(const CoefficientTable<Scalar> &table,
                                     const CoefficientTable<Scalar> &model);

} // namespace ultradeal::internal
