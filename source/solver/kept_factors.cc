#include <ultradeal/spectral_options.h>

#include "algebra/factor_store.h"
#include "algebra/machine.h"

namespace ultradeal {
namespace {

constexpr double most_kept_bytes = 1e9;
/// On a small machine, the solves themselves need the rest.
constexpr double kept_share_of_memory = 0.1;

} // namespace

KeptFactors::KeptFactors()
    : shared(std::make_shared<internal::FactorStore>(
          std::min(most_kept_bytes, kept_share_of_memory * internal::memory_limit()))) {}

std::size_t KeptFactors::n_reuses() const {
  return shared->n_reuses();
}

} // namespace ultradeal
