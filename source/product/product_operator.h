#pragma once

#include "product/prescribed_values.h"
#include "product/product_solver.h"

namespace ultradeal::internal {

/// The equations of a form on a grid of patches. It refers to the form.
template <typename Scalar>
class ProductOperator {
public:
  /// Throws a std::length_error if memory would not suffice for so many vectors beside its own.
  ProductOperator(const ProductForm &form, Mesh mesh, double n_vectors);

  /// The unknowns, and then each of their derivatives in time. An empty one counts as zero, and
  /// a longer one has a remainder, which no constant term sees.
  using Derivatives = std::vector<ConstMatrixView<Scalar>>;

  /// By integral: the data that change with time. The second member puts them to use.
  std::vector<Matrix<Scalar>> data_at(double time) const;
  void use_data(const std::vector<Matrix<Scalar>> &data);

  /// The prescribed numbers' own equations are left to the caller. Values may be infinite or NaN,
  /// unless `must_be_finite` makes that an InputError.
  void residual(const Derivatives &x, bool must_be_finite, MatrixView<Scalar> rows) const;
  /// Minus its derivative by the eigenvalue.
  Vector<Scalar> mass(const Vector<Scalar> &x) const;
  /// The integrals of a function for each equation against its test functions.
  Vector<Scalar>
  tested(const std::function<Matrix<Scalar>(unsigned int, const Grid &)> &source) const;

  /// Keeps the derivative for the members below. Returns whether it is finite.
  bool linearise(const Derivatives &x);
  Vector<Scalar> apply(const Derivatives &x) const;
  /// For a steady model: the same with each separable term taken by its magnitude.
  Vector<double> term_magnitudes(const Vector<Scalar> &x) const;
  std::vector<FrozenTerm> frozen_terms(Index n_points) const;

  /// These two take separable terms in place of the true ones. See Semidiscretisation for the
  /// first, and ProductSolver for the second.
  Vector<Scalar> apply_separable(unsigned int time_order, const Vector<Scalar> &x) const;
  template <typename Number>
  Preconditioner<Number> factor(Complex shift) {
    if (std::exchange(has_new_terms, false))
      solver.set_terms(separable_terms);
    return solver.factor<Number>(shift);
  }

  ProductSpace space;
  PrescribedValues prescribed;
  std::vector<Multiplier> multipliers;
  Scalar lambda = 0;

private:
  /// An integral on this grid.
  struct Sampled {
    const ProductIntegral &integral;
    LineParts parts;
    Grid grid;
    /// Of its rest, with a row for each point.
    Matrix<Scalar> inputs = {}, slopes = {};
  };

  void read(Sampled &sampled, const Derivatives &x) const;
  void test(const Sampled &sampled, const Matrix<Scalar> &terms, MatrixView<Scalar> rows) const;
  Matrix<Scalar> rest_of(const Sampled &sampled, bool must_be_finite) const;
  void add_constant_terms(const Derivatives &x, MatrixView<Scalar> rows) const;
  void add_fitted_terms(const Sampled &sampled);
  void add_multipliers();

  const ProductForm &form;
  KroneckerTerms make_term;
  ProductSolver solver;
  /// The second holds the first too.
  std::vector<KroneckerTerm> constant_terms, separable_terms;
  bool has_new_terms = false;
  /// The integrals that have a rest, but for the fixed loads, which are summed.
  mutable std::vector<Sampled> rests;
  Vector<Scalar> load;
  /// Of the multipliers of free modes that are not constant: the place and the source.
  std::vector<std::pair<Index, Vector<Scalar>>> mode_sources;
};

} // namespace ultradeal::internal
