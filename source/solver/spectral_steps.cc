#include "solver/run_answer.h"

#include "algebra/machine.h"
#include "expression/graph.h"
#include "expression/input_error.h"
#include "patches/patches_in_time.h"
#include "problem/initial_values.h"
#include "product/product_in_time.h"
#include "solver/box.h"
#include "solver/setup.h"

namespace ultradeal::internal {
namespace {

/// Each step pays for a mesh's factors, so it may have less work than a steady problem's.
constexpr double most_work_in_time = 6e5;
constexpr double most_work_in_box = 2e6;

void check_run_options(const SpectralOptions &options) {
  if (!(options.tolerance > 0 && options.tolerance < 1))
    throw InputError("it must lie between 0 and 1.").in("Solver/Tolerance");
  check_maximum_memory(options.maximum_memory);
  if (std::ranges::max(fixed_sizes(options)) > 0 || std::ranges::max(maximum_sizes(options)) > 0)
    throw InputError(
        "with a Time, the sizes follow the solution. Leave it at auto, and set Tolerance.")
        .in(std::ranges::max(fixed_sizes(options)) > 0 ? "Solver/Size" : "Solver/Maximum size");
  if (options.algorithm != Algorithm::automatic && options.algorithm < Algorithm::sparse_lu)
    throw InputError("with a Time, it is auto or patches.").in("Solver/Algorithm");
}

} // namespace

void check_maximum_memory(double gigabytes) {
  if (!(gigabytes > 0))
    throw InputError("it must be a positive number of gigabytes.").in("Solver/Maximum memory");
}

RunMethod spectral_steps(const SpectralOptions &options) {
  check_run_options(options);
  const auto run = [&options](const Model &model) {
    check_algorithm(model.problem, options);
    const bool is_box = model.domain.dimension == 3;
    RunPlan plan{model,
                 initial_values_of(model.problem),
                 Schedule(model),
                 {},
                 {},
                 is_box ? Discretiser() : patches_in_time(model),
                 is_box ? most_work_in_box : most_work_in_time,
                 std::min(1e9 * options.maximum_memory, memory_share * memory_limit())};
    std::vector<Expression> starts;
    for (const std::vector<Expression> &values : plan.initial_values)
      starts.insert(starts.end(), values.begin(), values.end());
    if (is_box) {
      BoxForm box(model, starts, options.tolerance);
      plan.structure = {true, box.fourier_sizes};
      plan.grids = product_in_time(std::move(box.form));
    } else if (std::optional<ProductForm> form =
                   options.algorithm == Algorithm::automatic || model.problem.is_lumped
                       ? ProductForm::if_cheaper(model)
                       : std::nullopt) {
      if (const std::optional<Size> sizes = fourier_sizes_for(*form, starts, options.tolerance)) {
        plan.structure = {true, *sizes};
        plan.grids = product_in_time(std::move(*form));
      }
    }
    return evolve(plan, options);
  };
  return {run, options.tolerance};
}

} // namespace ultradeal::internal
