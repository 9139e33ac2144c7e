#pragma once

#include "product/product_space.h"

namespace ultradeal::internal {

/// sum += factor * x, for n entries that do not overlap.
void add_multiple(double *sum, double factor, const double *x, Index n);
void add_multiple(Complex *sum, Complex factor, const Complex *x, Index n);

using LineMatrixPointer = std::shared_ptr<const LineMatrix>;

/// A term whose action on an unknown's coefficients is the factor times one matrix along each axis.
struct KroneckerTerm : ConstantTerm {
  ByAxis<LineMatrixPointer> matrices;
  /// Whether it is an integral over the whole box.
  bool is_in_volume = true;
  /// For a derivative on several intervals: the matrix for their rises. On a narrow interval, the
  /// rounding error of the other would act as a source.
  ByAxis<LineMatrixPointer> for_rises = {};

  /// The factor, with a number in place of each derivative in time.
  Complex weight(Complex shift) const {
    return time_order == 0 ? factor : factor * (time_order == 1 ? shift : shift * shift);
  }
};

/// Makes the terms of a space, whose matrices it keeps for the next. It refers to the space.
class KroneckerTerms {
public:
  explicit KroneckerTerms(const ProductSpace &space) : space(space) {}

  /// With the product of some coefficients, each a function of one variable, unless that is empty.
  KroneckerTerm operator()(const ConstantTerm &term, const LineParts &parts,
                           const Grid &profiles = {});

private:
  const ProductSpace &space;
  /// By axis, the two families, the two orders, the part, and whether it takes rises.
  std::map<std::tuple<int, LineFamily, LineFamily, unsigned int, unsigned int, LinePart, bool>,
           LineMatrixPointer>
      matrices;
};

/// Adds a term's matrices times x and a weight to its equation. Both vectors hold all unknowns.
template <typename Scalar>
void add_term(const ProductSpace &space, const KroneckerTerm &term, Scalar weight,
              const ConstMatrixView<Scalar> &x, MatrixView<Scalar> rows);

/// The same for all the terms of one order in time, with their own factors.
template <typename Scalar>
void add_terms(const ProductSpace &space, const std::vector<KroneckerTerm> &terms,
               unsigned int time_order, const ConstMatrixView<Scalar> &x, MatrixView<Scalar> rows) {
  for (const KroneckerTerm &term : terms)
    if (term.time_order == time_order)
      add_term<Scalar>(space, term, narrow<Scalar>(term.factor), x, rows);
}

} // namespace ultradeal::internal
