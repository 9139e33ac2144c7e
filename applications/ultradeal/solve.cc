#include "commands.h"

#include <csignal>
#include <ultradeal/output.h>

#include "dealii/finite_elements/element_solve.h"
#include "dealii/output/atomic_file.h"
#include "dealii/parameters/readers.h"
#include "dealii/solution_data.h"
#include "dealii/translation.h"
#include "expression/opaque_function.h"
#include "geometry/domain.h"
#include "quantities/quantities.h"

namespace ultradeal::command {

namespace {

using internal::InputError;
using Files = std::map<std::string, std::filesystem::path>;

/// Enough to stay on one branch of solutions.
constexpr double waypoint_tolerance = 1e-5;

/// What is to be reported and written of a solution.
struct Products {
  const internal::OutputParameters &output;
  Files files;
  std::string problem_text;
};

template <typename Number>
void write_file(const Solution<Number> &solution, const std::string &format,
                const std::filesystem::path &path, const Products &products) {
  if (format.starts_with("history")) {
    write_history(solution.report(), path);
  } else if (format == "pvd") {
    std::vector<double> reached;
    for (const HistoryEntry &entry : solution.report().history)
      reached.push_back(entry.time);
    write_vtu_series(solution, reached, path);
  } else if (format == "vtu") {
    write_vtu(solution, path);
  } else if (format == "csv") {
    write_csv(solution, path);
  } else if (format == "svg") {
    write_svg(solution, path, path.stem().string());
  } else {
    solution.save(path, products.problem_text);
  }
}

/// A file that cannot be written loses neither the other files nor the report.
template <typename Number>
Json describe_and_write(const Solution<Number> &solution, const Products &products) {
  Json json = report_with_probes(solution, products.output.probes);
  for (const auto &[format, path] : products.files)
    try {
      show_progress("writing " + path.string());
      write_file(solution, format, path, products);
      json["files"].push_back(path.string());
    } catch (const ExcOutputFailed &error) {
      const std::string earlier = json["message"];
      json["status"] = "failed";
      json["message"] = earlier + (earlier.empty() ? "" : " ") + error.what();
    }
  return json;
}

/// With Times, the VTU file becomes a series, and the quantities have a history.
std::vector<std::string> formats_for(const internal::OutputParameters &output,
                                     const internal::ProblemData &problem) {
  std::vector<std::string> formats = output.formats;
  if (output.times.empty() || formats.empty())
    return formats;
  if (problem.time || problem.dimension() == 2)
    std::ranges::replace(formats, std::string("vtu"), std::string("pvd"));
  if (!problem.quantities.empty())
    formats.insert(formats.end(), {"history.csv", "history.json", "history.svg"});
  return formats;
}

volatile std::sig_atomic_t has_signal = 0;

/// Once a run has asked, the first Ctrl-C ends it and keeps what is done. A second ends the
/// process.
bool is_interrupted() {
  [[maybe_unused]] static const auto earlier = std::signal(SIGINT, [](int) {
    has_signal = 1;
    std::signal(SIGINT, SIG_DFL);
  });
  return has_signal != 0;
}

/// The report is that of the first eigenfunction that has a fault, with the first one's probes.
template <typename Number>
Json describe_and_write_modes(const internal::Answer<Number> &modes,
                              const internal::ProblemData &problem, const Products &products) {
  Json json;
  Json all{{"eigenvalues", Json::array()}, {"eigenfunctions", Json::array()}};
  for (const internal::Solved<Number> &mode : modes) {
    Products own = products;
    for (auto &[format, path] : own.files)
      path.replace_filename(
          fmt::format("{}_{}.{}", path.stem().string(), all["eigenvalues"].size() + 1, format));
    const Json one = describe_and_write(internal::make_solution(mode, problem), own);
    if (json.is_null() || (json["status"] == "resolved" && one["status"] != "resolved"))
      json = one;
    for (const char *key : {"error_estimate", "residual", "boundary_error"})
      all[key] = std::max(all.value(key, 0.), one[key].get<double>());
    for (const Json &file : one.value("files", Json::array()))
      all["files"].push_back(file);
    if (mode.report.eigenvalue) {
      all["eigenvalues"].push_back(number(internal::narrow<Number>(*mode.report.eigenvalue)));
      all["eigenvalue_errors"].push_back(one["eigenvalue_error"]);
      all["eigenfunctions"].push_back({{"probes", one["probes"]}});
      for (const char *key : {"quantities", "quantity_errors"})
        if (one.contains(key)) {
          all["eigenfunctions"].back()[key] = one[key];
          all[key] = all.value(key, one[key]);
        }
      all["probes"] = all["eigenfunctions"][0]["probes"];
    }
  }
  json.erase("eigenvalue");
  json.erase("eigenvalue_error");
  json.update(all);
  return json;
}

template <typename Number>
Json describe_and_write(const internal::Answer<Number> &answer,
                        const internal::ProblemData &problem, const Products &products,
                        const Task &task) {
  if (problem.spectrum)
    return describe_and_write_modes(answer, problem, products);
  if (task.guesses != nullptr && answer[0].report.resolved) {
    task.guesses->clear();
    for (unsigned int k = 0; k < problem.unknowns.size(); ++k)
      task.guesses->push_back(
          internal::field_expression(answer[0].field, k, std::max(2, problem.dimension())));
  }
  return describe_and_write(internal::make_solution(answer[0], problem), products);
}

Json solve_and_write(Problem problem, SolverParameters parameters, const Products &products,
                     const Task &task) {
  for (unsigned int k = 0; task.guesses != nullptr && k < task.guesses->size(); ++k)
    problem.set_initial_guess(internal::unknown(k), (*task.guesses)[k]);
  double &tolerance = parameters.spectral.tolerance;
  if (task.is_waypoint)
    parameters.finite_element.tolerance = tolerance = std::max(tolerance, waypoint_tolerance);
  const bool is_spectral = parameters.method == Method::spectral;
  Json json = std::visit(
      [&](const auto &answer) {
        return describe_and_write(answer, problem.data(), products, task);
      },
      internal::translating([&] {
        return is_spectral ? internal::solve_any(problem.data(), parameters.spectral)
                           : internal::solve_by_elements(problem.data(), parameters.finite_element,
                                                         parameters.spectral.progress);
      }));
  if (const double error = json["error_estimate"];
      !is_spectral && json["status"] == "resolved" && error > tolerance)
    json["warnings"].push_back(
        fmt::format("The finite-element mesh {} Tolerance: the error is up to {:.1e}.",
                    parameters.finite_element.adaptivity == Adaptivity::none
                        ? "is fixed, not adapted to"
                        : "was held by its Maximum unknowns, or by its deepest level, short of the",
                    error));
  return json;
}

} // namespace

Files prepare_files(const internal::ParameterFile &file, const std::filesystem::path &directory,
                    const std::vector<std::string> &formats, const Task &task,
                    const Processes &processes) {
  Files files;
  for (const std::string &format : formats) {
    files[format] =
        directory / fmt::format("{}{}{}{}", file.path().stem().string(), task.suffix,
                                format.find('.') == std::string::npos ? '.' : '_', format);
    if (std::error_code ignored; std::filesystem::equivalent(files[format], file.path(), ignored))
      throw InputError("the output would overwrite the parameter file itself.")
          .in("Output/Directory");
  }
  const bool writes = !task.is_shared || processes.rank() == 0;
  std::string fault;
  try {
    if (writes && !files.empty())
      internal::prepare_directory(directory);
  } catch (const ExcOutputFailed &error) {
    fault = error.what();
  }
  if (fault = task.is_shared ? processes.gather(fault)[0] : fault; !fault.empty())
    throw ExcOutputFailed(file.explain(InputError("{}", fault).in("Output/Directory")));
  return writes ? files : Files();
}

Outcome solve(const internal::ParameterFile &file, Processes &processes, const Task &task) {
  internal::ParsedProblem parsed = internal::read_problem(file.values(), task.definitions);
  SolverParameters parameters = internal::read_solver(file.values());
  const internal::OutputParameters output = internal::read_output(file.values(), parsed);
  const bool is_spectral = parameters.method == Method::spectral;
  Products products{output,
                    task.is_waypoint ? Files()
                                     : prepare_files(file, output.directory,
                                                     formats_for(output, parsed.problem.data()),
                                                     task, processes),
                    file.text()};
  if (is_spectral && task.is_shared && processes.rank() > 0)
    return {Json::object()};

  if (processes.count() == 1)
    parameters.spectral.progress = [&](const std::string &step) {
      show_progress(file.path().stem().string() + task.suffix + ": " + step);
    };
  parameters.finite_element.is_interrupted = parameters.spectral.is_interrupted = is_interrupted;
  parameters.spectral.kept_factors = task.kept_factors;
  parameters.finite_element.distributed = task.is_shared && processes.count() > 1;
  if (!is_spectral && needs_mpi(parameters.finite_element, parsed.problem))
    processes.start_mpi();
  for (const auto &[name, value] : task.definitions)
    products.problem_text += fmt::format("\n# In a sweep: {} = {}\n", name, value);
  const Json json = solve_and_write(parsed.problem, parameters, products, task);
  return {json, report_text(json)};
}

Outcome solve(const internal::ParameterFile &file, Processes &processes) {
  return solve(file, processes, {{}, "", true});
}

} // namespace ultradeal::command
