#pragma once

#include "adaptivity/adaptive_solve.h"
#include "product/product_form.h"

namespace ultradeal::internal {

/// A form in three variables. It has Fourier's series in each periodic one along which its data,
/// and some more formulas, are smooth.
struct BoxForm {
  BoxForm(const Model &model, const std::vector<Expression> &formulas, double tolerance);

  /// By variable: the size of the series that holds those, or 0 for polynomials.
  Size fourier_sizes;
  ProductForm form;
};

/// The scheme's loop on grids, or if a size is fixed, on one polynomial for each cell.
template <typename Scalar>
Outcome<Scalar> solve_in_box(Scheme<Scalar> scheme, const SpectralOptions &options);

} // namespace ultradeal::internal
