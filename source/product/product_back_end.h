#pragma once

#include "iteration/back_end.h"
#include "product/product_form.h"

namespace ultradeal::internal {

/// For a steady form, on meshes whose patches make a grid. Its meshes and its fields are of
/// Chebyshev series, and in a variable of Fourier's it solves for all the waves that those can
/// hold. The data need Fourier series of these sizes. It refers to the form.
template <typename Scalar>
std::unique_ptr<BackEnd<Scalar>> make_product_back_end(const ProductForm &form, Size data_sizes,
                                                       double tolerance, const Progress &progress);

} // namespace ultradeal::internal
