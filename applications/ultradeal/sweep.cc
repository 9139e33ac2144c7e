#include "branch.h"

#include "dealii/parameters/readers.h"
#include "expression/parser/parser.h"
#include "problem/problem_data.h"
#include "solver/plane_form.h"

#include <fmt/format.h>

#include <set>

namespace ultradeal::command {

namespace {

using internal::InputError;

constexpr std::size_t most_values = 100'000;

std::pair<std::string, std::vector<double>> read_range(const std::string &range) {
  try {
    const std::size_t equals = range.find('=');
    const std::vector<std::string> names = internal::parse_names(range.substr(0, equals));
    if (equals == std::string::npos || names.size() != 1)
      throw InputError("expected NAME=1,2,5 or NAME=FROM:TO:COUNT.");
    internal::Scope scope;
    const std::vector<double> values =
        internal::read_values(range.substr(equals + 1), scope, most_values);
    if (std::set(values.begin(), values.end()).size() != values.size())
      throw InputError("a value is listed twice.");
    return {names[0], values};
  } catch (const InputError &error) {
    throw InputError("sweep '{:.80}': {}", range, error.what());
  }
}

/// The numbers of one solve, with their headings.
std::vector<std::pair<std::string, std::string>> numbers_of(const Json &point) {
  std::vector<std::pair<std::string, std::string>> numbers;
  const Json quantities = point.value("quantities", Json::object());
  for (const auto &entry : quantities.items())
    numbers.emplace_back(entry.key(),
                         fmt::format("{} +- {:.1e}", value_text(entry.value()),
                                     point["quantity_errors"][entry.key()].get<double>()));
  for (int k = 0; const Json &eigenvalue : point.value("eigenvalues", Json::array()))
    numbers.emplace_back(fmt::format("lambda_{}", ++k), value_text(eigenvalue));
  for (const Json &probe : point.contains("eigenvalues") ? Json::array() : point["probes"])
    for (const auto &entry : probe["values"].items())
      numbers.emplace_back(entry.key() + point_text(probe["point"]), value_text(entry.value()));
  return numbers;
}

/// A row for each point, with a dash for what it lacks.
std::string table_of(const std::string &name, const Json &points) {
  std::vector<std::string> headings{name, "status", "size", "estimate", "seconds"};
  const auto n_fixed = std::ssize(headings);
  std::vector<std::vector<std::string>> rows;
  for (const Json &point : points) {
    std::vector<std::string> &row = rows.emplace_back(std::vector{
        fmt::to_string(point["value"].get<double>()), point["status"].get<std::string>()});
    if (!point.contains("size"))
      continue;
    row.push_back(fmt::to_string(fmt::join(point["size"].get<std::vector<std::size_t>>(), " x ")));
    row.push_back(fmt::format("{:.1e}", point["error_estimate"].get<double>()));
    row.push_back(fmt::format("{:.2e}", point["seconds"].get<double>()));
    for (const auto &[heading, number] : numbers_of(point)) {
      const std::size_t column =
          std::find(headings.begin() + n_fixed, headings.end(), heading) - headings.begin();
      if (column == headings.size())
        headings.push_back(heading);
      row.resize(headings.size(), "-");
      row[column] = number;
    }
  }
  rows.insert(rows.begin(), headings);
  std::vector<std::size_t> widths(headings.size());
  for (std::vector<std::string> &row : rows) {
    row.resize(headings.size(), "-");
    for (std::size_t k = 0; k < row.size(); ++k)
      widths[k] = std::max(widths[k], row[k].size());
  }
  std::string text;
  for (const std::vector<std::string> &row : rows) {
    for (std::size_t k = 0; k + 1 < row.size(); ++k)
      text += fmt::format("{:<{}}  ", row[k], widths[k]);
    text += row.back() + "\n";
  }
  return text;
}

} // namespace

Outcome sweep(const internal::ParameterFile &file, const std::string &range, Processes &processes) {
  const std::pair<std::string, std::vector<double>> varied = read_range(range);
  const std::string &name = varied.first;
  const std::vector<double> &values = varied.second;
  // A mistake in the file itself is reported once, not for each value.
  internal::ParsedProblem parsed = internal::read_problem(file.values());
  const std::vector<std::string> &definitions = parsed.definitions;
  internal::read_solver(file.values());
  internal::read_quantities(file.values(), parsed);
  if (std::ranges::count(definitions, name) == 0)
    throw InputError("there is no definition of '{}' to vary.{}", name,
                     internal::suggestion(name, definitions))
        .in("Problem/Definitions");

  // Each value of a nonlinear steady problem starts from the solution before it, on the same
  // domain. So a process takes a stretch of the values, and goes roughly through those before to
  // reach it.
  const internal::ProblemData &problem = parsed.problem.data();
  const bool is_chained =
      internal::is_nonlinear_problem(problem) && !problem.time && !internal::PlaneForm::of(problem);
  const auto owner = [&](std::size_t k) {
    return is_chained ? k * processes.count() / values.size() : k % processes.count();
  };
  Branch branch(file, processes);
  const KeptFactors kept_factors;
  Json own = Json::array();
  for (std::size_t k = 0; k < values.size(); ++k) {
    const Task task{{{name, values[k]}},
                    fmt::format("_{}={}", name, values[k]),
                    false,
                    nullptr,
                    owner(k) != processes.rank(),
                    kept_factors};
    if (task.is_waypoint && (!is_chained || owner(k) > processes.rank()))
      continue;
    Json point{{"value", values[k]}};
    point.update(is_chained ? branch.follow(task)
                            : guarded(&file, [&] { return solve(file, processes, task); }).json);
    if (!task.is_waypoint)
      own.push_back(point);
  }
  std::vector<Json> shares;
  for (const std::string &share : processes.gather(internal::as_text(own)))
    shares.push_back(Json::parse(share));

  Outcome outcome{
      {{"status", "resolved"}, {"message", ""}, {"name", name}, {"points", Json::array()}}};
  std::size_t n_failures = 0;
  std::vector<std::size_t> n_taken(shares.size());
  for (std::size_t k = 0; k < values.size(); ++k) {
    const Json &point = shares[owner(k)][n_taken[owner(k)]++];
    if (point["status"] != "resolved" && n_failures++ == 0)
      outcome.json["status"] = point["status"];
    outcome.json["points"].push_back(point);
  }
  outcome.text = table_of(name, outcome.json["points"]);
  if (n_failures > 0)
    outcome.json["message"] =
        fmt::format("{} of the {} values of {} did not give a resolved solution.", n_failures,
                    values.size(), name);
  return outcome;
}

} // namespace ultradeal::command
