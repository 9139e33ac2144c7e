#include "product/krylov.h"

#include "algebra/gmres.h"
#include "iteration/scales.h"

namespace ultradeal::internal {
namespace {

/// GMRES is asked for no more than this, and iterative refinement does the rest. An inverse that
/// leaves a smaller share of a right side is exact.
constexpr double finest_reduction = 1e-10;
/// The steps of the first cycle. In the plane there is no other, since patches then cost less.
constexpr int first_cycle = 80;
/// A cycle that gains less than this factor is followed by a longer one. The longest must gain it.
constexpr double least_gain_of_cycle = 10;
constexpr int longest_cycle = 640;
constexpr int most_krylov_steps = 3000;

} // namespace

template <typename Number>
bool Krylov<Number>::is_solution(const Vector<Number> &x, const Vector<Number> &right_side,
                                 Vector<Number> &rest) const {
  rest = apply(x);
  rest = right_side - rest;
  rest(prescribed).setZero();
  for (unsigned int k = 0; k < space.n_unknowns(); ++k)
    if (largest_entry(space.block(k, rest)) >
        finest_reduction * largest_entry(space.block(k, right_side)))
      return false;
  return true;
}

/// By unknown: the sizes at which they count alike.
template <typename Number>
Vector<double> Krylov<Number>::units_for(const Vector<Number> &x) const {
  const Vector<double> sizes =
      judging_sizes(terms, Vector<double>::NullaryExpr(space.n_unknowns(), [&](Index k) {
                      return largest_entry(space.block(k, x));
                    }));
  return (sizes.array() > 0).select(sizes, sizes.maxCoeff());
}

template <typename Number>
Vector<Number> Krylov<Number>::solve(const Vector<Number> &right_side, double accuracy) {
  Vector<Number> x = inverse(right_side);
  Vector<Number> rest;
  if (is_exact || x.isZero(0) || !std::isfinite(magnitude(x.sum())) ||
      (is_exact = is_solution(x, right_side, rest)))
    return x;
  const Vector<double> units = units_for(x);
  const auto in_units = [&](Vector<Number> own, double power) {
    for (unsigned int k = 0; k < space.n_unknowns(); ++k)
      space.block(k, own) *= std::pow(units[k], power);
    return own;
  };
  const LinearMap matrix = [&](std::span<const double> in, std::span<double> out) {
    Vector<Number>::Map(reinterpret_cast<Number *>(out.data()), x.size()) = in_units(
        inverse(apply(in_units(
            Vector<Number>::Map(reinterpret_cast<const Number *>(in.data()), x.size()), 1))),
        -1);
  };
  const double wanted = std::max(accuracy, finest_reduction);
  const double affordable =
      memory_share * memory_limit() / static_cast<double>(sizeof(Number) * x.size());
  const int longest = static_cast<int>(std::min<double>(affordable, longest_cycle));
  // The first solution may be far too large, near a resonance that only the inverse has.
  Vector<Number> error = in_units(std::exchange(x, Vector<Number>::Zero(x.size())), -1);
  Vector<Number> change(x.size());
  double reduction = 1;
  for (int length = std::min(first_cycle, longest), count = 0;;) {
    const GmresOutcome cycle =
        gmres(matrix, as_reals(error), as_reals(change), wanted / reduction, std::max(2, length));
    x += in_units(change, 1);
    reduction *= cycle.reduction;
    n_steps = std::max(n_steps, count += cycle.n_steps);
    if (reduction <= 10 * wanted)
      return x;
    const bool is_slow = !(cycle.reduction * least_gain_of_cycle < 1);
    if (space.form.model.domain.dimension < 3 || (is_slow && length == longest) ||
        count > most_krylov_steps)
      break;
    length = is_slow ? std::min(2 * length, longest) : length;
    error = in_units(inverse(right_side - apply(x)), -1);
  }
  return Vector<Number>::Constant(x.size(), std::numeric_limits<double>::quiet_NaN());
}

template class Krylov<double>;
template class Krylov<Complex>;

} // namespace ultradeal::internal
