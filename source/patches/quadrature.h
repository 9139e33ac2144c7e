#pragma once

#include "algebra/frontal_lu.h"
#include "iteration/discrete_problem.h"
#include "patches/integrals.h"

namespace ultradeal::internal {

/// Slopes this close are one number but for rounding, and refinement removes what they differ by.
inline constexpr double same_slope = 1e-13;

template <typename Values>
bool is_uniform(const Values &values) {
  const double limit = same_slope * magnitude(values(0));
  return std::all_of(values.data(), values.data() + values.size(),
                     [&](const auto &value) { return magnitude(value - values(0)) <= limit; });
}

/// A reading of one basis, ready for products.
template <typename Scalar>
struct Table {
  /// A row for each point. A test function's rows hold the quadrature weights.
  Matrix<Scalar> on_jumps;
  /// The same for coefficients whose traces are still whole.
  Matrix<Scalar> on_traces;
};

/// The tables that have been needed so far. They stay where they are.
template <typename Scalar>
class Tables {
public:
  const Table<Scalar> &operator()(const Basis &basis, const Reading &reading, bool is_test);

private:
  std::map<std::tuple<const Basis *, Reading, bool>, Table<Scalar>> known;
};

/// The integrals of all the patches of a mesh, by Gauss's rule and sum factorisation. Each
/// integrand is evaluated for all its patches at once. Vectors hold the coefficients of all the
/// patches. It refers to its arguments.
template <typename Scalar>
class Quadrature {
public:
  Quadrature(const Integrals &integrals, const Mesh &mesh, const Space &space,
             Tables<Scalar> &tables);

  Vector<Scalar> evaluate(Quantity quantity, Vector<Scalar> u, Scalar lambda) const;
  /// The source of BackEnd::response(), with these sizes in the equations.
  Vector<Scalar> generic_load(const Vector<double> &sizes) const;
  /// A polynomial source in one equation.
  Vector<Scalar> load(unsigned int equation, const Series<Complex> &source) const;

  /// Keeps the slopes at u for the functions below. Returns whether they are finite.
  bool linearise(Vector<Scalar> u, Scalar lambda);
  /// The derivative, applied to u.
  Vector<Scalar> apply(Vector<Scalar> u) const;
  /// For a model with a time, u above holds the unknowns and then each of their derivatives in
  /// time. This gives the derivative by those of one order, applied to the unknowns alone.
  Vector<Scalar> apply_in_time(Vector<Scalar> u, unsigned int time_order) const;

  /// By integral: the data that change with time. The second member puts them to use.
  std::vector<Matrix<Scalar>> data_at(double time) const;
  void use_data(const std::vector<Matrix<Scalar>> &data);

  /// Takes the slopes of a real quadrature, with a number in place of each derivative in time.
  void shift_slopes(const Quadrature<double> &real, Scalar shift);

  /// By integral: a row for each point, and a column for each slope.
  const std::vector<Matrix<Scalar>> &kept_slopes() const { return slopes; }

  /// The unit of an unknown, and of its test functions, in which the highest terms have one matrix
  /// on patches of any size. Then the rings round a vertex share their factors.
  double unit_on(std::size_t patch, unsigned int unknown) const;
  /// The derivative's matrix on one patch, in those units.
  Matrix<Scalar> assemble(std::size_t patch) const;
  /// By equation: the factors that make the derivative symmetric, if any do.
  Vector<double> symmetrising_weights() const;
  /// For a mesh of one patch: the terms of an unknown in its own equation that have no derivative
  /// in the other variable, averaged over that; and the mass matrix. Terms with no derivative at
  /// all have their mean in x only.
  std::array<Matrix<Scalar>, 2> averaged(unsigned int unknown, int axis) const;

  /// By patch.
  std::vector<ElementKey> keys() const;
  /// Whether the factors for an earlier key of a patch would serve Newton's method, for unknowns of
  /// these scales.
  bool is_near(std::size_t patch, const ElementKey &key, const ElementKey &earlier,
               const Vector<double> &scales) const;

  /// By patch and variable: about the error that Gauss's rule gives to the solution u, through data
  /// that it does not resolve. A singular source spoils the whole solution long before it shows in
  /// a tail.
  std::vector<std::array<double, 2>> errors_of_rule(Vector<Scalar> u, Scalar lambda,
                                                    const Vector<double> &scales) const;
  /// See DiscreteProblem::term_sizes(), but for unknowns that vary across a box with these half
  /// widths; from the slopes on some patches.
  Matrix<double> term_sizes(std::size_t first, std::size_t count, Coordinates half_widths) const;

private:
  /// An operand on one patch.
  struct Product {
    std::array<const Table<Scalar> *, 2> tables;
    /// From [-1, 1]^2 to the patch.
    double factor;
  };
  /// An integral on one patch.
  struct Piece {
    std::size_t integral;
    /// Its first point among the integral's, and their number in each variable.
    Index first;
    Size shape;
    std::vector<Product> tests, leaves;

    template <typename Columns>
    auto in(Columns &columns, Index column) const {
      using Part =
          std::conditional_t<std::is_const_v<Columns>, const Matrix<Scalar>, Matrix<Scalar>>;
      return Eigen::Map<Part>(&columns(first, column), shape[0], shape[1]);
    }
  };
  /// From a slope to the matrix of assemble().
  double factor_of(std::size_t patch, const Piece &piece, const Residual::Slope &slope) const;

  /// By integral: a row for each point.
  using Columns = std::vector<Matrix<Scalar>>;

  Piece make_piece(std::size_t p, std::size_t integral, Tables<Scalar> &tables,
                   std::vector<Points> &lists) const;
  /// Fills the inputs with the leaves of u, or with those that the eigenvalue multiplies. With an
  /// order in time, u holds the derivatives of that order alone, and only those are read.
  void read(Vector<Scalar> u, bool is_mass,
            std::optional<unsigned int> time_order = std::nullopt) const;

  /// The slopes times the inputs, for all the leaves or those of one order in time.
  Columns linear_terms(std::optional<unsigned int> time_order) const;
  /// Integrates the terms against their test functions. An integral with no rows is left out.
  Vector<Scalar> test(const Columns &terms, const std::vector<std::vector<Piece>> &over) const;
  /// What a solution with these scales that varies across the domain makes of a term: in the
  /// volume, of its whole equation.
  double size_of_term(const Piece &piece, Index term, const Vector<double> &scales) const;
  Matrix<Scalar> noise_of(std::size_t integral, Scalar lambda) const;

  const Integrals &integrals;
  const Space &space;
  const Mesh &mesh;
  /// By patch.
  std::vector<std::vector<Piece>> pieces, load_pieces;
  std::vector<Points> points;
  mutable Columns inputs;
  Columns slopes;
};

} // namespace ultradeal::internal
