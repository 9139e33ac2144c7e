#include "spectral/systems/system.h"

#include "expression/differentiation.h"
#include "expression/input_error.h"
#include "spectral/systems/mixed_form.h"

#include <algorithm>
#include <bit>

namespace ultradeal::internal {
namespace {

/// Bounds the work of pairing them, far above what the highest orders allow in practice.
constexpr std::size_t most_system_conditions = 256;

/// For each unknown an equation, so that the weights' sum is largest.
std::vector<unsigned int>
best_pairing(unsigned int n,
             const std::function<double(unsigned int equation, unsigned int unknown)> &weight) {
  Matrix<double> weights =
      Matrix<double>::NullaryExpr(n, n, [&](Index i, Index j) { return weight(i, j); });
  // Entry s pairs the set s of equations with the first unknowns, and names the last one's.
  std::vector<std::pair<double, unsigned int>> best(1U << n, {-infinity, 0});
  best[0].first = 0;
  for (unsigned int set = 1; set < best.size(); ++set)
    for (unsigned int i = 0; i < n; ++i)
      if ((set >> i & 1U) != 0)
        best[set] = std::max(best[set],
                             {best[set ^ (1U << i)].first + weights(i, std::popcount(set) - 1), i});
  std::vector<unsigned int> pairing(n);
  for (unsigned int set = best.size() - 1, j = n; j-- > 0; set ^= 1U << pairing[j])
    pairing[j] = best[set].second;
  return pairing;
}

/// The sum of the orders counts first. Of equal sums, 2 + 2 + 0 is preferred to 2 + 1 + 1, and
/// then an unknown that occurs to one that does not.
double weight_of(std::optional<unsigned int> order) {
  return order ? 1e6 * *order + 1e2 * *order * *order + 1 : 0;
}

template <typename Scalar>
class Arranger {
public:
  explicit Arranger(System<Scalar> &system)
      : system(system), problem(*system.problem), n(system.n_unknowns()) {}

  void read_equations() {
    std::vector<Residual<Scalar>> given;
    for (unsigned int k = 0; k < n; ++k)
      given.emplace_back(equation_of(problem, k), true, system.problem);
    for (unsigned int j = 0; j < n; ++j)
      if (std::ranges::none_of(
              given, [&](const auto &equation) { return equation.orders_in(j).has_value(); }))
        throw InputError("no equation involves {}.", problem.unknowns[j]).in("Problem/Equation");
    for (const unsigned int i :
         equation_numbers = best_pairing(n, [&](unsigned int i, unsigned int j) {
           std::optional<unsigned int> order;
           for (const Leaf<Scalar> &leaf : given[i].leaves)
             if (leaf.unknown == j)
               order = std::max(order.value_or(0), leaf.orders[0] + leaf.orders[1]);
           // In an equation such as u_t = v_x, the derivative in time marks the unknown.
           return weight_of(order) + (order && (*given[i].orders_in(j))[1] > 0 ? 2 : 0);
         })) {
      system.owners.push_back(system.residuals.size());
      system.residuals.push_back(given[i]);
    }
  }

  /// A variable takes as many conditions as the order of the symbol's determinant in it.
  void find_orders() {
    system.cuts.resize(n);
    system.drops.resize(n);
    unknown_orders.resize(n);
    Orders widest{};
    for (const int axis : {0, 1}) {
      const auto order = [&](unsigned int i, unsigned int j) {
        const std::optional<Orders> orders = system.residuals[i].orders_in(j);
        return orders ? std::optional((*orders)[axis]) : std::nullopt;
      };
      for (unsigned int j = 0;
           const unsigned int i : best_pairing(n, [&](unsigned int i, unsigned int j) {
             return weight_of(order(i, j)) + (i == j ? 2 : 0);
           })) {
        unknown_orders[j][axis] = system.cuts[i][axis] = order(i, j).value_or(0);
        widest[axis] = std::max(widest[axis], system.cuts[i][axis]);
        ++j;
      }
    }
    for (unsigned int k = 0; k < n; ++k)
      if (system.cuts[k] == Orders{} && problem.dimension() == 2 &&
          (!system.residuals[k].orders_in(k) || defines_pressure(problem, equation_numbers[k], k)))
        system.cuts[k] = system.drops[k] = widest;
  }

