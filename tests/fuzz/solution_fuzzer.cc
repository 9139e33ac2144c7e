#include "dealii/output/saved_solution.h"
#include "expression/input_error.h"

using namespace ultradeal::internal;

// HDF5 leaks a few hundred bytes when it rejects a damaged file.
// NOLINTNEXTLINE(readability-identifier-naming): LeakSanitizer chooses the name.
extern "C" const char *__lsan_default_suppressions() {
  return "leak:libhdf5";
}

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer chooses the name.
extern "C" int LLVMFuzzerTestOneInput(const char *data, std::size_t size) {
  try {
    std::visit(
        [](const auto &record) {
          record.field->value(0, 0);
          if (record.evolution)
            record.field_at(record.evolution->time().middle())->value(0, 0);
        },
        decode_solution({data, size}));
  } catch (const InputError &) { // A refusal is the right answer to most inputs.
  }
  return 0;
}
