#pragma once

#include "product/kronecker.h"

namespace ultradeal::internal {

/// Which functions of one variable may stand in for a coefficient.
enum class Fit {
  mean,
  /// Its mean over the variables that have Fourier's series, if only one has none.
  across_waves,
  /// A product of one function for each variable, or for a lower term a sum, if that is near it.
  separable
};

/// Kronecker terms whose sum is near a term with a coefficient that has these values on its grid.
std::vector<KroneckerTerm> fitted_terms(const ProductSpace &space, KroneckerTerms &make,
                                        const ConstantTerm &term, const LineParts &parts,
                                        const Matrix<double> &values, Fit fit);

} // namespace ultradeal::internal
