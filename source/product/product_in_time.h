#pragma once

#include "iteration/semidiscretisation.h"
#include "product/product_form.h"

namespace ultradeal::internal {

/// For meshes whose patches make a grid, with one size for each strip. In a periodic
/// variable there is one patch, whose size is that of its Fourier series.
Discretiser product_in_time(ProductForm form);

} // namespace ultradeal::internal
