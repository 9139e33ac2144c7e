#pragma once

#include "charts/field.h"
#include "expression/node.h"

namespace ultradeal::internal {

/// A function of the variables that is known by its values, not by a formula.
class OpaqueFunction {
public:
  virtual ~OpaqueFunction() = default;

  virtual bool is_complex() const = 0;
  /// It is constant in any further variable, and is asked for no points there.
  virtual int dimension() const { return 2; }

  /// If not, `values` is asked for no derivative: the solver differentiates a series instead.
  virtual bool has_derivatives() const = 0;

  /// One solve calls this from one thread.
  virtual Matrix<Complex> values(const Grid &grid, Orders orders) const = 0;

  /// At the points (points[0][k], points[1][k], points[2][k]).
  virtual Vector<Complex> values_at(const Grid &points, Orders orders) const;

  /// Whether it may change with time. Its values are then those at its own present time.
  virtual bool has_time() const { return false; }
  /// If so: the function, or its derivative in time, at another one. The result refers to this
  /// object. Throws an InputError if it has no such derivative.
  virtual std::shared_ptr<const OpaqueFunction> at_time(double /*time*/,
                                                        unsigned int /*order*/) const {
    return nullptr;
  }
};

/// A component of a field as an expression. It shares ownership, and refuses points outside it.
template <typename Scalar>
Expression field_expression(FieldPointer<Scalar> field, unsigned int component = 0,
                            int dimension = 2);

} // namespace ultradeal::internal
