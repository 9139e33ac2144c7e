#pragma once

#include "charts/field.h"
#include "geometry/mesh.h"
#include "model/model.h"

namespace ultradeal::internal {

/// The free modes of a model on a mesh, and the choice among the solutions that differ by them.
template <typename Scalar>
class Gauge {
public:
  /// It refers to its arguments.
  Gauge(const Model &model, const Mesh &mesh);

  /// With the sizes of the mesh.
  Field<Scalar> zero() const;

  /// The field plus a multiple of each mode.
  Field<Scalar> shifted(const Field<Scalar> &field, const Vector<Scalar> &multiples) const;

  /// The field's product with each mode, over the unknowns that the mode gauges; and in column k,
  /// those products for mode k.
  Vector<Scalar> moments(const Field<Scalar> &field) const;
  const Matrix<Scalar> &moments_of_modes() const { return gram; }

  /// The field shifted to zero moments: a zero mean, and no net rotation.
  Field<Scalar> centred(Field<Scalar> field) const;

private:
  const Model &model;
  const Mesh &mesh;
  std::vector<Field<Scalar>> modes;
  /// By mode: its density on each patch, for each unknown that it gauges.
  std::vector<std::vector<Series<Scalar>>> weights;
  Matrix<Scalar> gram;
};

/// The solution of a small square system whose rows and columns may have any units.
template <typename Scalar>
Vector<Scalar> solve_for_multiples(const Matrix<Scalar> &matrix, const Vector<Scalar> &right_side);

} // namespace ultradeal::internal
