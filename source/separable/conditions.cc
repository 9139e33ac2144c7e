#include "separable/conditions.h"

#include "chebyshev/functionals.h"
#include "expression/differentiation.h"
#include "expression/graph.h"
#include "expression/input_error.h"

#include <algorithm>

namespace ultradeal::internal {

namespace {

/// Two sampled coefficients are proportional if their ratio varies by no more than rounding.
constexpr double proportionality = 1e-13;

template <typename Scalar>
class ConditionReader {
public:
  ConditionReader(const ProblemData &problem, Size largest) : problem(problem), largest(largest) {}

  void read(Requirement stated) {
    if (stated.edge) {
      const Range &range = problem.box[*stated.edge / 2];
      stated.residual = at(stated.residual, variable(*stated.edge / 2),
                           *stated.edge % 2 == 0 ? range.low : range.high);
    }
    const LinearForm form = linearise(stated.residual);
    if (form.terms.empty())
      throw InputError("the condition does not involve {}.", problem.unknowns[0]);

    const int axis = axis_of_condition(form);
    const Expression divisor = choose_divisor(form, axis);
    if (form.terms.size() > 1 && (along_line(divisor, axis).array() == Scalar(0)).any())
      throw NotSeparable();
    Condition<Scalar> condition;
    Expression remainder = form.remainder;
    for (const LinearTerm &term : form.terms)
      remainder =
          remainder +
          term.coefficient * add_terms(condition, term.leaf,
                                       constant_along_line(term.coefficient / divisor, axis), axis);
    condition.data = SampledFunction(-remainder / divisor, problem, "the condition's data")
                         .approximate<Scalar>(largest);
    stated.residual = stated.residual / divisor;
    condition.stated = stated;
    result.along[axis].push_back(std::move(condition));
  }

  Conditions<Scalar> result;

private:
  /// The variable that the condition holds fixed or integrates over.
  int axis_of_condition(const LinearForm &form) const {
    const auto free_axes = [](const LinearTerm &term) { return term.leaf->axes % 4; };
    const unsigned int free = free_axes(form.terms[0]);
    const int axis = free == 1 ? 1 : 0;
    const bool uniform = std::ranges::all_of(form.terms, [&](const LinearTerm &term) {
      return free_axes(term) == free && !term.coefficient->depends_on(axis);
    });
    if (!uniform || free == 0 || free == 3 || form.remainder->depends_on(axis))
      throw NotSeparable();
    return axis;
  }

  Matrix<Scalar> along_line(const Expression &e, int axis) const {
    Grid grid{chebyshev_points(1, problem.box[0]), chebyshev_points(1, problem.box[1])};
    const SampledFunction function(e, problem, "a coefficient of the condition");
    if (problem.dimension() == 2) {
      const Vector<double> landmarks = function.landmarks()[1 - axis];
      grid[1 - axis].resize(64 + landmarks.size());
      grid[1 - axis] << scattered_points(64, problem.box[1 - axis]), landmarks;
    }
    return function.values<Scalar>(grid);
  }

  /// The coefficient of the highest derivative that has one.
  Expression choose_divisor(const LinearForm &form, int axis) const {
    const LinearTerm *best = nullptr;
    for (const LinearTerm &term : form.terms)
      if ((best == nullptr || term.leaf->orders[axis] > best->leaf->orders[axis]) &&
          !along_line(term.coefficient, axis).isZero(0))
        best = &term;
    if (best == nullptr)
      throw InputError("the condition does not involve {}.", problem.unknowns[0]);
    return best->coefficient;
  }

  Scalar constant_along_line(const Expression &ratio, int axis) const {
    const Matrix<Scalar> values = along_line(ratio, axis);
    if (max_norm((values.array() - values(0)).matrix()) > proportionality * max_norm(values))
      throw NotSeparable();
    return values(0);
  }

