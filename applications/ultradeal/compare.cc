#include "commands.h"

#include "dealii/output/atomic_file.h"
#include "dealii/parameters/readers.h"

#include <sstream>

namespace ultradeal::command {

Outcome compare(const internal::ParameterFile &file, Processes &processes) {
  internal::ParsedProblem parsed = internal::read_problem(file.values());
  ComparisonOptions options = internal::read_comparison(file.values());
  internal::OutputParameters output = internal::read_output(file.values(), parsed);
  std::erase_if(output.formats,
                [](const std::string &format) { return format != "csv" && format != "svg"; });
  const auto files =
      prepare_files(file, output.directory, output.formats, {{}, "_comparison", true}, processes);
  if (needs_mpi(options.finite_element, parsed.problem))
    processes.start_mpi();
  options.finite_element.distributed = processes.count() > 1;
  if (processes.count() == 1)
    options.spectral.progress = show_progress;

  const Comparison comparison = ultradeal::compare(parsed.problem, options);
  std::ostringstream json;
  std::ostringstream table;
  comparison.write_json(json);
  comparison.write_table(table);
  Outcome outcome{Json::parse(json.str()), table.str()};
  for (const auto &entry : files)
    try {
      internal::write_atomically(entry.second, [&](std::ostream &out) {
        if (entry.first == "csv")
          comparison.write_csv(out);
        else
          comparison.write_svg(out, file.path().stem().string());
      });
      outcome.json["files"].push_back(entry.second.string());
      outcome.text += "wrote " + entry.second.string() + "\n";
    } catch (const ExcOutputFailed &error) {
      outcome.json.update({{"status", "failed"}, {"message", error.what()}});
    }
  return outcome;
}

} // namespace ultradeal::command
