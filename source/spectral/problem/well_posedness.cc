#include "spectral/problem/well_posedness.h"

#include "expression/graph.h"
#include "expression/input_error.h"

#include <fmt/core.h>

namespace ultradeal::internal {

namespace {

/// Where the conditions along one variable stand.
enum class Placing { low_end, high_end, both_ends, other };

template <typename Scalar>
Placing placing_of(const LinearProblem<Scalar> &problem, int axis) {
  std::array<int, 2> counts{};
  for (const Condition<Scalar> &condition : problem.conditions.along[axis]) {
    if (!condition.stated.edge || std::ranges::any_of(condition.terms, [&](const auto &term) {
          return term.point != (*condition.stated.edge % 2 == 0 ? -1 : 1);
        }))
      return Placing::other;
    ++counts[*condition.stated.edge % 2];
  }
  if (counts[0] > 0)
    return counts[1] > 0 ? Placing::both_ends : Placing::low_end;
  return counts[1] > 0 ? Placing::high_end : Placing::other;
}

/// 1 if the solution marches upward from its conditions, -1 if downward, and otherwise 0.
double direction_of(Placing placing) {
  return placing == Placing::low_end ? 1 : (placing == Placing::high_end ? -1 : 0);
}

template <typename Scalar>
class Classifier {
public:
  explicit Classifier(const LinearProblem<Scalar> &problem)
      : problem(problem),
        names(problem.stated.variables), placings{placing_of(problem, 0), placing_of(problem, 1)} {}

  std::string second_order() const {
    if (problem.orders != Orders{2, 2} || has({2, 1}) || has({1, 2}) || has({2, 2}))
      return {};
    const Values xx = values({2, 0});
    const Values discriminant = (values({1, 1}) / xx).square() - 4. * values({0, 2}) / xx;
    if (placings[0] == Placing::both_ends && placings[1] == Placing::both_ends &&
        is_positive(discriminant))
      return "it is a wave equation with data at both ends of both variables. Give the value and "
             "the time derivative at the start instead.";
    for (const int axis : {0, 1})
      if (direction_of(placings[axis]) != 0 && problem.conditions.along[axis].size() == 2 &&
          is_positive(-discriminant))
        return fmt::format(
            "it is an elliptic equation with both conditions in {} on one edge. Give "
            "one on each edge, or check the signs.",
            names[axis]);
    return {};
  }

  std::string first_order(int time) const {
    const int space = 1 - time;
    const unsigned int order = problem.orders[space];
    Orders in_time{};
    Orders in_space{};
    in_time[time] = 1;
    in_space[space] = order;
    for (const auto &entry : problem.coefficients)
      if (entry.first[time] > 0 && entry.first != in_time)
        return {};
    // Marching from its conditions, u changes at this multiple of its highest derivative in space.
    const Values rate = -direction_of(placings[time]) * values(in_space) / values(in_time);
    if (order == 1 && is_positive(direction_of(placings[space]) * rate))
      return fmt::format(
          "the condition in {} stands where the flow leaves. Move it to the opposite "
          "edge, or check the signs.",
          names[space]);
    if (order > 0 && order % 2 == 0 &&
        ((order % 4 == 0 ? rate : -rate).real() > level * rate.abs()).all())
      return fmt::format(
          "it runs diffusion backward in {0}, which amplifies fine detail without "
          "bound. Move the condition in {0} to the opposite edge, or check the signs.",
          names[time]);
    return {};
  }

private:
  using Values = Eigen::ArrayXXcd;

  /// A smaller imaginary part is rounding error.
  static constexpr double level = 1e-10;

  static bool is_positive(const Values &values) {
    return (values.real() * level > values.imag().abs()).all();
  }

  bool has(Orders orders) const { return problem.coefficients.contains(orders); }

  Values values(Orders orders) const {
    const Series<Scalar> series{
        {}, has(orders) ? problem.coefficients.at(orders) : Matrix<Scalar>::Zero(1, 1)};
    return series.values({scattered_points(16), scattered_points(16)}).template cast<Complex>();
  }

  const LinearProblem<Scalar> &problem;
  const std::vector<std::string> &names;
  std::array<Placing, 2> placings;
};

} // namespace

template <typename Scalar>
std::string find_ill_posedness(const LinearProblem<Scalar> &problem) {
  if (problem.stated.dimension() == 1)
    return {};
  const Classifier<Scalar> classifier(problem);
  for (const std::string &cause :
       {classifier.second_order(), classifier.first_order(1), classifier.first_order(0)})
    if (!cause.empty())
      return "The problem is ill-posed: " + cause;
  return {};
}

template std::string find_ill_posedness(const LinearProblem<double> &);
template std::string find_ill_posedness(const LinearProblem<Complex> &);

void refuse_free_corners(const ProblemData &problem) {
  // For each unknown and edge, the conditions that hold a moment or a shear force.
  std::vector<std::array<int, 4>> counts(problem.unknowns.size());
  for (const Requirement &condition : edge_conditions_of(problem)) {
    std::vector<bool> is_natural(counts.size());
    for (const Expression &node : nodes_of(condition.residual))
      if (node->kind == Kind::unknown && node->orders[*condition.edge / 2] >= 2)
        is_natural[node->index] = true;
    for (std::size_t k = 0; k < counts.size(); ++k)
      counts[k][*condition.edge] += is_natural[k] ? 1 : 0;
  }
  const auto is_plate = [&](unsigned int unknown) {
    bool twists = false;
    for (std::size_t k = 0; k < counts.size(); ++k)
      for (const Expression &node : nodes_of(equation_of(problem, k).residual))
        if (node->kind == Kind::unknown && node->index == unknown) {
          if (node->orders[0] + node->orders[1] > 4)
            return false;
          twists = twists || node->orders == Orders{2, 2};
        }
    return twists;
  };
  for (unsigned int k = 0; k < counts.size(); ++k)
    for (const int in_x : {0, 1})
      for (const int in_y : {2, 3})
        if (counts[k][in_x] >= 2 && counts[k][in_y] >= 2 && is_plate(k))
          throw InputError("{} and {} are both free edges for {}. A plate needs a further "
                           "condition at such a corner, "
                           "which this solver cannot impose. Support or guide one of the two.",
                           edge_names[in_x], edge_names[in_y], problem.unknowns[k])
              .in("Problem/Conditions");
}

} // namespace ultradeal::internal
