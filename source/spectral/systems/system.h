#pragma once

#include "chebyshev/ultraspherical.h"
#include "spectral/systems/residual.h"

namespace ultradeal::internal {

/// The value of one unknown at a point, which fixes its free constant.
struct PointValue {
  std::array<double, 2> point;
  Complex value;
};

/// Equations and conditions on one rectangle, arranged so that they are as many as the unknowns'
/// coefficients at every size. Each equation gives up its last rows to the conditions that it owns.
template <typename Scalar>
struct System {
  /// Throws an InputError unless the conditions suit the equations' orders.
  explicit System(const ProblemData &stated);

  /// The equations' shapes and then the conditions', and the unknowns' shapes.
  std::vector<Size> row_shapes(Size size) const;
  std::vector<Size> column_shapes(Size size) const;

  /// Makes the rows of an equation from basis[axis] more; see truncation().
  BandedMatrix<Scalar> cut(unsigned int equation, int axis, Index n_rows) const {
    return truncation<Scalar>(n_rows, basis[axis], test_bases[equation][axis]);
  }

  unsigned int n_unknowns() const { return problem->unknowns.size(); }
  bool is_multiplier(unsigned int unknown) const { return drops[unknown] != Orders{}; }

  std::shared_ptr<const ProblemData> problem;
  /// Equation k is paired with unknown k. The conditions follow the equations.
  std::vector<Residual<Scalar>> residuals;
  Orders basis{};
  /// By equation: the rows given up. By unknown: the coefficients given up by a pressure, or by any
  /// other that does not occur in its own equation.
  std::vector<Orders> cuts, drops;
  std::vector<Orders> test_bases;
  /// By residual: the equation that it is or that owns it.
  std::vector<unsigned int> owners;
  /// The conditions along this variable hold on their whole edges. The others give way at the
  /// corners, where both would say the same or disagree.
  int firm_axis = 0;
  std::array<bool, 2> starts_at_one_edge{};
  std::map<unsigned int, PointValue> anchors;
};

} // namespace ultradeal::internal
