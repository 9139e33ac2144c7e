#pragma once

#include "algebra/condensation.h"
#include "algebra/factor_store.h"
#include "algebra/merge_plan.h"

#include <Eigen/SparseCore>
#include <functional>
#include <map>
#include <memory>

namespace ultradeal::internal {

/// All that decides an element's matrix: objects that outlive its factors, and numbers.
using ElementKey = std::pair<std::vector<const void *>, std::vector<double>>;

/// By an element's key and its private unknowns.
template <typename Scalar>
using Condensations = std::map<std::pair<ElementKey, std::vector<Index>>,
                               std::shared_ptr<const Condensation<Scalar>>>;

/// A matrix P^T diag(A_e) P, given by the dense matrices A_e of its elements.
template <typename Scalar>
struct ElementalMatrix {
  /// P: the elements' own unknowns in terms of the global ones. Element e has the rows from
  /// starts[e] to starts[e + 1].
  const Eigen::SparseMatrix<double, Eigen::RowMajor> &gather;
  const std::vector<Index> &starts;
  /// The global unknowns from this one on, and their equations, are left out.
  Index n_unknowns;
  std::vector<ElementKey> keys;
  /// It is called from several threads.
  std::function<ElementMatrix<Scalar>(std::size_t)> assemble;
  /// The factors of the global equations that would make it symmetric, if it can be.
  Vector<double> weights = {};
  /// If set, it keeps the elements' factors.
  FactorStore *store = nullptr;
};

/// The multifrontal method (Duff and Reid, ACM Trans. Math. Softw. 9, 1983). Each element first
/// eliminates the unknowns that only it has, and equal elements share that work. Unstable pivots
/// are postponed, so an element may be singular by itself. A singular matrix gives a huge solution.
template <typename Scalar>
class FrontalLu {
public:
  /// It keeps a reference to `matrix.gather`. It reuses what it can of `known`, and leaves its own
  /// elements there.
  FrontalLu(const ElementalMatrix<Scalar> &matrix, Condensations<Scalar> &known);

  /// The entries that are left out are ignored in the right side, and zero in the solution.
  Vector<Scalar> solve(const Vector<Scalar> &right_side) const;

private:
  /// Elements that share one condensation, and so are solved together.
  struct Batch {
    std::shared_ptr<const Condensation<Scalar>> condensation;
    std::vector<Index> starts;
    /// Where their right sides start in a list of all the elements'.
    Index first = 0;
  };
  /// Fronts that need none of each other, and so go on several threads. Their rows and columns are
  /// numbered globally, but for the rows that they leave open. Those may be the same in several, so
  /// each front has spare ones for them, after all the unknowns.
  struct Level {
    std::vector<FrontFactors<Scalar>> fronts;
    /// For each spare row.
    std::vector<Index> open_rows;
    /// About the operations of a substitution in all the fronts.
    double cost = 0;
  };
  struct Contribution;
  using GatherRow = Eigen::SparseMatrix<double, Eigen::RowMajor>::InnerIterator;

  /// Returns each element's condensation.
  std::vector<const Condensation<Scalar> *> condense(const ElementalMatrix<Scalar> &matrix,
                                                     Condensations<Scalar> &known);
  Contribution contribution_of(const Condensation<Scalar> &own, Index start) const;
  void merge(std::vector<Contribution> blocks);
  /// None if the blocks have no unknowns left.
  std::optional<FrontFactors<Scalar>> eliminate(const Merge &step, Index first_spare_row,
                                                std::vector<Contribution> &blocks) const;

  /// Returns the right sides of the elements' own equations, after their condensation, and leaves
  /// the rest in `b`.
  Vector<Scalar> condense_right_side(Vector<Scalar> &b) const;
  void solve_fronts(Vector<Scalar> &b, Vector<Scalar> &x) const;
  void solve_private_unknowns(const Vector<Scalar> &sides, Vector<Scalar> &x) const;
  void for_each_batch(const std::function<void(const Batch &)> &work) const;

  const Eigen::SparseMatrix<double, Eigen::RowMajor> &gather;
  Index n_unknowns;
  std::vector<Batch> batches;
  /// Of the global equations that remain after the condensation.
  Vector<double> row_scales, weights;
  std::vector<Level> levels;
};

} // namespace ultradeal::internal
