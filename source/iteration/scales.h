#pragma once

#include "algebra/types.h"
#include "iteration/discrete_problem.h"
#include "model/dispersion.h"
#include "model/model.h"

namespace ultradeal::internal {

/// DiscreteProblem::term_sizes(), from some terms of a derivative.
Matrix<double> sizes_of_terms(const Model &model, const std::vector<FrozenTerm> &terms);

/// By unknown: the size at which its terms would balance those of the other unknowns, which have
/// these magnitudes. That is in its own equation and in the constraints; for a pressure, in any.
/// `term_sizes` are DiscreteProblem's.
Vector<double> balancing_sizes(const Matrix<double> &term_sizes, const Vector<double> &magnitudes);

/// By unknown: what a change of it is judged against. That is its own magnitude, unless the other
/// unknowns' terms dwarf its own.
Vector<double> judging_sizes(const Matrix<double> &term_sizes, const Vector<double> &magnitudes);

/// What the errors of eigenfunctions are relative to, if their largest value is 1. An unknown that
/// is zero in them gets a size at which it would matter. `joined` is positive for the
/// pairs that are coupled by other terms.
Vector<double> scales_of_modes(const Matrix<double> &term_sizes, const Matrix<double> &joined,
                               const Vector<double> &magnitudes);

/// The size of an equation's terms for its own unknown of size 1. For a pressure, which is not in
/// its equation, that is through the velocity that it drives.
double own_stiffness(const Matrix<double> &term_sizes, unsigned int unknown);

/// What each unknown's errors are relative to: its own magnitude, unless it is zero.
struct Scales {
  /// From the unknowns' magnitudes, their rounding errors and their balancing sizes; and the
  /// magnitudes at a coarser resolution, if there was one.
  Scales(const Vector<double> &magnitudes, const Vector<double> &rounding,
         const Vector<double> &balancing, const Vector<double> &earlier, double tolerance);

  Vector<double> values;
  /// By unknown: if it cannot be told from zero, the bound that is known for it, and otherwise 0.
  Vector<double> bounds_of_zeros;
};

/// The largest of some sizes, each over its own scale. A scale of zero counts for nothing.
inline double largest_relative(const Vector<double> &sizes, const Vector<double> &scales) {
  return max_norm((scales.array() > 0).select(sizes.cwiseQuotient(scales), 0).matrix());
}

/// The largest source of a multiplier in x, relative to the terms of its equation.
template <typename Scalar>
double imbalance_of(const Model &model, const std::vector<Multiplier> &multipliers,
                    const Matrix<double> &term_sizes, const Vector<Scalar> &x,
                    const Vector<double> &scales) {
  double largest = 0;
  for (std::size_t j = 0; const auto &[place, source] : multipliers) {
    const double own = std::abs(x[place]) * source;
    const double others =
        term_sizes.row(model.free_modes[j++].owner).cwiseProduct(scales.transpose()).maxCoeff();
    largest = std::max(largest, own > 0 ? own / std::max(own, others) : 0);
  }
  return largest;
}

} // namespace ultradeal::internal
