// The members of FrontalLu that solve with its factors.

#include "algebra/frontal_lu.h"
#include "algebra/host_state.h"

namespace ultradeal::internal {
namespace {

/// About the operations of a substitution for one of an element's unknowns.
constexpr double cost_of_unknown = 50;

/// A column for each of a batch's elements, from a list of all the elements' numbers.
template <typename Batch, typename Entry>
auto columns_of(const Batch &batch, Entry *list) {
  return Matrix<std::remove_const_t<Entry>>::Map(
      list + batch.first, batch.condensation->row_scales.size(), std::ssize(batch.starts));
}

} // namespace

template <typename Scalar>
void FrontalLu<Scalar>::for_each_batch(const std::function<void(const Batch &)> &work) const {
  parallel_tasks(std::ssize(batches),
                 cost_of_unknown * static_cast<double>(gather.rows()) /
                     static_cast<double>(batches.size()),
                 [&](Index k) { work(batches[k]); });
}

template <typename Scalar>
Vector<Scalar> FrontalLu<Scalar>::condense_right_side(Vector<Scalar> &b) const {
  Vector<Scalar> sides(gather.rows());
  for_each_batch([&](const Batch &batch) {
    auto own = columns_of(batch, sides.data());
    own.setZero();
    // A private equation's right side moves to its element whole.
    for (Index e = 0; e < own.cols(); ++e)
      for (const Index k : batch.condensation->private_unknowns) {
        const GatherRow entry(gather, batch.starts[e] + k);
        own(k, e) = std::exchange(b[entry.col()], 0) / entry.value();
      }
    batch.condensation->forward(own);
  });
  for (const Batch &batch : batches) {
    const auto own = columns_of(batch, sides.data());
    for (Index e = 0; e < own.cols(); ++e)
      for (const Index k : batch.condensation->remaining[0]) {
        const Scalar value = own(k, e) / batch.condensation->row_scales[k];
        for (GatherRow entry(gather, batch.starts[e] + k); entry; ++entry)
          b[entry.col()] += value * entry.value();
      }
  }
  return sides;
}

template <typename Scalar>
void FrontalLu<Scalar>::solve_fronts(Vector<Scalar> &b, Vector<Scalar> &x) const {
  const auto for_each_front = [](const Level &level, const auto &work) {
    parallel_tasks(std::ssize(level.fronts), level.cost / static_cast<double>(level.fronts.size()),
                   [&](Index k) { work(level.fronts[k]); });
  };
  b.head(n_unknowns).array() *= row_scales.array();
  for (const Level &level : levels) {
    auto spare = b.segment(gather.cols(), std::ssize(level.open_rows));
    spare.setZero();
    for_each_front(level, [&](const FrontFactors<Scalar> &front) { front.forward(b); });
    for (Index k = 0; const Index row : level.open_rows)
      b[row] += spare[k++];
  }
  for (auto level = levels.rbegin(); level != levels.rend(); ++level)
    for_each_front(*level, [&](const FrontFactors<Scalar> &front) { front.backward(b, x); });
}

template <typename Scalar>
void FrontalLu<Scalar>::solve_private_unknowns(const Vector<Scalar> &sides,
                                               Vector<Scalar> &x) const {
  for_each_batch([&](const Batch &batch) {
    const auto own = columns_of(batch, sides.data());
    Matrix<Scalar> local = Matrix<Scalar>::Zero(own.rows(), own.cols());
    for (Index e = 0; e < local.cols(); ++e)
      for (const Index k : batch.condensation->remaining[1]) {
        Scalar sum = 0;
        for (GatherRow entry(gather, batch.starts[e] + k); entry; ++entry)
          sum += x[entry.col()] * entry.value();
        local(k, e) = sum;
      }
    batch.condensation->backward(own, local);
    for (Index e = 0; e < local.cols(); ++e)
      for (const Index k : batch.condensation->private_unknowns) {
        const GatherRow entry(gather, batch.starts[e] + k);
        x[entry.col()] = local(k, e) / entry.value();
      }
  });
}

template <typename Scalar>
Vector<Scalar> FrontalLu<Scalar>::solve(const Vector<Scalar> &right_side) const {
  const SerialBlas serial;
  std::size_t n_spare_rows = 0;
  for (const Level &level : levels)
    n_spare_rows = std::max(n_spare_rows, level.open_rows.size());
  Vector<Scalar> b(right_side.size() + n_spare_rows);
  b.head(right_side.size()) = right_side;
  const Vector<Scalar> sides = condense_right_side(b);
  Vector<Scalar> x = Vector<Scalar>::Zero(right_side.size());
  solve_fronts(b, x);
  solve_private_unknowns(sides, x);
  return x;
}

template Vector<double> FrontalLu<double>::solve(const Vector<double> &) const;
template Vector<Complex> FrontalLu<Complex>::solve(const Vector<Complex> &) const;

} // namespace ultradeal::internal
