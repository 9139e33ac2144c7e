#include "product/product_back_end.h"

#include "algebra/gmres.h"
#include "algebra/random.h"
#include "chebyshev/fourier.h"
#include "iteration/scales.h"
#include "iteration/stage.h"
#include "model/patch_values.h"
#include "product/product_operator.h"

namespace ultradeal::internal {

namespace {

/// Beyond so many steps, the mean coefficients are no guide, and the factors of patches cost less.
constexpr int most_mean_steps = 80;
/// GMRES is asked for no more than this, and iterative refinement does the rest.
constexpr double finest_reduction = 1e-10;

/// A Chebyshev series needs this many coefficients for each of Fourier's.
constexpr double terms_for_wave = std::numbers::pi / 2;

Mesh in_waves(const ProductForm &form, Mesh mesh) {
  for (int axis = 0; axis < form.model.domain.dimension; ++axis)
    if (Index &size = mesh[0].size[axis]; form.is_fourier(axis))
      size = fourier_size(std::lround(static_cast<double>(size) / terms_for_wave));
  return mesh;
}

class DiscreteProduct final : public DiscreteProblem<double> {
public:
  DiscreteProduct(const ProductForm &form, const Mesh &mesh)
      : model(form.model), patch(mesh), equations(form, in_waves(form, mesh)),
        space(equations.space), prescribed(space.prescribed_values(std::nullopt)) {
    for (unsigned int k = 0; k < model.n_unknowns(); ++k)
      unknowns.resize(space.starts[k + 1], k);
  }

  const Mesh &mesh() const override { return patch; }

  Vector<double> interpolate(const FieldSampler<double> &function) const override {
    return space.project([&](std::size_t, unsigned int k, const Grid &grid) {
      return function(k, lattice_inside(model, patch[0], grid));
    });
  }

  Vector<double> transfer(const Stage<double> &coarse) const override {
    return space.project([&](std::size_t, unsigned int k, const Grid &grid) {
      return reference_values(coarse.fields[0]->series(0, k), grid);
    });
  }

  Field<double> field(const Vector<double> &x) const override {
    std::vector<Series<double>> all = space.layout->field(space.to_layout(x)).all();
    for (Series<double> &own : all)
      own.coefficients =
          resized(own.coefficients, space.form.is_fourier(0) ? patch[0].size[0] : own.size()[0],
                  space.form.is_fourier(1) ? patch[0].size[1] : own.size()[1]);
    return Field<double>(std::move(all), model.n_unknowns(), space.layout->index);
  }

  bool prepare(const Vector<double> &x) override {
    constexpr Index n_samples = 16;
    if (!equations.linearise({x}))
      return false;
    terms = sizes_of_terms(model, equations.frozen_terms(n_samples));
    return true;
  }

  const std::vector<Multiplier> &multipliers() const override { return equations.multipliers; }
  const std::vector<unsigned int> &owners() const override { return unknowns; }
  const Matrix<double> &term_sizes() const override { return terms; }

  Vector<double> evaluate(Quantity quantity, const Vector<double> &x) const override {
    Vector<double> rows(x.size());
    if (quantity == Quantity::noise) {
      rows = equations.term_magnitudes(x);
      // A transform spreads its rounding error over all the waves.
      for (unsigned int k = 0; k < model.n_unknowns(); ++k)
        space.block(k, rows).array() +=
            space.block(k, rows).stableNorm() / std::sqrt(space.block(k, rows).size());
      rows(space.prescribed) = x(space.prescribed);
      return Vector<double>::NullaryExpr(
          x.size(), [&](Index i) { return epsilon * pseudo_random(i) * rows[i]; });
    }
    equations.residual({x}, quantity == Quantity::finite_value, rows);
    rows(space.prescribed) = x(space.prescribed) - prescribed;
    return rows;
  }

  bool linearise(const Vector<double> &x) override {
    if (!prepare(x))
      return false;
    factors = equations.factor_mean(0);
    return true;
  }

  Vector<double> solve(const Vector<double> &right_side, double accuracy) override {
    const auto mean_inverse = [&](const Vector<double> &rows) -> Vector<double> {
      return factors(rows.cast<Complex>()).real();
    };
    Vector<double> x = Vector<double>::Zero(right_side.size());
    x(space.prescribed) = right_side(space.prescribed);
    const Vector<double> first =
        mean_inverse(x.isZero(0) ? right_side : right_side - equations.apply(x));
    if (!equations.has_varying_slopes() || !first.allFinite() || first.isZero(0))
      return x + first;

    accuracy = std::max(accuracy, finest_reduction);
    Vector<double> rest(x.size());
    const GmresOutcome outcome = gmres(
        [&](std::span<const double> in, std::span<double> out) {
          Vector<double>::Map(out.data(), x.size()) =
              mean_inverse(equations.apply(Vector<double>::Map(in.data(), x.size())));
        },
        {first.data(), unknowns.size()}, {rest.data(), unknowns.size()}, accuracy, most_mean_steps);
    n_steps = std::max(n_steps, outcome.n_steps);
    return outcome.reduction <= 10 * accuracy
               ? (x + rest).eval()
               : Vector<double>::Constant(x.size(), std::numeric_limits<double>::quiet_NaN());
  }

  int n_steps = 0;

private:
  const Model &model;
  Mesh patch;
  ProductOperator equations;
  const ProductSpace &space;
  Vector<double> prescribed;
  std::vector<unsigned int> unknowns;
  Matrix<double> terms;
  ShiftedSolver factors;
};

class ProductBackEnd final : public BackEnd<double> {
public:
  ProductBackEnd(const ProductForm &form, Size data_sizes, double tolerance,
                 const Progress &progress)
      : form(form), data_sizes(data_sizes), iteration(form.model, tolerance, true, progress) {}

  Stage<double> solve(const Mesh &mesh, const Stage<double> *earlier) override {
    Stage<double> stage = iteration.solve(discrete.emplace(form, mesh), earlier);
    stage.n_steps = discrete->n_steps;
    stage.algorithm = "fourier";
    return stage;
  }

  FieldPointer<double> response() override {
    DiscreteProduct &own = discrete.value();
    return std::make_shared<const Field<double>>(
        own.field(own.solve(Vector<double>::NullaryExpr(std::ssize(own.owners()),
                                                        [](Index i) { return pseudo_random(i); }),
                            0)));
  }

  Index size_of_data(int axis, double /*accuracy*/) const override {
    return std::lround(terms_for_wave * static_cast<double>(data_sizes[axis]));
  }

private:
  const ProductForm &form;
  Size data_sizes;
  Iteration<double> iteration;
  std::optional<DiscreteProduct> discrete;
};

} // namespace

std::unique_ptr<BackEnd<double>> make_product_back_end(const ProductForm &form, Size data_sizes,
                                                       double tolerance, const Progress &progress) {
  return std::make_unique<ProductBackEnd>(form, data_sizes, tolerance, progress);
}

} // namespace ultradeal::internal
