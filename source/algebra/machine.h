#pragma once

#include <cstddef>
#include <functional>

namespace ultradeal::internal {

/// Calls work(begin, end) on pieces of [0, count), on several threads if that pays.
/// `cost_each` is roughly the number of operations for one index.
void parallel_for(std::ptrdiff_t count, double cost_each,
                  const std::function<void(std::ptrdiff_t, std::ptrdiff_t)> &work);

/// The same for tasks of unequal cost: each thread calls work(k) for the next k that is left.
void parallel_tasks(std::ptrdiff_t count, double mean_cost,
                    const std::function<void(std::ptrdiff_t)> &work);

/// The number of threads that parallel_for may use.
int n_threads();

/// Makes parallel_for keep within whatever this function returns, as well as TBB's own limits.
void follow_thread_limit(unsigned int (*limit)());

/// For a program of this project's: limits the whole process to this many threads (0: one for each
/// core), in one pool that BLAS shares.
void limit_threads(unsigned int count);

/// Asks for huge pages for a large block that is yet to be written. The faults of small pages take
/// longer than most passes over a matrix do.
void prefer_huge_pages(void *block, std::size_t bytes);

/// The bytes that this process may use: physical memory, or a lower limit set on the process.
double memory_limit();

/// The share of that which factors or Krylov vectors may take.
inline constexpr double memory_share = 0.4;

/// Throws a std::length_error that names the amounts, if this process cannot have so many bytes.
void require_memory(double bytes);

} // namespace ultradeal::internal
