#include "separable/separable_back_end.h"

#include "separable/discretisation.h"

namespace ultradeal::internal {
namespace {

/// The generic source is entire, and this many coefficients resolve it.
constexpr Size generic_source_size{33, 33};

template <typename Scalar>
class SeparableBackEnd final : public BackEnd<Scalar> {
public:
  SeparableBackEnd(const LinearProblem<Scalar> &problem, const SpectralOptions &options)
      : problem(problem), algorithm(options.algorithm), kept(options.kept_factors) {}

  Stage<Scalar> solve(const Mesh &mesh, const Stage<Scalar> *earlier) override {
    const Experience experience = discretisation ? discretisation->experience() : Experience{};
    discretisation.reset();
    const bool may_continue = earlier != nullptr && measured &&
                              is_nearly_final(earlier->fields[0]->series().coefficients, known);
    if (!may_continue)
      measured.reset();
    discretisation = std::make_shared<Discretisation<Scalar>>(
        problem, size = mesh[0].size, algorithm, experience, kept ? &kept->store() : nullptr);
    std::optional<DiscreteSolution<Scalar>> continued =
        may_continue ? discretisation->continued(earlier->fields[0]->series().coefficients, known)
                     : std::nullopt;
    if (!continued)
      measured.reset();
    DiscreteSolution<Scalar> &solution = known =
        continued ? std::move(*continued) : discretisation->solve();

    Stage<Scalar> stage;
    stage.mesh = mesh;
    stage.fields = {std::make_shared<const Field<Scalar>>(std::move(solution.series))};
    if (!measured)
      measured = {discretisation, stage.fields[0]};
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
    last.has_hidden_resonance = measured && measured->first->has_hidden_resonance(
                                                measured->second->series().coefficients, known);
  }

  Index size_of_data(int axis, double accuracy) const override {
    return problem.size_of_data(axis, accuracy);
  }

private:
  const LinearProblem<Scalar> &problem;
  Algorithm algorithm;
  std::optional<KeptFactors> kept;
  Size size{};
  std::shared_ptr<Discretisation<Scalar>> discretisation;
  /// The last solution, but for its series.
  DiscreteSolution<Scalar> known;
  /// The last size that was solved from scratch, and its solution. Any later ones changed that only
  /// slightly.
  std::optional<std::pair<std::shared_ptr<Discretisation<Scalar>>, FieldPointer<Scalar>>> measured;
};

} // namespace

template <typename Scalar>
std::unique_ptr<BackEnd<Scalar>> make_separable_back_end(const LinearProblem<Scalar> &problem,
                                                         const SpectralOptions &options) {
  return std::make_unique<SeparableBackEnd<Scalar>>(problem, options);
}

template std::unique_ptr<BackEnd<double>> make_separable_back_end(const LinearProblem<double> &,
                                                                  const SpectralOptions &);
template std::unique_ptr<BackEnd<Complex>> make_separable_back_end(const LinearProblem<Complex> &,
                                                                   const SpectralOptions &);

} // namespace ultradeal::internal
