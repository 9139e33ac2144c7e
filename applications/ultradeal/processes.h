#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace dealii::Utilities::MPI {
class DuplicatedCommunicator;
class MPI_InitFinalize;
} // namespace dealii::Utilities::MPI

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

  /// Waits until every process has called this, or for the time given. Returns whether they have.
  bool meet(std::optional<std::chrono::milliseconds> patience) const;

  /// Ends all the processes, wherever they are.
  [[noreturn]] static void abort(int status);

  unsigned int rank() const { return own_rank; }
  unsigned int count() const { return n_processes; }

private:
  std::unique_ptr<dealii::Utilities::MPI::MPI_InitFinalize> mpi;
  /// Apart from the one for the work, in which another process may be stuck.
  std::unique_ptr<dealii::Utilities::MPI::DuplicatedCommunicator> meeting;
  unsigned int own_rank = 0, n_processes = 1;
};

} // namespace ultradeal::command
