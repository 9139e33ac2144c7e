#pragma once

#include "chebyshev/field.h"
#include "chebyshev/point_evaluator.h"

#include <mutex>

namespace ultradeal::internal {

/// Evaluates one derivative of one component of a field at scattered points, from any number of
/// threads. It prepares each patch when that is first needed.
template <typename Scalar>
class FieldEvaluator {
public:
  FieldEvaluator(FieldPointer<Scalar> field, unsigned int component,
                 std::array<unsigned int, 2> orders)
      : field(std::move(field)), component(component), orders(orders),
        patches(this->field->n_patches()) {}

  /// `coordinates` holds x and y of each point in turn. The points must lie in the field's domain.
  void evaluate(std::span<const double> coordinates, std::span<Scalar> values) const {
    // Neighbours in a list tend to share a patch, so each run of them is one call.
    for (std::size_t first = 0, end = 0; first < values.size(); first = end) {
      const std::size_t patch =
          patches.size() == 1
              ? 0
              : field->index().find(coordinates[2 * first], coordinates[2 * first + 1]).value();
      const Box &box = field->series(patch).box;
      const auto is_inside = [&](int axis) {
        return coordinates[2 * end + axis] >= box[axis].low &&
               coordinates[2 * end + axis] <= box[axis].high;
      };
      for (end = patches.size() == 1 ? values.size() : first + 1;
           end < values.size() && is_inside(0) && is_inside(1);)
        ++end;
      Prepared &own = patches[patch];
      std::call_once(own.once, [&] {
        own.evaluator.emplace(field->series(patch, component).derivative(orders));
      });
      own.evaluator->evaluate(coordinates.subspan(2 * first, 2 * (end - first)),
                              values.subspan(first, end - first));
    }
  }

private:
  struct Prepared {
    std::once_flag once;
    std::optional<PointEvaluator<Scalar>> evaluator;
  };

  FieldPointer<Scalar> field;
  unsigned int component;
  std::array<unsigned int, 2> orders;
  mutable std::vector<Prepared> patches;
};

} // namespace ultradeal::internal
