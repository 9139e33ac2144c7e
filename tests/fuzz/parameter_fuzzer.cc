#include "dealii/parameters/parameter_file.h"
#include "dealii/parameters/readers.h"
#include "dealii/parameters/text_file.h"

#include "quantities/quantities.h"

using namespace ultradeal::internal;

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer chooses the name.
extern "C" int LLVMFuzzerTestOneInput(const char *data, std::size_t size) {
  try {
    // An include or a mesh file would have the fuzzer open whatever file it happened to name.
    const std::string text = folded(decode_text({data, size}));
    for (const char *word : {"include", ".msh", ".vtk", ".inp", ".ucd", ".unv"})
      if (text.find(word) != std::string::npos)
        return 0;
    const ParameterFile file({data, size}, "fuzz.prm");
    try {
      ParsedProblem parsed = read_problem(file.values());
      read_comparison(file.values());
      read_output(file.values(), parsed);
      for (const auto &entry : parsed.problem.data().quantities)
        as_quantity(entry.second, parsed.problem.data());
    } catch (const InputError &error) {
      printable(file.explain(error));
    }
  } catch (const InputError &) { // A refusal is the right answer to most inputs.
  }
  return 0;
}
