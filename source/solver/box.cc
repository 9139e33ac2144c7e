#include "solver/box.h"

#include "adaptivity/grid_refinement.h"
#include "product/product_back_end.h"
#include "solver/periodic.h"

namespace ultradeal::internal {
namespace {

Size waves_of(const Model &model, const std::vector<Expression> &formulas, double tolerance) {
  Size sizes{0, 0, 0};
  for (const int axis : all_axes)
    if (model.problem.periodic[axis] &&
        model.domain.cells[0].chart.box[axis] == model.domain.box[axis])
      sizes[axis] = fourier_size_for(model.problem, formulas, axis, tolerance).value_or(0);
  return sizes;
}

} // namespace

BoxForm::BoxForm(const Model &model, const std::vector<Expression> &formulas, double tolerance)
    : fourier_sizes(waves_of(model, formulas, tolerance)),
      form(model, {fourier_sizes[0] > 0, fourier_sizes[1] > 0, fourier_sizes[2] > 0}) {}

template <typename Scalar>
Outcome<Scalar> solve_in_box(Scheme<Scalar> scheme, const SpectralOptions &options) {
  const BoxForm box(scheme.model, {}, scheme.tolerance);
  const auto back_end =
      make_product_back_end<Scalar>(box.form, box.fourier_sizes, scheme.tolerance, scheme.progress);
  scheme.separable = back_end.get();
  scheme.make_patches = {};
  if (std::ranges::max(fixed_sizes(options)) == 0)
    scheme.make_grid_rule = [&] {
      return std::make_unique<GridRefinement<Scalar>>(
          scheme.model, *back_end, scheme.checks,
          ByAxis<bool>{box.form.is_fourier(0), box.form.is_fourier(1), box.form.is_fourier(2)},
          GridLimits{scheme.bounds.most, std::ranges::max(maximum_sizes(options)) == 0},
          scheme.tolerance, scheme.singular_vertices);
    };
  return solve_adaptively(scheme);
}

template Outcome<double> solve_in_box(Scheme<double>, const SpectralOptions &);
template Outcome<Complex> solve_in_box(Scheme<Complex>, const SpectralOptions &);

} // namespace ultradeal::internal
