#include "algebra/frontal_lu.h"

#include "algebra/host_state.h"
#include "algebra/vectorised.h"

#include <map>
#include <numeric>

namespace ultradeal::internal {
namespace {

using GatherRow = Eigen::SparseMatrix<double, Eigen::RowMajor>::InnerIterator;

template <typename Scalar>
std::shared_ptr<const Condensation<Scalar>>
condensed(ElementMatrix<Scalar> element, const std::vector<Index> &own, FactorStore *store) {
  const auto make = [&] { return Condensation<Scalar>(std::move(element), own); };
  if (store == nullptr)
    return std::make_shared<const Condensation<Scalar>>(make());
  FactorKey key;
  key.add(element.weights).add(element.auxiliary).add(own).add(element.entries);
  const auto bytes = static_cast<double>(key.bytes.size());
  return store->find_or_make<Condensation<Scalar>>(std::move(key), bytes, make);
}

} // namespace

/// A Schur complement. Its first rows and columns were postponed, and belong to no other block;
/// the rest are the same in both lists.
template <typename Scalar>
struct FrontalLu<Scalar>::Contribution {
  /// The global numbers of its rows and of its columns.
  std::array<std::vector<Index>, 2> indices;
  Matrix<Scalar> entries;
  Index n_postponed = 0;
  std::span<const Index> shared() const { return std::span(indices[0]).subspan(n_postponed); }
};

template <typename Scalar>
FrontalLu<Scalar>::FrontalLu(const ElementalMatrix<Scalar> &matrix, Condensations<Scalar> &known)
    : gather(matrix.gather), n_unknowns(matrix.n_unknowns) {
  const SerialBlas serial; // Workers factor the blocks.
  const std::vector<const Condensation<Scalar> *> elements = condense(matrix, known);
  std::vector<Contribution> blocks(elements.size());
  parallel_for(std::ssize(elements), static_cast<double>(gather.rows()),
               [&](Index begin, Index end) {
                 for (Index e = begin; e < end; ++e)
                   blocks[e] = contribution_of(*elements[e], matrix.starts[e]);
               });

  Vector<double> sizes = Vector<double>::Zero(n_unknowns);
  for (const Contribution &block : blocks)
    sizes(block.indices[0]) = sizes(block.indices[0]).cwiseMax(row_sizes(block.entries)).eval();
  row_scales = reciprocals(sizes);
  if (matrix.weights.size() > 0)
    weights = matrix.weights.head(n_unknowns).cwiseQuotient(row_scales);
  for (Contribution &block : blocks)
    block.entries.array().colwise() *= row_scales(block.indices[0]).array().eval();
  merge(std::move(blocks));
}

template <typename Scalar>
std::vector<const Condensation<Scalar> *>
FrontalLu<Scalar>::condense(const ElementalMatrix<Scalar> &matrix, Condensations<Scalar> &known) {
  std::vector<int> n_uses(gather.cols());
  for (Index k = 0; k < gather.nonZeros(); ++k)
    ++n_uses[gather.innerIndexPtr()[k]];
  Condensations<Scalar> needed;
  std::vector<typename Condensations<Scalar>::iterator> entries;
  std::vector<std::size_t> missing;
  for (std::size_t e = 0; e < matrix.keys.size(); ++e) {
    // The private unknowns go backward, so that the lowest modes, which a resonance would postpone,
    // come last.
    std::vector<Index> own;
    for (Index row = matrix.starts[e + 1] - 1; row >= matrix.starts[e]; --row)
      if (const GatherRow entry(gather, row);
          gather.outerIndexPtr()[row + 1] == gather.outerIndexPtr()[row] + 1 &&
          entry.col() < n_unknowns && n_uses[entry.col()] == 1)
        own.push_back(row - matrix.starts[e]);
    const auto [entry, is_new] = needed.try_emplace({matrix.keys[e], std::move(own)});
    entries.push_back(entry);
    if (const auto earlier = is_new ? known.find(entry->first) : known.end();
        earlier != known.end())
      entry->second = earlier->second;
    else if (is_new)
      missing.push_back(e);
  }
  known.clear();
  parallel_for(std::ssize(missing), 100. * static_cast<double>(gather.rows()),
               [&](Index begin, Index end) {
                 for (const std::size_t e : std::span(missing).subspan(begin, end - begin))
                   entries[e]->second =
                       condensed(matrix.assemble(e), entries[e]->first.second, matrix.store);
               });
  std::vector<const Condensation<Scalar> *> elements;
  std::map<const Condensation<Scalar> *, std::size_t> numbers;
  for (std::size_t e = 0; e < entries.size(); ++e) {
    const auto [number, is_new] =
        numbers.emplace(elements.emplace_back(entries[e]->second.get()), batches.size());
    if (is_new)
      batches.push_back({entries[e]->second, {}});
    batches[number->second].starts.push_back(matrix.starts[e]);
  }
  known = std::move(needed);
  return elements;
}

template <typename Scalar>
auto FrontalLu<Scalar>::contribution_of(const Condensation<Scalar> &own, Index start) const
    -> Contribution {
  const Index size = own.remainder.rows();
  std::vector<Index> shared;
  for (const Index local : std::span(own.remaining[0]).subspan(own.n_postponed))
    for (GatherRow entry(gather, start + local); entry && entry.col() < n_unknowns; ++entry)
      shared.push_back(entry.col());
  std::ranges::sort(shared);
  shared.erase(std::unique(shared.begin(), shared.end()), shared.end());

  Contribution block;
  block.n_postponed = own.n_postponed;
  struct Weight {
    Index local, place;
    double value;
  };
  std::array<std::vector<Weight>, 2> weights;
  for (const int side : {0, 1}) {
    for (Index k = 0; k < size; ++k) {
      const Index local = own.remaining[side][k];
      for (GatherRow entry(gather, start + local); entry && entry.col() < n_unknowns; ++entry) {
        if (k < block.n_postponed)
          block.indices[side].push_back(entry.col());
        const Index place =
            k < block.n_postponed
                ? k
                : block.n_postponed +
                      (std::ranges::lower_bound(shared, entry.col()) - shared.begin());
        weights[side].push_back(
            {k, place, side == 0 ? entry.value() / own.row_scales[local] : entry.value()});
      }
    }
    block.indices[side].insert(block.indices[side].end(), shared.begin(), shared.end());
  }
  const Index n = std::ssize(block.indices[0]);
  block.entries.setZero(n, n);
  Vector<Scalar> spread(n);
  for (Index done = -1; const Weight &column : weights[1]) {
    if (std::exchange(done, column.local) != column.local) {
      spread.setZero();
      for (const auto &[local, place, value] : weights[0])
        spread[place] += value * own.remainder(local, column.local);
    }
    block.entries.col(column.place) += column.value * spread;
  }
  return block;
}

template <typename Scalar>
void FrontalLu<Scalar>::merge(std::vector<Contribution> blocks) {
  std::vector<std::vector<Index>> shared;
  shared.reserve(blocks.size());
  for (const Contribution &block : blocks)
    shared.emplace_back(block.shared().begin(), block.shared().end());
  for (const std::vector<Merge> &level : plan_merges(std::move(shared), n_unknowns)) {
    double cost = 0;
    for (const Merge &own : level)
      cost += std::pow(own.closed.size() + own.open.size(), 2) *
              (10 + static_cast<double>(own.closed.size()) / 16);
    std::vector<std::optional<FrontFactors<Scalar>>> found(level.size());
    parallel_for(std::ssize(level), cost / static_cast<double>(level.size()),
                 [&](Index begin, Index end) {
                   Eigen::Matrix<Index, Eigen::Dynamic, 2> places(n_unknowns, 2);
                   for (Index k = begin; k < end; ++k)
                     found[k] = eliminate(level[k], blocks, places);
                 });
    for (std::optional<FrontFactors<Scalar>> &front : found)
      if (front)
        fronts.push_back(std::move(*front));
  }
}

template <typename Scalar>
std::optional<FrontFactors<Scalar>>
FrontalLu<Scalar>::eliminate(const Merge &step, std::vector<Contribution> &blocks,
                             Eigen::Matrix<Index, Eigen::Dynamic, 2> &places) const {
  std::array<std::vector<Index>, 2> numbers;
  for (const int side : {0, 1}) {
    numbers[side] = step.closed;
    for (const std::size_t b : step.blocks)
      std::copy_n(blocks[b].indices[side].begin(), blocks[b].n_postponed,
                  std::back_inserter(numbers[side]));
    numbers[side].insert(numbers[side].end(), step.open.begin(), step.open.end());
    for (Index k = 0; k < std::ssize(numbers[side]); ++k)
      places(numbers[side][k], side) = k;
  }
  const Index n = std::ssize(numbers[0]);
  if (n == 0)
    return std::nullopt;
  Matrix<Scalar> sum = Matrix<Scalar>::Zero(n, n);
  for (const std::size_t b : step.blocks) {
    Contribution child = std::exchange(blocks[b], {});
    for (Index &row : child.indices[0])
      row = places(row, 0);
    for (Index j = 0; j < child.entries.cols(); ++j) {
      Scalar *column = &sum(0, places(child.indices[1][j], 1));
      for (Index i = 0; i < child.entries.rows(); ++i)
        column[child.indices[0][i]] += child.entries(i, j);
    }
  }
  const Index count = n - std::ssize(step.open);
  FrontFactors<Scalar> front(std::move(sum), count,
                             weights.size() > 0 ? weights(numbers[0]) : weights);
  front.renumber(numbers[0], numbers[1]);
  blocks[step.blocks[0]] = {std::move(front.remaining), std::move(front.remainder),
                            count - front.n_eliminated()};
  return front;
}

template <typename Scalar>
Vector<Scalar> FrontalLu<Scalar>::solve(const Vector<Scalar> &right_side) const {
  Vector<Scalar> b = right_side;
  // The right sides of the elements' own equations. A private one moves there whole.
  std::vector<Matrix<Scalar>> sides;
  for (const auto &[condensation, starts] : batches) {
    const Vector<double> &scales = condensation->row_scales;
    Matrix<Scalar> &own =
        sides.emplace_back(Matrix<Scalar>::Zero(scales.size(), std::ssize(starts)));
    for (Index e = 0; e < own.cols(); ++e)
      for (const Index k : condensation->private_unknowns) {
        const GatherRow entry(gather, starts[e] + k);
        own(k, e) = std::exchange(b[entry.col()], 0) / entry.value();
      }
    condensation->forward(own);
    for (Index e = 0; e < own.cols(); ++e)
      for (const Index k : condensation->remaining[0])
        for (GatherRow entry(gather, starts[e] + k); entry; ++entry)
          b[entry.col()] += own(k, e) * (entry.value() / scales[k]);
  }
  b.head(n_unknowns).array() *= row_scales.array();
  Vector<Scalar> x = Vector<Scalar>::Zero(b.size());
  for (const FrontFactors<Scalar> &front : fronts)
    front.forward(b);
  for (auto front = fronts.rbegin(); front != fronts.rend(); ++front)
    front->backward(b, x);

  for (auto own = sides.begin(); const auto &[condensation, starts] : batches) {
    Matrix<Scalar> local = Matrix<Scalar>::Zero(own->rows(), own->cols());
    for (Index e = 0; e < local.cols(); ++e)
      for (const Index k : condensation->remaining[1])
        for (GatherRow entry(gather, starts[e] + k); entry; ++entry)
          local(k, e) += x[entry.col()] * entry.value();
    condensation->backward(*own++, local);
    for (Index e = 0; e < local.cols(); ++e)
      for (const Index k : condensation->private_unknowns) {
        const GatherRow entry(gather, starts[e] + k);
        x[entry.col()] = local(k, e) / entry.value();
      }
  }
  return x;
}

template class FrontalLu<double>;
template class FrontalLu<Complex>;

} // namespace ultradeal::internal
