#pragma once

#include <cstdint>

namespace ultradeal::internal {

/// A number in (-1, 1) that depends only on the position, so that results do not depend on the
/// order of evaluation or the number of threads. The mixer is Vigna's SplitMix64.
inline double pseudo_random(std::int64_t row, std::int64_t column = 0) {
  std::uint64_t bits = static_cast<std::uint64_t>(row + 1) * 0x9e3779b97f4a7c15U +
                       static_cast<std::uint64_t>(column) * 0xd1b54a32d192ed03U;
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
  return static_cast<double>(static_cast<std::int64_t>(bits)) * 0x1p-63;
}

} // namespace ultradeal::internal
