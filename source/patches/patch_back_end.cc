#include "patches/patch_back_end.h"

#include "iteration/stage.h"
#include "patches/discrete_patches.h"

namespace ultradeal::internal {
namespace {

template <typename Scalar>
class PatchBackEnd final : public BackEnd<Scalar> {
public:
  PatchBackEnd(const Model &model, const SpectralOptions &options, bool gives_up_early)
      : algorithm(options.algorithm), shared{Integrals(model)},
        iteration(model, options.tolerance, gives_up_early, options.progress),
        has_varying_data(std::ranges::any_of(shared.integrals.all, [&](const Integral &integral) {
          return &integral != &shared.integrals.all[shared.integrals.generic_load] &&
                 integral.residual.has_known_parts();
        })) {
    // A nonlinear problem's matrices do not recur.
    if (options.kept_factors && model.is_linear)
      shared.cache.store = &options.kept_factors->store();
  }

  Stage<Scalar> solve(const Mesh &mesh, const Stage<Scalar> *earlier) override {
    discrete.reset();
    discrete.emplace(shared, mesh, algorithm == Algorithm::gmres);
    Stage<Scalar> stage = iteration.solve(*discrete, earlier);
    if (discrete->has_stalled)
      stage.failure = {Failure::Cause::linear_solver};
    shared.scales = stage.scales;
    if (!stage.failure && stage.largest_scale() > 0 && has_varying_data && mesh.size() > 1)
      stage.aliasing = discrete->errors_of_rule(stage);
    stage.n_steps = discrete->n_steps();
    stage.algorithm = algorithm == Algorithm::gmres || stage.n_steps > 0
                          ? "gmres"
                          : (algorithm == Algorithm::sparse_lu ? "sparse lu" : "patches");
    return stage;
  }

  FieldPointer<Scalar> response() override { return discrete ? discrete->response() : nullptr; }

private:
  Algorithm algorithm;
  Shared<Scalar> shared;
  Iteration<Scalar> iteration;
  bool has_varying_data;
  std::optional<DiscretePatches<Scalar>> discrete;
};

} // namespace

template <typename Scalar>
std::unique_ptr<BackEnd<Scalar>>
make_patch_back_end(const Model &model, const SpectralOptions &options, bool gives_up_early) {
  return std::make_unique<PatchBackEnd<Scalar>>(model, options, gives_up_early);
}

template std::unique_ptr<BackEnd<double>> make_patch_back_end(const Model &,
                                                              const SpectralOptions &, bool);
template std::unique_ptr<BackEnd<Complex>> make_patch_back_end(const Model &,
                                                               const SpectralOptions &, bool);

} // namespace ultradeal::internal
