#include "product/wave_solver.h"

#include <Eigen/SparseLU>

namespace ultradeal::internal {
namespace {

/// Measured: the factors take about so many bytes for each entry of the terms.
constexpr double bytes_for_entry = 120;

std::vector<Eigen::Triplet<double>> entries_of(const LineMatrix &matrix) {
  std::vector<Eigen::Triplet<double>> entries;
  for (Index i = 0; i < matrix.rows(); ++i)
    for (LineMatrix::InnerIterator entry(matrix, i); entry; ++entry)
      entries.emplace_back(i, entry.col(), entry.value());
  return entries;
}

} // namespace

ShiftedSolver factor_by_waves(const ProductSpace &space, const std::vector<Index> &prescribed,
                              const std::vector<KroneckerTerm> &terms, Complex shift) {
  Vector<double> is_free = Vector<double>::Ones(space.size());
  is_free(prescribed).setZero();
  std::vector<Eigen::Triplet<Complex>> entries;
  for (const Index place : prescribed)
    entries.emplace_back(place, place, 1);
  for (const KroneckerTerm &term : terms) {
    const std::array own{entries_of(*term.matrices[0]), entries_of(*term.matrices[1]),
                         entries_of(*term.matrices[2])};
    if (own[2].size() > 1)
      require_memory(
          bytes_for_entry *
          static_cast<double>(entries.size() + own[0].size() * own[1].size() * own[2].size()));
    const std::array shapes{space.shape(term.equation), space.shape(term.unknown)};
    for (const auto &c : own[2])
      for (const auto &b : own[1])
        for (const auto &a : own[0])
          if (const Index row =
                  space.starts[term.equation] + shapes[0].number_of({a.row(), b.row(), c.row()}),
              column =
                  space.starts[term.unknown] + shapes[1].number_of({a.col(), b.col(), c.col()});
              is_free[row] * is_free[column] > 0)
            entries.emplace_back(row, column,
                                 a.value() * b.value() * c.value() * term.weight(shift));
  }
  // The pivots must not depend on the units of the equations.
  Vector<double> scales = Vector<double>::Zero(space.size());
  for (const Eigen::Triplet<Complex> &entry : entries)
    scales[entry.row()] = std::max(scales[entry.row()], magnitude(entry.value()));
  for (Eigen::Triplet<Complex> &entry : entries)
    entry = {entry.row(), entry.col(), entry.value() / scales[entry.row()]};
  Eigen::SparseMatrix<Complex> matrix(space.size(), space.size());
  matrix.setFromTriplets(entries.begin(), entries.end());
  const auto factors =
      std::make_shared<const Eigen::SparseLU<Eigen::SparseMatrix<Complex>>>(matrix);
  return [factors, weights = is_free.cwiseQuotient(scales).eval()](
             const Vector<Complex> &right_side) -> Vector<Complex> {
    if (factors->info() != Eigen::Success)
      return Vector<Complex>::Constant(right_side.size(), infinity);
    return factors->solve(weights.cwiseProduct(right_side).eval());
  };
}

} // namespace ultradeal::internal
