#pragma once

#include "charts/field.h"

namespace ultradeal::internal {

/// How one long vector holds a field: its series one after another, in the field's order, each by
/// columns. In a periodic variable the series may be Fourier's.
class Layout {
public:
  /// A box for each patch, and a size for each series.
  Layout(std::vector<Box> boxes, std::vector<Size> sizes, IndexPointer index,
         ByAxis<bool> is_fourier = {});

  /// That of a field's own coefficients; and those as a vector.
  static std::shared_ptr<const Layout> of(const Field<double> &field);
  static Vector<double> vector_of(const Field<double> &field);

  unsigned int n_components() const { return sizes.size() / boxes.size(); }
  Index length() const;

  /// With the coefficients as they stand.
  std::vector<Series<double>> series(const Vector<double> &all) const;
  Field<double> field(const Vector<double> &all) const;
  /// The field's mean in each variable that has Fourier's series.
  Field<double> mean_over_periods(const Vector<double> &all) const;

  const std::vector<Box> boxes;
  const std::vector<Size> sizes;
  const IndexPointer index;
  const ByAxis<bool> is_fourier;
};

/// A field that is a polynomial in time, over one step.
struct Slab {
  Range time;
  std::shared_ptr<const Layout> layout;
  /// Column k multiplies T_k of the time.
  Matrix<double> coefficients;

  /// The layout's vector, or a derivative of that in time.
  Vector<double> at(double t, unsigned int order = 0) const;
};

/// A field that changes with time.
struct Evolution {
  /// Each starts where the one before ends. The first has no length, and holds the initial values.
  std::vector<Slab> slabs;
  /// Whether the components are the real and imaginary parts of half as many.
  bool is_complex = false;
  /// Whether the first step does not resolve the solution.
  bool starts_roughly = false;

  Range time() const { return {slabs.front().time.low, slabs.back().time.high}; }
  unsigned int n_components() const {
    return slabs[0].layout->n_components() / (is_complex ? 2 : 1);
  }

  /// A time between two slabs belongs to the earlier one, and one outside them all to the nearest.
  /// The initial values have no derivative.
  std::size_t slab_at(double t, unsigned int order = 0) const;

  /// Scalar must be complex if the field is.
  template <typename Scalar>
  Field<Scalar> at(double t, unsigned int order = 0) const;

  /// For one variable of space: the field on the plane, whose axis `time_axis` is the time, or with
  /// `is_reversed` its negative. A lumped field becomes one on an interval of time.
  template <typename Scalar>
  Field<Scalar> in_plane(int time_axis, bool is_reversed, bool is_lumped) const;
};

using EvolutionPointer = std::shared_ptr<const Evolution>;

/// The field whose components have these as their real and imaginary parts, in turn.
Field<Complex> joined_parts(const Field<double> &parts);

} // namespace ultradeal::internal
