#pragma once

#include <deal.II/base/mpi.h>

#include <complex>
#include <functional>
#include <span>

namespace ultradeal::internal {

/// Runs work that does not communicate. If it throws on any process, all throw what the first of
/// those threw, so that none is left waiting. MPI_COMM_SELF does not need MPI to be running.
void collectively(MPI_Comm communicator, const std::function<void()> &work);

/// The same, but on one process it leaves the engine's exceptions as they are.
void together(MPI_Comm communicator, const std::function<void()> &work);

/// Replaces each number by its sum over all processes.
void add_over_processes(MPI_Comm communicator, std::span<double> numbers);
void add_over_processes(MPI_Comm communicator, std::span<std::complex<double>> numbers);

/// The lists of all processes, one after the other.
std::vector<double> collective_list(MPI_Comm communicator, const std::vector<double> &own);

/// Over all processes, so that all base a decision on the same number.
double collective_max(MPI_Comm communicator, double value);
double collective_sum(MPI_Comm communicator, double value);

/// Whether MPI has been initialised and not yet finalised.
bool is_mpi_running();

/// MPI_COMM_SELF for a serial mesh.
template <typename Mesh>
MPI_Comm communicator_of(const Mesh &mesh) {
#if DEAL_II_VERSION_GTE(9, 7, 0)
  return mesh.get_mpi_communicator();
#else
  return mesh.get_communicator();
#endif
}

} // namespace ultradeal::internal
