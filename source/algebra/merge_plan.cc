#include "algebra/merge_plan.h"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>

#include <map>
#include <numeric>

namespace ultradeal::internal {
namespace {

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

/// `n_blocks` counts the blocks of each unknown.
void sort_unknowns(Merge &merge, std::vector<std::vector<Index>> &shared,
                   std::vector<int> &n_blocks) {
  std::vector<Index> all;
  for (const std::size_t b : merge.blocks)
    for (const Index unknown : std::exchange(shared[b], {})) {
      all.push_back(unknown);
      --n_blocks[unknown];
    }
  std::ranges::sort(all);
  all.erase(std::unique(all.begin(), all.end()), all.end());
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
  std::vector<std::vector<std::size_t>> blocks_of(n_unknowns);
  std::vector<int> n_blocks(n_unknowns);
  for (std::size_t b = 0; b < shared.size(); ++b) {
    if (shared[b].empty())
      levels[0].push_back({{b}, {}, {}});
    for (const Index unknown : shared[b]) {
      blocks_of[unknown].push_back(b);
      ++n_blocks[unknown];
    }
  }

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
