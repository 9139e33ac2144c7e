#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>

namespace ultradeal {

namespace internal {
class FactorStore;
}

/// The solvers of the matrix equation, with the splitting ranks that they take.
enum class Algorithm {
  automatic,
  banded,        ///< 1
  almost_banded, ///< 1
  diagonal,      ///< 2; becomes schur unless one variable has a real spectrum
  schur,         ///< 2; becomes qz if nothing can be inverted
  qz,            ///< 2
  adi,           ///< 2; becomes diagonal unless the operator is real and definite
  block_banded,  ///< any
  gmres,         ///< any; for any other problem, GMRES on the factors of patches
  sparse_lu,     ///< the multifrontal factors of patches, for any problem
  patches        ///< the same, but a size is then that of each patch
};

/// Up to 1 GB of factorisations, which solves leave for later ones with the same operator: for a
/// further right side, or the next value of a parameter. They change no result. Copies share them,
/// and any number of threads may use them at once.
class KeptFactors {
public:
  KeptFactors();

  /// The factorisations that they have spared so far.
  std::size_t n_reuses() const;

  internal::FactorStore &store() const { return *shared; }

private:
  std::shared_ptr<internal::FactorStore> shared;
};

struct SpectralOptions {
  /// The error wanted, relative to the solution's largest magnitude.
  double tolerance = 1e-12;
  /// Chebyshev coefficients in each variable; 0 lets the solver choose.
  std::array<std::size_t, 2> size = {0, 0};
  /// Where adaptivity stops; 0 means 2049 for each of two variables, and 1048577 for one.
  std::array<std::size_t, 2> maximum_size = {0, 0};
  Algorithm algorithm = Algorithm::automatic;
  /// Whether to return an unresolved solution, instead of throwing ExcUnresolved.
  bool accept_unresolved = false;
  /// If set, is given a line of text before each step of a solve.
  std::function<void(const std::string &)> progress = {};

  /// The gigabytes that a solution in time may take. A longer run ends there, unresolved.
  double maximum_memory = 2;

  /// If set, is asked after each step in time. Once it returns true the run ends there, unresolved.
  std::function<bool()> is_interrupted = {};
  /// `size` and `maximum_size` for a third variable.
  std::size_t third_size = 0, third_maximum_size = 0;

  /// If set, linear steady problems in one or two variables look here for their factorisations.
  std::optional<KeptFactors> kept_factors = {};
};

} // namespace ultradeal