  void read_conditions() {
    std::vector<Requirement> all = edge_conditions_of(problem);
    for (Requirement &condition : all)
      condition.residual = with_multiplier_augmented(condition.residual, *condition.edge / 2);
    std::vector<Orders> periodic_orders = unknown_orders;
    for (unsigned int p = 0; p < n; ++p)
      for (const int axis : {0, 1})
        if (const auto partner = partner_of(p, axis); partner && problem.periodic[axis]) {
          // The constraint makes its partner's slope periodic, so that condition is the pressure's.
          --periodic_orders[partner->first][axis];
          const auto end = [&](int which) {
            return at(partner->second, variable(axis), problem.box[axis].end(which));
          };
          all.push_back({end(0) - end(1), "Problem/Conditions/Periodic", {}});
        }
    std::ranges::move(constraints_of(problem, periodic_orders), std::back_inserter(all));
    if (all.size() > most_system_conditions)
      throw InputError("there are more conditions than the limit of {}.", most_system_conditions)
          .in("Problem/Conditions");
    for (const Requirement &condition : all)
      if (condition.edge || problem.dimension() == 1 ||
          !blaming(condition.entry, [&] { return read_anchor(condition.residual); }))
        system.residuals.emplace_back(condition, false, system.problem);
    system.owners.resize(system.residuals.size(), n);
    for (const Residual<Scalar> &residual : system.residuals)
      for (const Leaf<Scalar> &leaf : residual.leaves)
        for (const int axis : {0, 1})
          if (residual.axis != axis)
            system.basis[axis] = std::max(system.basis[axis], leaf.orders[axis]);
  }

  void assign_conditions(int axis) {
    std::vector<std::size_t> along;
    for (std::size_t k = n; k < system.residuals.size(); ++k)
      if (system.residuals[k].axis == axis)
        along.push_back(k);
    check_count(axis, along.size());
    cut_by_conditions(axis, along);
    std::vector<unsigned int> room(n);
    for (unsigned int k = 0; k < n; ++k)
      room[k] = system.cuts[k][axis] - system.drops[k][axis];
    // A condition goes to the unknown whose derivative across it is highest, or else to any.
    for (int order = highest_order; order >= -1; --order)
      for (const std::size_t k : along)
        for (unsigned int j = 0; j < n && system.owners[k] == n; ++j)
          if (const auto orders = system.residuals[k].orders_in(j);
              room[j] > 0 &&
              (order < 0 || (orders && static_cast<int>((*orders)[axis]) == order))) {
            system.owners[k] = j;
            --room[j];
          }
    system.starts_at_one_edge[axis] =
        !along.empty() && std::ranges::all_of(along, [&](std::size_t k) {
          return system.residuals[k].edge &&
                 system.residuals[k].edge == system.residuals[along[0]].edge;
        });
    // Initial data give way: the equation smooths or carries away a change in them.
    system.firm_axis =
        system.starts_at_one_edge[0] && !system.starts_at_one_edge[1] && problem.dimension() == 2
            ? 1
            : 0;
  }

private:
  /// A pressure has too few modes to take a condition alone. Its own equation is zero, and added
  /// to it gives the flux of the velocity across the edge. Returns that velocity, and the sum.
  std::optional<std::pair<unsigned int, Expression>> partner_of(unsigned int p, int axis) const {
    const auto slope = [&](unsigned int equation, unsigned int unknown, unsigned int order) {
      const Grid middle{chebyshev_points(1, problem.box[0]), chebyshev_points(1, problem.box[1])};
      for (const Leaf<Scalar> &leaf : system.residuals[equation].leaves)
        if (leaf.unknown == unknown && leaf.orders[axis] == order && leaf.orders[1 - axis] == 0)
          return leaf.slope->unchecked().template values<Complex>(
              middle, [](const Node &) { return Matrix<Complex>::Ones(1, 1); })(0, 0);
      return Complex(0);
    };
    for (unsigned int u = 0; u < n && system.is_multiplier(p); ++u)
      if (const Complex weight = slope(u, u, 2) / slope(u, p, 1) / slope(p, u, 1);
          std::isnormal(std::abs(weight)))
        return std::pair(u,
                         unknown(p) + weight * equation_of(problem, equation_numbers[p]).residual);
    return std::nullopt;
  }

  Expression with_multiplier_augmented(const Expression &condition, int axis) const {
    const std::vector<LinearTerm> terms = linearise(condition).terms;
    if (terms.size() != 1 || terms[0].leaf->kind != Kind::unknown ||
        terms[0].leaf->orders != Orders{})
      return condition;
    const auto partner = partner_of(terms[0].leaf->index, axis);
    return partner ? condition + terms[0].coefficient * (partner->second - terms[0].leaf)
                   : condition;
  }

  /// In u_t = v_x and v_t = u_x, the rows given up must be those of the unknown that has the
  /// conditions.
  void cut_by_conditions(int axis, const std::vector<std::size_t> &along) {
    for (unsigned int k = 0; k < n; ++k)
      if (const auto own = system.residuals[k].orders_in(k);
          !own || (*own)[1 - axis] != 1 || system.basis[axis] != 1)
        return;
    std::vector<unsigned int> counts(n);
    for (const std::size_t k : along) {
      const std::vector<Leaf<Scalar>> &leaves = system.residuals[k].leaves;
      if (std::ranges::count(leaves, leaves[0].unknown, &Leaf<Scalar>::unknown) !=
          std::ssize(leaves))
        return;
      ++counts[leaves[0].unknown];
    }
    for (unsigned int k = 0; k < n; ++k)
      system.cuts[k][axis] = counts[k];
  }

