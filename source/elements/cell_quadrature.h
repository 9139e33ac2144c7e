#pragma once

#include "elements/element_mesh.h"
#include "iteration/discrete_problem.h"

namespace ultradeal::internal {

/// The integrals of a form over the cells that this process owns, by Gauss's rule. Cells with the
/// same element are taken in batches, so the work is in matrix products. It knows of no
/// constraints, and refers to its arguments.
template <typename Scalar>
class CellQuadrature {
public:
  CellQuadrature(const ElementForm &form, const ElementMesh &mesh, Index n_dofs);

  /// For a model with a time: samples its data.
  void set_time(double time);
  /// What multiplies a vector for each derivative in time, unless those follow it in one longer
  /// vector.
  double shift = 0;

  /// By test function.
  Vector<Scalar> evaluate(Quantity quantity, const Vector<Scalar> &x, Scalar lambda) const;
  /// For a source in one equation.
  Vector<Scalar> load(unsigned int equation, const Series<Complex> &source) const;

  /// Keeps the derivative at x for the functions below. Returns whether it is finite.
  bool linearise(const Vector<Scalar> &x, Scalar lambda);
  Vector<Scalar> apply(const Vector<Scalar> &x) const;
  /// Passes each cell's matrix of each integral, which the caller may change.
  void
  for_each_matrix(const std::function<void(const ElementCell &, MatrixView<Scalar>)> &visit) const;

  /// This process's sums for DiscreteProblem::term_sizes(), and the area to divide them by.
  std::pair<Matrix<double>, double> term_sums() const;
  /// Whether a term in an unknown itself has the sign of an eigenvalue, as in Helmholtz's equation.
  bool has_negative_reaction() const;
  /// Whether the integrals on edges and corners give more than rounding error to the matrix.
  bool has_matrices_on_edges() const;

private:
  struct Batch {
    const ElementIntegral *integral;
    const Element *element;
    std::vector<std::size_t> cells;
    Points points;
    /// A row for each point of each cell. The leaves' columns are scratch space.
    mutable Matrix<Scalar> inputs;
    Matrix<Scalar> slopes;
    /// The shape functions at the points, for each leaf; and for each term, times the weights.
    std::vector<const Matrix<Scalar> *> leaves, tests;

    Index n_points() const { return tests[0]->rows(); }
    Index n_cells() const { return std::ssize(cells); }
  };

  void add_batch(std::size_t integral, std::span<const std::size_t> cells);
  const Matrix<Scalar> &table(const Batch &batch, const Leaf &leaf, bool is_test);
  /// By cell: from the unit square's derivatives and measure to those of its own coordinates.
  Vector<double> factors(const Batch &batch, Orders orders, bool is_test) const;
  void read(const Batch &batch, const Vector<Scalar> &x) const;
  /// Adds a column of values at the points, times some test functions, to their rows.
  void test(const Batch &batch, const Leaf &leaf, const Matrix<Scalar> &table,
            Matrix<Scalar> values, Vector<Scalar> &rows) const;
  void test_all(const Batch &batch, const Matrix<Scalar> &terms, Vector<Scalar> &rows) const;
  /// The sums of the slopes' products with the leaves, or of their magnitudes.
  Matrix<Scalar> linear_terms(const Batch &batch, bool takes_magnitudes) const;

  const ElementForm &form;
  const ElementMesh &mesh;
  Index n_dofs;
  std::vector<Batch> batches;
  std::map<std::tuple<const ShapeFunctions *, Ends, Orders, bool>, Matrix<Scalar>> tables;
};

} // namespace ultradeal::internal
