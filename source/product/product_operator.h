#pragma once

#include "product/product_solver.h"

namespace ultradeal::internal {

/// The equations of a form on a grid of patches. It refers to the form.
class ProductOperator {
public:
  ProductOperator(const ProductForm &form, Mesh mesh);

  /// The unknowns, and then each of their derivatives in time.
  using Derivatives = std::vector<ConstMatrixView<double>>;

  /// By integral: the data that change with time. The second member puts them to use.
  std::vector<Matrix<double>> data_at(double time) const;
  void use_data(const std::vector<Matrix<double>> &data);

  /// The prescribed numbers' own equations are left to the caller. Values may be infinite or NaN,
  /// unless `must_be_finite` makes that an InputError.
  void residual(const Derivatives &x, bool must_be_finite, MatrixView<double> rows) const;

  /// Keeps the derivative for the members below. Returns whether it is finite.
  bool linearise(const Derivatives &x);

  /// For a steady model: the derivative, applied to x.
  Vector<double> apply(const Vector<double> &x) const;
  /// The same with each mean term taken by its magnitude.
  Vector<double> term_magnitudes(const Vector<double> &x) const;
  /// Whether that derivative may differ from the mean one.
  bool has_varying_slopes() const { return mean_terms.size() > constant_terms.size(); }

  /// See Semidiscretisation. These two replace each coefficient that varies by a mean.
  Vector<double> apply_mean(unsigned int time_order, const Vector<double> &x) const;
  ShiftedSolver factor_mean(Complex shift) { return solver.factor(mean_terms, shift); }

  std::vector<FrozenTerm> frozen_terms(Index n_points) const;

  ProductSpace space;
  std::vector<Multiplier> multipliers;

private:
  KroneckerTerm kronecker_term(const ConstantTerm &term, std::array<std::optional<int>, 2> ends);
  void read(std::size_t integral, const Derivatives &x) const;
  void test(std::size_t integral, const Matrix<double> &terms, MatrixView<double> rows) const;
  void add_mean_terms(std::size_t integral);
  void add_multipliers();

  const ProductForm &form;
  ProductSolver solver;
  /// By axis, the two families, the two orders, and the end.
  std::map<std::tuple<int, LineFamily, LineFamily, unsigned int, unsigned int, std::optional<int>>,
           std::shared_ptr<const LineMatrix>>
      matrices;
  /// The second holds the first too.
  std::vector<KroneckerTerm> constant_terms, mean_terms;
  /// By integral, for its rest: a row for each point.
  std::vector<Points> points;
  mutable std::vector<Matrix<double>> inputs;
  std::vector<Matrix<double>> slopes;
};

} // namespace ultradeal::internal
