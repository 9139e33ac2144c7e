#pragma once

/// Compiles a function for AVX-512, AVX2 and plain x86-64; the loader picks one.
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define ULTRADEAL_VECTORISED                                                                       \
  __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define ULTRADEAL_VECTORISED
#endif

/// For the helpers of such a function, which must be compiled with it to share its instructions.
#define ULTRADEAL_INLINE __attribute__((always_inline)) inline
