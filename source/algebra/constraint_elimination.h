#pragma once

#include "algebra/types.h"

#include <vector>

namespace ultradeal::internal {

/// The null-space method for the sparse constraints in a dense matrix (Benzi, Golub and Liesen,
/// Acta Numer. 14, 2005, section 6). Each constraint takes one unknown with it, and its multiplier
/// one equation, at the cost of a few sums of rows and columns. Of the three fields of a flow, one
/// is left to be factored.
template <typename Scalar>
class ConstraintElimination {
public:
  /// Among the unknowns `own`, finds multipliers, which have no entries with each other. Takes as
  /// many as it stably can out of `own` with their partners, and leaves the Schur complement of the
  /// rest in the matrix.
  ConstraintElimination(Matrix<Scalar> &matrix, std::vector<Index> &own,
                        const std::vector<Index> &shared);

  Index n_eliminated() const { return 2 * std::ssize(pivots); }

  /// As PartialLu's, for rows that are not scaled.
  void forward(MatrixView<Scalar> right_side) const;
  void backward(const ConstMatrixView<Scalar> &right_side, MatrixView<Scalar> x) const;

private:
  /// An unknown in a constraint, and the multiplier in that unknown's equation.
  struct Entry {
    Index unknown;
    Scalar in_constraint, of_multiplier;
  };
  struct Pivot {
    Index multiplier;
    Entry partner;
    /// The constraint's other entries, over the partner's.
    std::vector<Entry> ratios;
  };

  void choose_pivots(const Matrix<Scalar> &matrix, const std::vector<Index> &own,
                     const std::vector<Index> &live);
  /// Subtracts from each equation the multiples of the partners' that clear it of the multipliers.
  void combine_equations(Scalar *column) const;

  std::vector<Pivot> pivots;
  /// The partners, and then the unknowns that are left.
  std::vector<Index> kept;
  /// After those sums: the partners' columns in the rows `kept`, and their rows in the columns that
  /// are left.
  Matrix<Scalar> columns, rows;
};

} // namespace ultradeal::internal
