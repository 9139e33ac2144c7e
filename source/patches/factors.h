#pragma once

#include "algebra/matrix_equation/matrix_equation.h"
#include "patches/boundary_values.h"
#include "patches/quadrature.h"

namespace ultradeal::internal {

/// What the factors on one mesh leave for those on the next.
template <typename Scalar>
struct FactorCache {
  Condensations<Scalar> condensations;
  /// For a nonlinear problem, by a patch's cell and extents: the key of its factors.
  std::map<std::tuple<std::size_t, Station, Station, Station, Station>, ElementKey> keys;
  /// If set, it holds condensations from other solves.
  FactorStore *store = nullptr;
};

/// The derivative of a discrete problem: the patches' matrices, the links', and the dense `columns`
/// that are added at `places`. It refers to all of that.
template <typename Scalar>
struct PatchMatrix {
  const Mesh &mesh;
  const Space &space;
  const Quadrature<Scalar> &quadrature;
  const std::vector<Link<Scalar>> &links;
  /// Where each patch and each link starts among the rows of the space's gather matrix.
  const std::vector<Index> &starts;
  Matrix<Scalar> columns;
  std::vector<Index> places;
};

/// A direct solver. If the unknowns' `scales` are given, a patch whose slopes have hardly changed
/// keeps its old factors. Throws a std::length_error if memory would not suffice.
template <typename Scalar>
SolverPointer<Scalar> factor_patches(PatchMatrix<Scalar> matrix, FactorCache<Scalar> &cache,
                                     bool is_linear, const Vector<double> &scales);

} // namespace ultradeal::internal
