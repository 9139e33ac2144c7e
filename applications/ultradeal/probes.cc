#include "probes.h"

#include "dealii/solution_data.h"
#include "quantities/quantities.h"

#include <fmt/ranges.h>

namespace ultradeal::command {

namespace {

/// The time of a probe, which may be one of its coordinates, if the solver has stepped in time.
template <typename Number>
std::optional<double> time_of(const internal::Probe &probe, const Solution<Number> &solution) {
  const std::vector<std::string> &names = solution.variable_names();
  const auto named = std::ranges::find(names, "t");
  return named == names.end() || !solution.report().run ? probe.time
                                                        : probe.point.at(named - names.begin());
}

/// A value that the estimate leaves out must not pass for accurate.
template <typename Number>
std::optional<std::string> doubt_about(const internal::Probe &probe,
                                       const Solution<Number> &solution) {
  const Report &report = solution.report();
  if (const std::optional<double> time = time_of(probe, solution); time && report.run)
    for (const TimeLayer &layer : report.run->layers)
      if (*time > std::min(layer.start, layer.end) && *time < std::max(layer.start, layer.end))
        return fmt::format("is just after a rough start, where the error may be {:.1e}",
                           layer.error_estimate);
  if (const auto error =
          internal::singular_error_near(report, solution.data().field->box(), probe.point))
    return fmt::format("is near a singular corner{}, where the error may be {:.1e}",
                       report.singular_edges.empty() ? "" : " or edge", *error);
  return std::nullopt;
}

template <typename Number>
bool has_reached(const Solution<Number> &solution, const internal::Probe &probe) {
  if (probe.time)
    return solution.data().evolution->time().contains(*probe.time);
  const internal::Box box = internal::box_of(solution.domain());
  return !solution.report().run ||
         (box[0].contains(probe.point[0]) && box[1].contains(probe.point[1]));
}

} // namespace

template <typename Number>
Json report_with_probes(Solution<Number> solution, const std::vector<internal::Probe> &probes) {
  Json json = internal::to_json(solution.report());
  Json entries = Json::array();
  std::set<std::string> told;
  for (const internal::Probe &probe : probes) {
    std::vector<double> place(probe.point.begin(),
                              probe.point.begin() + solution.variable_names().size());
    if (probe.time)
      place.push_back(*probe.time);
    const bool is_reached = has_reached(solution, probe);
    if (const auto doubt = is_reached ? doubt_about(probe, solution)
                                      : "has no value, since the run has not reached it";
        doubt && told.insert(*doubt).second)
      json["warnings"].push_back(fmt::format("The probe ({}) {}.", fmt::join(place, ", "), *doubt));

    if (probe.time && is_reached)
      solution.set_time(*probe.time);
    Json &entry = entries.emplace_back(Json{{"point", place}});
    for (unsigned int k = 0; k < solution.n_components; ++k)
      entry["values"][solution.unknown_names()[k]] =
          is_reached
              ? number(solution.data().field->values(internal::grid_at(probe.point), k)(0, 0))
              : Json();
  }
  json["probes"] = entries;
  return json;
}

template Json report_with_probes(Solution<double>, const std::vector<internal::Probe> &);
template Json report_with_probes(Solution<std::complex<double>>,
                                 const std::vector<internal::Probe> &);

} // namespace ultradeal::command
