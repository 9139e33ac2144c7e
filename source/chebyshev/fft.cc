#include "chebyshev/fft.h"

#include <fftw3.h>

#include <map>
#include <mutex>

namespace ultradeal::internal {
namespace {

Fft::Buffer allocate(Index n) {
  Fft::Buffer buffer(reinterpret_cast<Complex *>(fftw_alloc_complex(n)), &fftw_free);
  if (!buffer)
    throw std::bad_alloc();
  return buffer;
}

fftw_complex *raw(Complex *numbers) {
  return reinterpret_cast<fftw_complex *>(numbers);
}

/// FFTW's planner is not thread-safe, and planning costs more than a small transform, so plans
/// are made under a lock and kept. Running them needs no lock.
fftw_plan plan_for(Index length) {
  static std::mutex planner;
  // Never destroyed: the program may have cleaned up FFTW by then.
  static auto &plans = *new std::map<Index, fftw_plan>;
  const std::lock_guard lock(planner);
#ifdef ULTRADEAL_SHARES_FFTW
  // The program may be planning too.
  if (plans.empty())
    fftw_make_planner_thread_safe();
#endif
  fftw_plan &plan = plans[length];
  if (plan == nullptr)
    plan = fftw_plan_dft_1d(static_cast<int>(length), raw(allocate(length).get()),
                            raw(allocate(length).get()), FFTW_FORWARD, FFTW_ESTIMATE);
  if (plan == nullptr)
    throw std::runtime_error("FFTW could not plan a transform");
  return plan;
}

} // namespace

Fft::Fft(Index length) : plan(plan_for(length)), buffers{allocate(length), allocate(length)} {}

void Fft::run() const {
  fftw_execute_dft(plan, raw(buffers[0].get()), raw(buffers[1].get()));
}

} // namespace ultradeal::internal
