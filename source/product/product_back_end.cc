#include "product/product_back_end.h"

#include "algebra/random.h"
#include "chebyshev/fourier.h"
#include "iteration/stage.h"
#include "model/patch_values.h"
#include "product/krylov.h"
#include "product/product_operator.h"

#include <numbers>

namespace ultradeal::internal {
namespace {

/// A Chebyshev series needs this many coefficients for each of Fourier's.
constexpr double terms_for_wave = std::numbers::pi / 2;
/// A steady solve holds so many vectors at once, beside those of GMRES.
constexpr double vectors_of_solve = 10;
/// The response needs only its leading digits.
constexpr double accuracy_of_response = 1e-4;

Mesh in_waves(const ProductForm &form, Mesh mesh) {
  for (Patch &patch : mesh)
    for (int axis = 0; axis < form.model.domain.dimension; ++axis)
      if (Index &size = patch.size[axis]; form.is_fourier(axis))
        size = fourier_size(std::lround(static_cast<double>(size) / terms_for_wave));
  return mesh;
}

template <typename Scalar>
class DiscreteProduct final : public DiscreteProblem<Scalar> {
public:
  DiscreteProduct(const ProductForm &form, const Mesh &mesh)
      : model(form.model), patches(mesh), equations(form, in_waves(form, mesh), vectors_of_solve),
        space(equations.space), places(equations.prescribed.places),
        prescribed(equations.prescribed.template at<Scalar>(std::nullopt)) {}

  const Mesh &mesh() const override { return patches; }

  Vector<Scalar> interpolate(const FieldSampler<Scalar> &function) const override {
    return space.project<Scalar>([&](std::size_t p, unsigned int k, const Grid &grid) {
      return function(k, lattice_inside(model, patches[p], grid));
    });
  }

  Vector<Scalar> transfer(const Stage<Scalar> &coarse) const override {
    return space.project<Scalar>([&](std::size_t p, unsigned int k, const Grid &grid) {
      const std::size_t parent = patches[p].parent;
      return reference_values(coarse.fields[0]->series(parent, k),
                              within(coarse.mesh[parent], patches[p], grid));
    });
  }

  Field<Scalar> field(const Vector<Scalar> &x) const override {
    std::vector<Series<Scalar>> all = space.series<Scalar>(x);
    for (std::size_t k = 0; k < all.size(); ++k)
      for (int axis = 0; axis < model.domain.dimension; ++axis)
        if (Series<Scalar> &own = all[k]; space.form.is_fourier(axis)) {
          const Index n = own.size()[axis];
          own = own.mapped(
              axis, resized(*fourier_conversion(n), patches[k / model.n_unknowns()].size[axis], n));
        }
    return Field<Scalar>(std::move(all), model.n_unknowns(), space.layout->index);
  }

  bool prepare(const Vector<Scalar> &x) override {
    constexpr Index n_samples = 16;
    equations.lambda = this->lambda;
    if (!equations.linearise({x}))
      return false;
    terms = sizes_of_terms(model, equations.frozen_terms(n_samples));
    return true;
  }

  const std::vector<Multiplier> &multipliers() const override { return equations.multipliers; }
  const std::vector<unsigned int> &owners() const override {
    for (unsigned int k = 0; k < model.n_unknowns() && std::ssize(unknowns) < space.size(); ++k)
      unknowns.resize(space.starts[k + 1], k);
    return unknowns;
  }
  const Matrix<double> &term_sizes() const override { return terms; }

  Vector<double> sizes(const Vector<Scalar> &x) const override {
    return Vector<double>::NullaryExpr(model.n_unknowns(),
                                       [&](Index k) { return largest_entry(space.block(k, x)); });
  }

  Vector<Scalar> evaluate(Quantity quantity, const Vector<Scalar> &x) const override {
    if (quantity == Quantity::noise)
      return noise(x);
    equations.lambda = this->lambda;
    if (quantity == Quantity::mass) {
      Vector<Scalar> rows = equations.mass(x);
      rows(places).setZero();
      return rows;
    }
    Vector<Scalar> rows(x.size());
    prefer_huge_pages(rows.data(), sizeof(Scalar) * rows.size());
    equations.residual({x}, quantity == Quantity::finite_value, rows);
    rows(places) = x(places) - prescribed;
    return rows;
  }

  bool linearise(const Vector<Scalar> &x) override {
    if (!prepare(x))
      return false;
    krylov.emplace(
        space, places, [this](const Vector<Scalar> &own) { return equations.apply({own}); },
        equations.template factor<Scalar>(0), terms);
    return true;
  }

