#pragma once

#include "algebra/types.h"
#include "algebra/vectorised.h"

#include <cstdint>
#include <cstring>

/// Numbers that go through the same recurrence side by side, in vector registers.
namespace ultradeal::internal {

using Quad [[gnu::vector_size(32)]] = double;
using QuadBits [[gnu::vector_size(32)]] = std::int64_t;

/// Aligned by hand, since a compiler's choice depends on the instruction set.
template <int NQuads>
struct alignas(32) Lanes {
  Quad quads[NQuads];
};

template <int N>
ULTRADEAL_INLINE double lane(const Lanes<N> &pack, Index l) {
  return pack.quads[l / 4][l % 4];
}
template <int N>
ULTRADEAL_INLINE void set_lane(Lanes<N> &pack, Index l, double value) {
  pack.quads[l / 4][l % 4] = value;
}

/// At any alignment.
ULTRADEAL_INLINE Quad load_quad(const double *entries) {
  Quad quad;
  std::memcpy(&quad, entries, sizeof quad);
  return quad;
}
ULTRADEAL_INLINE void store_quad(double *entries, Quad quad) {
  std::memcpy(entries, &quad, sizeof quad);
}

/// Returns the lanes whose quad k is a formula in k.
#define ULTRADEAL_EACH_QUAD(formula)                                                               \
  Lanes<N> result;                                                                                 \
  _Pragma("GCC unroll 8") for (int k = 0; k < N; ++k) result.quads[k] = (formula);                 \
  return result

template <int N>
ULTRADEAL_INLINE Lanes<N> operator+(const Lanes<N> &a, const Lanes<N> &b) {
  ULTRADEAL_EACH_QUAD(a.quads[k] + b.quads[k]);
}
template <int N>
ULTRADEAL_INLINE Lanes<N> operator-(const Lanes<N> &a, const Lanes<N> &b) {
  ULTRADEAL_EACH_QUAD(a.quads[k] - b.quads[k]);
}
template <int N>
ULTRADEAL_INLINE Lanes<N> operator*(const Lanes<N> &a, const Lanes<N> &b) {
  ULTRADEAL_EACH_QUAD(a.quads[k] * b.quads[k]);
}
template <int N>
ULTRADEAL_INLINE Lanes<N> operator*(const Lanes<N> &a, double b) {
  ULTRADEAL_EACH_QUAD(a.quads[k] * b);
}
template <int N>
ULTRADEAL_INLINE Lanes<N> magnitude(const Lanes<N> &a) {
  ULTRADEAL_EACH_QUAD(reinterpret_cast<Quad>(reinterpret_cast<QuadBits>(a.quads[k]) & INT64_MAX));
}

/// a where `test` is positive, and b elsewhere.
template <int N>
ULTRADEAL_INLINE Lanes<N> where(const Lanes<N> &test, const Lanes<N> &a, const Lanes<N> &b) {
  ULTRADEAL_EACH_QUAD(test.quads[k] > 0 ? a.quads[k] : b.quads[k]);
}

/// `tiny` stands in for zero.
template <int N>
ULTRADEAL_INLINE Lanes<N> reciprocal(const Lanes<N> &a, double tiny) {
  ULTRADEAL_EACH_QUAD(1 / (a.quads[k] == 0 ? a.quads[k] + tiny : a.quads[k]));
}

/// An assignment of the whole struct would go through narrower registers.
template <int N>
ULTRADEAL_INLINE void store(Lanes<N> &target, const Lanes<N> &value) {
#pragma GCC unroll 8
  for (int k = 0; k < N; ++k)
    target.quads[k] = value.quads[k];
}

template <int N>
ULTRADEAL_INLINE bool any_positive(const Lanes<N> &a) {
  QuadBits found = a.quads[0] > 0;
#pragma GCC unroll 8
  for (int k = 1; k < N; ++k)
    found |= a.quads[k] > 0;
  return (found[0] | found[1] | found[2] | found[3]) != 0;
}

#undef ULTRADEAL_EACH_QUAD

/// The rows of a 4 x 4 matrix become its columns.
ULTRADEAL_INLINE Lanes<4> transposed(const Lanes<4> &rows) {
  const auto &[a, b, c, d] = rows.quads;
  const Quad even_ab = __builtin_shufflevector(a, b, 0, 4, 2, 6);
  const Quad odd_ab = __builtin_shufflevector(a, b, 1, 5, 3, 7);
  const Quad even_cd = __builtin_shufflevector(c, d, 0, 4, 2, 6);
  const Quad odd_cd = __builtin_shufflevector(c, d, 1, 5, 3, 7);
  return {{__builtin_shufflevector(even_ab, even_cd, 0, 1, 4, 5),
           __builtin_shufflevector(odd_ab, odd_cd, 0, 1, 4, 5),
           __builtin_shufflevector(even_ab, even_cd, 2, 3, 6, 7),
           __builtin_shufflevector(odd_ab, odd_cd, 2, 3, 6, 7)}};
}

struct ComplexLanes {
  Lanes<2> real, imag;
};

ULTRADEAL_INLINE Complex lane(const ComplexLanes &pack, Index l) {
  return {lane(pack.real, l), lane(pack.imag, l)};
}
ULTRADEAL_INLINE void set_lane(ComplexLanes &pack, Index l, const Complex &value) {
  set_lane(pack.real, l, value.real());
  set_lane(pack.imag, l, value.imag());
}

ULTRADEAL_INLINE ComplexLanes operator+(const ComplexLanes &a, const ComplexLanes &b) {
  return {a.real + b.real, a.imag + b.imag};
}
ULTRADEAL_INLINE ComplexLanes operator-(const ComplexLanes &a, const ComplexLanes &b) {
  return {a.real - b.real, a.imag - b.imag};
}
ULTRADEAL_INLINE ComplexLanes operator*(const ComplexLanes &a, const ComplexLanes &b) {
  return {a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real};
}
ULTRADEAL_INLINE ComplexLanes operator*(const ComplexLanes &a, const Complex &b) {
  return {a.real * b.real() - a.imag * b.imag(), a.real * b.imag() + a.imag * b.real()};
}
ULTRADEAL_INLINE Lanes<2> magnitude(const ComplexLanes &a) {
  return magnitude(a.real) + magnitude(a.imag);
}
ULTRADEAL_INLINE ComplexLanes where(const Lanes<2> &test, const ComplexLanes &a,
                                    const ComplexLanes &b) {
  return {where(test, a.real, b.real), where(test, a.imag, b.imag)};
}
ULTRADEAL_INLINE ComplexLanes reciprocal(const ComplexLanes &a, double tiny) {
  // Scaled first, so that the square neither overflows nor underflows.
  const Lanes<2> size = magnitude(a);
  const Lanes<2> scale = reciprocal(size, tiny);
  const Lanes<2> real = a.real * scale;
  const Lanes<2> imag = a.imag * scale;
  const Lanes<2> factor = scale * reciprocal(real * real + imag * imag, 1);
  return {where(size, real * factor, scale), imag * factor * -1.};
}
ULTRADEAL_INLINE void store(ComplexLanes &target, const ComplexLanes &value) {
  store(target.real, value.real);
  store(target.imag, value.imag);
}

/// A number is one lane.
template <typename Scalar>
concept OneLane = std::is_same_v<Scalar, double> || is_complex<Scalar>;

template <OneLane Scalar>
ULTRADEAL_INLINE Scalar lane(const Scalar &pack, Index /*l*/) {
  return pack;
}
template <OneLane Scalar>
ULTRADEAL_INLINE void set_lane(Scalar &pack, Index /*l*/, const Scalar &value) {
  pack = value;
}

template <OneLane Scalar>
ULTRADEAL_INLINE Scalar where(double test, const Scalar &a, const Scalar &b) {
  return test > 0 ? a : b;
}
template <OneLane Scalar>
ULTRADEAL_INLINE Scalar reciprocal(const Scalar &a, double tiny) {
  return 1. / (a == Scalar(0) ? Scalar(tiny) : a);
}
template <OneLane Scalar>
ULTRADEAL_INLINE void store(Scalar &target, const Scalar &value) {
  target = value;
}
ULTRADEAL_INLINE bool any_positive(double a) {
  return a > 0;
}

} // namespace ultradeal::internal
