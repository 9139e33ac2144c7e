#pragma once

#include <functional>

namespace ultradeal::benchmark {

/// The shortest of some runs, in seconds. It repeats until 2 seconds have passed, at most 8 times,
/// and at least twice unless one run takes 15 seconds.
double best_time(const std::function<void()> &work);

/// For the library, deal.II and BLAS together.
void use_threads(unsigned int count);

/// G: the seconds for one product of two n x n matrices.
double product_time(std::size_t n);

/// The most memory that `work` holds at once beyond what was in use, in bytes. Linux only.
double peak_memory(const std::function<void()> &work);

} // namespace ultradeal::benchmark
