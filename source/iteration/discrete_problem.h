#pragma once

#include "expression/points.h"
#include "iteration/back_end.h"

namespace ultradeal::internal {

/// The values of an unknown, given by its number, on a lattice.
template <typename Scalar>
using FieldSampler = std::function<Matrix<Scalar>(unsigned int, const Lattice &)>;

/// What is to be evaluated of a discrete problem.
enum class Quantity {
  /// The residual, which may be infinite or NaN.
  value,
  /// The same, but such a value throws an InputError.
  finite_value,
  /// B u, where the residual is A u - lambda B u.
  mass,
  /// A sample of the residual's rounding error.
  noise
};

/// The place of a multiplier, and the source that it stands for at the value 1.
struct Multiplier {
  Index place;
  double source;
};

/// Any problem at one resolution: as many equations as unknown numbers, each in one long vector.
/// For each of the model's free modes, one of the numbers doubles as a multiplier: it
/// adds a source to an equation, and so measures how far the data are from balance.
template <typename Scalar>
class DiscreteProblem {
public:
  virtual ~DiscreteProblem() = default;

  virtual const Mesh &mesh() const = 0;
  virtual Vector<Scalar> interpolate(const FieldSampler<Scalar> &function) const = 0;
  /// From a solution on the parents of this mesh's patches, or for one patch, on any mesh.
  virtual Vector<Scalar> transfer(const Stage<Scalar> &coarse) const = 0;
  virtual Field<Scalar> field(const Vector<Scalar> &x) const = 0;

  /// Weighs the multipliers, from a typical state. It must be called first. Returns whether the
  /// derivative is finite there.
  virtual bool prepare(const Vector<Scalar> &x) = 0;
  /// One for each free mode.
  virtual const std::vector<Multiplier> &multipliers() const = 0;

  /// For each number: the unknown that it belongs to.
  virtual const std::vector<unsigned int> &owners() const = 0;
  /// Entry (i, j) is about the largest term that unknown j makes in equation i of the last
  /// derivative, if it has the size 1 and varies across the domain.
  virtual const Matrix<double> &term_sizes() const = 0;

  virtual Vector<Scalar> evaluate(Quantity quantity, const Vector<Scalar> &x) const = 0;
  /// Makes solve() invert the derivative at x; the first time, perhaps only one that is near it.
  /// Returns whether that is finite.
  virtual bool linearise(const Vector<Scalar> &x) = 0;
  /// An iterative solver may stop at the relative error `accuracy`. Failure gives NaN.
  virtual Vector<Scalar> solve(const Vector<Scalar> &right_side, double accuracy) = 0;

  /// By unknown: the largest of its numbers in x.
  virtual Vector<double> sizes(const Vector<Scalar> &x) const {
    Vector<double> largest = Vector<double>::Zero(term_sizes().rows());
    for (Index i = 0; const unsigned int owner : owners())
      largest[owner] = std::max(largest[owner], magnitude(x[i++]));
    return largest;
  }

  Scalar lambda = 0;
};

} // namespace ultradeal::internal
