#include "algebra/merge_plan.h"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>

#include <map>
#include <numeric>
#include <span>

namespace ultradeal::internal {
namespace {

/// For each unknown: the blocks that have it, ascending.
class BlockLists {
public:
  BlockLists(const std::vector<std::vector<Index>> &shared, const std::vector<int> &n_blocks)
      : ends(n_blocks.size()) {
    std::exclusive_scan(n_blocks.begin(), n_blocks.end(), ends.begin(), std::size_t{0});
    blocks.resize(std::reduce(n_blocks.begin(), n_blocks.end(), std::size_t{0}));
    for (std::size_t b = 0; b < shared.size(); ++b)
      for (const Index unknown : shared[b])
        blocks[ends[unknown]++] = b;
  }

  Index n_unknowns() const { return std::ssize(ends); }
  std::span<const std::size_t> operator[](Index unknown) const {
    const std::size_t first = unknown == 0 ? 0 : ends[unknown - 1];
    return std::span(blocks).subspan(first, ends[unknown] - first);
  }

private:
  std::vector<std::size_t> ends, blocks;
};

/// Unknowns that lie in the same blocks are eliminated together. Returns one of each such group,
/// in approximate minimum degree order.
std::vector<Index> elimination_order(const BlockLists &blocks_of, std::size_t n_blocks) {
  std::map<std::vector<std::size_t>, Index> groups;
  for (Index unknown = 0; unknown < blocks_of.n_unknowns(); ++unknown)
    if (const std::span own = blocks_of[unknown];
        !own.empty() && (unknown == 0 || !std::ranges::equal(own, blocks_of[unknown - 1])))
      groups.try_emplace({own.begin(), own.end()}, unknown);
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

/// `n_blocks` counts the blocks of each unknown.
void sort_unknowns(Merge &merge, std::vector<std::vector<Index>> &shared,
                   std::vector<int> &n_blocks) {
  std::vector<Index> all;
  std::vector<Index> wider;
  for (const std::size_t b : merge.blocks) {
    const std::vector<Index> own = std::exchange(shared[b], {});
    for (const Index unknown : own)
      --n_blocks[unknown];
    wider.resize(all.size() + own.size());
    wider.erase(std::ranges::set_union(all, own, wider.begin()).out, wider.end());
    all.swap(wider);
  }
  merge.open.reserve(all.size());
  for (const Index unknown : all)
    (n_blocks[unknown] == 0 ? merge.closed : merge.open).push_back(unknown);
  for (const Index unknown : merge.open)
    ++n_blocks[unknown];
  shared[merge.blocks[0]] = merge.open;
}

} // namespace

std::vector<std::vector<Merge>> plan_merges(std::vector<std::vector<Index>> shared,
                                            Index n_unknowns) {
  std::vector<std::vector<Merge>> levels(1);
  std::vector<int> n_blocks(n_unknowns);
  for (std::size_t b = 0; b < shared.size(); ++b) {
    if (shared[b].empty())
      levels[0].push_back({{b}, {}, {}});
    for (const Index unknown : shared[b])
      ++n_blocks[unknown];
  }
  const BlockLists blocks_of(shared, n_blocks);

  // The blocks of a merge point to its first.
  std::vector<std::size_t> parents(shared.size());
  std::iota(parents.begin(), parents.end(), 0);
  std::vector<std::size_t> heights(shared.size());
  for (const Index unknown : elimination_order(blocks_of, shared.size())) {
    if (n_blocks[unknown] == 0)
      continue;
    Merge merge;
    for (std::size_t b : blocks_of[unknown]) {
      while (parents[b] != b)
        b = parents[b] = parents[parents[b]];
      if (std::ranges::count(merge.blocks, b) == 0)
        merge.blocks.push_back(b);
    }
    std::size_t level = 0;
    for (const std::size_t b : merge.blocks) {
      parents[b] = merge.blocks[0];
      level = std::max(level, heights[b]);
    }
    heights[merge.blocks[0]] = level + 1;
    sort_unknowns(merge, shared, n_blocks);
    levels.resize(std::max(levels.size(), level + 1));
    levels[level].push_back(std::move(merge));
  }
  return levels;
}

} // namespace ultradeal::internal
