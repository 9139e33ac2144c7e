#pragma once

#include "algebra/types.h"

namespace ultradeal::internal {

/// Collocation at the right Radau points of a step from 0 to 1, which is the Runge-Kutta method
/// Radau IIA, and Galerkin's discontinuous one with that quadrature. With q points it has the order
/// 2 q - 1 at the step's end, and damps all that it cannot resolve.
struct RadauRule {
  explicit RadauRule(Index n_stages);

  Index n_stages() const { return nodes.size(); }

  /// Ascending, up to 1.
  Vector<double> nodes;
  /// From a function's changes since 0 at the nodes, to its derivative there.
  Matrix<double> differentiation;
  /// From values at the nodes to the coefficients of their interpolant in T_k(2 t - 1).
  Matrix<double> to_chebyshev;

  /// The real Schur form of `differentiation`. Its eigenvectors would lose a digit for every two
  /// stages.
  Matrix<double> basis, triangle;

  /// A block on the triangle's diagonal, with one row or two.
  struct Block {
    Index first, count;
    /// An eigenvalue, whose left eigenvector is (1, i weight).
    Complex value;
    double weight;
  };
  std::vector<Block> blocks;
};

} // namespace ultradeal::internal
