#include "commands.h"

#include <ultradeal/output.h>

#include "dealii/output/atomic_file.h"
#include "dealii/parameters/readers.h"
#include "dealii/translation.h"
#include "spectral/adaptivity/regions.h"

namespace ultradeal::command {

namespace {

using internal::InputError;
using Files = std::map<std::string, std::filesystem::path>;

/// A file that cannot be written loses neither the other files nor the report.
template <typename Number>
void write_files(Json &json, const SolutionBase<Number> &solution, const Files &files,
                 const std::string &problem_text) {
  for (const auto &[format, path] : files)
    try {
      show_progress("writing " + path.string());
      if (format == "vtu")
        write_vtu(solution, path);
      else if (format == "csv")
        write_csv(solution, path);
      else if (format == "svg")
        write_svg(solution, path, path.stem().string());
      else
        dynamic_cast<const Solution<Number> &>(solution).save(path, problem_text);
      json["files"].push_back(path.string());
    } catch (const ExcOutputFailed &error) {
      const std::string earlier = json["message"];
      json["status"] = "failed";
      json["message"] = earlier + (earlier.empty() ? "" : " ") + error.what();
    }
}

template <typename Number>
Outcome solve_and_write(const Problem &problem, const SolverParameters &parameters,
                        const internal::OutputParameters &output, const Files &files,
                        const std::string &problem_text) {
  const auto solution = parameters.make_solver<Number>()->compute(problem);
  const Report &report = solution->report();
  Json json = internal::to_json(report);
  if (parameters.method == Method::finite_element && report.resolved &&
      report.error_estimate > parameters.spectral.tolerance)
    json["warnings"].push_back(fmt::format(
        "The finite-element mesh is fixed, not adapted to Tolerance: the error is up to {:.1e}.",
        report.error_estimate));
  warn_of_corners(json, report, solution->domain(), output.probes);
  json["probes"] = probe(*solution, output.probes);
  write_files(json, *solution, files, problem_text);
  return {json, report_text(json)};
}

} // namespace

void warn_of_corners(Json &json, const Report &report, const Rectangle &domain,
                     const std::vector<std::array<double, 2>> &probes) {
  const internal::Box box = internal::box_of(domain);
  for (const SingularCorner &corner : report.singular_corners) {
    const auto is_near = [&](const std::array<double, 2> &point) {
      return std::abs(point[0] - corner.point[0]) < internal::corner_reach * box[0].half_width() &&
             std::abs(point[1] - corner.point[1]) < internal::corner_reach * box[1].half_width();
    };
    if (const auto found = std::ranges::find_if(probes, is_near); found != probes.end())
      json["warnings"].push_back(fmt::format(
          "The probe ({}, {}) is near a singular corner, where the error may be {:.1e}.",
          (*found)[0], (*found)[1], corner.error_estimate));
  }
}

Files prepare_files(const internal::ParameterFile &file, const std::filesystem::path &directory,
                    const std::vector<std::string> &formats, const Task &task,
                    const Processes &processes) {
  Files files;
  for (const std::string &format : formats) {
    files[format] =
        directory / fmt::format("{}{}.{}", file.path().stem().string(), task.suffix, format);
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
  if (!is_spectral && std::ranges::count(output.formats, "h5") > 0)
    throw InputError("h5 holds a spectral solution, so it needs Method = spectral.")
        .in("Output/Formats");
  const Files files = prepare_files(file, output.directory, output.formats, task, processes);
  if (is_spectral && task.is_shared && processes.rank() > 0)
    return {Json::object()};

  if (processes.count() == 1)
    parameters.spectral.progress = [&](const std::string &step) {
      show_progress(file.path().stem().string() + task.suffix + ": " + step);
    };
  parameters.spectral.accept_unresolved = parameters.finite_element.accept_unresolved = true;
  parameters.finite_element.distributed = task.is_shared && processes.count() > 1;
  if (!is_spectral && parameters.finite_element.linear_solver == LinearSolver::multigrid)
    processes.start_mpi();
  std::string text = file.text();
  for (const auto &[name, value] : task.definitions)
    text += fmt::format("\n# In a sweep: {} = {}\n", name, value);
  return internal::is_complex_problem(parsed.problem.data())
             ? solve_and_write<std::complex<double>>(parsed.problem, parameters, output, files,
                                                     text)
             : solve_and_write<double>(parsed.problem, parameters, output, files, text);
}

Outcome solve(const internal::ParameterFile &file, Processes &processes) {
  return solve(file, processes, {{}, "", true});
}

} // namespace ultradeal::command
