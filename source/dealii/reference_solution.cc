#include <ultradeal/comparison.h>

#include "dealii/solution_data.h"
#include "dealii/translation.h"
#include "expression/differentiation.h"
#include "expression/graph.h"
#include "expression/opaque_function.h"
#include "model/sampling.h"

#include <deque>
#include <ultradeal/as_expression.h>

namespace ultradeal {
namespace internal {
namespace {

/// A function and its two derivatives, on a problem's domain.
class WithGradient {
public:
  WithGradient(const Expression &e, ProblemData stated);
  WithGradient(const WithGradient &) = delete;
  WithGradient &operator=(const WithGradient &) = delete;

  ProblemData problem;
  std::vector<SampledFunction> parts;
};

WithGradient::WithGradient(const Expression &e, ProblemData stated) : problem(std::move(stated)) {
  for (const Expression &part : {e, differentiate(e, 0), differentiate(e, 1)})
    parts.emplace_back(part, problem, "the reference solution");
}

Expression real_exact_solution(const ProblemData &problem, unsigned int unknown) {
  return blaming("Problem/Exact solution", [&] {
    Expression exact = exact_expression_of(problem, unknown);
    if (exact->is_complex)
      throw InputError("a real reference needs a real exact solution.");
    return exact;
  });
}

class ExactFunction final : public dealii::Function<2> {
public:
  using Points = std::vector<dealii::Point<2>>;

  ExactFunction(std::vector<Expression> expressions, ProblemData problem)
      : Function(expressions.size(), problem.time ? problem.time->high : 0),
        expressions(std::move(expressions)), problem(std::move(problem)) {
    read_at_present();
  }

  void set_time(double time) override {
    Function::set_time(time);
    if (problem.time)
      translating([&] { read_at_present(); });
  }

  double value(const dealii::Point<2> &p, unsigned int component) const override {
    return part(0, {p}, component)[0];
  }
  dealii::Tensor<1, 2> gradient(const dealii::Point<2> &p, unsigned int component) const override {
    return dealii::Point<2>(part(1, {p}, component)[0], part(2, {p}, component)[0]);
  }

  void value_list(const Points &points, std::vector<double> &values,
                  unsigned int component) const override {
    const Vector<double> list = part(0, points, component);
    values.assign(list.begin(), list.end());
  }
  void gradient_list(const Points &points, std::vector<dealii::Tensor<1, 2>> &gradients,
                     unsigned int component) const override {
    gradients.resize(points.size());
    for (const int axis : {0, 1})
      for (std::size_t p = 0; const double slope : part(1 + axis, points, component))
        gradients[p++][axis] = slope;
  }

private:
  void read_at_present() {
    std::deque<WithGradient> present;
    for (const Expression &e : expressions)
      present.emplace_back(problem.time ? at_time(e, get_time()) : e, problem);
    components.swap(present);
  }

  Vector<double> part(int k, const Points &points, unsigned int component) const {
    require_component(component, n_components);
    const auto coordinates = [&](int axis) -> Vector<double> {
      return Vector<double>::NullaryExpr(std::ssize(points),
                                         [&](Index p) { return points[p][axis]; });
    };
    return translating([&] {
      return components[component].parts[k].values_at({coordinates(0), coordinates(1)});
    });
  }

  std::vector<Expression> expressions;
  ProblemData problem;
  std::deque<WithGradient> components;
};

} // namespace
} // namespace internal

std::shared_ptr<const dealii::Function<2>> reference_solution(const Problem &problem,
                                                              const SpectralOptions &options) {
  const internal::ProblemData &data = problem.data();
  if (data.exact_solutions.empty())
    return SpectralSolver<double>(options).compute(problem);
  return internal::translating([&] {
    const auto spectral = data.exact_solutions.size() < data.unknowns.size()
                              ? std::make_shared<const Solution<double>>(
                                    SpectralSolver<double>(options).solve(problem))
                              : nullptr;
    std::vector<Expression> components;
    for (unsigned int k = 0; k < data.unknowns.size(); ++k)
      components.push_back(data.exact_solutions.contains(k) ? internal::real_exact_solution(data, k)
                                                            : as_expression(*spectral, k));
    return std::make_shared<internal::ExactFunction>(components, data);
  });
}

} // namespace ultradeal
