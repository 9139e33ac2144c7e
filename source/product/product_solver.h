#pragma once

#include "product/mode_group.h"

namespace ultradeal::internal {

/// Inverts an operator, or something near it. The prescribed numbers are ignored in the right side,
/// and zero in the solution.
template <typename Number>
using Preconditioner = std::function<Vector<Number>(const Vector<Number> &)>;

/// Inverts sums of Kronecker terms in O(n^4) operations, for n coefficients in each of three
/// variables. That is exact for an operator that separates. Otherwise each group of unknowns is
/// solved for in turn, with the diagonal of its terms among the modes. It refers to its arguments.
class ProductSolver {
public:
  ProductSolver(const ProductSpace &space, const std::vector<Index> &prescribed)
      : space(space), prescribed(prescribed) {}

  void set_terms(const std::vector<KroneckerTerm> &given);
  /// With this number in place of each derivative in time. Number must be complex if a term is. The
  /// result refers to this object, and lasts until the terms are set again.
  template <typename Number>
  Preconditioner<Number> factor(Complex shift) const;

private:
  /// With modes that are zero on the edges whose values are prescribed so far.
  std::vector<ModeGroup> make_groups(ProductForm::Cover least) const;
  template <typename Number>
  Preconditioner<Number> factor_groups(const std::vector<ModeGroup> &own, Complex shift) const;

  const ProductSpace &space;
  const std::vector<Index> &prescribed;
  std::vector<KroneckerTerm> terms;
  /// The second are empty unless an edge is prescribed only in part, and then hold all of that.
  std::vector<ModeGroup> groups, held_groups;
};

} // namespace ultradeal::internal
