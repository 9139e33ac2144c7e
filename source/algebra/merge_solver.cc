#include "algebra/merge_solver.h"

#include "algebra/machine.h"

#include <algorithm>
#include <queue>
#include <set>
#include <stdexcept>

namespace ultradeal::internal {

/// Plans the merges from the pattern alone, and then carries out those of one height at a time.
template <typename Scalar>
class MergeSolver<Scalar>::Factorisation {
public:
  Factorisation(MergeSolver &solver, std::size_t n_blocks, std::vector<EquationGroup<Scalar>> given)
      : clusters(solver.clusters), groups(std::move(given)), block_size(solver.block_size) {
    std::vector<std::set<std::size_t>> touched(n_blocks);
    for (std::size_t g = 0; g < groups.size(); ++g) {
      starts.push_back(starts.back() + groups[g].blocks.begin()->second.cols());
      holders.emplace_back();
      for (const auto &entry : groups[g].blocks) {
        holders[g].insert(entry.first);
        touched[entry.first].insert(g);
      }
    }
    for (const std::set<std::size_t> &own : touched)
      add_cluster({}, own, block_size);
    for (std::size_t block = 0; block < n_blocks; ++block)
      offer_merges(block);
    while (!offers.empty()) {
      const auto [cost, a, b] = offers.top();
      offers.pop();
      if (!plans[a].is_merged && !plans[b].is_merged)
        merge(a, b);
    }
    if (clusters.size() != 2 * n_blocks - 1 || clusters.back().n_free != 0)
      throw std::logic_error("the blocks are not connected, or the system is not square");
  }

  void run() {
    std::vector<std::vector<std::size_t>> by_height(plans.back().height + 1);
    for (std::size_t c = 0; c < clusters.size(); ++c)
      by_height[plans[c].height].push_back(c);
    for (const std::vector<std::size_t> &level : by_height)
      parallel_for(std::ssize(level), 1e6, [&](Index begin, Index end) {
        for (Index k = begin; k < end; ++k)
          factor(level[k]);
      });
  }

private:
  struct Plan {
    /// The column of each group in the cluster's front.
    std::map<std::size_t, Index> columns;
    std::vector<std::size_t> pending;
    std::size_t height = 0;
    bool is_merged = false;
  };
  using Offer = std::tuple<Index, std::size_t, std::size_t>;

  Index size_of(std::size_t group) const { return starts[group + 1] - starts[group]; }

  void add_cluster(const std::vector<std::size_t> &children, const std::set<std::size_t> &own,
                   Index n_unknowns) {
    Cluster cluster{children, {}, 0, 0, {}};
    Plan plan;
    for (const bool is_complete : {true, false}) {
      cluster.n_eliminated = std::ssize(cluster.equations);
      for (const std::size_t g : own) {
        if ((holders[g].size() == 1) != is_complete)
          continue;
        plan.columns[g] = std::ssize(cluster.equations);
        for (Index equation = starts[g]; equation < starts[g + 1]; ++equation)
          cluster.equations.push_back(equation);
        if (!is_complete)
          plan.pending.push_back(g);
      }
    }
    for (const std::size_t child : children)
      plan.height = std::max(plan.height, plans[child].height + 1);
    cluster.n_free = n_unknowns - cluster.n_eliminated;
    clusters.push_back(std::move(cluster));
    plans.push_back(std::move(plan));
  }

  /// The cost of a merge is the number of unknowns that it leaves free.
  void offer_merges(std::size_t c) {
    std::map<std::size_t, Index> completed;
    for (const std::size_t g : plans[c].pending)
      for (const std::size_t other : holders[g])
        if (other != c)
          completed[other] += holders[g].size() == 2 ? size_of(g) : 0;
    for (const auto &[other, count] : completed)
      offers.emplace(clusters[c].n_free + clusters[other].n_free - count, c, other);
  }

  void merge(std::size_t a, std::size_t b) {
    std::set<std::size_t> own;
    for (const std::size_t child : {a, b}) {
      plans[child].is_merged = true;
      for (const std::size_t g : plans[child].pending) {
        own.insert(g);
        holders[g].erase(child);
        holders[g].insert(clusters.size());
      }
    }
    add_cluster({a, b}, own, clusters[a].n_free + clusters[b].n_free);
    offer_merges(clusters.size() - 1);
  }

  void factor(std::size_t c) {
    Cluster &cluster = clusters[c];
    Matrix<Scalar> front =
        Matrix<Scalar>::Zero(cluster.n_eliminated + cluster.n_free, std::ssize(cluster.equations));
    if (cluster.children.empty())
      for (const auto &[g, column] : plans[c].columns)
        front.middleCols(column, size_of(g)) = std::exchange(groups[g].blocks.at(c), {});
    for (Index row = 0; const std::size_t child : cluster.children) {
      const Matrix<Scalar> remainder = std::exchange(clusters[child].factors->remainder, {});
      for (const std::size_t g : plans[child].pending)
        front.block(row, plans[c].columns.at(g), remainder.rows(), size_of(g)) =
            remainder.middleCols(plans[child].columns.at(g) - clusters[child].n_eliminated,
                                 size_of(g));
      row += remainder.rows();
    }
    cluster.factors.emplace(std::move(front), cluster.n_eliminated);
  }

  std::vector<Cluster> &clusters;
  std::vector<EquationGroup<Scalar>> groups;
  Index block_size;
  std::vector<Index> starts{0};
  /// For each group, the clusters that it involves now.
  std::vector<std::set<std::size_t>> holders;
  std::vector<Plan> plans;
  std::priority_queue<Offer, std::vector<Offer>, std::greater<>> offers;
};

template <typename Scalar>
MergeSolver<Scalar>::MergeSolver(std::size_t n_blocks, Index block_size,
                                 std::vector<EquationGroup<Scalar>> groups)
    : block_size(block_size) {
  Factorisation(*this, n_blocks, std::move(groups)).run();
}

template <typename Scalar>
Vector<Scalar> MergeSolver<Scalar>::solve(Vector<Scalar> right_side) const {
  for (const Cluster &cluster : clusters) {
    Vector<Scalar> part = right_side(cluster.equations);
    cluster.factors->forward(part);
    right_side(cluster.equations) = part;
  }
  Vector<Scalar> solution(right_side.size());
  std::vector<Vector<Scalar>> free(clusters.size());
  for (std::size_t c = clusters.size(); c-- > 0;) {
    const Vector<Scalar> all =
        clusters[c].factors->backward(right_side(clusters[c].equations), free[c]);
    if (clusters[c].children.empty())
      solution.segment(static_cast<Index>(c) * block_size, block_size) = all;
    for (Index first = 0; const std::size_t child : clusters[c].children) {
      free[child] = all.segment(first, clusters[child].n_free);
      first += clusters[child].n_free;
    }
  }
  return solution;
}

template class MergeSolver<double>;
template class MergeSolver<Complex>;

} // namespace ultradeal::internal
