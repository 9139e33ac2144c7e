#include "model/free_modes.h"

#include "expression/differentiation.h"
#include "expression/graph.h"

namespace ultradeal::internal {
namespace {

/// What elimination leaves of an entry, relative to what it took from it, is rounding error below
/// this.
constexpr double cancelled = 1e-13;

/// The linear equations that a free mode must meet.
class ModeEquations {
public:
  explicit ModeEquations(unsigned int n_unknowns) : is_fixed(n_unknowns) {}

  /// An expression must not change. Where its slope by a value varies, that unknown is fixed.
  void add(const Expression &e) {
    std::vector<Expression> sums(is_fixed.size());
    for (const auto &[leaf, slope] : linearise(e).terms)
      for (const Expression &node : nodes_of(leaf))
        if (node->kind == Kind::unknown && node->orders == Orders{})
          sums[node->index] = sums[node->index] + (leaf->kind == Kind::integral ? leaf : slope);
    Vector<Complex> &row = rows.emplace_back(std::ssize(sums));
    for (std::size_t k = 0; k < sums.size(); ++k) {
      is_fixed[k] = is_fixed[k] || !is_constant(sums[k]);
      row[static_cast<Index>(k)] = sums[k]->value;
    }
  }

  /// The derivative of a jump counts even where it is zero.
  void add_jumps(const Expression &with_fluxes) {
    for (const Expression &node :
         with_fluxes->may_jump ? nodes_of(with_fluxes) : std::vector<Expression>())
      if (node->kind == Kind::flux && node->may_jump)
        for (const auto &[leaf, slope] : linearise(without_fluxes(node->arguments[0])).terms)
          if (leaf->orders == Orders{} && slope->may_jump)
            is_fixed[leaf->index] = true;
  }

  /// By Gauss-Jordan elimination. An equation first determines its own unknown, so that one which
  /// is defined by another is never the free one.
  void solve(std::vector<Component> &components) {
    const auto n = std::ssize(components);
    std::vector<std::optional<Index>> pivots(rows.size());
    std::vector<bool> is_determined = is_fixed;
    for (const bool is_own : {true, false})
      for (Index i = 0; i < std::ssize(rows); ++i)
        for (Index j = 0; j < n && !pivots[i]; ++j)
          if (!is_determined[j] && rows[i][j] != 0. && (!is_own || i == j)) {
            eliminate(i, j);
            is_determined[*(pivots[i] = j)] = true;
          }
    for (Index j = 0; j < n; ++j)
      if (!is_determined[j]) {
        std::vector<Complex> &mode = components[j].free_mode = std::vector<Complex>(n);
        mode[j] = 1;
        for (std::size_t i = 0; i < rows.size(); ++i)
          if (pivots[i])
            mode[*pivots[i]] = -rows[i][j] / rows[i][*pivots[i]];
      }
  }

private:
  void eliminate(Index i, Index j) {
    for (Vector<Complex> &row : rows)
      if (&row != &rows[i]) {
        const Vector<Complex> taken = row[j] / rows[i][j] * rows[i];
        row =
            ((row - taken).array().abs() > cancelled * taken.array().abs()).select(row - taken, 0);
      }
  }

  std::vector<Vector<Complex>> rows;
  std::vector<bool> is_fixed;
};

} // namespace

void find_free_modes(Model &model) {
  ModeEquations equations(model.n_unknowns());
  for (unsigned int k = 0; k < model.n_unknowns(); ++k) {
    equations.add(equation_of(model.problem, k).residual);
    equations.add_jumps(equation_with_fluxes(model.problem, k));
  }
  for (const BoundaryPart &part : model.boundary)
    for (const BoundaryCondition &condition : part.conditions)
      equations.add(condition.imposed.residual);
  equations.solve(model.components);
}

} // namespace ultradeal::internal
