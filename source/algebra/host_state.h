#pragma once

#include <cfenv>

/// Settings that the library needs, and gives back to the program as it found them.
namespace ultradeal::internal {

/// While it lives, this thread's arithmetic is the default one: no traps, rounding to nearest, and
/// gradual underflow. The solver makes infinities and NaNs on purpose, and checks for them.
class DefaultArithmetic {
public:
  DefaultArithmetic();
  DefaultArithmetic(const DefaultArithmetic &) = delete;
  DefaultArithmetic &operator=(const DefaultArithmetic &) = delete;
  ~DefaultArithmetic();

private:
  femode_t modes{};
  int flags_to_keep;
};

/// While one lives, OpenBLAS uses none of its own threads. They obey no limit of the program's,
/// compete with parallel_for's, and need a larger stack than a worker has.
class SerialBlas {
public:
  SerialBlas();
  SerialBlas(const SerialBlas &) = delete;
  SerialBlas &operator=(const SerialBlas &) = delete;
  ~SerialBlas();
};

} // namespace ultradeal::internal
