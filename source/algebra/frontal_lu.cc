#include "algebra/frontal_lu.h"

#include "algebra/host_state.h"

#include <map>
#include <numeric>

namespace ultradeal::internal {
namespace {

/// More equal elements than this make several batches, for the threads to share.
constexpr std::size_t largest_batch = 64;

template <typename Scalar>
std::shared_ptr<const Condensation<Scalar>>
condensed(ElementMatrix<Scalar> element, const std::vector<Index> &own, FactorStore *store) {
  const auto key_of = [&] {
    FactorKey key;
    key.add(element.weights).add(element.auxiliary).add(own).add(element.entries);
    return key;
  };
  return FactorStore::find_or_make(store, key_of,
                                   static_cast<double>(element.entries.size() * sizeof(Scalar)),
                                   [&] { return Condensation<Scalar>(std::move(element), own); });
}

/// The places of ascending unknowns in a front, whose open ones start at `first_open`.
void append_places(std::span<const Index> unknowns, const Merge &step, Index first_open,
                   std::vector<Index> &places) {
  Index closed = 0;
  Index open = 0;
  for (const Index unknown : unknowns) {
    while (closed < std::ssize(step.closed) && step.closed[closed] < unknown)
      ++closed;
    while (open < std::ssize(step.open) && step.open[open] < unknown)
      ++open;
    const bool is_closed = closed < std::ssize(step.closed) && step.closed[closed] == unknown;
    places.push_back(is_closed ? closed : first_open + open);
  }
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
  /// An element's own rows have yet to be multiplied by the row scales.
  bool is_scaled = false;
  bool is_symmetric = false;
  std::span<const Index> shared() const { return std::span(indices[0]).subspan(n_postponed); }
};

template <typename Scalar>
FrontalLu<Scalar>::FrontalLu(const ElementalMatrix<Scalar> &matrix, Condensations<Scalar> &known)
    : gather(matrix.gather), n_unknowns(matrix.n_unknowns) {
  const SerialBlas serial; // Workers factor the blocks.
  const std::vector<const Condensation<Scalar> *> elements = condense(matrix, known);
  std::vector<Contribution> blocks(elements.size());
  std::vector<Vector<double>> own_sizes(elements.size());
  const double cost = 20. * static_cast<double>(gather.rows()) / static_cast<double>(blocks.size());
  parallel_tasks(std::ssize(blocks), cost, [&](Index e) {
    blocks[e] = contribution_of(*elements[e], matrix.starts[e]);
    own_sizes[e] = row_sizes(blocks[e].entries);
    blocks[e].is_symmetric = matrix.weights.size() > 0 && blocks[e].n_postponed == 0 &&
                             is_symmetric(blocks[e].entries, matrix.weights(blocks[e].shared()));
  });
  Vector<double> sizes = Vector<double>::Zero(n_unknowns);
  for (std::size_t e = 0; e < blocks.size(); ++e)
    for (Index k = 0; const Index row : blocks[e].indices[0])
      sizes[row] = std::max(sizes[row], own_sizes[e][k++]);
  row_scales = reciprocals(sizes);
  if (matrix.weights.size() > 0)
    weights = matrix.weights.head(n_unknowns).cwiseQuotient(row_scales);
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
  parallel_tasks(std::ssize(missing), 100. * static_cast<double>(gather.rows()), [&](Index k) {
    auto &[key, condensation] = *entries[missing[k]];
    condensation = condensed(matrix.assemble(missing[k]), key.second, matrix.store);
  });
  std::vector<const Condensation<Scalar> *> elements;
  std::map<const Condensation<Scalar> *, std::size_t> numbers;
  for (std::size_t e = 0; e < entries.size(); ++e) {
    const auto [number, is_new] =
        numbers.try_emplace(elements.emplace_back(entries[e]->second.get()));
    if (is_new || batches[number->second].starts.size() == largest_batch) {
      number->second = batches.size();
      batches.push_back({entries[e]->second, {}});
    }
    batches[number->second].starts.push_back(matrix.starts[e]);
  }
  for (Index first = 0; Batch & batch : batches) {
    batch.first = first;
    first += batch.condensation->row_scales.size() * std::ssize(batch.starts);
  }
  known = std::move(needed);
  return elements;
}

template <typename Scalar>
auto FrontalLu<Scalar>::contribution_of(const Condensation<Scalar> &own, Index start) const
    -> Contribution {
  const Index size = own.remainder.rows();
  // The rows and columns that are not postponed are the same, and each goes to some global ones.
  struct Weight {
    Index local, place;
    double value;
  };
  std::vector<Weight> weights;
  std::vector<Index> shared;
  weights.reserve(2 * size);
  shared.reserve(2 * size);
  for (Index k = own.n_postponed; k < size; ++k)
    for (GatherRow entry(gather, start + own.remaining[0][k]); entry && entry.col() < n_unknowns;
         ++entry) {
      weights.push_back({k, entry.col(), entry.value()});
      if (const auto next = std::ranges::lower_bound(shared, entry.col());
          next == shared.end() || *next != entry.col())
        shared.insert(next, entry.col());
    }
  for (Weight &weight : weights)
    weight.place =
        own.n_postponed + (std::ranges::lower_bound(shared, weight.place) - shared.begin());

  Contribution block;
  block.n_postponed = own.n_postponed;
  const Index n = own.n_postponed + std::ssize(shared);
  // Columns are combined whole, since that runs in vector registers. The rows follow, transposed.
  const auto combined = [&](const Matrix<Scalar> &columns, int side) {
    Matrix<Scalar> sums = Matrix<Scalar>::Zero(columns.rows(), n);
    const auto add = [&](const Weight &weight) {
      const double scale = side == 0 ? own.row_scales[own.remaining[0][weight.local]] : 1;
      sums.col(weight.place) += weight.value / scale * columns.col(weight.local);
    };
    for (Index k = 0; k < own.n_postponed; ++k) {
      const GatherRow entry(gather, start + own.remaining[side][k]);
      block.indices[side].push_back(entry.col());
      add({k, k, entry.value()});
    }
    std::ranges::for_each(weights, add);
    block.indices[side].insert(block.indices[side].end(), shared.begin(), shared.end());
    return sums;
  };
  block.entries = combined(combined(own.remainder, 1).transpose(), 0);
  block.entries.transposeInPlace();
  return block;
}

template <typename Scalar>
void FrontalLu<Scalar>::merge(std::vector<Contribution> blocks) {
  std::vector<std::vector<Index>> shared;
  shared.reserve(blocks.size());
  for (const Contribution &block : blocks)
    shared.emplace_back(block.shared().begin(), block.shared().end());
  for (const std::vector<Merge> &steps : plan_merges(std::move(shared), n_unknowns)) {
    Level &level = levels.emplace_back();
    std::vector<Index> first_spare_rows;
    double cost = 0;
    for (const Merge &step : steps) {
      first_spare_rows.push_back(gather.cols() + std::ssize(level.open_rows));
      level.open_rows.insert(level.open_rows.end(), step.open.begin(), step.open.end());
      const auto n_closed = static_cast<double>(step.closed.size());
      const double n = n_closed + static_cast<double>(step.open.size());
      cost += n * n * (10 + n_closed / 16);
      level.cost += n * (10 + n_closed);
    }
    std::vector<std::optional<FrontFactors<Scalar>>> found(steps.size());
    parallel_tasks(std::ssize(steps), cost / static_cast<double>(steps.size()),
                   [&](Index k) { found[k] = eliminate(steps[k], first_spare_rows[k], blocks); });
    for (std::optional<FrontFactors<Scalar>> &front : found)
      if (front)
        level.fronts.push_back(std::move(*front));
  }
}

template <typename Scalar>
std::optional<FrontFactors<Scalar>>
FrontalLu<Scalar>::eliminate(const Merge &step, Index first_spare_row,
                             std::vector<Contribution> &blocks) const {
  std::array<std::vector<Index>, 2> numbers;
  for (const int side : {0, 1}) {
    numbers[side] = step.closed;
    for (const std::size_t b : step.blocks)
      std::copy_n(blocks[b].indices[side].begin(), blocks[b].n_postponed,
                  std::back_inserter(numbers[side]));
    numbers[side].insert(numbers[side].end(), step.open.begin(), step.open.end());
  }
  const Index n = std::ssize(numbers[0]);
  if (n == 0)
    return std::nullopt;
  const Index count = n - std::ssize(step.open);
  Matrix<Scalar> sum = Matrix<Scalar>::Zero(n, n);
  bool has_symmetric_children = true;
  std::vector<Index> places;
  for (Index next_postponed = std::ssize(step.closed); const std::size_t b : step.blocks) {
    Contribution child = std::exchange(blocks[b], {});
    has_symmetric_children = has_symmetric_children && child.is_symmetric;
    if (!child.is_scaled)
      child.entries.array().colwise() *= row_scales(std::span(child.indices[0])).array().eval();
    places.resize(child.n_postponed);
    std::iota(places.begin(), places.end(), next_postponed);
    next_postponed += child.n_postponed;
    append_places(child.shared(), step, count, places);
    for (Index j = 0; j < child.entries.cols(); ++j) {
      Scalar *column = &sum(0, places[j]);
      for (Index i = 0; i < child.entries.rows(); ++i)
        column[places[i]] += child.entries(i, j);
    }
  }
  Vector<double> own = weights.size() > 0 ? weights(std::span(numbers[0])) : weights;
  if (!has_symmetric_children && !is_symmetric(sum, own))
    own = {};
  FrontFactors<Scalar> front(std::move(sum), count, own);
  std::iota(numbers[0].begin() + count, numbers[0].end(), first_spare_row);
  front.renumber(numbers[0], numbers[1]);
  std::ranges::copy_backward(step.open, front.remaining[0].end());
  blocks[step.blocks[0]] = {std::move(front.remaining), std::move(front.remainder),
                            count - front.n_eliminated(), true, front.has_symmetric_remainder()};
  return front;
}

template class FrontalLu<double>;
template class FrontalLu<Complex>;

} // namespace ultradeal::internal
