#pragma once

#include <memory>
#include <string>
#include <vector>

namespace dealii::Utilities::MPI {
class MPI_InitFinalize;
}

namespace ultradeal::command {

/// This process among those that mpirun started. MPI starts only if it is needed, since that
/// takes longer than most solves.
class Processes {
public:
  Processes();
  Processes(const Processes &) = delete;
  Processes &operator=(const Processes &) = delete;
  ~Processes();

  /// For Trilinos, which needs it on one process too.
  void start_mpi();

  /// Every process's text, on every process. Collective.
  std::vector<std::string> gather(const std::string &own) const;

  unsigned int rank() const { return own_rank; }
  unsigned int count() const { return n_processes; }

private:
  std::unique_ptr<dealii::Utilities::MPI::MPI_InitFinalize> mpi;
  unsigned int own_rank = 0, n_processes = 1;
};

} // namespace ultradeal::command
