#pragma once

#include "adaptivity/convergence.h"
#include "adaptivity/refinement.h"
#include "adaptivity/size_bounds.h"

namespace ultradeal::internal {

/// Raises the degree of one polynomial on each cell, in each variable separately.
template <typename Scalar>
class PRefinement final : public Refinement<Scalar> {
public:
  /// It refers to the model and the back end. Data that are rough, or that jump at a corner,
  /// explain slow convergence, which is then followed less far.
  PRefinement(const Model &model, const BackEnd<Scalar> &back_end, SizeBounds bounds,
              double tolerance, bool has_rough_data, bool has_jumps)
      : model(model), back_end(back_end), bounds(bounds), tolerance(tolerance),
        has_rough_data(has_rough_data), has_cause(has_rough_data || has_jumps),
        estimate(model.domain), error_at_last_growth(most_axes, {model.domain, 0}) {}

  Mesh first() override;
  Estimate assess(const Stage<Scalar> &stage, const RegionalErrors *difference) override;
  std::variant<Mesh, Ending> next(const Stage<Scalar> &stage) override;
  bool require(Size least) override;

  /// Whether singular vertices hold the convergence back so much that grading would cost less.
  bool is_held_by_vertices(const Stage<Scalar> &stage) const;

  /// Judges a size that the user fixed against a larger solve, whose difference `compare` gives.
  void check_fixed_sizes(Estimate &last, Ending &ending,
                         const std::function<RegionalErrors(const Mesh &)> &compare) const;

private:
  bool can_grow(int axis) const { return size[axis] < bounds.most[axis]; }
  double work() const { return static_cast<double>(size.count()); }
  bool is_above_noise(double tail) const { return tail > std::max(lowest_plateau, 10 * rounding); }
  bool has_plateau(int axis) const {
    return is_above_noise(plateaus[axis]) && plateaus[axis] < highest_plateau && !has_cause;
  }
  bool follows_plateau(int axis) const {
    return can_grow(axis) && work() < patience_with_plateau && has_plateau(axis);
  }
  bool is_in_doubt(int axis) const {
    return follows_plateau(axis) ||
           (can_grow(axis) && work() < negligible_work && is_above_noise(tails[axis]));
  }
  /// Those of the variables whose size is not fixed.
  Coordinates free_tails() const {
    return {bounds.is_fixed(0) ? 0 : tails[0], bounds.is_fixed(1) ? 0 : tails[1],
            bounds.is_fixed(2) ? 0 : tails[2]};
  }

  void measure(const Stage<Scalar> &stage);
  void set_errors(Estimate &target, RegionalErrors errors) const;
  bool is_hopeless() const;

  const Model &model;
  const BackEnd<Scalar> &back_end;
  SizeBounds bounds;
  double tolerance;
  bool has_rough_data, has_cause;

  /// Of the last stage, relative to the solution: the last eighth of the coefficients in each
  /// variable, summed; the same where they do not decay; and the rounding error.
  Size size{};
  Coordinates tails{}, plateaus{};
  double rounding = 0;

  Estimate estimate;
  Convergence convergence;
  std::vector<RegionalErrors> error_at_last_growth;
};

} // namespace ultradeal::internal
