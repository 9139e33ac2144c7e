#pragma once

#include "product/product_space.h"

namespace ultradeal::internal {

/// The numbers of a space that conditions prescribe. It refers to the space.
class PrescribedValues {
public:
  explicit PrescribedValues(const ProductSpace &space);

  /// Where regions disagree, their common edge or corner takes the mean, and each reaches that by a
  /// bump that is hardly felt further out.
  template <typename Scalar>
  Vector<Scalar> at(std::optional<double> time) const;

  /// Ascending.
  std::vector<Index> places;

private:
  /// The coefficients of one prescription, as entries of `places`.
  struct Trace {
    LineParts parts;
    Size shape;
    std::vector<Index> entries;
  };

  const ProductSpace &space;
  std::vector<Trace> traces;
  /// By entry: how many of those have it.
  Vector<double> counts;
};

} // namespace ultradeal::internal
