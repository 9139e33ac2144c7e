#pragma once

#include "model/sampling.h"

namespace ultradeal::internal {

/// One thing that a Residual reads of an unknown: a derivative at the point itself, or for a
/// condition, that on another line or integrated across the domain.
struct Leaf {
  unsigned int unknown;
  Orders orders;
  /// The other line's coordinate.
  std::optional<double> pin = {};
  /// The integral's weight.
  std::optional<Expression> weight = {};

  /// Whether the eigenvalue multiplies it.
  bool has_mass = false;
  unsigned int time_order = 0;

  bool is_local() const { return !pin && !weight; }
};

/// Some expressions, linear or not, as functions of their leaves, with their derivatives by those.
/// It works on lists of points. The parts that hold no unknown are sampled once for each list.
class Residual {
public:
  enum class Role { equation, condition };

  /// Throws an InputError if the expressions read the unknowns in a way that cannot be discretised.
  /// A condition holds one variable fixed: that of its `edge`, or the one that it pins or
  /// integrates.
  Residual(const std::vector<Expression> &terms, Role role, const std::string &entry,
           std::optional<int> edge, const ProblemData &problem, bool is_complex);

  /// The derivative of one term by one leaf, unless that is zero.
  struct Slope {
    Index term, leaf;
    /// Whether it is free of the unknowns.
    bool is_known;
    /// A bit for each variable that it may depend on.
    unsigned int axes;
  };
  /// Whether no slope depends on the unknowns or on the time.
  bool has_fixed_slopes = true;

  /// A row for each of the points (points[0][k], points[1][k]). The caller fills the first columns
  /// with the values of the leaves; the others hold the known parts.
  template <typename Scalar>
  Matrix<Scalar> inputs_at(const Points &points) const;

  /// The last of those columns, which change with time. inputs_at() has them at a generic one.
  template <typename Scalar>
  Matrix<Scalar> timed_inputs(const Points &points, double time) const;

  /// Those two on a grid.
  template <typename Scalar>
  Matrix<Scalar> inputs_on(const Grid &grid) const;
  template <typename Scalar>
  Matrix<Scalar> timed_inputs_on(const Grid &grid, double time) const;
  /// From those inputs: a column for each term, or for each slope. Values may be infinite or NaN.
  template <typename Scalar>
  Matrix<Scalar> values(const Matrix<Scalar> &inputs, Scalar lambda) const {
    return programs[0].columns_at({}, inputs, lambda);
  }
  template <typename Scalar>
  Matrix<Scalar> slope_values(const Matrix<Scalar> &inputs, Scalar lambda) const {
    return programs[1].columns_at({}, inputs, lambda);
  }
  /// Minus the derivative of each term by the eigenvalue.
  template <typename Scalar>
  Matrix<Scalar> masses(const Matrix<Scalar> &inputs, Scalar lambda) const {
    return programs[2].columns_at({}, inputs, lambda);
  }

  /// The slopes for unknowns of no special form, which show the type of an equation.
  Matrix<Complex> generic_slopes(const Points &points, const Box &box, double lambda = 0) const;

  /// Whether it holds a datum or a coefficient that varies.
  bool has_known_parts() const { return known_parts || timed_parts; }
  bool has_time() const { return timed_parts != nullptr; }

  /// The highest derivatives of an unknown, if it occurs.
  std::optional<Orders> orders_in(unsigned int unknown) const;

  Role role;
  std::string entry;
  /// For a condition, the variable that it holds fixed.
  std::optional<int> axis;
  bool is_linear, has_mass = false;
  std::vector<Leaf> leaves;
  std::vector<Slope> slopes;
  /// The terms as one list, in which the unknown with the number k stands for leaf k.
  Expression graph;

private:
  template <typename Scalar>
  Matrix<Scalar> with_room_for_leaves(Matrix<Scalar> known, const Matrix<Scalar> &timed) const;
  Evaluator timed_program(double time) const;

  std::vector<Evaluator> programs;
  std::optional<Evaluator> known_parts;
  struct TimedParts {
    Expression list;
    ProblemData problem;
  };
  std::shared_ptr<const TimedParts> timed_parts;
};

/// Throws an InputError that names the point, unless a residual's values there are all finite.
template <typename Scalar>
void require_finite_terms(const Matrix<Scalar> &terms, const Residual &residual,
                          const Points &points, const ProblemData &problem);

} // namespace ultradeal::internal
