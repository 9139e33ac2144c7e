#include "algebra/condensation.h"
#include "algebra/machine.h"

#include <boost/pending/disjoint_sets.hpp>
#include <map>

namespace ultradeal::internal {
namespace {

/// A smaller group would save less work than its bookkeeping costs.
constexpr Index least_group = 16;

ULTRADEAL_VECTORISED void keep_larger(double *__restrict largest, const double *entries, Index n,
                                      double scale) {
  for (Index i = 0; i < n; ++i)
    largest[i] = std::max(largest[i], scale * std::abs(entries[i]));
}

/// The sets of the given unknowns that the matrix connects, each in the given order.
template <typename Scalar>
std::vector<std::vector<Index>> connected_groups(const Matrix<Scalar> &matrix,
                                                 const std::vector<Index> &unknowns) {
  const Index n = std::ssize(unknowns);
  boost::disjoint_sets_with_storage<> sets(unknowns.size());
  for (Index j = 0, n_sets = n; j < n && n_sets > 1; ++j)
    for (Index i = 0; i < n; ++i)
      if (matrix(unknowns[i], unknowns[j]) != Scalar(0) && sets.find_set(i) != sets.find_set(j)) {
        sets.union_set(i, j);
        --n_sets;
      }
  std::map<std::size_t, std::vector<Index>> members;
  for (Index k = 0; k < n; ++k)
    members[sets.find_set(k)].push_back(unknowns[k]);
  std::vector<std::vector<Index>> groups;
  for (const auto &entry : members) {
    if (groups.empty() || std::ssize(groups.back()) >= least_group)
      groups.emplace_back();
    groups.back().insert(groups.back().end(), entry.second.begin(), entry.second.end());
  }
  return groups;
}

} // namespace

template <typename Scalar>
Vector<double> row_sizes(const Matrix<Scalar> &matrix) {
  const auto entries = real_view(matrix);
  Vector<double> largest = Vector<double>::Zero(entries.rows());
  for (Index j = 0; j < entries.cols(); ++j)
    if (const double size = largest_entry(entries.col(j).data(), entries.rows()); size > 0)
      keep_larger(largest.data(), entries.col(j).data(), entries.rows(), 1 / std::sqrt(size));
  return largest.reshaped(is_complex<Scalar> ? 2 : 1, matrix.rows())
      .colwise()
      .maxCoeff()
      .transpose();
}

template <typename Scalar>
Condensation<Scalar>::Condensation(const Matrix<Scalar> &matrix, const std::vector<Index> &own)
    : private_unknowns(own), row_scales(reciprocals(row_sizes(matrix))) {
  std::vector<Index> shared;
  for (Index k = 0; k < matrix.rows(); ++k)
    if (!std::ranges::binary_search(own, k, std::greater()))
      shared.push_back(k);
  const Index n_shared = std::ssize(shared);
  for (std::vector<Index> &order : connected_groups(matrix, own)) {
    const Index count = std::ssize(order);
    for (const Index k : shared)
      if (std::any_of(order.begin(), order.begin() + count, [&](Index i) {
            return matrix(i, k) != Scalar(0) || matrix(k, i) != Scalar(0);
          }))
        order.push_back(k);
    const Vector<double> scales = row_scales(order);
    Matrix<Scalar> block(order.size(), order.size());
    for (Index j = 0; j < block.cols(); ++j) {
      const Scalar *column = &matrix(0, order[j]);
      for (Index i = 0; i < block.rows(); ++i)
        block(i, j) = scales[i] * column[order[i]];
    }
    block.bottomRightCorner(block.rows() - count, block.rows() - count).setZero();
    PartialLu<Scalar> &group = groups.emplace_back(std::move(block), count);
    renumber(group.rows, order);
    renumber(group.columns, order);
    for (Index k = group.n_eliminated(); k < count; ++k) {
      remaining[0].push_back(group.rows[k]);
      remaining[1].push_back(group.columns[k]);
    }
  }
  n_postponed = std::ssize(remaining[0]);
  std::array<std::vector<Index>, 2> places;
  for (const int side : {0, 1}) {
    remaining[side].insert(remaining[side].end(), shared.begin(), shared.end());
    places[side].resize(matrix.rows());
    for (Index k = 0; const Index number : remaining[side])
      places[side][number] = k++;
  }
  remainder.setZero(n_postponed + n_shared, n_postponed + n_shared);
  remainder.bottomRightCorner(n_shared, n_shared) =
      row_scales(shared).asDiagonal() * matrix(shared, shared);
  for (PartialLu<Scalar> &group : groups) {
    const Index first = group.n_eliminated();
    for (Index j = 0; j < group.remainder.cols(); ++j)
      for (Index i = 0; i < group.remainder.rows(); ++i)
        remainder(places[0][group.rows[first + i]], places[1][group.columns[first + j]]) +=
            group.remainder(i, j);
    group.remainder = {};
  }
}

template <typename Scalar>
void Condensation<Scalar>::forward(Eigen::Ref<Vector<Scalar>> right_side) const {
  for (const PartialLu<Scalar> &group : groups)
    group.forward(right_side);
}

template <typename Scalar>
void Condensation<Scalar>::backward(const Eigen::Ref<const Vector<Scalar>> &right_side,
                                    Eigen::Ref<Vector<Scalar>> x) const {
  for (const PartialLu<Scalar> &group : groups)
    group.backward(right_side, x);
}

template struct Condensation<double>;
template struct Condensation<Complex>;
template Vector<double> row_sizes(const Matrix<double> &);
template Vector<double> row_sizes(const Matrix<Complex> &);

} // namespace ultradeal::internal
