#pragma once

#include <ultradeal/report.h>

#include "chebyshev/point_evaluator.h"

#include <mutex>

namespace ultradeal::internal {

/// All that is known of a spectral solution; it is what a saved file holds.
template <typename Number>
struct SolutionRecord {
  std::shared_ptr<const Series<Number>> series;
  std::vector<std::string> variables, unknowns;
  Report report;
  std::string problem_text = {};
};

template <typename Number>
struct SolutionData : SolutionRecord<Number> {
  explicit SolutionData(SolutionRecord<Number> record)
      : SolutionRecord<Number>(std::move(record)) {}

  /// For a derivative up to the second in each variable. It is built when first needed.
  const PointEvaluator<Number> &evaluator(unsigned int x_order, unsigned int y_order) const {
    auto &[once, result] = evaluators.at(x_order).at(y_order);
    std::call_once(once, [&, &built = result] {
      built.emplace(this->series->derivative({x_order, y_order}));
    });
    return *result;
  }

private:
  mutable std::array<
      std::array<std::pair<std::once_flag, std::optional<PointEvaluator<Number>>>, 3>, 3>
      evaluators;
};

} // namespace ultradeal::internal
