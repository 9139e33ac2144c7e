#include "algebra/condensation.h"
#include "algebra/machine.h"

#include <boost/pending/disjoint_sets.hpp>
#include <map>
#include <numeric>
#include <span>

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
  // An entry between two unknowns with one label joins nothing new.
  std::vector<std::size_t> labels(unknowns.size());
  std::iota(labels.begin(), labels.end(), 0);
  for (Index j = 0, n_sets = n; j < n && n_sets > 1; ++j) {
    const Scalar *column = &matrix(0, unknowns[j]);
    labels[j] = sets.find_set(j);
    for (Index i = 0; i < n; ++i)
      if (labels[i] != labels[j] && column[unknowns[i]] != Scalar(0)) {
        n_sets -= sets.find_set(i) != sets.find_set(j) ? 1 : 0;
        sets.union_set(i, j);
        labels[i] = labels[j] = sets.find_set(j);
      }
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
FrontFactors<Scalar> Condensation<Scalar>::factor(const Matrix<Scalar> &matrix,
                                                  std::vector<Index> order,
                                                  const std::vector<Index> &others,
                                                  const Vector<double> &weights) const {
  const Index count = std::ssize(order);
  for (const Index k : others) {
    const auto first = order.begin();
    if (std::any_of(first, first + count, [&](Index i) { return matrix(i, k) != Scalar(0); }) ||
        std::any_of(first, first + count, [&](Index j) { return matrix(k, j) != Scalar(0); }))
      order.push_back(k);
  }
  const Vector<double> scales = row_scales(order);
  Matrix<Scalar> block(order.size(), order.size());
  for (Index j = 0; j < block.cols(); ++j) {
    const Scalar *column = &matrix(0, order[j]);
    for (Index i = 0; i < (j < count ? block.rows() : count); ++i)
      block(i, j) = scales[i] * column[order[i]];
  }
  block.bottomRightCorner(block.rows() - count, block.rows() - count).setZero();
  Vector<double> own =
      weights.size() > 0 ? weights(std::span(order)).cwiseQuotient(scales) : weights;
  if (!is_symmetric(block, own))
    own = {};
  FrontFactors<Scalar> factors(std::move(block), count, own);
  factors.renumber(order, order);
  return factors;
}

template <typename Scalar>
void Condensation<Scalar>::eliminate_auxiliary(ElementMatrix<Scalar> &element,
                                               std::vector<Index> &own) {
  Matrix<Scalar> &matrix = element.entries;
  std::vector<bool> is_chosen(matrix.rows());
  for (const Index k : element.auxiliary)
    is_chosen[k] = matrix(k, k) != Scalar(0) && std::ranges::binary_search(own, k, std::greater());
  std::array<std::vector<Index>, 2> parts;
  for (Index k = 0; k < matrix.rows(); ++k)
    parts.at(is_chosen[k] ? 0 : 1).push_back(k);
  if (parts[0].empty())
    return;
  FrontFactors<Scalar> factors = factor(matrix, parts[0], parts[1], {});
  if (factors.n_eliminated() < std::ssize(parts[0]))
    return;
  const auto &[rows, columns] = factors.remaining;
  matrix(rows, columns) +=
      row_scales(rows).cwiseInverse().asDiagonal() * std::exchange(factors.remainder, {});
  auxiliary = std::move(factors);
  std::erase_if(own, [&](Index k) { return is_chosen[k]; });
}

template <typename Scalar>
Condensation<Scalar>::Condensation(ElementMatrix<Scalar> element, const std::vector<Index> &own)
    : private_unknowns(own), row_scales(reciprocals(row_sizes(element.entries))) {
  const Matrix<Scalar> &matrix = element.entries;
  std::vector<Index> shared;
  for (Index k = 0; k < matrix.rows(); ++k)
    if (!std::ranges::binary_search(own, k, std::greater()))
      shared.push_back(k);
  const Index n_shared = std::ssize(shared);

  std::vector<Index> inner = own;
  eliminate_auxiliary(element, inner);
  constraints.emplace(element.entries, inner, shared);
  for (const std::vector<Index> &members : connected_groups(matrix, inner)) {
    const FrontFactors<Scalar> &group =
        groups.emplace_back(factor(matrix, members, shared, element.weights));
    for (const int side : {0, 1})
      std::copy_n(group.remaining[side].begin(), std::ssize(members) - group.n_eliminated(),
                  std::back_inserter(remaining[side]));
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
  for (FrontFactors<Scalar> &group : groups) {
    for (Index j = 0; j < group.remainder.cols(); ++j)
      for (Index i = 0; i < group.remainder.rows(); ++i)
        remainder(places[0][group.remaining[0][i]], places[1][group.remaining[1][j]]) +=
            group.remainder(i, j);
    group.remainder = {};
  }
}

template <typename Scalar>
void Condensation<Scalar>::forward(MatrixView<Scalar> right_side) const {
  if (auxiliary) {
    right_side.array().colwise() *= row_scales.array();
    auxiliary->forward(right_side);
    right_side.array().colwise() /= row_scales.array();
  }
  constraints->forward(right_side);
  right_side.array().colwise() *= row_scales.array();
  for (const FrontFactors<Scalar> &group : groups)
    group.forward(right_side);
}

template <typename Scalar>
void Condensation<Scalar>::backward(const ConstMatrixView<Scalar> &right_side,
                                    MatrixView<Scalar> x) const {
  for (const FrontFactors<Scalar> &group : groups)
    group.backward(right_side, x);
  if (constraints->n_eliminated() > 0)
    constraints->backward(row_scales.cwiseInverse().asDiagonal() * right_side, x);
  if (auxiliary)
    auxiliary->backward(right_side, x);
}

template <typename Scalar>
Index Condensation<Scalar>::n_symmetric() const {
  Index count = 0;
  for (const FrontFactors<Scalar> &group : groups)
    count += group.n_symmetric();
  return count;
}

template struct Condensation<double>;
template struct Condensation<Complex>;
template Vector<double> row_sizes(const Matrix<double> &);
template Vector<double> row_sizes(const Matrix<Complex> &);

} // namespace ultradeal::internal
