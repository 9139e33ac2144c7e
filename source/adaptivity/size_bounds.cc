#include "adaptivity/size_bounds.h"

#include "algebra/machine.h"
#include "expression/input_error.h"

namespace ultradeal::internal {

namespace {

constexpr ByAxis<Index> default_maximum{1048577, 2049, 513}; // By the number of variables.

/// FFTW counts in int, and a transform is twice as long as its series.
constexpr std::size_t largest_size = std::size_t{1} << 28U;

/// In a box, each variable has dense tables.
constexpr std::size_t largest_size_in_box = 2049;

/// Data are sampled at least this finely, to tell rough data from a small size.
constexpr Index least_sampling = 1025;
/// A solve holds the coefficients at least this many times.
constexpr double least_copies = 9;

} // namespace

SizeBounds read_bounds(const SpectralOptions &options, int dimension, bool is_complex) {
  if (!(options.tolerance > 0 && options.tolerance < 1))
    throw InputError("it must lie between 0 and 1, but is {}.", options.tolerance)
        .in("Solver/Tolerance");
  SizeBounds bounds{{1, 1}, {1, 1}};
  for (int axis = 0; axis < dimension; ++axis) {
    const bool is_fixed = fixed_sizes(options)[axis] > 0;
    const std::size_t most = is_fixed ? fixed_sizes(options)[axis] : maximum_sizes(options)[axis];
    if (const std::size_t limit = dimension == 3 ? largest_size_in_box : largest_size; most > limit)
      throw InputError("{} is above the limit of {}.", most, limit)
          .in(is_fixed ? "Solver/Size" : "Solver/Maximum size");
    bounds.most[axis] = most > 0 ? static_cast<Index>(most) : default_maximum.at(dimension - 1);
    bounds.least[axis] = is_fixed ? bounds.most[axis] : 0;
  }
  try {
    require_memory(least_copies * (is_complex ? sizeof(Complex) : sizeof(double)) *
                   std::max<double>(bounds.least[0], 1) * std::max<double>(bounds.least[1], 1) *
                   std::max<double>(bounds.least[2], 1));
  } catch (const std::length_error &error) {
    throw InputError("the size is too large: {}. Lower it, or set it to auto.", error.what())
        .in("Solver/Size");
  }
  return bounds;
}

SizeBounds fit_bounds(SizeBounds bounds, Orders orders, const ProblemData &problem) {
  for (int axis = 0; axis < problem.dimension(); ++axis) {
    // Room for the conditions and an equation of each parity, and to adapt, for a second size.
    const Index least = orders[axis] + 3;
    const bool is_fixed = bounds.is_fixed(axis);
    if (const Index needed = is_fixed ? least : least + 4; bounds.most[axis] < needed)
      throw InputError("an equation of order {} in {} needs at least {} coefficients, not {}.",
                       orders[axis], problem.variables[axis], needed, bounds.most[axis])
          .in(is_fixed ? "Solver/Size" : "Solver/Maximum size");
    bounds.least[axis] = std::max(bounds.least[axis], least);
    // Periodicity of an odd order takes one odd coefficient more than even ones. Unless the last
    // is odd too, the highest derivative has a spurious mode.
    bounds.must_be_even[axis] = problem.periodic[axis] && orders[axis] % 2 == 1;
    if (bounds.must_be_even[axis] && !is_fixed)
      bounds.most[axis] -= bounds.most[axis] % 2;
  }
  bounds.least = bounds.rounded_up(bounds.least);
  bounds.most = bounds.rounded_up(bounds.most);
  return bounds;
}

Size sampling_limit(const SizeBounds &bounds) {
  // A series needs a tail beyond its last term to show that it is resolved.
  Size limit{};
  for (const int axis : {0, 1})
    limit[axis] = std::max(least_sampling, bounds.most[axis] * (bounds.is_fixed(axis) ? 8 : 7) / 7);
  return limit;
}

} // namespace ultradeal::internal
