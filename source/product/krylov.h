#pragma once

#include "product/product_solver.h"

namespace ultradeal::internal {

/// Solves with an operator, given something near its inverse: at once if that proves exact, and
/// otherwise by GMRES.
template <typename Number>
class Krylov {
public:
  /// Both maps are those of a space, whose prescribed numbers they need not heed. `terms` gives the
  /// sizes of the operator's terms, as DiscreteProblem::term_sizes() does.
  Krylov(const ProductSpace &space, const std::vector<Index> &prescribed,
         Preconditioner<Number> apply, Preconditioner<Number> inverse, Matrix<double> terms)
      : space(space), prescribed(prescribed), apply(std::move(apply)), inverse(std::move(inverse)),
        terms(std::move(terms)) {}

  /// To about this relative error. Failure gives NaN.
  Vector<Number> solve(const Vector<Number> &right_side, double accuracy);

  /// The most that one solve has taken.
  int n_steps = 0;

private:
  bool is_solution(const Vector<Number> &x, const Vector<Number> &right_side,
                   Vector<Number> &rest) const;
  Vector<double> units_for(const Vector<Number> &x) const;

  const ProductSpace &space;
  const std::vector<Index> &prescribed;
  Preconditioner<Number> apply, inverse;
  Matrix<double> terms;
  bool is_exact = false;
};

} // namespace ultradeal::internal
