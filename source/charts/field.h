#pragma once

#include "charts/patch_index.h"
#include "chebyshev/series.h"

namespace ultradeal::internal {

/// A function with one or more components, as a Chebyshev series on each of some patches. A
/// series' box lies in the plane, or in the coordinates of a mapped cell.
template <typename Scalar>
class Field {
public:
  /// The components of the first patch, then those of the second, and so on. Without an index,
  /// the boxes lie in the plane.
  explicit Field(std::vector<Series<Scalar>> series, unsigned int n_components = 1,
                 IndexPointer index = nullptr);
  explicit Field(Series<Scalar> series);

  unsigned int n_components() const { return n_each; }
  std::size_t n_patches() const { return pieces.size() / n_each; }
  const std::vector<Series<Scalar>> &all() const { return pieces; }
  const Series<Scalar> &series(std::size_t patch = 0, unsigned int component = 0) const {
    return pieces[patch * n_each + component];
  }
  /// The most coefficients of any of them in each variable.
  Size largest_size() const;
  const PatchIndex &index() const { return *places; }
  const IndexPointer &shared_index() const { return places; }
  const Box &box() const { return places->bounds(); }
  bool is_mapped() const { return places->atlas() != nullptr; }

  /// Other series on the same patches.
  template <typename Other>
  Field<Other> with(std::vector<Series<Other>> series, unsigned int n_components) const {
    return Field<Other>(std::move(series), n_components, places);
  }
  /// The patches with these numbers.
  Field on_patches(const std::vector<std::size_t> &numbers) const;

  /// With several patches, a point outside them all gets NaN.
  Matrix<Scalar> values(const Grid &grid, unsigned int component = 0, Orders orders = {}) const;
  Scalar value(double x, double y, unsigned int component = 0) const {
    return value({x, y}, component);
  }
  Scalar value(const Coordinates &point, unsigned int component = 0) const;

  /// On one patch: a derivative by the variables of the plane; and the series whose integral over
  /// the box is the component's over the patch.
  Series<Scalar> derivative(std::size_t patch, unsigned int component, Orders orders) const;
  Series<Scalar> density(std::size_t patch, unsigned int component) const;

  Field component(unsigned int number) const;
  Field derivative(Orders orders) const;

private:
  std::vector<Series<Scalar>> pieces;
  unsigned int n_each;
  IndexPointer places;
};

template <typename Scalar>
using FieldPointer = std::shared_ptr<const Field<Scalar>>;

/// A component of a field that fills its box, as one series. A size of 0 grows until the series'
/// end is below `accuracy` times its largest coefficient, or has reached `most`.
template <typename Scalar>
Series<Scalar> as_one_series(const Field<Scalar> &field, unsigned int component, Size size,
                             double accuracy, Index most);

/// The integral of conj(a) b, over all the components of two fields on the same patches. On an
/// interval it is twice that, and in three variables half.
template <typename Scalar>
Scalar inner_product(const Field<Scalar> &a, const Field<Scalar> &b);

FieldPointer<Complex> as_complex(const Field<double> &field);

} // namespace ultradeal::internal