  /// The derivative's order along the axis, and its factor on [-1, 1].
  std::pair<unsigned int, double> derivative_of(const Expression &leaf, int axis) const {
    if (leaf->orders[1 - axis] > 0)
      throw NotSeparable();
    return {leaf->orders[axis], std::pow(problem.box[axis].half_width(), -1. * leaf->orders[axis])};
  }

  /// Adds the terms for factor * leaf, and returns the part of the leaf that is free of unknowns.
  Expression add_terms(Condition<Scalar> &condition, const Expression &leaf, Scalar factor,
                       int axis) const {
    if (leaf->kind == Kind::unknown) {
      const auto [order, scale] = derivative_of(leaf, axis);
      condition.terms.push_back(
          {std::clamp(problem.box[axis].to_reference(*leaf->pins[axis]), -1., 1.), order,
           Vector<Scalar>::Constant(1, factor * scale)});
      return 0;
    }
    const LinearForm integrand = linearise(leaf->arguments[0]);
    for (const LinearTerm &term : integrand.terms) {

      const auto weight = SampledFunction(term.coefficient, problem, "the integral's weight")
                              .approximate<Scalar>({2049, 2049});
      if (!weight.resolved)
        throw InputError("the integral's weight is not smooth.");
      const auto [order, scale] = derivative_of(term.leaf, axis);
      condition.terms.push_back({std::nullopt, order,
                                 factor * scale * problem.box[axis].half_width() *
                                     weight.series.coefficients.reshaped()});
    }
    return integral(integrand.remainder, variable(axis));
  }

  const ProblemData &problem;
  Size largest;
};

} // namespace

template <typename Scalar>
Vector<Scalar> Condition<Scalar>::functional(Index n) const {
  Vector<Scalar> sum = Vector<Scalar>::Zero(n);
  for (const FunctionalTerm<Scalar> &term : terms)
    if (term.point)
      sum += term.weight[0] * point_functional(*term.point, term.order, n);
    else
      sum += integral_functional(term.weight, term.order, n);
  return sum;
}

template <typename Scalar>
Matrix<Scalar> Conditions<Scalar>::matrix(int axis, Index n) const {
  Matrix<Scalar> rows(along[axis].size(), n);
  for (Index k = 0; k < rows.rows(); ++k)
    rows.row(k) = along[axis][k].functional(n).transpose();
  return rows;
}

template <typename Scalar>
Matrix<Scalar> Conditions<Scalar>::data(int axis, Index n) const {
  Matrix<Scalar> rows(along[axis].size(), n);
  for (Index k = 0; k < rows.rows(); ++k)
    rows.row(k) =
        resized<Scalar>(along[axis][k].data.series.coefficients.reshaped().transpose(), 1, n);
  return rows;
}

template <typename Scalar>
Conditions<Scalar> read_conditions(const ProblemData &problem, Orders orders, Size largest) {
  std::vector<Requirement> requirements = edge_conditions_of(problem);
  for (int axis = 0; axis < problem.dimension(); ++axis)
    for (unsigned int k = 0; problem.periodic[axis] && k < orders[axis]; ++k) {
      const auto end = [&](int which) {
        return at(diff(unknown(0), variable(axis), k), variable(axis),
                  problem.box[axis].end(which));
      };
      requirements.push_back({end(0) - end(1), "Problem/Conditions/Periodic", {}});
    }
  std::ranges::move(constraints_of(problem), std::back_inserter(requirements));

  ConditionReader<Scalar> reader(problem, largest);
  for (const Requirement &requirement : requirements)
    blaming(requirement.entry, [&] { reader.read(requirement); });
  return std::move(reader.result);
}

template struct Condition<double>;
template struct Condition<Complex>;
template struct Conditions<double>;
template struct Conditions<Complex>;
template Conditions<double> read_conditions(const ProblemData &, Orders, Size);
template Conditions<Complex> read_conditions(const ProblemData &, Orders, Size);

} // namespace ultradeal::internal
