#pragma once

#include "algebra/lapack.h"

#include <array>
#include <vector>

namespace ultradeal::internal {

/// An element's matrix with its private unknowns eliminated. Rows and columns are numbered as the
/// element's own.
template <typename Scalar>
struct Condensation {
  /// The private unknowns are given in descending order. Those whose pivots would be unstable are
  /// postponed.
  Condensation(const Matrix<Scalar> &matrix, const std::vector<Index> &own);

  /// Takes a right side, multiplied by the row scales, and turns its remaining rows into the
  /// remainder's.
  void forward(Eigen::Ref<Vector<Scalar>> right_side) const;
  /// From that, and the remaining unknowns in `x`: the eliminated unknowns.
  void backward(const Eigen::Ref<const Vector<Scalar>> &right_side,
                Eigen::Ref<Vector<Scalar>> x) const;

  std::vector<Index> private_unknowns;
  Vector<double> row_scales;
  /// The Schur complement, and its rows and columns: the postponed ones, and then those that are
  /// not private.
  Matrix<Scalar> remainder;
  std::array<std::vector<Index>, 2> remaining;
  Index n_postponed = 0;

private:
  /// Private unknowns that no equation couples, such as even and odd modes, have factors of their
  /// own.
  std::vector<PartialLu<Scalar>> groups;
};

/// The size of each row, with each column divided by the root of its own size. Pivots that are
/// chosen after dividing by these depend little on the units of the equations and the unknowns.
template <typename Scalar>
Vector<double> row_sizes(const Matrix<Scalar> &matrix);

inline Vector<double> reciprocals(const Vector<double> &sizes) {
  return (sizes.array() > 0).select(sizes.cwiseInverse(), 1);
}

/// Replaces the places in a front by the numbers that they stand for.
inline void renumber(std::vector<Index> &places, const std::vector<Index> &numbers) {
  for (Index &place : places)
    place = numbers[place];
}

} // namespace ultradeal::internal
