#include "dealii/finite_elements/element_solve.h"

#include "dealii/finite_elements/mesh_sequence.h"
#include "dealii/host/collective.h"
#include "solver/element_answer.h"
#include "solver/plane_form.h"
#include "solver/run_answer.h"
#include "solver/setup.h"

namespace ultradeal::internal {
namespace {

/// Far above the cycles that the deepest grading takes.
constexpr int most_cycles = 300;

template <typename Scalar>
class ElementSolve {
public:
  ElementSolve(const ElementForm &form, const FiniteElementOptions &options,
               const Progress &progress)
      : model(form.model), options(options), communicator(processes_of(options)) {
    FiniteElementOptions first = options;
    if (options.estimate_error && options.refinements > 0)
      --first.refinements;
    const bool needs_rate = options.estimate_error && options.adaptivity == Adaptivity::none &&
                            first.refinements > 0 && !model.problem.quantities.empty();
    first.refinements -= needs_rate ? 1 : 0;
    meshes = make_mesh_sequence<Scalar>(form, first, progress);
    if (needs_rate) {
      coarsest = meshes->solve(nullptr);
      meshes->refine_all();
    }
  }

  /// Two meshes give an estimate only if they differ everywhere, so the last step is a uniform one.
  ElementRun<Scalar> run() {
    stage = meshes->solve(nullptr);
    for (;;) {
      if (options.adaptivity != Adaptivity::none)
        adapt();
      if (!options.estimate_error)
        return {std::move(stage), std::nullopt, meshes->n_dofs()};
      const Index n_coarse = meshes->n_dofs();
      meshes->refine_all();
      Stage<Scalar> coarse = std::exchange(stage, meshes->solve(&stage));
      if (options.adaptivity == Adaptivity::none && options.refinements == 0)
        return {std::move(coarse), std::move(stage), n_coarse};
      if (options.adaptivity == Adaptivity::none || !has_room() || is_settled(coarse) ||
          stage.failure || ++n_cycles > most_cycles)
        return {std::move(stage), std::move(coarse), meshes->n_dofs(), std::move(coarsest)};
    }
  }

private:
  /// For one more cycle, which about doubles the unknowns at most, and the uniform step after it.
  bool has_room() const {
    const int doublings = 1 + (options.estimate_error ? model.domain.dimension : 0);
    return std::ldexp(meshes->n_dofs(), doublings) <= static_cast<double>(options.maximum_unknowns);
  }

  bool is_settled(const Stage<Scalar> &coarse) const {
    return collective_max(communicator, estimate_between(model, coarse, stage).value()) <=
           options.tolerance;
  }

  void adapt() {
    while (!stage.failure && has_room() && n_cycles++ < most_cycles && meshes->adapt(stage))
      if (is_settled(std::exchange(stage, meshes->solve(&stage))))
        return;
  }

  const Model &model;
  const FiniteElementOptions &options;
  MPI_Comm communicator;
  std::unique_ptr<MeshSequence<Scalar>> meshes;
  Stage<Scalar> stage;
  std::optional<Stage<Scalar>> coarsest;
  int n_cycles = 0;
};

RunOutcome run_by_elements(const Model &model, const FiniteElementOptions &options,
                           const Progress &progress) {
  if (options.adaptivity != Adaptivity::none)
    throw element_refusal("adaptivity together with a time", "Solver/Finite element/Adaptivity");
  check_maximum_memory(options.maximum_memory);
  const ElementForm form(model);
  FiniteElementOptions first = options;
  first.refinements -= options.estimate_error && options.refinements > 0 ? 1 : 0;
  const auto meshes = make_mesh_sequence<double>(form, first, progress);
  RunOutcome coarse = meshes->run();
  if (!options.estimate_error || coarse.ending == RunEnding::interrupted)
    return with_estimate(model, std::move(coarse), nullptr);
  meshes->refine_all();
  RunOutcome fine = meshes->run();
  if (options.refinements == 0)
    std::swap(coarse, fine);
  return with_estimate(model, std::move(fine), std::make_shared<RunOutcome>(std::move(coarse)));
}

template <typename Scalar>
Answer<Scalar> answer_by_elements(const ProblemData &problem, const FiniteElementOptions &options,
                                  const Progress &progress) {
  const RunMethod method{
      [&](const Model &model) { return run_by_elements(model, options, progress); }, infinity};
  if (problem.time)
    return {answer_in_time<Scalar>(problem, method)};
  if (const auto plane = problem.dimension() == 2 ? PlaneForm::of(problem) : std::nullopt)
    return {plane->in_plane(answer_in_time<Scalar>(plane->run, method), problem, infinity)};

  MPI_Comm communicator = processes_of(options);
  std::optional<Model> model;
  std::optional<ElementForm> form;
  together(communicator,
           [&] { form.emplace(model.emplace(model_on_cells(problem, is_complex<Scalar>))); });
  const ElementRun<Scalar> run = ElementSolve<Scalar>(*form, options, progress).run();
  Answer<Scalar> answer;
  together(communicator, [&] { answer = element_answer(*model, problem, run); });
  return answer;
}

} // namespace

AnyAnswer solve_by_elements(const ProblemData &stated, const FiniteElementOptions &options,
                            const Progress &progress) {
  if (options.adaptivity != Adaptivity::none && !(options.tolerance > 0 && options.tolerance < 1))
    throw InputError("it must lie between 0 and 1.").in("Solver/Tolerance");
  return in_needed_arithmetic(stated, [&](const ProblemData &problem, bool is_complex) {
    return is_complex ? AnyAnswer(answer_by_elements<Complex>(problem, options, progress))
                      : AnyAnswer(answer_by_elements<double>(problem, options, progress));
  });
}

} // namespace ultradeal::internal
