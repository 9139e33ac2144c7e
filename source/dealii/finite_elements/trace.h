#pragma once

#include "dealii/finite_elements/assembly.h"

namespace ultradeal::internal {

/// Takes finite-element functions to Chebyshev series along an edge of a box that lies in the
/// mesh. The trace is only piecewise smooth, so it is projected from many more points than the
/// series has terms: interpolation would fold its kinks into the low modes.
class EdgeProjection {
public:
  /// Throws an InputError if the mesh does not cover the edge.
  EdgeProjection(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dofs,
                 const Box &box, int edge, Index n_terms);

  Vector<double> operator()(const dealii::Vector<double> &function) const;

private:
  Index n_terms;
  /// For each point, the nodes of its cell and their shape functions' values.
  std::vector<std::vector<DofIndex>> nodes;
  Matrix<double> weights;
};

} // namespace ultradeal::internal
