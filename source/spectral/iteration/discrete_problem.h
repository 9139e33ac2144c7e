#pragma once

#include "chebyshev/field.h"
#include "chebyshev/transform.h"
#include "spectral/systems/local_residual.h"

namespace ultradeal::internal {

/// The values of an unknown, given by its number, on a grid.
template <typename Scalar>
using FieldSampler = std::function<Matrix<Scalar>(unsigned int, const Grid &)>;

/// Any problem at one resolution: as many equations as coefficients, each in one long vector.
///
/// If an unknown is fixed only up to a constant, one of its constant modes doubles as a
/// multiplier: it adds a source to an equation, and so measures how far the data are from balance.
template <typename Scalar>
class DiscreteProblem {
public:
  virtual ~DiscreteProblem() = default;

  virtual Vector<Scalar> interpolate(const FieldSampler<Scalar> &function) const = 0;
  /// From a solution at another resolution.
  virtual Vector<Scalar> transfer(const Field<Scalar> &other) const = 0;
  virtual Field<Scalar> field(const Vector<Scalar> &x) const = 0;

  /// Finds the free constants and the weights of their multipliers, from a typical state.
  /// It must be called first. Returns whether the derivative is finite there.
  virtual bool prepare(const Vector<Scalar> &x) = 0;
  /// For each unknown that has a free constant, the place of its multiplier.
  virtual std::map<unsigned int, Index> multipliers() const = 0;

  virtual Vector<Scalar> evaluate(Quantity quantity, const Vector<Scalar> &x) const = 0;
  /// Makes solve() invert the derivative at x, if that is finite. `n_solves` is a forecast.
  virtual bool linearise(const Vector<Scalar> &x, int n_solves) = 0;
  /// An iterative solver may stop at the relative error `accuracy`. Failure gives NaN.
  virtual Vector<Scalar> solve(const Vector<Scalar> &right_side, double accuracy) = 0;

  /// As reports give them.
  virtual std::string algorithm() const = 0;
  virtual int n_steps() const { return 0; }

  /// Of the equations and of the conditions, off the grid.
  virtual std::array<Defect, 2> check(const Field<Scalar> &solution, double scale,
                                      const Exclusion &is_left_out) const = 0;

  Scalar lambda = 0;
};

/// The largest magnitude on the patches' Chebyshev grids.
template <typename Scalar>
double largest_on_grids(const Field<Scalar> &field) {
  double largest = 0;
  for (const Series<Scalar> &series : field.all())
    largest = std::max(largest,
                       max_norm(to_values(resized(series.coefficients, fast_size(series.size()[0]),
                                                  fast_size(series.size()[1])))));
  return largest;
}

} // namespace ultradeal::internal
