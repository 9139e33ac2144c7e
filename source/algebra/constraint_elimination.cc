#include "algebra/constraint_elimination.h"
#include "algebra/lapack.h"

#include <algorithm>
#include <span>

namespace ultradeal::internal {

namespace {

/// A pivot is at least this share of its constraint's largest entry. The ratios multiply along
/// chains of constraints, so it must be near 1.
constexpr double least_pivot_share = 0.3;
/// A constraint with more entries is not sparse.
constexpr std::size_t most_constraint_entries = 12;

} // namespace

template <typename Scalar>
void ConstraintElimination<Scalar>::choose_pivots(const Matrix<Scalar> &matrix,
                                                  const std::vector<Index> &own,
                                                  const std::vector<Index> &live) {
  std::vector<bool> is_multiplier(matrix.rows());
  std::vector<bool> may_be_partner(matrix.rows());
  std::vector<Pivot> constraints;
  for (const Index k : own) {
    may_be_partner[k] = !(is_multiplier[k] = matrix(k, k) == Scalar(0));
    if (is_multiplier[k])
      constraints.push_back({k, {}, {}});
  }
  std::vector<int> n_constraints(matrix.rows());
  for (const Index j : live)
    for (Pivot &constraint : constraints)
      if (const Entry entry{j, matrix(constraint.multiplier, j), matrix(j, constraint.multiplier)};
          entry.in_constraint != Scalar(0) || entry.of_multiplier != Scalar(0)) {
        if (is_multiplier[j] || constraint.ratios.size() == most_constraint_entries)
          return;
        constraint.ratios.push_back(entry);
        ++n_constraints[j];
      }
  // A partner that no later constraint holds causes no fill.
  const auto take = [&](Pivot &constraint) {
    double in_row = 0;
    double in_column = 0;
    for (const Entry &entry : constraint.ratios) {
      in_row = std::max(in_row, magnitude(entry.in_constraint));
      in_column = std::max(in_column, magnitude(entry.of_multiplier));
    }
    const auto merit = [&](const Entry &entry) {
      return may_be_partner[entry.unknown] && n_constraints[entry.unknown] == 1
                 ? std::min(magnitude(entry.in_constraint) / in_row,
                            magnitude(entry.of_multiplier) / in_column)
                 : 0;
    };
    const auto best = std::ranges::max_element(constraint.ratios, {}, merit);
    if (best == constraint.ratios.end() || !(merit(*best) >= least_pivot_share))
      return false;
    const Entry partner = constraint.partner = *best;
    constraint.ratios.erase(best);
    for (Entry &entry : constraint.ratios) {
      --n_constraints[entry.unknown];
      entry = {entry.unknown, entry.in_constraint / partner.in_constraint,
               entry.of_multiplier / partner.of_multiplier};
    }
    pivots.push_back(constraint);
    return true;
  };
  while (std::erase_if(constraints, take) > 0) {
  }
}

template <typename Scalar>
ConstraintElimination<Scalar>::ConstraintElimination(Matrix<Scalar> &matrix,
                                                     std::vector<Index> &own,
                                                     const std::vector<Index> &shared) {
  std::vector<Index> live = own;
  live.insert(live.end(), shared.begin(), shared.end());
  std::ranges::sort(live);
  choose_pivots(matrix, own, live);
  if (pivots.empty())
    return;
  std::vector<bool> is_taken(matrix.rows());
  for (const auto &[multiplier, partner, ratios] : pivots) {
    is_taken[multiplier] = is_taken[partner.unknown] = true;
    kept.push_back(partner.unknown);
    for (const Entry &entry : ratios)
      matrix.col(entry.unknown) -= entry.in_constraint * matrix.col(partner.unknown);
  }
  std::erase_if(own, [&](Index k) { return is_taken[k]; });
  std::ranges::copy_if(live, std::back_inserter(kept), [&](Index k) { return !is_taken[k]; });
  for (const Index j : kept)
    combine_equations(&matrix(0, j));
  const std::span partners = std::span(kept).first(pivots.size());
  columns = matrix(std::span(kept), partners);
  rows = matrix(partners, std::span(kept).subspan(pivots.size()));
}

template <typename Scalar>
void ConstraintElimination<Scalar>::combine_equations(Scalar *column) const {
  for (const Pivot &pivot : pivots)
    for (const Scalar value = column[pivot.partner.unknown]; const Entry &entry : pivot.ratios)
      column[entry.unknown] -= entry.of_multiplier * value;
}

template <typename Scalar>
void ConstraintElimination<Scalar>::forward(MatrixView<Scalar> right_side) const {
  if (pivots.empty())
    return;
  Matrix<Scalar> particular(pivots.size(), right_side.cols());
  for (Index j = 0; j < right_side.cols(); ++j) {
    combine_equations(&right_side(0, j));
    for (Index k = 0; const Pivot &pivot : pivots)
      particular(k++, j) = right_side(pivot.multiplier, j) / pivot.partner.in_constraint;
  }
  right_side(std::span(kept), Eigen::all) -= product(columns, Form::plain, particular, Form::plain);
}

template <typename Scalar>
void ConstraintElimination<Scalar>::backward(const ConstMatrixView<Scalar> &right_side,
                                             MatrixView<Scalar> x) const {
  if (pivots.empty())
    return;
  const Matrix<Scalar> others = product<Scalar>(
      rows, Form::plain, x(std::span(kept).subspan(pivots.size()), Eigen::all), Form::plain);
  for (Index j = 0; j < x.cols(); ++j)
    for (Index k = std::ssize(pivots) - 1; k >= 0; --k) {
      const auto &[multiplier, partner, ratios] = pivots[k];
      x(multiplier, j) = (right_side(partner.unknown, j) - others(k, j)) / partner.of_multiplier;
      Scalar value = right_side(multiplier, j) / partner.in_constraint;
      for (const Entry &entry : ratios)
        value -= entry.in_constraint * x(entry.unknown, j);
      x(partner.unknown, j) = value;
    }
}

template class ConstraintElimination<double>;
template class ConstraintElimination<Complex>;

} // namespace ultradeal::internal
