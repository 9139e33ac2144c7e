#include "arguments.h"

#include "expression/input_error.h"

#include <boost/program_options.hpp>

#include <filesystem>

namespace ultradeal::command {

using internal::InputError;

const char *const help_text =
    R"(ultradeal solves differential equations to near machine precision.

Usage:
  ultradeal solve    FILE             solve the problem in a parameter file (also: ultradeal FILE)
  ultradeal compare  FILE             spectral against finite elements: error, unknowns, time
  ultradeal sweep    FILE NAME=1,2,5  one solve for each value of a definition; also
                                      NAME=FROM:TO:COUNT. Under mpirun the processes share them
  ultradeal evaluate FILE.h5 X,Y ...  values of a saved solution; then Z and T, if it has them
  ultradeal template                  print a commented parameter file with every entry

Options:
  --json                  print one JSON object, whatever the outcome
  --set 'Path/Entry=...'  override an entry, as in --set 'Solver/Tolerance=1e-8'; may be repeated
  --threads N             use at most N threads (default: one for each core)
  --help, --version

Exit status:
  0 resolved    the tolerance is met, or missed only by rounding error below 1e-7
  1 failed      a file could not be written, memory ran out, or an internal fault
  2 invalid     the input is wrong
  3 unresolved  the best solution found is reported, with what stopped it
  4 singular    the problem has no solution, or none that can be singled out
)";

namespace {

constexpr int most_threads = 4096;

void read_operands(Arguments &arguments, std::vector<std::string> operands) {
  const std::vector<std::string> commands{"solve",    "compare",  "sweep",
                                          "evaluate", "template", "help"};
  if (operands.empty())
    throw InputError("expected a command or a parameter file. See 'ultradeal --help'.");
  if (std::ranges::count(commands, operands[0]) == 0) {
    std::error_code ignored;
    if (const std::string hint = internal::suggestion(operands[0], commands);
        !std::filesystem::exists(operands[0], ignored) && (operands.size() > 1 || !hint.empty()))
      throw InputError("unknown command '{}'.{} See 'ultradeal --help'.", operands[0], hint);
    operands.insert(operands.begin(), "solve");
  }
  arguments.command = operands[0];
  const bool takes_file = arguments.command != "template" && arguments.command != "help";
  if (takes_file && operands.size() < 2)
    throw InputError("'{}' needs a file. See 'ultradeal --help'.", arguments.command);
  arguments.file = takes_file ? operands[1] : "";
  arguments.rest.assign(operands.begin() + (takes_file ? 2 : 1), operands.end());
  if (arguments.command == "sweep" && arguments.rest.empty())
    throw InputError("'sweep' needs a definition to vary, as in k=1,2,5 or k=1:10:19.");
  if (const std::size_t most = arguments.command == "sweep" ? 1 : 0;
      arguments.command != "evaluate" && arguments.rest.size() > most)
    throw InputError("unexpected argument '{}'. See 'ultradeal --help'.", arguments.rest[most]);
}

} // namespace

Arguments parse_arguments(const std::vector<std::string> &words) {
  namespace options = boost::program_options;
  namespace style = options::command_line_style;
  Arguments arguments;
  std::vector<std::string> operands;
  options::options_description known;
  known.add_options()("json", "")("help", "")("version", "")("threads", options::value<int>())(
      "set", options::value(&arguments.overrides))("operand", options::value(&operands));
  options::variables_map given;
  try {
    // Without short options, a point such as -0.5,0.3 is an operand.
    options::store(
        options::command_line_parser(words)
            .options(known)
            .positional(options::positional_options_description().add("operand", -1))
            .style(style::allow_long | style::long_allow_adjacent | style::long_allow_next)
            .run(),
        given);
    options::notify(given);
  } catch (const options::error &error) {
    throw InputError("{}. See 'ultradeal --help'.", error.what());
  }
  if (given.count("threads") > 0) {
    const int count = given["threads"].as<int>();
    if (count < 1 || count > most_threads)
      throw InputError("--threads must be from 1 to {}, not {}.", most_threads, count);
    arguments.n_threads = count;
  }
  if (given.count("help") > 0 || std::ranges::count(operands, "-h") > 0)
    arguments.command = "help";
  else if (given.count("version") > 0)
    arguments.command = "version";
  else
    read_operands(arguments, operands);
  return arguments;
}

} // namespace ultradeal::command
