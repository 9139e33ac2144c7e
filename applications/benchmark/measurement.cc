#include "measurement.h"

#include "algebra/lapack.h"

#include <deal.II/base/multithread_info.h>

#include <malloc.h>

#include <chrono>
#include <fstream>

namespace ultradeal::benchmark {

using namespace internal;

namespace {

/// A larger product runs at the same rate, and takes too long to time.
constexpr std::size_t largest_timed_product = 4097;

double status_in_bytes(const std::string &key) {
  std::ifstream status("/proc/self/status");
  double kilobytes = 0;
  for (std::string word; status >> word;)
    if (word == key)
      status >> kilobytes;
  return 1024 * kilobytes;
}

} // namespace

double best_time(const std::function<void()> &work) {
  double best = infinity;
  double total = 0;
  for (int run = 0; run < 8 && total < (run < 2 ? 15 : 2); ++run) {
    const auto start = std::chrono::steady_clock::now();
    work();
    const double seconds =
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    best = std::min(best, seconds);
    total += seconds;
  }
  return best;
}

void use_threads(unsigned int count) {
  dealii::MultithreadInfo::set_thread_limit(count);
  limit_threads(count);
}

double product_time(std::size_t n) {
  if (n > largest_timed_product)
    return product_time(largest_timed_product) *
           std::pow(static_cast<double>(n) / largest_timed_product, 3);
  const auto size = static_cast<Index>(n);
  const Matrix<double> a = Matrix<double>::Constant(size, size, 0.5);
  Matrix<double> c = a;
  return best_time([&] { gemm<double>(1, a, Form::plain, a, Form::plain, 1, c); });
}

double peak_memory(const std::function<void()> &work) {
  malloc_trim(0);
  std::ofstream("/proc/self/clear_refs") << "5"; // Resets this process's high-water mark.
  const double before = status_in_bytes("VmRSS:");
  work();
  return status_in_bytes("VmHWM:") - before;
}

} // namespace ultradeal::benchmark
