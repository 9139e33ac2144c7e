#pragma once

#include "algebra/lapack.h"

#include <Eigen/SparseCore>
#include <functional>
#include <memory>

namespace ultradeal::internal {

/// A matrix P^T diag(A_e) P, given by the dense matrices A_e of its elements.
template <typename Scalar>
struct ElementalMatrix {
  /// P: the elements' own unknowns in terms of the global ones. Element e has the rows from
  /// starts[e] to starts[e + 1].
  const Eigen::SparseMatrix<double, Eigen::RowMajor> &gather;
  const std::vector<Index> &starts;
  /// The global unknowns from this one on, and their equations, are left out.
  Index n_unknowns;
  /// For each element, one that has the same matrix.
  std::vector<std::size_t> representatives;
  /// It is called from several threads.
  std::function<Matrix<Scalar>(std::size_t)> assemble;
};

/// The multifrontal method (Duff and Reid, ACM Trans. Math. Softw. 9, 1983). Each element first
/// eliminates the unknowns that only it has, and equal elements share that work. Unstable pivots
/// are postponed, so an element may be singular by itself. A singular matrix gives a huge solution.
template <typename Scalar>
class FrontalLu {
public:
  /// It keeps a reference to `matrix.gather`.
  explicit FrontalLu(const ElementalMatrix<Scalar> &matrix);

  /// The entries that are left out are ignored in the right side, and zero in the solution.
  Vector<Scalar> solve(const Vector<Scalar> &right_side) const;

private:
  /// The factors of an element. Their rows and columns are numbered as the element's own.
  struct Condensation {
    PartialLu<Scalar> factors;
    Vector<double> row_scales;
    Index n_private;
  };
  struct Element {
    std::shared_ptr<Condensation> condensation;
    Index start;
  };
  struct Contribution;

  void condense(const ElementalMatrix<Scalar> &matrix);
  Contribution contribution_of(const Element &element) const;
  void merge(std::vector<Contribution> blocks);
  Contribution eliminate(std::vector<Contribution> children, std::vector<int> &n_blocks,
                         std::array<std::vector<Index>, 2> &places);

  const Eigen::SparseMatrix<double, Eigen::RowMajor> &gather;
  Index n_unknowns;
  std::vector<Element> elements;
  /// Of the global equations that remain after the condensation.
  Vector<double> row_scales;
  /// Their rows and columns are numbered globally.
  std::vector<PartialLu<Scalar>> fronts;
};

} // namespace ultradeal::internal
