#pragma once

#include "algebra/constraint_elimination.h"
#include "algebra/front_factors.h"

#include <array>
#include <vector>

namespace ultradeal::internal {

/// An element's dense matrix, and what is known of its structure.
template <typename Scalar>
struct ElementMatrix {
  Matrix<Scalar> entries;
  /// The factors of its rows that would make it symmetric, if it can be.
  Vector<double> weights = {};
  /// Unknowns that few others depend on, and without which it may be symmetric.
  std::vector<Index> auxiliary = {};
};

/// An element's matrix with its private unknowns eliminated. Rows and columns are numbered as the
/// element's own.
template <typename Scalar>
struct Condensation {
  /// The private unknowns are given in descending order. Those whose pivots would be unstable are
  /// postponed.
  Condensation(ElementMatrix<Scalar> element, const std::vector<Index> &own);

  /// Takes right sides, and turns their remaining rows into the remainder's, which are multiplied
  /// by the row scales.
  void forward(MatrixView<Scalar> right_side) const;
  /// From that, and the remaining unknowns in `x`: the eliminated unknowns.
  void backward(const ConstMatrixView<Scalar> &right_side, MatrixView<Scalar> x) const;

  /// The unknowns that symmetric factors eliminate.
  Index n_symmetric() const;

  std::vector<Index> private_unknowns;
  Vector<double> row_scales;
  /// The Schur complement, and its rows and columns: the postponed ones, and then those that are
  /// not private.
  Matrix<Scalar> remainder;
  std::array<std::vector<Index>, 2> remaining;
  Index n_postponed = 0;

private:
  /// The factors for some private unknowns, with the others that they are coupled to.
  FrontFactors<Scalar> factor(const Matrix<Scalar> &matrix, std::vector<Index> order,
                              const std::vector<Index> &others,
                              const Vector<double> &weights) const;
  /// Takes them out of the matrix and of `own`, if that is stable.
  void eliminate_auxiliary(ElementMatrix<Scalar> &element, std::vector<Index> &own);

  std::optional<FrontFactors<Scalar>> auxiliary;
  std::optional<ConstraintElimination<Scalar>> constraints;
  /// Private unknowns that no equation couples, such as even and odd modes, have factors of their
  /// own.
  std::vector<FrontFactors<Scalar>> groups;
};

/// The size of each row, with each column divided by the root of its own size. Pivots that are
/// chosen after dividing by these depend little on the units of the equations and the unknowns.
template <typename Scalar>
Vector<double> row_sizes(const Matrix<Scalar> &matrix);

inline Vector<double> reciprocals(const Vector<double> &sizes) {
  return (sizes.array() > 0).select(sizes.cwiseInverse(), 1);
}

} // namespace ultradeal::internal
