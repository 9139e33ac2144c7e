#include "dealii/meshes/mesh_file.h"
#include "outline/cell_complex.h"

using namespace ultradeal::internal;

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer chooses the name.
extern "C" int LLVMFuzzerTestOneInput(const char *data, std::size_t size) {
  for (const char *extension : {".msh", ".vtk", ".inp", ".unv"})
    try {
      const CellComplex cells(outline_of(decode_mesh({data, size}, extension)), {}, false);
    } catch (const InputError &) {
      // A refusal is the right answer to most inputs.
    }
  return 0;
}
