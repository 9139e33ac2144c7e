#pragma once

#include "geometry/skeleton.h"
#include "model/weak_form.h"
#include "patches/basis.h"

#include <Eigen/SparseCore>

namespace ultradeal::internal {

/// A linear combination of the global unknowns.
using Combination = std::vector<std::pair<Index, double>>;

/// The finite element space of a model on a mesh. An unknown is continuous in each variable in
/// which it has a half order. On each patch it is a matrix of coefficients: rows go with the first
/// variable's basis, traces included, and columns with the second's.
///
/// The global unknowns all have about the size of the solution. Those that conditions prescribe
/// come last.
struct Space {
  Space(const Model &model, const WeakForm &form, const Mesh &mesh, Bases &bases);

  /// One unknown on one patch.
  struct Block {
    std::array<const Basis *, 2> bases;
    /// Its first place among all the patches' coefficients.
    Index start;

    Index size() const { return bases[0]->dimension() * bases[1]->dimension(); }
    /// The place of a coefficient, by its index across an axis and its index along the other.
    Index place(int axis, Index across, Index along) const {
      return start + (axis == 0 ? across + bases[0]->dimension() * along
                                : along + bases[0]->dimension() * across);
    }
    template <typename Coefficients>
    auto in(Coefficients &all) const {
      return Matrix<typename Coefficients::Scalar>::Map(all.data() + start, bases[0]->dimension(),
                                                        bases[1]->dimension());
    }
  };

  const Block &block(std::size_t patch, unsigned int unknown) const {
    return blocks[patch * n_components + unknown];
  }

  /// The global unknown and its weight, if a coefficient is a multiple of one.
  std::optional<std::pair<Index, double>> sole_entry(Index place) const {
    const int *row = gather.outerIndexPtr() + place;
    if (row[1] - row[0] != 1)
      return std::nullopt;
    return {{gather.innerIndexPtr()[*row], gather.valuePtr()[*row]}};
  }

  unsigned int n_components;
  Skeleton skeleton;
  /// By patch and edge: its part of the boundary, or null.
  std::vector<std::array<const BoundaryPart *, 4>> parts;
  std::vector<Block> blocks;
  /// Each coefficient of each patch in terms of the global unknowns.
  Eigen::SparseMatrix<double, Eigen::RowMajor> gather;
  Index n_free = 0;
  /// For each global unknown: the model's unknown that it belongs to.
  std::vector<unsigned int> owners;
};

/// A trace of order k is about this number to the k times the solution, at the usual sizes.
inline constexpr double trace_unit = 100;

/// The leaves of a part's conditions that are not local, each of which gets a remote trace.
std::vector<const Leaf *> remote_leaves(const BoundaryPart &part);

} // namespace ultradeal::internal
