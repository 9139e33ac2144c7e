#pragma once

#include "algebra/lapack.h"

#include <functional>

namespace ultradeal::internal {

/// The invariant subspace of a matrix's largest eigenvalues, by ARPACK. One Krylov space may miss
/// copies of a multiple eigenvalue, so each further run deflates what is known and starts afresh.
template <typename Scalar>
class DominantSubspace {
public:
  using Map = std::function<Vector<Scalar>(const Vector<Scalar> &)>;

  DominantSubspace(Map matrix, Index n, double accuracy)
      : matrix(std::move(matrix)), accuracy(accuracy), basis(n, 0), images(n, 0) {}

  /// Adds about `count` eigenvalues. Returns false if none converges. It takes fewer steps if some
  /// `guesses` nearly span their vectors.
  bool extend(Index count, const Matrix<Scalar> &guesses = {});
  /// The magnitude of the largest eigenvalue that is still missing, to about 1%.
  double largest_missing();

  /// Whether each of these vectors lies nearly in it.
  bool holds(const Matrix<Scalar> &vectors) const;

  Index dimension() const { return basis.cols(); }
  /// Each vector has been multiplied by the matrix, which clears it of infinite modes.
  Eigensystem eigenpairs() const;
  /// How many times the accuracy one of those eigenvalues may be off. A Krylov space shows only a
  /// part of the matrix, so this is too low if the matrix is very far from normal.
  double condition_of(Complex value) const;

private:
  struct Found {
    Matrix<Scalar> vectors;
    double largest;
    Matrix<Scalar> projection = {};
  };
  Found run(Index count, double tolerance, const Matrix<Scalar> &guesses);
  Vector<Scalar> deflated(Vector<Scalar> vector) const;

  Map matrix;
  double accuracy;
  /// Orthonormal, and the matrix times that.
  Matrix<Scalar> basis, images;
  std::vector<ConditionedEigenvalue> conditions;
  Index n_runs = 0;
};

} // namespace ultradeal::internal
