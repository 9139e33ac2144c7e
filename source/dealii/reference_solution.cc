#include <ultradeal/comparison.h>

#include "dealii/solution_data.h"
#include "dealii/translation.h"
#include "expression/differentiation.h"
#include "expression/graph.h"
#include "expression/opaque_function.h"
#include "model/sampling.h"

#include <deque>
#include <ultradeal/as_expression.h>
#include <ultradeal/solve.h>

namespace ultradeal {
namespace internal {
namespace {

/// A function and its first derivatives, on a problem's domain.
class WithGradient {
public:
  WithGradient(const Expression &e, ProblemData stated);
  WithGradient(const WithGradient &) = delete;
  WithGradient &operator=(const WithGradient &) = delete;

  ProblemData problem;
  std::vector<SampledFunction> parts;
};

WithGradient::WithGradient(const Expression &e, ProblemData stated) : problem(std::move(stated)) {
  for (int axis = -1; axis < std::max(2, problem.dimension()); ++axis)
    parts.emplace_back(axis < 0 ? e : differentiate(e, axis), problem, "the reference solution");
}

Expression real_exact_solution(const ProblemData &problem, unsigned int unknown) {
  return blaming("Problem/Exact solution", [&] {
    Expression exact = exact_expression_of(problem, unknown);
    if (exact->is_complex)
      throw InputError("a real reference needs a real exact solution.");
    return exact;
  });
}

template <int Dim>
class ExactFunction final : public dealii::Function<Dim> {
public:
  using Points = std::vector<dealii::Point<Dim>>;

  ExactFunction(std::vector<Expression> expressions, ProblemData problem)
      : dealii::Function<Dim>(expressions.size(), problem.time ? problem.time->high : 0),
        expressions(std::move(expressions)), problem(std::move(problem)) {
    read_at_present();
  }

  void set_time(double time) override {
    dealii::Function<Dim>::set_time(time);
    if (problem.time)
      translating([&] { read_at_present(); });
  }

  double value(const dealii::Point<Dim> &p, unsigned int component) const override {
    return part(0, {p}, component)[0];
  }
  dealii::Tensor<1, Dim> gradient(const dealii::Point<Dim> &p,
                                  unsigned int component) const override {
    std::vector<dealii::Tensor<1, Dim>> gradients;
    gradient_list({p}, gradients, component);
    return gradients[0];
  }

  void value_list(const Points &points, std::vector<double> &values,
                  unsigned int component) const override {
    const Vector<double> list = part(0, points, component);
    values.assign(list.begin(), list.end());
  }
  void gradient_list(const Points &points, std::vector<dealii::Tensor<1, Dim>> &gradients,
                     unsigned int component) const override {
    gradients.resize(points.size());
    for (int axis = 0; axis < Dim; ++axis)
      for (std::size_t p = 0; const double slope : part(1 + axis, points, component))
        gradients[p++][axis] = slope;
  }

private:
  void read_at_present() {
    std::deque<WithGradient> present;
    for (const Expression &e : expressions)
      present.emplace_back(problem.time ? at_time(e, this->get_time()) : e, problem);
    components.swap(present);
  }

  Vector<double> part(int k, const Points &points, unsigned int component) const {
    require_component(component, this->n_components);
    Grid coordinates;
    for (int axis = 0; axis < Dim; ++axis)
      coordinates[axis] =
          Vector<double>::NullaryExpr(std::ssize(points), [&](Index p) { return points[p][axis]; });
    return translating([&] { return components[component].parts[k].values_at(coordinates); });
  }

  std::vector<Expression> expressions;
  ProblemData problem;
  std::deque<WithGradient> components;
};

template <int Dim>
std::shared_ptr<const dealii::Function<Dim>> reference_in(const Problem &problem,
                                                          const SpectralOptions &options) {
  const ProblemData &data = data_of(problem, Dim == 3);
  std::shared_ptr<const dealii::Function<Dim>> spectral;
  if (data.exact_solutions.empty() || data.exact_solutions.size() < data.unknowns.size())
    spectral = std::make_shared<const decltype(ultradeal::solve<Dim>(problem))>(
        ultradeal::solve<Dim>(problem, options));
  if (data.exact_solutions.empty())
    return spectral;
  return translating([&] {
    std::vector<Expression> components;
    for (unsigned int k = 0; k < data.unknowns.size(); ++k)
      components.push_back(data.exact_solutions.contains(k) ? real_exact_solution(data, k)
                                                            : as_expression(spectral, k));
    return std::make_shared<ExactFunction<Dim>>(components, data);
  });
}

} // namespace
} // namespace internal

std::shared_ptr<const dealii::Function<2>> reference_solution(const Problem &problem,
                                                              const SpectralOptions &options) {
  return internal::reference_in<2>(problem, options);
}

std::shared_ptr<const dealii::Function<3>>
reference_solution_in_box(const Problem &problem, const SpectralOptions &options) {
  return internal::reference_in<3>(problem, options);
}

} // namespace ultradeal
