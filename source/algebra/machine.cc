#include "algebra/machine.h"

#include "algebra/host_state.h"

#include <cblas.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <tbb/blocked_range.h>
#include <tbb/global_control.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <fstream>
#include <limits>
#include <map>
#include <memory>

// NOLINTNEXTLINE(readability-identifier-naming): only OpenBLAS's threaded builds have it.
extern "C" [[gnu::weak]] int blas_thread_shutdown_();

namespace ultradeal::internal {
namespace {
/// Waking a thread takes about as long as this many operations.
constexpr double least_parallel_work = 5e4;

std::atomic<unsigned int (*)()> followed_limit = nullptr;

double limit_of_container() {
  std::ifstream file("/sys/fs/cgroup/memory.max");
  file.imbue(std::locale::classic());
  double bytes = 0;
  return file >> bytes ? bytes : std::numeric_limits<double>::infinity();
}
} // namespace

void follow_thread_limit(unsigned int (*limit)()) {
  followed_limit = limit;
}

int n_threads() {
  auto allowed = tbb::global_control::active_value(tbb::global_control::max_allowed_parallelism);
  if (const auto limit = followed_limit.load())
    allowed = std::clamp<std::size_t>(limit(), 1, allowed);
  return std::min(static_cast<int>(allowed), tbb::this_task_arena::max_concurrency());
}

void parallel_for(std::ptrdiff_t count, double cost_each,
                  const std::function<void(std::ptrdiff_t, std::ptrdiff_t)> &work) {
  if (count <= 0)
    return;
  const int n_allowed =
      count == 1 || static_cast<double>(count) * cost_each < least_parallel_work ? 1 : n_threads();
  if (n_allowed == 1) {
    work(0, count);
    return;
  }
  const auto share_out = [&] {
    tbb::parallel_for(
        tbb::blocked_range<std::ptrdiff_t>(0, count),
        [&](const auto &range) {
          const DefaultArithmetic arithmetic; // TBB gives each task the program's modes.
          work(range.begin(), range.end());
        },
        tbb::static_partitioner());
  };
  // Isolation keeps a waiting thread from taking up a caller's task that needs a lock it holds.
  const auto isolated = [&] { tbb::this_task_arena::isolate(share_out); };
  if (n_allowed == tbb::this_task_arena::max_concurrency()) {
    isolated();
    return;
  }
  thread_local std::map<int, tbb::task_arena> narrower;
  narrower.try_emplace(n_allowed, n_allowed).first->second.execute(isolated);
}

void parallel_tasks(std::ptrdiff_t count, double mean_cost,
                    const std::function<void(std::ptrdiff_t)> &work) {
  std::atomic<std::ptrdiff_t> next = 0;
  parallel_for(count, mean_cost, [&](std::ptrdiff_t /*begin*/, std::ptrdiff_t /*end*/) {
    for (std::ptrdiff_t k = next++; k < count; k = next++)
      work(k);
  });
}

void limit_threads(unsigned int count) {
  static std::unique_ptr<tbb::global_control> limit;
  limit.reset();
  if (count > 0)
    limit =
        std::make_unique<tbb::global_control>(tbb::global_control::max_allowed_parallelism, count);
  openblas_set_num_threads(1);
  if (blas_thread_shutdown_ != nullptr)
    blas_thread_shutdown_(); // Its idle threads would spin on our cores for a while.
}

void prefer_huge_pages([[maybe_unused]] void *block, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge_page = std::size_t{1} << 21U;
  if (std::align(huge_page, huge_page, block, bytes) != nullptr)
    madvise(block, bytes - bytes % huge_page, MADV_HUGEPAGE); // Only advice: failure is harmless.
#endif
}

double memory_limit() {
  double bytes =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGE_SIZE));
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
  static const double of_container = limit_of_container(); // Small solves ask often.
  return std::min(bytes, of_container);
}

void require_memory(double bytes) {
  if (const double limit = memory_limit(); bytes > limit)
    throw std::length_error(
        fmt::format("it needs about {:.3g} GB of memory, and the limit here is {:.3g} GB",
                    bytes / 1e9, limit / 1e9));
}

} // namespace ultradeal::internal
