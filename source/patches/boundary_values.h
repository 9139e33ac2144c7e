#pragma once

#include "patches/space.h"

namespace ultradeal::internal {

/// The values of the global unknowns that conditions prescribe, and the size of their rounding
/// errors.
template <typename Scalar>
struct PrescribedValues {
  Vector<Scalar> values;
  Vector<double> noise;
};

/// A vertex takes the mean of what its edges give, and each edge then matches the moments of its
/// data. So data that disagree at a vertex change nothing far from it. The parts of the boundary
/// that are left out give nothing, and keep zeros.
template <typename Scalar>
PrescribedValues<Scalar> prescribed_values(const Model &model, const Mesh &mesh, const Space &space,
                                           Bases &bases, const std::vector<bool> &is_left_out = {},
                                           std::optional<double> time = std::nullopt);

/// Linear equations among some of the patches' coefficients.
template <typename Scalar>
struct Link {
  std::vector<Index> places;
  Matrix<Scalar> matrix;
};

/// Summed, they say that each remote trace equals the leaf that it stands for.
template <typename Scalar>
std::vector<Link<Scalar>> remote_links(const Model &model, const Mesh &mesh, const Space &space);

} // namespace ultradeal::internal
