#include "separable/linear_problem.h"

#include "expression/differentiation.h"
#include "expression/input_error.h"
#include "model/boundary.h"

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
void note_if_rough(LinearProblem<Scalar> &problem, const Approximation<Scalar> &data,
                   const std::string &role) {
  if (data.resolved)
    return;
  problem.rough_error = std::max(problem.rough_error, data.error / data.scale);
  if (problem.rough_data.empty())
    problem.rough_data = role;
}

template <typename Scalar>
void read_coefficient(LinearProblem<Scalar> &problem, const LinearTerm &term,
                      Index highest_degree) {
  const ProblemData &stated = problem.stated;

  const Orders orders = term.leaf->orders;
  const std::string role = "the coefficient of " + derivative_name(stated, orders);
  const bool is_in_both = term.coefficient->axes == 3 && stated.dimension() == 2;
  const bool is_limited = is_in_both && highest_degree > 0;
  const Index most = is_limited
                         ? highest_degree + 1
                         : (is_in_both ? most_terms_in_two_variables : most_terms_in_one_variable);
  const SampledFunction function(term.coefficient, stated, role);
  Approximation<Scalar> found = function.approximate<Scalar>({most, most});
  if (!found.resolved && is_limited)
    throw NotSeparable();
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
void read_equation(LinearProblem<Scalar> &problem, const Expression &residual, Size largest,
                   Index highest_degree, bool gives_up_if_local) {
  const std::string &name = problem.stated.unknowns[0];

  const LinearForm form = linearise(residual);
  for (const LinearTerm &term : form.terms)
    read_coefficient(problem, term, highest_degree);
  if (problem.coefficients.empty())
    throw InputError("the equation does not involve {}.", name);
  problem.orders = orders_of(problem.coefficients);
  // A rough coefficient's series is taken as exact: a lower rank would only add to its error.
  problem.form = separate(problem.coefficients,
                          problem.rough_data.empty() ? problem.coefficient_error : epsilon);
  problem.source = SampledFunction(-form.remainder, problem.stated, "the right side")
                       .approximate<Scalar>(largest, gives_up_if_local);
  note_if_rough(problem, problem.source, "the right side");
}

template <typename Scalar>
Index length_above(const Approximation<Scalar> &data, int axis, double accuracy) {
  return data.resolved
             ? data.series.chopped_size(accuracy * largest_entry(data.series.coefficients))[axis]
             : 1;
}

} // namespace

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
LinearProblem<Scalar> make_linear_problem(const Model &model, Size largest, Index highest_degree,
                                          bool gives_up_if_local) {
  const ProblemData &problem = model.problem;
  LinearProblem<Scalar> linear;
  linear.stated = problem;
  const Requirement equation = equation_of(problem);
  blaming(equation.entry, [&] {
    read_equation(linear, equation.residual, largest, highest_degree, gives_up_if_local);
  });
  if (linear.orders != model.orders()) // Its highest derivative has the coefficient 0.
    throw InputError("the coefficient of the highest derivative is zero: leave that term out.")
        .in(equation.entry);
  linear.conditions = read_conditions<Scalar>(problem, linear.orders, largest);

  linear.is_up_to_constant = !linear.coefficients.contains(Orders{});
  for (int axis = 0; axis < problem.dimension(); ++axis) {
    std::vector<std::string> entries;
    for (const Condition<Scalar> &condition : linear.conditions.along[axis])
      entries.push_back(condition.stated.entry);
    require_independent(
        linear.conditions.matrix(axis, modes_for_independence).template cast<Complex>(), entries,
        problem.variables[axis]);
    linear.is_up_to_constant =
        linear.is_up_to_constant && linear.conditions.matrix(axis, 1).isZero(0);
    for (const Condition<Scalar> &condition : linear.conditions.along[axis])
      note_if_rough(linear, condition.data, "the data of " + condition.stated.entry);
  }

  return linear;
}

template struct LinearProblem<double>;
template struct LinearProblem<Complex>;
template LinearProblem<double> make_linear_problem(const Model &, Size, Index, bool);
template LinearProblem<Complex> make_linear_problem(const Model &, Size, Index, bool);

} // namespace ultradeal::internal
