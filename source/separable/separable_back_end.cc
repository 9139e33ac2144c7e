#include "separable/separable_back_end.h"

#include "separable/discretisation.h"

namespace ultradeal::internal {
namespace {

/// The generic source is entire, and this many coefficients resolve it.
constexpr Size generic_source_size{33, 33};

template <typename Scalar>
class SeparableBackEnd final : public BackEnd<Scalar> {
public:
  SeparableBackEnd(const LinearProblem<Scalar> &problem, Algorithm algorithm)
      : problem(problem), algorithm(algorithm) {}

  Stage<Scalar> solve(const Mesh &mesh, const Stage<Scalar> * /*earlier*/) override {
    const Experience experience = discretisation ? discretisation->experience() : Experience{};
    discretisation.reset();
    discretisation.emplace(problem, size = mesh[0].size, algorithm, experience);
    DiscreteSolution<Scalar> solution = discretisation->solve();
    Stage<Scalar> stage;
    stage.mesh = mesh;
    stage.fields = {std::make_shared<const Field<Scalar>>(std::move(solution.series))};
    stage.magnitudes = stage.scales = Vector<double>::Constant(1, solution.scale);
    stage.rounding = solution.rounding;
    if (problem.is_up_to_constant && solution.scale > 0) {
      stage.missing_source = std::abs(solution.imbalance);
      stage.imbalance = *stage.missing_source / problem.stiffness() / solution.scale;
    }
    stage.has_stalled = solution.has_stalled;
    stage.algorithm = solution.algorithm;
    stage.n_steps = solution.n_steps;
    stage.splitting_rank = problem.form.size();
    return stage;
  }

  FieldPointer<Scalar> response() override {
    if (!discretisation)
      return nullptr;
    const Box &box = problem.stated.box;
    const Approximation<Scalar> source =
        SampledFunction(problem.stiffness() * generic_source(box, 0, problem.stated.dimension()),
                        problem.stated, "")
            .approximate<Scalar>(generic_source_size);
    const EdgeData<Scalar> no_data{
        Matrix<Scalar>::Zero(std::ssize(problem.conditions.along[0]), size[1]),
        Matrix<Scalar>::Zero(std::ssize(problem.conditions.along[1]), size[0])};
    return std::make_shared<const Field<Scalar>>(
        Series<Scalar>{box, discretisation->solve(source.series.coefficients, no_data)});
  }

  void finish(Stage<Scalar> &last) override {
    last.has_hidden_resonance =
        discretisation &&
        discretisation->has_hidden_resonance(last.fields[0]->series().coefficients, last.rounding);
  }

  Index size_of_data(int axis, double accuracy) const override {
    return problem.size_of_data(axis, accuracy);
  }

private:
  const LinearProblem<Scalar> &problem;
  Algorithm algorithm;
  Size size{};
  std::optional<Discretisation<Scalar>> discretisation;
};

} // namespace

template <typename Scalar>
std::unique_ptr<BackEnd<Scalar>> make_separable_back_end(const LinearProblem<Scalar> &problem,
                                                         Algorithm algorithm) {
  return std::make_unique<SeparableBackEnd<Scalar>>(problem, algorithm);
}

template std::unique_ptr<BackEnd<double>> make_separable_back_end(const LinearProblem<double> &,
                                                                  Algorithm);
template std::unique_ptr<BackEnd<Complex>> make_separable_back_end(const LinearProblem<Complex> &,
                                                                   Algorithm);

} // namespace ultradeal::internal
