#include "spectral/problem/linear_problem.h"

#include "algebra/constraints.h"
#include "chebyshev/transform.h"
#include "expression/differentiation.h"
#include "expression/input_error.h"

#include <algorithm>

namespace ultradeal::internal {

namespace {

/// A coefficient's degree is the bandwidth, and in two variables bounds the splitting rank too.
constexpr Index most_terms_in_one_variable = 2049;
constexpr Index most_terms_in_two_variables = 513;

/// A coefficient that is not smooth cannot give an accurate solution, so it gets a short series.
constexpr Index terms_if_rough = 65;

/// A coefficient that is this close to its own sampling error is a sum that cancels to zero.
constexpr double vanishing = 10;

/// Conditions that are independent at all are so on this many modes.
constexpr Index modes_for_independence = 128;

std::string derivative_name(const ProblemData &problem, Orders orders) {
  std::string name = problem.unknowns[0] + (orders == Orders{} ? "" : "_");
  for (int axis = 0; axis < problem.dimension(); ++axis)
    for (unsigned int k = 0; k < orders[axis]; ++k)
      name += problem.variables[axis];
  return name;
}

template <typename Scalar>
void read_coefficient(LinearProblem<Scalar> &problem, const LinearTerm &term) {
  const ProblemData &stated = problem.stated;
  if (term.leaf->kind != Kind::unknown || term.leaf->axes != 3)
    throw InputError("the equation cannot hold an integral of {0}, or {0} on a fixed line.",
                     stated.unknowns[0]);
  const Orders orders = term.leaf->orders;
  const std::string role = "the coefficient of " + derivative_name(stated, orders);
  const Index most = term.coefficient->axes == 3 && stated.dimension() == 2
                         ? most_terms_in_two_variables
                         : most_terms_in_one_variable;
  const SampledFunction function(term.coefficient, stated, role);
  Approximation<Scalar> found = function.approximate<Scalar>({most, most});
  if (!found.resolved) {
    found = function.approximate<Scalar>({terms_if_rough, terms_if_rough});
    problem.rough_data = role;
    problem.has_rough_coefficient = true;
  } else if (found.scale <= vanishing * found.error || found.series.coefficients.isZero(0)) {
    return;
  }
  problem.coefficient_error = std::max(problem.coefficient_error, found.error / found.scale / 4);
  double to_reference = 1;
  for (const int axis : {0, 1})
    to_reference *= std::pow(stated.box[axis].half_width(), -1. * orders[axis]);
  if (!std::isnormal(to_reference * found.scale))
    throw InputError("{} is out of floating-point range on this domain. Rescale the variables.",
                     role);
  problem.coefficients[orders] = to_reference * found.series.coefficients;
}

template <typename Scalar>
void read_equation(LinearProblem<Scalar> &problem, const Expression &residual, Size largest) {
  const std::string &name = problem.stated.unknowns[0];

  const LinearForm form = linearise(residual);
  for (const LinearTerm &term : form.terms)
    read_coefficient(problem, term);
  if (problem.coefficients.empty())
    throw InputError("the equation does not involve {}.", name);
  problem.orders = orders_of(problem.coefficients);
  // A rough coefficient's series is taken as exact: a lower rank would only add to its error.
  problem.form = separate(problem.coefficients,
                          problem.rough_data.empty() ? problem.coefficient_error : epsilon);
  problem.source = SampledFunction(-form.remainder, problem.stated, "the right side")
                       .approximate<Scalar>(largest);
  if (!problem.source.resolved && problem.rough_data.empty())
    problem.rough_data = "the right side";
}

/// The least and most conditions that can suit one variable. Where the highest derivative drops
/// out at an edge, regularity may replace a condition; where a first-order flow turns, both edges
/// or neither may be inflows.
template <typename Scalar>
std::array<Index, 2> suitable_counts(const LinearProblem<Scalar> &problem, int axis) {
  const Index order = problem.orders[axis];
  std::array<bool, 2> vanishes{true, true};
  bool turns = false;
  for (const auto &[orders, coefficient] : problem.coefficients)
    if (orders[axis] == order) {
      Matrix<Scalar> values =
          to_values(resized(coefficient, coefficient.rows() + 8, coefficient.cols() + 8));
      if (axis == 1)
        values.transposeInPlace();
      const double level = 1e3 * problem.coefficient_error * max_norm(values);
      vanishes[0] = vanishes[0] && max_norm(values.topRows(1)) <= level;
      vanishes[1] = vanishes[1] && max_norm(values.bottomRows(1)) <= level;
      turns = turns ||
              (order == 1 &&
               (values.topRows(1).cwiseProduct(values.bottomRows(1).conjugate()).real().array() < 0)
                   .all());
    }
  if (turns)
    return {0, 2};
  return {std::max<Index>(0, order - std::ranges::count(vanishes, true) * ((order + 1) / 2)),
          order};
}

template <typename Scalar>
void check_conditions(const LinearProblem<Scalar> &problem, int axis) {
  const std::string &name = problem.stated.variables[axis];
  const auto &conditions = problem.conditions.along[axis];
  const Index count = std::ssize(conditions);
  const Index order = problem.orders[axis];
  const auto [least, most] = suitable_counts(problem, axis);
  if (count < least || count > most)
    throw InputError(
        "too {} conditions in {}: the equation is of order {} in {}, so it takes {} on "
        "{} and {} together, but there {} {}.",
        count < least ? "few" : "many", name, order, name, order, edge_names[2 * axis],
        edge_names[2 * axis + 1], count == 1 ? "is" : "are", count)
        .in("Problem/Conditions");
  const std::vector<Index> rows =
      find_pivots(problem.conditions.matrix(axis, modes_for_independence)).rows;
  for (Index k = 0; k < count; ++k)
    if (std::ranges::find(rows, k) == rows.end())
      throw InputError("the {} conditions in {} are dependent: only {} of them {} independent, and "
                       "this one repeats or contradicts the others.",
                       count, name, rows.size(), rows.size() == 1 ? "is" : "are")
          .in(conditions[k].stated.entry);
}

template <typename Scalar>
Index length_above(const Approximation<Scalar> &data, int axis, double accuracy) {
  return data.resolved
             ? data.series.chopped_size(accuracy * largest_entry(data.series.coefficients))[axis]
             : 1;
}

} // namespace

template <typename Scalar>
bool LinearProblem<Scalar>::is_homogeneous() const {
  const auto is_zero = [](const Approximation<Scalar> &data) {
    return data.series.coefficients.isZero(0);
  };
  return rough_data.empty() && is_zero(source) &&
         std::ranges::all_of(conditions.along[0], is_zero, &Condition<Scalar>::data) &&
         std::ranges::all_of(conditions.along[1], is_zero, &Condition<Scalar>::data);
}

template <typename Scalar>
bool LinearProblem<Scalar>::starts_at_one_edge(int axis) const {
  const auto &along = conditions.along[axis];
  return !along.empty() && std::ranges::all_of(along, [&](const Condition<Scalar> &condition) {
    return condition.stated.edge && condition.stated.edge == along[0].stated.edge;
  });
}

template <typename Scalar>
BandedMatrix<Scalar> LinearProblem<Scalar>::cut(int axis, Index n_equations) const {
  unsigned int test = orders[axis];
  for (const Condition<Scalar> &condition : conditions.along[axis])
    for (const FunctionalTerm<Scalar> &term : condition.terms)
      test = std::min(test, test_basis(orders[axis], term.order));
  return truncation<Scalar>(n_equations, orders[axis], test);
}

template <typename Scalar>
double LinearProblem<Scalar>::stiffness() const {
  std::array<double, 2> sizes{};
  for (const auto &[key, coefficient] : coefficients)
    for (const int axis : {0, 1})
      if (key[axis] == orders[axis])
        sizes[axis] = std::max(sizes[axis], max_norm(coefficient));
  return std::min(sizes[0], sizes[1]);
}

template <typename Scalar>
Index LinearProblem<Scalar>::size_of_data(int axis, double accuracy) const {
  Index length = length_above(source, axis, accuracy);
  for (const Condition<Scalar> &condition : conditions.along[1 - axis])
    length = std::max(length, length_above(condition.data, axis, accuracy));
  return length + orders[axis];
}

template <typename Scalar>
LinearProblem<Scalar> make_linear_problem(const ProblemData &problem, Size largest) {
  LinearProblem<Scalar> linear;
  linear.stated = problem;
  const Requirement equation = equation_of(problem);
  blaming(equation.entry, [&] { read_equation(linear, equation.residual, largest); });
  linear.conditions = read_conditions<Scalar>(problem, linear.orders, largest);

  linear.is_up_to_constant = !linear.coefficients.contains(Orders{});
  for (int axis = 0; axis < problem.dimension(); ++axis) {
    check_conditions(linear, axis);
    linear.is_up_to_constant =
        linear.is_up_to_constant && linear.conditions.matrix(axis, 1).isZero(0);
    for (const Condition<Scalar> &condition : linear.conditions.along[axis])
      if (!condition.data.resolved && linear.rough_data.empty())
        linear.rough_data = "the data of " + condition.stated.entry;
  }
  if (linear.conditions.anchor && !linear.is_up_to_constant)
    throw InputError(
        "a value at one point can only fix a free constant, and this problem has none.")
        .in("Problem/Conditions/Constraints");
  return linear;
}

template struct LinearProblem<double>;
template struct LinearProblem<Complex>;
template LinearProblem<double> make_linear_problem(const ProblemData &, Size);
template LinearProblem<Complex> make_linear_problem(const ProblemData &, Size);

} // namespace ultradeal::internal
