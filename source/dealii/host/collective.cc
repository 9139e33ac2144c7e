#include "dealii/host/collective.h"

#include <ultradeal/solution.h>

#include "dealii/translation.h"

namespace ultradeal::internal {
namespace {

namespace mpi = dealii::Utilities::MPI;

/// An exception's kind, its message and its entry.
using Fault = std::vector<std::string>;

Fault describe(const std::exception_ptr &thrown) {
  try {
    std::rethrow_exception(thrown);
  } catch (const ExcInvalidInput &error) {
    return {"invalid", error.cause, error.entry};
  } catch (const ExcSingular &error) {
    return {"singular", error.what()};
  } catch (const ExcUnresolved &error) {
    return {"unresolved", error.what()};
  } catch (const ExcOutputFailed &error) {
    return {"output", error.what()};
  } catch (const std::bad_alloc &) {
    return {"memory"};
  } catch (const std::exception &error) {
    return {"other", error.what()};
  } catch (...) {
    return {"other", "another process threw something that is not an exception."};
  }
}

[[noreturn]] void throw_like(const Fault &fault) {
  if (fault[0] == "invalid")
    throw ExcInvalidInput(fault[1], fault[2]);
  if (fault[0] == "singular")
    throw ExcSingular(fault[1]);
  if (fault[0] == "unresolved")
    throw ExcUnresolved(fault[1]);
  if (fault[0] == "output")
    throw ExcOutputFailed(fault[1]);
  if (fault[0] == "memory")
    throw std::bad_alloc();
  throw Exception(fault[1]);
}

} // namespace

void collectively(MPI_Comm communicator, const std::function<void()> &work) {
  std::exception_ptr thrown;
  try {
    translating(work);
  } catch (...) {
    if (communicator == MPI_COMM_SELF)
      throw;
    thrown = std::current_exception();
  }
  if (collective_max(communicator, thrown ? 1 : 0) == 0)
    return;
  const Fault own = thrown ? describe(thrown) : Fault();
  for (const Fault &fault : mpi::all_gather(communicator, own))
    if (!fault.empty())
      fault == own ? std::rethrow_exception(thrown) : throw_like(fault);
}

void together(MPI_Comm communicator, const std::function<void()> &work) {
  communicator == MPI_COMM_SELF ? work() : collectively(communicator, work);
}

void add_over_processes(MPI_Comm communicator, std::span<double> numbers) {
  if (communicator != MPI_COMM_SELF && !numbers.empty())
    mpi::sum(dealii::ArrayView<const double>(numbers.data(), numbers.size()), communicator,
             dealii::ArrayView<double>(numbers.data(), numbers.size()));
}

void add_over_processes(MPI_Comm communicator, std::span<std::complex<double>> numbers) {
  add_over_processes(communicator,
                     {reinterpret_cast<double *>(numbers.data()), 2 * numbers.size()});
}

std::vector<double> collective_list(MPI_Comm communicator, const std::vector<double> &own) {
  if (communicator == MPI_COMM_SELF)
    return own;
  std::vector<double> all;
  for (const std::vector<double> &some : mpi::all_gather(communicator, own))
    all.insert(all.end(), some.begin(), some.end());
  return all;
}

double collective_max(MPI_Comm communicator, double value) {
  return communicator == MPI_COMM_SELF ? value : mpi::max(value, communicator);
}

double collective_sum(MPI_Comm communicator, double value) {
  return communicator == MPI_COMM_SELF ? value : mpi::sum(value, communicator);
}

bool is_mpi_running() {
  int is_finalised = 0;
  MPI_Finalized(&is_finalised);
  return is_finalised == 0 && mpi::job_supports_mpi();
}

} // namespace ultradeal::internal