  bool read_anchor(const Expression &residual) {
    const LinearForm form = linearise(residual);
    if (form.terms.empty() || form.terms[0].leaf->axes != 0)
      return false;
    const Expression &leaf = form.terms[0].leaf;
    const Expression value = -form.remainder / form.terms[0].coefficient;
    if (form.terms.size() > 1 || leaf->kind != Kind::unknown || leaf->orders != Orders{} ||
        !is_constant(value) || system.anchors.contains(leaf->index))
      throw InputError("the only constraint at a point is one value, as in {}(0, 0) = 1.",
                       problem.unknowns.back());
    if (!problem.box[0].contains(*leaf->pins[0]) || !problem.box[1].contains(*leaf->pins[1]))
      throw InputError("the point {} is outside the domain.",
                       problem.describe({*leaf->pins[0], *leaf->pins[1]}));
    system.anchors[leaf->index] = {{*leaf->pins[0], *leaf->pins[1]}, value->value};
    return true;
  }

  /// Where the highest derivative drops out at an edge, regularity may replace a condition.
  unsigned int count_degenerate_ends(int axis) const {
    unsigned int count = 0;
    for (const int end : {0, 1}) {
      Grid grid{scattered_points(8, problem.box[0]), scattered_points(8, problem.box[1])};
      grid[axis][0] = problem.box[axis].end(end);
      const auto ones = [&](const Node &) { return Matrix<Complex>::Ones(8, 8); };
      count += std::ranges::all_of(system.residuals[0].leaves, [&](const Leaf<Scalar> &leaf) {
        const Matrix<Complex> slopes = leaf.slope->unchecked().template values<Complex>(grid, ones);
        return leaf.orders[axis] < system.cuts[0][axis] ||
               max_norm(axis == 0 ? slopes.topRows(1).eval() : slopes.leftCols(1).eval()) <=
                   1e3 * epsilon * max_norm(slopes);
      });
    }
    return count;
  }

  void check_count(int axis, std::size_t count) {
    std::size_t order = 0;
    for (unsigned int k = 0; k < n; ++k)
      order += system.cuts[k][axis] - system.drops[k][axis];
    if (n == 1 && count < order && count + count_degenerate_ends(axis) * ((order + 1) / 2) >= order)
      system.cuts[0][axis] = order = count;
    if (count != order)
      throw InputError("too {} conditions in {}: the {} of order {} in {}, so it takes {} on {} "
                       "and {} together, but there {} {}.",
                       count < order ? "few" : "many", problem.variables[axis],
                       n == 1 ? "equation is" : "system is", order, problem.variables[axis], order,
                       edge_names[2 * axis], edge_names[2 * axis + 1], count == 1 ? "is" : "are",
                       count)
          .in("Problem/Conditions");
  }

  System<Scalar> &system;
  const ProblemData &problem;
  unsigned int n;
  std::vector<Orders> unknown_orders;
  /// By unknown, as the user numbered them.
  std::vector<unsigned int> equation_numbers;
};

} // namespace

template <typename Scalar>
System<Scalar>::System(const ProblemData &stated)
    : problem(std::make_shared<const ProblemData>(with_definitions_substituted(stated))) {
  Arranger<Scalar> arranger(*this);
  arranger.read_equations();
  arranger.find_orders();
  arranger.read_conditions();
  for (int axis = 0; axis < stated.dimension(); ++axis)
    arranger.assign_conditions(axis);
  // A pressure is stable beside velocities that are tested as its own equation is.
  test_bases.assign(n_unknowns(), basis);
  for (std::size_t k = n_unknowns();
       k < residuals.size() && std::ranges::count(drops, Orders{}) == n_unknowns(); ++k)
    if (const int axis = *residuals[k].axis; cuts[owners[k]][axis] == basis[axis])
      for (const Leaf<Scalar> &leaf : residuals[k].leaves)
        test_bases[owners[k]][axis] =
            std::min(test_bases[owners[k]][axis], test_basis(basis[axis], leaf.orders[axis]));
}

template <typename Scalar>
std::vector<Size> System<Scalar>::row_shapes(Size size) const {
  std::vector<Size> shapes;
  for (std::size_t k = 0; k < residuals.size(); ++k) {
    shapes.push_back({size[0] - cuts[owners[k]][0], size[1] - cuts[owners[k]][1]});
    if (residuals[k].axis == firm_axis)
      shapes.back() = size;
    if (residuals[k].axis)
      shapes.back()[*residuals[k].axis] = 1;
  }
  return shapes;
}

template <typename Scalar>
std::vector<Size> System<Scalar>::column_shapes(Size size) const {
  std::vector<Size> shapes;
  for (const Orders &drop : drops)
    shapes.push_back({size[0] - drop[0], size[1] - drop[1]});
  return shapes;
}

template struct System<double>;
template struct System<Complex>;

} // namespace ultradeal::internal
