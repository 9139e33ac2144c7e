#pragma once

#include "chebyshev/box_index.h"
#include "chebyshev/series.h"

namespace ultradeal::internal {

/// A function with one or more components, as a Chebyshev series on each of some boxes.
template <typename Scalar>
class Field {
public:
  /// The components of the first patch, then those of the second, and so on.
  explicit Field(std::vector<Series<Scalar>> series, unsigned int n_components = 1);
  explicit Field(Series<Scalar> series);

  unsigned int n_components() const { return n_each; }
  std::size_t n_patches() const { return pieces.size() / n_each; }
  const std::vector<Series<Scalar>> &all() const { return pieces; }
  const Series<Scalar> &series(std::size_t patch = 0, unsigned int component = 0) const {
    return pieces[patch * n_each + component];
  }
  /// The most coefficients of any of them in each variable.
  Size largest_size() const;
  const BoxIndex &index() const { return boxes; }
  const Box &box() const { return boxes.bounds(); }

  /// With several patches, a point outside them all gets NaN.
  Matrix<Scalar> values(const Grid &grid, unsigned int component = 0,
                        std::array<unsigned int, 2> orders = {}) const;
  Scalar value(double x, double y, unsigned int component = 0) const;

  Field component(unsigned int number) const;
  Field derivative(std::array<unsigned int, 2> orders) const;
  /// Over the patches.
  Scalar mean(unsigned int component = 0) const;

private:
  std::vector<Series<Scalar>> pieces;
  unsigned int n_each;
  BoxIndex boxes;
};

template <typename Scalar>
using FieldPointer = std::shared_ptr<const Field<Scalar>>;

/// A component of a field that fills its box, as one series. A size of 0 grows until the series'
/// end is below `accuracy` times its largest coefficient, or has reached `most`.
template <typename Scalar>
Series<Scalar> as_one_series(const Field<Scalar> &field, unsigned int component, Size size,
                             double accuracy, Index most);

FieldPointer<Complex> as_complex(const Field<double> &field);

} // namespace ultradeal::internal
