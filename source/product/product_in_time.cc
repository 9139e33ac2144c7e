#include "product/product_in_time.h"

#include "algebra/columns.h"
#include "product/product_operator.h"

namespace ultradeal::internal {
namespace {

/// No coefficient of a derivative in time jumps, so the nearest continuous function serves as the
/// local one.
class ProductInTime final : public Semidiscretisation {
public:
  ProductInTime(const ProductForm &form, Mesh mesh)
      : equations(form, std::move(mesh)), space(equations.space) {}

  const Mesh &mesh() const override { return space.mesh; }
  Vector<double> project(const PatchSampler &function) const override {
    return space.project(function);
  }
  Matrix<double> to_local(Matrix<double> x) const override { return x; }
  Vector<double> to_global(const Vector<double> &local) const override { return local; }
  const std::shared_ptr<const Layout> &layout() const override { return space.layout; }

  Matrix<double> to_layout(const Matrix<double> &local) const override {
    if (space.form.is_fourier(0) && space.form.is_fourier(1))
      return local;
    Matrix<double> all(space.layout->length(), local.cols());
    for (Index j = 0; j < local.cols(); ++j)
      all.col(j) = space.to_layout(local.col(j));
    return all;
  }

  Vector<double> magnitudes(const Vector<double> &x,
                            std::span<const double> weights) const override {
    return Vector<double>::NullaryExpr(space.form.model.n_unknowns(), [&](Index k) {
      Matrix<double> values = space.values(k, space.block(k, x));
      for (std::size_t p = 0; p < weights.size(); ++p)
        if (weights[p] < 1)
          space.on_patch(p, values) *= weights[p];
      return largest_entry(values);
    });
  }

  void set_times(const Vector<double> &times) override {
    data.clear();
    for (const double time : times)
      data.push_back(equations.data_at(time));
    const bool changes = space.form.model.prescribes_timed_values();
    if (prescribed.cols() > 0 && !changes)
      return;
    prescribed.resize(std::ssize(space.prescribed), changes ? times.size() : 1);
    for (Index j = 0; j < prescribed.cols(); ++j)
      prescribed.col(j) = space.prescribed_values(times[j]);
  }

  void prescribe(Matrix<double> &changes, const Vector<double> &base) const override {
    for (Index j = 0; j < changes.cols(); ++j)
      changes(space.prescribed, j) =
          prescribed.col(std::min(j, prescribed.cols() - 1)) - base(space.prescribed);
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
    return equations.apply_mean(time_order, x);
  }
  ShiftedSolver factor(Complex shift) override { return equations.factor_mean(shift); }
  std::vector<FrozenTerm> frozen_terms(Index n_points) const override {
    return equations.frozen_terms(n_points);
  }
  const std::vector<Multiplier> &multipliers() const override { return equations.multipliers; }

private:
  /// Makes the equations read one time, and returns the vectors that they take there.
  ProductOperator::Derivatives at_stage(const StageValues &values, Index column) {
    equations.use_data(data[column]);
    ProductOperator::Derivatives views;
    for (const Matrix<double> &own : values.derivatives)
      views.emplace_back(own.middleCols(column, 1));
    return views;
  }

  ProductOperator equations;
  const ProductSpace &space;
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
