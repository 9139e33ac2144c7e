#include "processes.h"

#include "algebra/machine.h"

#include <deal.II/base/mpi.h>

#include <algorithm>
#include <cstdlib>
#include <thread>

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
  meeting = std::make_unique<tools::DuplicatedCommunicator>(MPI_COMM_WORLD);
}

bool Processes::meet(std::optional<std::chrono::milliseconds> patience) const {
  if (n_processes == 1)
    return true;
  const auto start = std::chrono::steady_clock::now();
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(**meeting, &request);
  while (!patience || std::chrono::steady_clock::now() - start < *patience) {
    int is_done = 0;
    MPI_Test(&request, &is_done, MPI_STATUS_IGNORE);
    if (is_done != 0)
      return true;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  return false;
}

void Processes::abort(int status) {
  MPI_Abort(MPI_COMM_WORLD, status);
  std::_Exit(status);
}

std::vector<std::string> Processes::gather(const std::string &own) const {
  return n_processes > 1 ? tools::all_gather(MPI_COMM_WORLD, own) : std::vector{own};
}

} // namespace ultradeal::command
