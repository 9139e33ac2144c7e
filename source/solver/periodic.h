#pragma once

#include "adaptivity/adaptive_solve.h"
#include "product/product_form.h"

namespace ultradeal::internal {

/// The size of a Fourier series that holds a problem's data and some more formulas along a
/// variable. None unless they are smooth and periodic, to well within the tolerance.
std::optional<Index> fourier_size_for(const ProblemData &problem, std::vector<Expression> formulas,
                                      int axis, double tolerance);
/// The same for each variable of a form, and 0 for one with ends.
std::optional<Size> fourier_sizes_for(const ProductForm &form,
                                      const std::vector<Expression> &formulas, double tolerance);

/// The scheme's loop on one patch, with Fourier's series in each periodic variable. There is no
/// outcome unless the problem has one, is smooth enough for them, and converges.
std::optional<Outcome<double>> solve_in_waves(Scheme<double> scheme);

} // namespace ultradeal::internal
