#include "solver/periodic.h"

#include "adaptivity/data_sizes.h"
#include "adaptivity/fourier_rule.h"
#include "product/product_back_end.h"

namespace ultradeal::internal {

namespace {

/// The data must be periodic to this share of the tolerance.
constexpr double periodic_share = 0.01;

/// The tables of a variable with ends are dense, so a thinner layer costs less by other means.
constexpr Index largest_across_waves = 193;

} // namespace

std::optional<Index> fourier_size_for(const ProblemData &problem, std::vector<Expression> formulas,
                                      int axis, double tolerance) {
  return problem.is_lumped
             ? 1
             : fourier_size_of(problem, std::move(formulas), axis, periodic_share * tolerance);
}

std::optional<Size> fourier_sizes_for(const ProductForm &form,
                                      const std::vector<Expression> &formulas, double tolerance) {
  const ProblemData &problem = form.model.problem;
  Size sizes{};
  for (int axis = 0; axis < problem.dimension(); ++axis) {
    const std::optional<Index> size =
        !form.is_fourier(axis) ? 0 : fourier_size_for(problem, formulas, axis, tolerance);
    if (!size)
      return std::nullopt;
    sizes[axis] = *size;
  }
  return sizes;
}

std::optional<Outcome<double>> solve_in_waves(Scheme<double> scheme) {
  const Model &model = scheme.model;
  const bool has_period = model.problem.periodic[0] || model.problem.periodic[1];
  const std::optional<ProductForm> form =
      has_period && model.domain.cells.size() == 1 ? ProductForm::if_cheaper(model) : std::nullopt;
  const std::optional<Size> sizes =
      form ? fourier_sizes_for(*form, {}, scheme.tolerance) : std::nullopt;
  if (!sizes)
    return std::nullopt;

  const auto back_end =
      make_product_back_end<double>(*form, *sizes, scheme.tolerance, scheme.progress);
  scheme.separable = back_end.get();
  scheme.make_patches = {};
  for (int axis = 0; axis < model.domain.dimension; ++axis)
    scheme.bounds.most[axis] =
        std::min(scheme.bounds.most[axis], form->is_fourier(axis)
                                               ? largest_fourier_size(model.domain.dimension)
                                               : largest_across_waves);
  Outcome<double> outcome = solve_adaptively(scheme);
  return outcome.ending <= Ending::rounding ? std::optional(std::move(outcome)) : std::nullopt;
}

} // namespace ultradeal::internal
