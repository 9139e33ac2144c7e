#include "commands.h"

#include "dealii/output/saved_solution.h"
#include "dealii/parameters/readers.h"
#include "dealii/translation.h"
#include "outline/outline.h"

namespace ultradeal::command {

namespace {

template <typename Number>
Outcome evaluate(const internal::SolutionRecord<Number> &record,
                 const std::vector<std::string> &texts) {
  const Solution<Number> solution = internal::make_solution(record);
  std::vector<internal::Probe> points;
  internal::Scope scope;
  const auto check = [&](internal::Coordinates point) {
    const std::optional<internal::Location> place =
        internal::spot_of(record.field->index(), record.variables, point).location;
    if (place &&
        place->beyond.norm() > internal::typing_error * internal::diameter(record.field->box()))
      internal::reject_outside(point);
  };
  for (const std::string &text : texts)
    try {
      std::ranges::copy(
          internal::read_probes(
              text, scope, record.variables.size(),
              record.evolution ? std::optional(record.evolution->time()) : std::nullopt, check),
          std::back_inserter(points));
    } catch (const internal::InputError &error) {
      throw internal::InputError("{}", internal::describe(error, text));
    }
  const Json json = report_with_probes(solution, points);
  return {json, points.empty() ? report_text(json) : probes_text(json["probes"])};
}

} // namespace

Outcome evaluate(const std::filesystem::path &file, const std::vector<std::string> &points) {
  return std::visit([&](const auto &record) { return evaluate(record, points); },
                    internal::load_any_solution(file));
}

} // namespace ultradeal::command
