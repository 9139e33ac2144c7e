#include "arguments.h"
#include "commands.h"

#include "algebra/machine.h"
#include "dealii/parameters/text_file.h"

#include <deal.II/base/multithread_info.h>

#include <csignal>
#include <iostream>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace {

using namespace ultradeal;
using namespace ultradeal::command;

Outcome plain(const std::string &text) {
  return {{{"status", "resolved"}, {"message", ""}, {"text", text}}, text};
}

Outcome run(const Arguments &arguments, Processes &processes) {
  if (arguments.command == "help")
    return plain(help_text);
  if (arguments.command == "version")
    return plain("ultradeal " ULTRADEAL_VERSION " with deal.II " DEAL_II_PACKAGE_VERSION "\n");
  if (arguments.command == "template")
    return plain(internal::parameter_template());

  // Under mpirun the processes are the parallelism, unless the user says otherwise.
  const unsigned int n_threads =
      arguments.n_threads == 0 && processes.count() > 1 ? 1 : arguments.n_threads;
  if (n_threads > 0)
    dealii::MultithreadInfo::set_thread_limit(n_threads);
  internal::limit_threads(n_threads);
  if (arguments.command == "evaluate")
    return evaluate(arguments.file, arguments.rest);

  const internal::ParameterFile file(
      internal::read_bytes(arguments.file, internal::largest_parameter_file), arguments.file,
      arguments.overrides);
  return guarded(&file, [&] {
    if (arguments.command == "sweep")
      return sweep(file, arguments.rest[0], processes);
    return arguments.command == "compare" ? compare(file, processes) : solve(file, processes);
  });
}

void print(const Outcome &outcome, bool as_json) {
  show_progress("");
  std::cout << (as_json ? internal::as_text(outcome.json) + "\n" : outcome.text) << std::flush;
  for (const Json &point : outcome.json.value("points", Json::array()))
    std::cerr << complaints(point, fmt::format("{} = {}: ", outcome.json["name"].get<std::string>(),
                                               point["value"].get<double>()));
  std::cerr << complaints(outcome.json);
}

/// The first fault of any process, if there is one. A process with a fault may have left the others
/// waiting for it, so if they do not come, it ends them.
Outcome agreed(const Outcome &own, const Processes &processes, bool as_json) {
  using namespace std::chrono_literals;
  // Later processes wait longer, so that one message is printed.
  const auto patience = 5s + processes.rank() * 200ms;
  if (!processes.meet(own.is_fault ? std::optional(patience) : std::nullopt)) {
    print(own, as_json);
    Processes::abort(own.exit_status());
  }
  for (const std::string &fault : processes.gather(own.is_fault ? internal::as_text(own.json) : ""))
    if (!fault.empty())
      return {Json::parse(fault), "", true};
  return own;
}

/// Each stage of a solve frees what the next one needs again, and fresh pages cost a tenth of its
/// time.
void keep_freed_memory() {
#ifdef __GLIBC__
  constexpr int megabyte = 1 << 20;
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, 1024 * megabyte);
  // The advice outlasts the block, and so serves the many arrays that are too small to ask for it.
  constexpr std::size_t first_bytes = std::size_t{64} * megabyte;
  ultradeal::internal::prefer_huge_pages(std::make_unique_for_overwrite<char[]>(first_bytes).get(),
                                         first_bytes);
#endif
}

} // namespace

int main(int argc, char **argv) try {
  // A file that outgrows its limit is then a failed write, which is reported.
  std::signal(SIGXFSZ, SIG_IGN);
  keep_freed_memory();
  const std::vector<std::string> words(argv + 1, argv + argc);
  Processes processes;
  const bool as_json = std::ranges::count(words, "--json") > 0;
  const Outcome own = guarded(nullptr, [&] { return run(parse_arguments(words), processes); });
  const Outcome outcome = agreed(own, processes, as_json);
  if (processes.rank() > 0)
    return 0; // mpirun returns the first process's status, and would cut it short at another's.
  print(outcome, as_json);
  if (!std::cout)
    throw std::runtime_error("cannot write to standard output.");
  return outcome.exit_status();
} catch (const std::exception &error) {
  std::cerr << "failed: " << error.what() << '\n';
  return 1;
}
