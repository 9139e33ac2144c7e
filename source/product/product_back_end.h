#pragma once

#include "iteration/back_end.h"
#include "product/product_form.h"

namespace ultradeal::internal {

/// For a steady form on one patch. Its meshes and its fields are of Chebyshev series, and in a
/// periodic variable it solves for all the waves that those can hold. The data need Fourier series
/// of these sizes. It refers to the form.
std::unique_ptr<BackEnd<double>> make_product_back_end(const ProductForm &form, Size data_sizes,
                                                       double tolerance, const Progress &progress);

} // namespace ultradeal::internal
