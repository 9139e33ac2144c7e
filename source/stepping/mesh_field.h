#pragma once

#include "adaptivity/estimate.h"

namespace ultradeal::internal {

/// A field with a series on each patch of a mesh, to be read on other meshes of the same domain.
class MeshField {
public:
  MeshField(Mesh mesh, Field<double> field);

  /// At a grid in the coordinates of any patch.
  Matrix<double> values(const Patch &patch, unsigned int unknown, const Grid &grid) const;

  /// By unknown: the largest differences from another.
  std::vector<RegionalErrors> differences(const MeshField &other, const Domain &domain) const;

private:
  /// The numbers of this one's patches that share more than an edge with a patch.
  std::vector<std::size_t> overlapping(const Patch &patch) const;

  Mesh mesh;
  Field<double> field;
  std::map<std::size_t, std::vector<std::size_t>> by_cell;
};

} // namespace ultradeal::internal
