#pragma once

#include <cstddef>
#include <functional>

namespace ultradeal::internal {

/// Calls work(begin, end) on pieces of [0, count), on several threads if that pays.
/// `cost_each` is roughly the number of operations for one index.
void parallel_for(std::ptrdiff_t count, double cost_each,
                  const std::function<void(std::ptrdiff_t, std::ptrdiff_t)> &work);

/// The number of threads that parallel_for may use.
int n_threads();

/// Limits the whole process to this many threads (0: one for each core), in one pool that
/// BLAS shares.
void limit_threads(unsigned int count);

/// The bytes that this process may use: physical memory, or a lower limit set on the process.
double memory_limit();

} // namespace ultradeal::internal
