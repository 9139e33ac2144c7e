#pragma once

#include "dealii/host/function_sampler.h"

#include <deal.II/fe/fe_values.h>

namespace ultradeal::internal {

/// A function's gradient at the quadrature points of a cell. It is the function's own if that fits
/// its values; otherwise it comes from differences of values, all taken inside the cell.
/// `cell` must have its points and Jacobians.
template <int Dim, typename Number>
std::vector<dealii::Tensor<1, Dim, Number>>
reference_gradients(const FunctionSampler<Number, Dim> &reference, unsigned int component,
                    const dealii::FEValues<Dim> &cell);

} // namespace ultradeal::internal
