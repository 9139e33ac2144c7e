// The readers of the subsection Output.

#include "dealii/parameters/readers.h"
#include "dealii/translation.h"
#include "outline/outline.h"
#include "problem/problem_data.h"

#include <charconv>

namespace ultradeal::internal {

namespace {

void add_probes(Problem &problem, const std::vector<Probe> &probes) {
  ProblemData data = problem.data();
  for (const Probe &probe : probes) {
    data.probes.push_back(probe.point);
    if (probe.time)
      data.probe_times.push_back(*probe.time);
  }
  problem = Problem(std::make_shared<const ProblemData>(std::move(data)));
}

std::vector<std::string> read_formats(const std::string &text, bool has_times) {
  const std::vector<std::string> formats{"none", "auto", "vtu", "svg", "csv", "h5"};
  std::vector<std::string> chosen;
  for (const std::string &name : parse_names(text))
    if (const std::size_t format = choose(name, formats); format > (has_times ? 0 : 1))
      chosen.push_back(formats[std::max<std::size_t>(format, 2)]);
  return chosen;
}

} // namespace

std::vector<Probe> read_probes(std::string_view text, Scope &scope, std::size_t n_coordinates,
                               const std::optional<Range> &run,
                               const std::function<void(Coordinates)> &check) {
  std::vector<Probe> probes;
  const std::size_t most = n_coordinates + (run ? 1 : 0);
  for (const NumberRow &row : parse_numbers(text, scope)) {
    if (row.numbers.size() != n_coordinates && row.numbers.size() != most)
      throw InputError("a point needs {} coordinate{}{}, not {}. Points are separated by ';', and "
                       "a decimal number needs a point, not a comma.",
                       most, most == 1 ? "" : "s", run ? " with its time" : "", row.numbers.size())
          .at(row.span);
    Probe &probe = probes.emplace_back();
    std::copy_n(row.numbers.begin(), n_coordinates, probe.point.begin());
    try {
      check(probe.point);
      if (run) {
        const double time = row.numbers.size() == most ? row.numbers.back() : run->high;
        require_in_run(*run, time);
        probe.time = time;
      }
    } catch (const ExcInvalidInput &error) {
      throw InputError("{}", error.cause).at(row.span);
    }
  }
  return probes;
}

std::vector<double> read_values(std::string text, Scope &scope, std::size_t most) {
  const bool is_range = std::ranges::count(text, ':') > 0;
  if (is_range && (std::ranges::count(text, ':') != 2 || std::ranges::count(text, ',') > 0))
    throw InputError("a range has the form FROM:TO:COUNT.");
  std::ranges::replace(text, ':', ',');
  const std::vector<NumberRow> rows = parse_numbers(text, scope);
  if (rows.size() != 1 || (is_range && rows[0].numbers.size() != 3))
    throw InputError("expected values separated by commas.");

  const std::vector<double> &numbers = rows[0].numbers;
  const double count = is_range ? numbers[2] : static_cast<double>(numbers.size());
  if (count > static_cast<double>(most))
    throw InputError("there are too many values: the count must be a whole number from 2 to {}, "
                     "which is the limit.",
                     most);
  if (count != std::round(count) || count < (is_range ? 2 : 1))
    throw InputError("the count must be a whole number from 2 to {}.", most);
  if (!is_range)
    return numbers;

  // Rounded to 15 digits, so that 0:1:11 has 0.3 in it and not 0.30000000000000004.
  std::vector<double> values(static_cast<std::size_t>(count));
  for (std::size_t k = 0; k < values.size(); ++k) {
    values[k] = std::lerp(numbers[0], numbers[1], static_cast<double>(k) / (count - 1));
    if (const std::string digits = fmt::format("{:.15g}", values[k]);
        k > 0 && k + 1 < values.size())
      std::from_chars(digits.data(), digits.data() + digits.size(), values[k]);
  }
  return values;
}

std::vector<std::string> read_quantities(const Values &values, ParsedProblem &problem) {
  return blaming("Output/Quantities", [&] {
    std::vector<std::string> names;
    for (const std::string &name : parse_definitions(values("Output/Quantities"), problem.scope)) {
      const Tensor quantity = tensor_of(problem.scope.look_up(name));
      for (std::size_t k = 0; k < quantity.entries.size(); ++k) {
        if (names.size() == most_quantities)
          throw InputError("there are more quantities than the limit of {}.", most_quantities);
        problem.problem.add_quantity(names.emplace_back(name + quantity.subscripts(k)),
                                     quantity.entries[k]);
      }
    }
    return names;
  });
}

OutputParameters read_output(const Values &values, ParsedProblem &problem) {
  const ProblemData data = problem.problem.data();
  OutputParameters output;
  output.probes = blaming("Output/Probes", [&] {
    const BoxIndex rectangles(data.rectangles);
    return read_probes(
        values("Output/Probes"), problem.scope, data.variables.size(), data.time,
        [&](Coordinates point) {
          if (!data.outline)
            require_inside(rectangles, data.variables, point);
          else if (!data.outline->holds(as_position(point), typing_error * diameter(data.box)))
            reject_outside(point);
        });
  });
  add_probes(problem.problem, output.probes);
  if (const std::string times = values("Output/Times"); !times.empty())
    blaming("Output/Times", [&] {
      problem.problem.add_times(read_values(times, problem.scope, most_output_times));
    });
  output.times = problem.problem.data().output_times;
  read_quantities(values, problem);

  std::string directory = values("Output/Directory");
  if (directory.size() > 1 && directory.starts_with('"') && directory.ends_with('"'))
    directory = directory.substr(1, directory.size() - 2);
  output.directory = directory.empty() ? "." : directory;
  output.formats = blaming("Output/Formats", [&] {
    return read_formats(values("Output/Formats"), !output.times.empty());
  });
  return output;
}

} // namespace ultradeal::internal
