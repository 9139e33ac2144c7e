#include "measurement.h"

#include "algebra/lapack.h"

#include <malloc.h>

#include <chrono>
#include <fstream>

namespace ultradeal::benchmark {

using namespace internal;

namespace {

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
  for (int run = 0; run < 5 && total < 1; ++run) {
    const auto start = std::chrono::steady_clock::now();
    work();
    const double seconds =
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    best = std::min(best, seconds);
    total += seconds;
  }
  return best;
}

double product_time(std::size_t n) {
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
