#pragma once

#include "algebra/lapack.h"

// NOLINTBEGIN(readability-identifier-naming): LAPACKE chooses these names.
#define lapack_complex_float std::complex<float>
#define lapack_complex_double std::complex<double>
// NOLINTEND(readability-identifier-naming)
#include <cblas.h>
#include <lapacke.h>

#include <stdexcept>
#include <string>

/// What the files that call LAPACK share.
namespace ultradeal::internal::lapack {

inline constexpr int layout = LAPACK_COL_MAJOR;

inline int to_int(Index value) {
  if (value > std::numeric_limits<int>::max())
    throw std::length_error("a matrix is too large for LAPACK");
  return static_cast<int>(value);
}

inline void check(int status, const char *routine) {
  if (status == LAPACK_WORK_MEMORY_ERROR)
    throw std::bad_alloc();
  if (status != 0)
    throw std::runtime_error(std::string("LAPACK's ") + routine + " failed with status " +
                             std::to_string(status));
}

/// Picks the real or the complex routine.
template <typename Scalar, typename RealRoutine, typename ComplexRoutine>
constexpr auto pick(RealRoutine real_routine, ComplexRoutine complex_routine) {
  if constexpr (is_complex<Scalar>)
    return complex_routine;
  else
    return real_routine;
}

template <typename View>
int stride_of(const View &matrix) {
  return to_int(std::max<Index>(1, matrix.outerStride()));
}

} // namespace ultradeal::internal::lapack
