#include "product/product_in_time.h"

#include "algebra/arrays.h"
#include "algebra/columns.h"
#include "iteration/scales.h"
#include "product/krylov.h"
#include "product/product_operator.h"

namespace ultradeal::internal {
namespace {

/// A step holds about so many vectors, for its stages, its factors and its coefficients.
constexpr double vectors_of_step = 150;
/// Asked of GMRES. Newton's method gains the other digits.
constexpr double accuracy_of_stages = 1e-4;

/// The local coefficients are those of the nearest continuous function; and if the problem may
/// jump, its remainder.
class ProductInTime final : public Semidiscretisation {
public:
  ProductInTime(const ProductForm &form, Mesh mesh)
      : equations(form, std::move(mesh), vectors_of_step), space(equations.space),
        places(equations.prescribed.places),
        is_near_separable(form.model.problem.is_lumped || form.is_near_separable()) {}

  const Mesh &mesh() const override { return space.mesh; }
  Vector<double> project(const PatchSampler &function) const override {
    return space.project<double>(function, space.form.model.may_jump);
  }
  Matrix<double> to_local(Matrix<double> x) const override {
    if (space.form.model.may_jump)
      return resized(x, space.size_with_remainder(), x.cols());
    return x;
  }
  Vector<double> to_global(const Vector<double> &local) const override {
    return local.head(space.size());
  }
  const std::shared_ptr<const Layout> &layout() const override { return space.layout; }

  Matrix<double> to_layout(const Matrix<double> &local) const override {
    if (space.form.n_bounded() == 0)
      return local.topRows(space.size());
    Matrix<double> all(space.layout->length(), local.cols());
    for (Index j = 0; j < local.cols(); ++j)
      for (double *next = all.col(j).data();
           const Series<double> &own : space.series<double>(local.col(j)))
        next = std::copy_n(own.coefficients.data(), own.coefficients.size(), next);
    return all;
  }

  Vector<double> magnitudes(const Vector<double> &x,
                            std::span<const double> weights) const override {
    return Vector<double>::NullaryExpr(space.form.model.n_unknowns(), [&](Index k) {
      const Matrix<double> values = space.values<double>(k, space.block(k, x), {}, space.whole());
      if (std::ranges::all_of(weights, [](double weight) { return weight == 1; }))
        return largest_entry(values);
      double largest = 0;
      for (std::size_t p = 0; p < weights.size(); ++p) {
        const auto [first, counts] = space.points_on(p);
        largest = std::max(largest,
                           weights[p] * max_norm(block_of(values, space.grid_shape(space.whole()),
                                                          first, counts)));
      }
      return largest;
    });
  }

  void set_times(const Vector<double> &times) override {
    data.clear();
    for (const double time : times)
      data.push_back(equations.data_at(time));
    const bool changes = space.form.model.prescribes_timed_values();
    if (prescribed.cols() > 0 && !changes)
      return;
    prescribed.resize(std::ssize(places), changes ? times.size() : 1);
    for (Index j = 0; j < prescribed.cols(); ++j)
      prescribed.col(j) = equations.prescribed.at<double>(times[j]);
  }

  void prescribe(Matrix<double> &changes, const Vector<double> &base) const override {
    for (Index j = 0; j < changes.cols(); ++j)
      changes(places, j) = prescribed.col(std::min(j, prescribed.cols() - 1)) - base(places);
  }

  Matrix<double> residuals(const StageValues &values, bool must_be_finite) override {
    Matrix<double> all(values.x.rows(), values.x.cols());
    for (Index j = 0; j < all.cols(); ++j)
      equations.residual(at_stage(values, j), must_be_finite, all.col(j));
    return all;
  }

  bool linearise(const StageValues &values, Index column) override {
    return equations.linearise(at_stage(values, column));
  }
  Vector<double> apply(unsigned int time_order, const Vector<double> &x) const override {
    if (is_near_separable)
      return equations.apply_separable(time_order, x);
    const Matrix<double> none;
    ProductOperator<double>::Derivatives all(time_order, none);
    all.emplace_back(x);
    return equations.apply(all);
  }

  ShiftedSolver factor(Complex shift) override {
    if (is_near_separable)
      return equations.factor<Complex>(shift);
    std::vector<FrozenTerm> terms = frozen_terms(1);
    for (FrozenTerm &term : terms)
      term.values *= std::pow(std::abs(shift), term.time_order) /
                     space.form.model.generic_rate(term.time_order);
    const auto krylov = std::make_shared<Krylov<Complex>>(
        space, places, [this, shift](const Vector<Complex> &x) { return apply_shifted(shift, x); },
        equations.factor<Complex>(shift), sizes_of_terms(space.form.model, terms));
    return
        [krylov](const Vector<Complex> &rows) { return krylov->solve(rows, accuracy_of_stages); };
  }

  double accuracy_of_factors() const override { return is_near_separable ? 0 : accuracy_of_stages; }

  std::vector<FrozenTerm> frozen_terms(Index n_points) const override {
    return equations.frozen_terms(n_points);
  }
  const std::vector<Multiplier> &multipliers() const override { return equations.multipliers; }

private:
  Vector<Complex> apply_shifted(Complex shift, const Vector<Complex> &x) const {
    std::array<std::vector<Matrix<double>>, 2> parts;
    for (Vector<Complex> rate = x; parts[0].size() <= space.form.model.time_order();
         rate *= shift) {
      parts[0].emplace_back(rate.real());
      parts[1].emplace_back(rate.imag());
    }
    Vector<Complex> rows(x.size());
    rows.real() = equations.apply({parts[0].begin(), parts[0].end()});
    rows.imag() = equations.apply({parts[1].begin(), parts[1].end()});
    return rows;
  }

  /// Makes the equations read one time, and returns the vectors that they take there.
  ProductOperator<double>::Derivatives at_stage(const StageValues &values, Index column) {
    equations.use_data(data[column]);
    ProductOperator<double>::Derivatives views;
    for (const Matrix<double> &own : values.derivatives)
      views.emplace_back(own.middleCols(column, 1));
    return views;
  }

  ProductOperator<double> equations;
  const ProductSpace &space;
  const std::vector<Index> &places;
  bool is_near_separable;
  /// By time. The prescribed values have one column if they do not change.
  std::vector<std::vector<Matrix<double>>> data;
  Matrix<double> prescribed;
};

} // namespace

Discretiser product_in_time(ProductForm form) {
  return [shared = std::make_shared<const ProductForm>(std::move(form))](Mesh mesh) {
    return std::make_unique<ProductInTime>(*shared, std::move(mesh));
  };
}

} // namespace ultradeal::internal
