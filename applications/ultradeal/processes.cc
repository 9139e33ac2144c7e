#include "processes.h"

#include "algebra/machine.h"

#include <deal.II/base/mpi.h>

#include <algorithm>
#include <cstdlib>

namespace ultradeal::command {

namespace tools = dealii::Utilities::MPI;

Processes::Processes() {
  // What the launchers of Open MPI, MPICH and Slurm set.
  if (std::ranges::any_of(std::array{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK"},
                          [](const char *name) { return std::getenv(name) != nullptr; }))
    start_mpi();
}

Processes::~Processes() = default;

void Processes::start_mpi() {
  if (mpi)
    return;
  // PETSc would read our options as its own, so it is given none.
  static std::string name = "ultradeal";
  static std::array<char *, 2> words{name.data(), nullptr};
  int n_words = 1;
  char **first = words.data();
  mpi = std::make_unique<tools::MPI_InitFinalize>(n_words, first, internal::n_threads());
  own_rank = tools::this_mpi_process(MPI_COMM_WORLD);
  n_processes = tools::n_mpi_processes(MPI_COMM_WORLD);
}

std::vector<std::string> Processes::gather(const std::string &own) const {
  return n_processes > 1 ? tools::all_gather(MPI_COMM_WORLD, own) : std::vector{own};
}

} // namespace ultradeal::command
