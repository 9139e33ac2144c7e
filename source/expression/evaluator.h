#pragma once

#include "chebyshev/grid.h"
#include "expression/node.h"
#include "expression/points.h"

#include <functional>
#include <map>

namespace ultradeal::internal {

/// An expression compiled for evaluation on whole grids. Equal subexpressions are evaluated
/// once, and those in one variable once for each line. It must hold no integral or placeholder,
/// and no derivative that an opaque function lacks.
class Evaluator {
public:
  /// The values of an unknown or of the material on the grid, or that of the eigenvalue.
  using Inputs = std::function<Matrix<Complex>(const Node &)>;
  explicit Evaluator(const Expression &expression);

  /// Values may be infinite or NaN.
  /// Scalar must be complex if the expression is.
  template <typename Scalar>
  Matrix<Scalar> values(const Grid &grid, const Inputs &inputs = {}) const;

  template <typename Scalar>
  Matrix<Scalar> values_on(const Lattice &lattice, const Inputs &inputs = {}) const {
    if (!lattice.mapped)
      return values<Scalar>(lattice.lines, inputs);
    return values_at<Scalar>(
               *lattice.mapped,
               [&](const Node &node) -> Matrix<Complex> { return inputs(node).reshaped(); })
        .reshaped(lattice.shape()[0], lattice.shape()[1]);
  }

  /// The same at a list of points, for which the inputs are columns.
  template <typename Scalar = double>
  Vector<Scalar> values_at(const Points &points, const Inputs &inputs = {}) const;

  /// For a list of expressions: a column for each, and a row for each of the points. The unknown
  /// with the number k reads column k of `inputs`.
  template <typename Scalar>
  Matrix<Scalar> columns_at(const Points &points, const Matrix<Scalar> &inputs,
                            Scalar eigenvalue) const;
  /// The same on a grid, for a list that holds no unknown.
  template <typename Scalar>
  Matrix<Scalar> columns_on(const Grid &grid) const;

private:
  struct Step {
    Expression node;
    /// The steps that compute its arguments; the last is repeated.
    std::array<std::size_t, 3> operands;
    /// Whether a value that is the same for all rows is needed once for each of them.
    bool is_spread;
  };
  class Registers;

  /// Opaque functions are sampled first and on one thread: a user's own may not be thread-safe.
  std::map<std::size_t, Matrix<Complex>> sample_opaque(const Grid &grid, const Points *list,
                                                       const Inputs &inputs,
                                                       bool has_unknowns) const;
  Index rows_at_once(Index n_rows) const;
  /// Writes the values of some steps on a grid, one array after another.
  template <typename Scalar>
  void run_on_grid(const Grid &grid, const std::map<std::size_t, Matrix<Complex>> &opaque,
                   const std::vector<std::size_t> &wanted, Scalar *results) const;

  std::vector<Step> steps;
  /// The steps that give the items of a list.
  std::vector<std::size_t> items;
  /// The steps that are constant, vary from row to row, from column to column, or both.
  std::array<std::vector<std::size_t>, 4> stages;
};

} // namespace ultradeal::internal
