#include "algebra/host_state.h"

#include <cblas.h>
#include <tbb/task_arena.h>

#include <mutex>

namespace ultradeal::internal {
namespace {

struct BlasThreads {
  std::mutex mutex;
  int n_holders = 0;
  int of_program = 1;
} blas_threads;

} // namespace

// Modes and flags are handled apart, since saving the whole environment takes longer than
// evaluating a solution at a point.
DefaultArithmetic::DefaultArithmetic() {
  const int traps = fegetexcept();
  // A flag that is up when its trap is set again would spring it.
  flags_to_keep = std::fetestexcept(FE_ALL_EXCEPT) & ~traps;
  // The program's own tasks get the modes that this thread had when it first used TBB.
  if (traps != 0)
    tbb::this_task_arena::isolate([] {});
  fegetmode(&modes);
  fesetmode(FE_DFL_MODE);
}

DefaultArithmetic::~DefaultArithmetic() {
  if (const int raised = std::fetestexcept(FE_ALL_EXCEPT) & ~flags_to_keep; raised != 0)
    std::feclearexcept(raised);
  fesetmode(&modes);
}

SerialBlas::SerialBlas() {
  const std::lock_guard lock(blas_threads.mutex);
  if (blas_threads.n_holders++ > 0)
    return;
  blas_threads.of_program = openblas_get_num_threads();
  if (blas_threads.of_program > 1)
    openblas_set_num_threads(1);
}

SerialBlas::~SerialBlas() {
  const std::lock_guard lock(blas_threads.mutex);
  if (--blas_threads.n_holders == 0 && blas_threads.of_program > 1)
    openblas_set_num_threads(blas_threads.of_program);
}

} // namespace ultradeal::internal
