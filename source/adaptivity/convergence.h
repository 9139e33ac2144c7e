#pragma once

#include <optional>
#include <vector>

namespace ultradeal::internal {

/// Judges a sequence of ever larger solves by the differences between neighbours.
class Convergence {
public:
  /// Records a solve that was `growth` times as large as the last, and differed from it so much.
  void add(double growth, double difference) { steps.push_back({growth, difference}); }

  /// The last solve's error, as a multiple of its difference from the one before. That difference
  /// is about the error of the smaller solve, so this is 1 unless a steady order is known.
  double error_factor() const;

  /// The further growth after which the error should be `target`, if it is falling at all.
  std::optional<double> growth_needed(double target) const;

  /// Whether the error falls as a steady power of the size, rather than ever faster.
  bool is_algebraic() const;

  /// The error after this much more growth, if the order improves a little.
  double best_hope(double growth) const;

  /// Whether the last two steps have both failed to halve the difference.
  bool has_stalled() const;

  /// Whether two sizes once agreed to `level`, and the last two steps have both made it worse.
  bool is_receding(double level) const;

  /// The p of error ~ n^-p, from the last two differences, or from the two `back` steps earlier.
  std::optional<double> order(std::size_t back = 0) const;

private:
  struct Step {
    double growth, difference;
  };
  std::vector<Step> steps;
};

} // namespace ultradeal::internal
