#pragma once

#include "algebra/types.h"

#include <memory>

struct fftw_plan_s;

namespace ultradeal::internal {

/// A complex number, or the entries of two real lines that are transformed at once.
using Pair [[gnu::vector_size(16), gnu::may_alias]] = double;

/// FFTW's forward transform of one complex line, with its buffers. It serves one thread.
class Fft {
public:
  explicit Fft(Index length);

  Pair *input() const { return reinterpret_cast<Pair *>(buffers[0].get()); }
  const Pair *output() const { return reinterpret_cast<const Pair *>(buffers[1].get()); }

  /// It leaves the input as it is.
  void run() const;

  using Buffer = std::unique_ptr<Complex[], void (*)(void *)>;

private:
  fftw_plan_s *plan;
  std::array<Buffer, 2> buffers;
};

} // namespace ultradeal::internal
