#include "algebra/frontal_lu.h"

#include "algebra/vectorised.h"

#include <Eigen/OrderingMethods>
#include <map>
#include <numeric>

namespace ultradeal::internal {
namespace {

using GatherRow = Eigen::SparseMatrix<double, Eigen::RowMajor>::InnerIterator;

ULTRADEAL_VECTORISED void keep_larger(double *__restrict largest, const double *entries, Index n,
                                      double scale) {
  for (Index i = 0; i < n; ++i)
    largest[i] = std::max(largest[i], scale * std::abs(entries[i]));
}

/// The size of each row, with each column divided by the root of its own size. Pivots that are
/// chosen after dividing by these depend little on the units of the equations and the unknowns.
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

Vector<double> reciprocals(const Vector<double> &sizes) {
  return (sizes.array() > 0).select(sizes.cwiseInverse(), 1);
}

/// Unknowns that lie in the same blocks are eliminated together. Returns one of each such group,
/// in approximate minimum degree order.
std::vector<Index> elimination_order(const std::vector<std::vector<std::size_t>> &blocks_of,
                                     std::size_t n_blocks) {
  std::map<std::vector<std::size_t>, Index> groups;
  for (Index unknown = 0; unknown < std::ssize(blocks_of); ++unknown)
    if (!blocks_of[unknown].empty() &&
        (unknown == 0 || blocks_of[unknown] != blocks_of[unknown - 1]))
      groups.emplace(blocks_of[unknown], unknown);
  std::vector<Index> leaders;
  std::vector<Eigen::Triplet<double>> memberships;
  for (const auto &[blocks, leader] : groups) {
    for (const std::size_t block : blocks)
      memberships.emplace_back(block, leaders.size(), 1);
    leaders.push_back(leader);
  }
  if (leaders.empty())
    return leaders;
  Eigen::SparseMatrix<double> incidence(static_cast<Index>(n_blocks), std::ssize(leaders));
  incidence.setFromTriplets(memberships.begin(), memberships.end());
  Eigen::AMDOrdering<int>::PermutationType permutation;
  Eigen::AMDOrdering<int>()(Eigen::SparseMatrix<double>(incidence.transpose() * incidence),
                            permutation);
  std::vector<Index> order;
  for (const int group : permutation.indices())
    order.push_back(leaders[group]);
  return order;
}

/// Replaces the places in a front by the numbers that they stand for.
void renumber(std::vector<Index> &places, const std::vector<Index> &numbers) {
  for (Index &place : places)
    place = numbers[place];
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
FrontalLu<Scalar>::FrontalLu(const ElementalMatrix<Scalar> &matrix)
    : gather(matrix.gather), n_unknowns(matrix.n_unknowns) {
  condense(matrix);
  std::vector<Contribution> blocks(elements.size());
  parallel_for(std::ssize(elements), static_cast<double>(gather.rows()),
               [&](Index begin, Index end) {
                 for (Index e = begin; e < end; ++e)
                   blocks[e] = contribution_of(elements[e]);
               });
  for (Element &element : elements)
    element.condensation->factors.remainder = {};
  Vector<double> sizes = Vector<double>::Zero(n_unknowns);
  for (const Contribution &block : blocks)
    sizes(block.indices[0]) = sizes(block.indices[0]).cwiseMax(row_sizes(block.entries)).eval();
  row_scales = reciprocals(sizes);
  for (Contribution &block : blocks)
    block.entries.array().colwise() *= row_scales(block.indices[0]).array().eval();
  merge(std::move(blocks));
}

template <typename Scalar>
void FrontalLu<Scalar>::condense(const ElementalMatrix<Scalar> &matrix) {
  std::vector<int> n_uses(gather.cols());
  for (Index k = 0; k < gather.nonZeros(); ++k)
    ++n_uses[gather.innerIndexPtr()[k]];
  // An element's matrix and its private unknowns. Those go backward, so that its lowest modes,
  // which a resonance would postpone, come last.
  using Key = std::pair<std::size_t, std::vector<Index>>;
  std::map<Key, std::vector<std::size_t>> alike;
  for (std::size_t e = 0; e < matrix.representatives.size(); ++e) {
    std::vector<Index> own;
    for (Index row = matrix.starts[e + 1] - 1; row >= matrix.starts[e]; --row)
      if (const GatherRow entry(gather, row);
          gather.row(row).nonZeros() == 1 && entry.col() < n_unknowns && n_uses[entry.col()] == 1)
        own.push_back(row - matrix.starts[e]);
    alike[{matrix.representatives[e], std::move(own)}].push_back(e);
    elements.push_back({nullptr, matrix.starts[e]});
  }
  const std::vector<std::pair<Key, std::vector<std::size_t>>> kinds(alike.begin(), alike.end());
  parallel_for(std::ssize(kinds), 100. * static_cast<double>(gather.rows()),
               [&](Index begin, Index end) {
                 for (const auto &[key, members] : std::span(kinds).subspan(begin, end - begin)) {
                   const Matrix<Scalar> whole = matrix.assemble(key.first);
                   std::vector<Index> order = key.second;
                   for (Index k = 0; k < whole.rows(); ++k)
                     if (!std::ranges::binary_search(key.second, k, std::greater()))
                       order.push_back(k);
                   Vector<double> scales = reciprocals(row_sizes(whole));
                   const Vector<double> ordered_scales = scales(order);
                   Matrix<Scalar> ordered(whole.rows(), whole.cols());
                   for (Index j = 0; j < whole.cols(); ++j) {
                     const Scalar *column = &whole(0, order[j]);
                     for (Index i = 0; i < whole.rows(); ++i)
                       ordered(i, j) = ordered_scales[i] * column[order[i]];
                   }
                   const auto condensation = std::make_shared<Condensation>(
                       Condensation{{std::move(ordered), std::ssize(key.second)},
                                    std::move(scales),
                                    std::ssize(key.second)});
                   renumber(condensation->factors.rows, order);
                   renumber(condensation->factors.columns, order);
                   for (const std::size_t e : members)
                     elements[e].condensation = condensation;
                 }
               });
}

template <typename Scalar>
auto FrontalLu<Scalar>::contribution_of(const Element &element) const -> Contribution {
  const auto &[factors, own_scales, n_private] = *element.condensation;
  const Index first = factors.n_eliminated();
  const Index size = factors.remainder.rows();
  std::vector<Index> shared;
  for (const Index local : std::span(factors.rows).subspan(n_private))
    for (GatherRow entry(gather, element.start + local); entry && entry.col() < n_unknowns; ++entry)
      shared.push_back(entry.col());
  std::ranges::sort(shared);
  shared.erase(std::unique(shared.begin(), shared.end()), shared.end());

  Contribution block;
  block.n_postponed = n_private - first;
  struct Weight {
    Index local, place;
    double value;
  };
  std::array<std::vector<Weight>, 2> weights;
  for (const int side : {0, 1}) {
    for (Index k = 0; k < size; ++k) {
      const Index local = (side == 0 ? factors.rows : factors.columns)[first + k];
      for (GatherRow entry(gather, element.start + local); entry && entry.col() < n_unknowns;
           ++entry) {
        if (k < block.n_postponed)
          block.indices[side].push_back(entry.col());
        const Index place =
            k < block.n_postponed
                ? k
                : block.n_postponed +
                      (std::ranges::lower_bound(shared, entry.col()) - shared.begin());
        weights[side].push_back(
            {k, place, side == 0 ? entry.value() / own_scales[local] : entry.value()});
      }
    }
    block.indices[side].insert(block.indices[side].end(), shared.begin(), shared.end());
  }
  block.entries = factors.remainder;
  for (const int side : {1, 0}) {
    Matrix<Scalar> spread =
        Matrix<Scalar>::Zero(block.entries.rows(), std::ssize(block.indices[side]));
    for (const auto &[local, place, value] : weights[side])
      spread.col(place) += value * block.entries.col(local);
    block.entries = spread.transpose();
  }
  return block;
}

template <typename Scalar>
void FrontalLu<Scalar>::merge(std::vector<Contribution> blocks) {
  std::vector<std::vector<std::size_t>> blocks_of(n_unknowns);
  std::vector<int> n_blocks(n_unknowns);
  for (std::size_t b = 0; b < blocks.size(); ++b)
    for (const Index unknown : blocks[b].shared()) {
      blocks_of[unknown].push_back(b);
      ++n_blocks[unknown];
    }
  // A merged block takes the place of its first child, and the others point to that.
  std::vector<std::size_t> parents(blocks.size());
  std::iota(parents.begin(), parents.end(), 0);
  std::array<std::vector<Index>, 2> places{std::vector<Index>(n_unknowns),
                                           std::vector<Index>(n_unknowns)};
  for (const Index unknown : elimination_order(blocks_of, blocks.size())) {
    if (n_blocks[unknown] == 0)
      continue;
    std::vector<std::size_t> roots;
    for (std::size_t b : blocks_of[unknown]) {
      while (parents[b] != b)
        b = parents[b] = parents[parents[b]];
      if (std::ranges::count(roots, b) == 0)
        roots.push_back(b);
    }
    std::vector<Contribution> children;
    for (const std::size_t b : roots) {
      children.push_back(std::exchange(blocks[b], {}));
      parents[b] = roots[0];
    }
    blocks[roots[0]] = eliminate(std::move(children), n_blocks, places);
  }
  // What an element with no shared unknowns has postponed is still to do.
  for (Contribution &block : blocks)
    if (block.n_postponed > 0)
      eliminate({std::move(block)}, n_blocks, places);
}

/// Sums blocks, and eliminates the unknowns that no other block has. `n_blocks` counts the blocks
/// of each unknown, and `places` is workspace.
template <typename Scalar>
auto FrontalLu<Scalar>::eliminate(std::vector<Contribution> children, std::vector<int> &n_blocks,
                                  std::array<std::vector<Index>, 2> &places) -> Contribution {
  std::vector<Index> shared;
  for (const Contribution &child : children)
    for (const Index unknown : child.shared()) {
      shared.push_back(unknown);
      --n_blocks[unknown];
    }
  std::ranges::sort(shared);
  shared.erase(std::unique(shared.begin(), shared.end()), shared.end());
  const auto open = std::stable_partition(shared.begin(), shared.end(),
                                          [&](Index unknown) { return n_blocks[unknown] == 0; });
  const Index n_open = shared.end() - open;
  for (const Index unknown : std::span(open, shared.end()))
    ++n_blocks[unknown];

  std::array<std::vector<Index>, 2> numbers;
  for (const int side : {0, 1}) {
    numbers[side].assign(shared.begin(), open);
    for (const Contribution &child : children)
      std::copy_n(child.indices[side].begin(), child.n_postponed,
                  std::back_inserter(numbers[side]));
    numbers[side].insert(numbers[side].end(), open, shared.end());
    for (Index k = 0; k < std::ssize(numbers[side]); ++k)
      places[side][numbers[side][k]] = k;
  }
  const Index n = std::ssize(numbers[0]);
  Matrix<Scalar> sum = Matrix<Scalar>::Zero(n, n);
  for (Contribution &child : children) {
    renumber(child.indices[0], places[0]);
    for (Index j = 0; j < child.entries.cols(); ++j) {
      Scalar *column = &sum(0, places[1][child.indices[1][j]]);
      for (Index i = 0; i < child.entries.rows(); ++i)
        column[child.indices[0][i]] += child.entries(i, j);
    }
    child = {};
  }
  PartialLu<Scalar> &front = fronts.emplace_back(std::move(sum), n - n_open);
  renumber(front.rows, numbers[0]);
  renumber(front.columns, numbers[1]);
  const Index done = front.n_eliminated();
  return {{std::vector(front.rows.begin() + done, front.rows.end()),
           std::vector(front.columns.begin() + done, front.columns.end())},
          std::move(front.remainder),
          n - n_open - done};
}

template <typename Scalar>
Vector<Scalar> FrontalLu<Scalar>::solve(const Vector<Scalar> &right_side) const {
  Vector<Scalar> b = right_side;
  // Each element's eliminated equations and then its unknowns, in the order of its pivots.
  Vector<Scalar> own = Vector<Scalar>::Zero(gather.rows());
  for (const auto &[condensation, start] : elements) {
    const auto &[factors, own_scales, n_private] = *condensation;
    auto part = own.segment(start, std::ssize(factors.rows));
    for (Index k = 0; k < factors.n_eliminated(); ++k) {
      const GatherRow entry(gather, start + factors.rows[k]);
      part[k] = b[entry.col()] * (own_scales[factors.rows[k]] / entry.value());
    }
    factors.forward(part);
    for (Index k = factors.n_eliminated(); k < part.size(); ++k)
      for (GatherRow entry(gather, start + factors.rows[k]); entry; ++entry)
        b[entry.col()] += part[k] * (entry.value() / own_scales[factors.rows[k]]);
  }

  b.head(n_unknowns).array() *= row_scales.array();
  Vector<Scalar> x = Vector<Scalar>::Zero(b.size());
  Vector<Scalar> work(n_unknowns);
  for (const PartialLu<Scalar> &front : fronts) {
    const Index n = std::ssize(front.rows);
    for (Index k = 0; k < n; ++k)
      work[k] = b[front.rows[k]];
    front.forward(work.head(n));
    for (Index k = 0; k < n; ++k)
      b[front.rows[k]] = work[k];
  }
  for (auto front = fronts.rbegin(); front != fronts.rend(); ++front) {
    const Index n = std::ssize(front->rows);
    for (Index k = 0; k < n; ++k)
      work[k] = k < front->n_eliminated() ? b[front->rows[k]] : x[front->columns[k]];
    front->backward(work.head(n));
    for (Index k = 0; k < front->n_eliminated(); ++k)
      x[front->columns[k]] = work[k];
  }

  for (const auto &[condensation, start] : elements) {
    const auto &[factors, own_scales, n_private] = *condensation;
    auto part = own.segment(start, std::ssize(factors.rows));
    for (Index k = factors.n_eliminated(); k < part.size(); ++k) {
      part[k] = 0;
      for (GatherRow entry(gather, start + factors.columns[k]); entry; ++entry)
        part[k] += x[entry.col()] * entry.value();
    }
    factors.backward(part);
    for (Index k = 0; k < factors.n_eliminated(); ++k) {
      const GatherRow entry(gather, start + factors.columns[k]);
      x[entry.col()] = part[k] / entry.value();
    }
  }
  return x;
}

template class FrontalLu<double>;
template class FrontalLu<Complex>;

} // namespace ultradeal::internal