  Vector<Scalar> solve(const Vector<Scalar> &right_side, double accuracy) override {
    const Vector<Scalar> given = right_side(places);
    Vector<Scalar> x;
    if (!given.isZero(0)) {
      x = zero_vector<Scalar>(right_side.size());
      x(places) = given;
      x = right_side - equations.apply({x});
      x(places).setZero();
    }
    x = krylov.value().solve(x.size() > 0 ? x : right_side, accuracy);
    x(places) = given;
    n_steps = std::max(n_steps, krylov->n_steps);
    return x;
  }

  /// The source is smooth, and so small at the boundary that it makes no edge singular by itself.
  Vector<Scalar> response() {
    Vector<Scalar> rows = equations.tested([&](unsigned int k, const Grid &grid) {
      Expression source =
          own_stiffness(terms, k) * generic_source(model.domain.box, k, model.domain.dimension);
      for (int axis = 0; axis < model.domain.dimension; ++axis) {
        const Range &range = model.domain.box[axis];
        source = source * pow(cos((variable(axis) - range.middle()) *
                                  (std::numbers::pi / 2 / range.half_width())),
                              4);
      }
      return Evaluator(model.components[k].roughness > 0 ? 0 : source).values<Scalar>(grid);
    });
    rows(places).setZero();
    return solve(rows, accuracy_of_response);
  }

  int n_steps = 0;

private:
  Vector<Scalar> noise(const Vector<Scalar> &x) const {
    Vector<double> sizes = equations.term_magnitudes(x);
    // A transform spreads its rounding error over all the waves.
    for (unsigned int k = 0;
         k < model.n_unknowns() && space.form.n_bounded() < model.domain.dimension; ++k)
      space.block(k, sizes).array() +=
          space.block(k, sizes).stableNorm() / std::sqrt(space.block(k, sizes).size());
    sizes(places) = x(places).cwiseAbs();
    parallel_for(sizes.size(), 10, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i)
        sizes[i] *= epsilon * pseudo_random(i);
    });
    if constexpr (is_complex<Scalar>)
      return sizes.cast<Scalar>();
    else
      return sizes;
  }

  const Model &model;
  Mesh patches;
  mutable ProductOperator<Scalar> equations;
  const ProductSpace &space;
  const std::vector<Index> &places;
  Vector<Scalar> prescribed;
  /// Filled when first needed.
  mutable std::vector<unsigned int> unknowns;
  Matrix<double> terms;
  std::optional<Krylov<Scalar>> krylov;
};

template <typename Scalar>
class ProductBackEnd final : public BackEnd<Scalar> {
public:
  ProductBackEnd(const ProductForm &form, Size data_sizes, double tolerance,
                 const Progress &progress)
      : form(form), data_sizes(data_sizes),
        iteration(form.model, tolerance, form.model.domain.dimension < 3, progress) {}

  Stage<Scalar> solve(const Mesh &mesh, const Stage<Scalar> *earlier) override {
    Stage<Scalar> stage = iteration.solve(discrete.emplace(form, mesh), earlier);
    stage.n_steps = discrete->n_steps;
    stage.algorithm = form.n_bounded() < form.model.domain.dimension
                          ? "fourier"
                          : (stage.n_steps > 0 ? "gmres" : "diagonal");
    return stage;
  }

  FieldPointer<Scalar> response() override {
    DiscreteProduct<Scalar> &own = discrete.value();
    return std::make_shared<const Field<Scalar>>(own.field(own.response()));
  }

  Index size_of_data(int axis, double /*accuracy*/) const override {
    return std::lround(terms_for_wave * static_cast<double>(data_sizes[axis]));
  }

private:
  const ProductForm &form;
  Size data_sizes;
  Iteration<Scalar> iteration;
  std::optional<DiscreteProduct<Scalar>> discrete;
};

} // namespace

template <typename Scalar>
std::unique_ptr<BackEnd<Scalar>> make_product_back_end(const ProductForm &form, Size data_sizes,
                                                       double tolerance, const Progress &progress) {
  return std::make_unique<ProductBackEnd<Scalar>>(form, data_sizes, tolerance, progress);
}

template std::unique_ptr<BackEnd<double>> make_product_back_end(const ProductForm &, Size, double,
                                                                const Progress &);
template std::unique_ptr<BackEnd<Complex>> make_product_back_end(const ProductForm &, Size, double,
                                                                 const Progress &);

} // namespace ultradeal::internal
