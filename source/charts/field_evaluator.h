#pragma once

#include "charts/field.h"
#include "chebyshev/point_evaluator.h"

#include <map>
#include <mutex>

namespace ultradeal::internal {

/// Evaluates one derivative of one component of a field at scattered points, from any number of
/// threads. It prepares each patch when that is first needed. It refers to the field.
template <typename Scalar>
class FieldEvaluator {
public:
  FieldEvaluator(const Field<Scalar> &field, unsigned int component, Orders orders)
      : field(field), component(component), orders(orders), patches(field.n_patches()) {}

  /// Beyond the boundary, it gives Taylor's polynomial of degree 2 about the nearest point there.
  void evaluate(std::span<const Spot> spots, std::span<Scalar> values) const {
    std::vector<Coordinates> coordinates(spots.size());
    std::ranges::transform(spots, coordinates.begin(), &Spot::coordinates);
    // Neighbours in a list tend to share a patch, so each run of them is one call.
    for (std::size_t first = 0, end = 0; first < spots.size(); first = end) {
      while (end < spots.size() && spots[end].patch == spots[first].patch)
        ++end;
      Prepared &own = patches[spots[first].patch];
      std::call_once(own.once[0], [&] {
        own.evaluator.emplace(field.derivative(spots[first].patch, component, orders), share());
      });
      own.evaluator->evaluate(std::span(coordinates).subspan(first, end - first),
                              values.subspan(first, end - first));
    }
    for (std::size_t k = 0; k < spots.size(); ++k)
      if (spots[k].location && !spots[k].location->beyond.isZero(0))
        values[k] += change_beyond(spots[k]);
  }

private:
  struct Prepared {
    std::array<std::once_flag, 2> once;
    std::optional<PointEvaluator<Scalar>> evaluator;
    /// By their further orders.
    std::map<Orders, PointEvaluator<Scalar>> slopes;
  };

  double share() const { return 1 / static_cast<double>(patches.size()); }

  Scalar change_beyond(const Spot &spot) const {
    Prepared &own = patches[spot.patch];
    std::call_once(own.once[1], [&] {
      for (unsigned int total = 1; total <= 2; ++total)
        for (unsigned int k = 0; k <= total; ++k)
          own.slopes.try_emplace(
              {k, total - k},
              field.derivative(spot.patch, component, {orders[0] + k, orders[1] + total - k}),
              share());
    });
    const Position &step = spot.location->beyond;
    Scalar sum = 0;
    for (const auto &[more, slope] : own.slopes) {
      Scalar value = 0;
      slope.evaluate({&spot.coordinates, 1}, {&value, 1});
      sum += value * std::pow(step[0], more[0]) * std::pow(step[1], more[1]) /
             (std::ranges::max(more) == 2 ? 2. : 1.);
    }
    return sum;
  }

  const Field<Scalar> &field;
  unsigned int component;
  Orders orders;
  mutable std::vector<Prepared> patches;
};

} // namespace ultradeal::internal
