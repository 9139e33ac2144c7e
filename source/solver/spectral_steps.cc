#include "solver/run_answer.h"

#include "algebra/machine.h"
#include "expression/graph.h"
#include "expression/input_error.h"
#include "patches/patches_in_time.h"
#include "problem/initial_values.h"
#include "product/product_in_time.h"

namespace ultradeal::internal {
namespace {

/// The data must be periodic to this share of the tolerance, at so many times.
constexpr double periodic_share = 0.01;
constexpr Index n_periodic_times = 3;

/// Each step pays for a mesh's factors, so it may have less work than a steady problem's.
constexpr double most_work_in_time = 6e5;

/// None unless the data suit Fourier's series in each variable that would have one.
std::optional<MeshStructure> structure_for(const ProductForm &form, const RunPlan &plan,
                                           double tolerance) {
  const ProblemData &problem = form.model.problem;
  std::vector<Expression> formulas;
  for (const std::vector<Expression> &values : plan.initial_values)
    formulas.insert(formulas.end(), values.begin(), values.end());
  for (const Requirement &requirement : requirements_of(problem))
    for (const double time : scattered_points(requirement.residual->has_time ? n_periodic_times : 1,
                                              problem.time.value()))
      formulas.push_back(at_time(requirement.residual, time));
  MeshStructure structure{true};
  for (int axis = 0; axis < problem.dimension(); ++axis) {
    const std::optional<Index> size =
        !form.is_fourier(axis)
            ? 0
            : (problem.is_lumped
                   ? 1
                   : fourier_size_of(formulas, problem, axis, periodic_share * tolerance));
    if (!size)
      return std::nullopt;
    structure.fourier_sizes[axis] = *size;
  }
  return structure;
}

void check_run_options(const SpectralOptions &options) {
  if (!(options.tolerance > 0 && options.tolerance < 1))
    throw InputError("it must lie between 0 and 1.").in("Solver/Tolerance");
  if (!(options.maximum_memory > 0))
    throw InputError("it must be a positive number of gigabytes.").in("Solver/Maximum memory");
  if (std::ranges::max(options.size) > 0 || std::ranges::max(options.maximum_size) > 0)
    throw InputError(
        "with a Time, the sizes follow the solution. Leave it at auto, and set Tolerance.")
        .in(std::ranges::max(options.size) > 0 ? "Solver/Size" : "Solver/Maximum size");
  if (options.algorithm != Algorithm::automatic && options.algorithm < Algorithm::sparse_lu)
    throw InputError("with a Time, it is auto or patches.").in("Solver/Algorithm");
}

} // namespace

RunMethod spectral_steps(const SpectralOptions &options) {
  check_run_options(options);
  const auto run = [&options](const Model &model) {
    RunPlan plan{model,
                 initial_values_of(model.problem),
                 Schedule(model),
                 {},
                 {},
                 patches_in_time(model),
                 most_work_in_time,
                 std::min(1e9 * options.maximum_memory, memory_share * memory_limit())};
    std::optional<ProductForm> form =
        options.algorithm == Algorithm::automatic || model.problem.is_lumped
            ? ProductForm::of(model)
            : std::nullopt;
    if (const auto structure =
            form ? structure_for(*form, plan, options.tolerance) : std::nullopt) {
      plan.structure = *structure;
      plan.grids = product_in_time(std::move(*form));
    }
    return evolve(plan, options);
  };
  return {run, options.tolerance};
}

} // namespace ultradeal::internal
