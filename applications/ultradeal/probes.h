#pragma once

#include "dealii/parameters/readers.h"
#include "outcome.h"

#include <ultradeal/solution.h>

namespace ultradeal::command {

inline Json number(double value) {
  return value;
}
inline Json number(std::complex<double> value) {
  return Json::array({value.real(), value.imag()});
}

/// A solution's report with its "probes", and with a warning for any that the estimate does not
/// cover.
template <typename Number>
Json report_with_probes(Solution<Number> solution, const std::vector<internal::Probe> &probes);

} // namespace ultradeal::command
