#include "algebra/sparse_lu.h"

#include <umfpack.h>

#include <stdexcept>
#include <string>

namespace ultradeal::internal {
namespace {

void check_umfpack(std::int64_t status) {
  if (status == UMFPACK_ERROR_out_of_memory)
    throw std::length_error("the sparse factors do not fit in memory");
  if (status < 0)
    throw std::runtime_error("UMFPACK failed with status " + std::to_string(status));
}

template <typename Scalar>
double *packed(const Scalar *numbers) {
  return reinterpret_cast<double *>(const_cast<Scalar *>(numbers));
}

} // namespace

template <typename Scalar>
SparseLu<Scalar>::SparseLu(Index n, Entries entries) : control(UMFPACK_CONTROL) {
  umfpack_dl_defaults(control.data());
  control[UMFPACK_IRSTEP] = 0; // The caller refines, so the matrix need not be kept.
  control[UMFPACK_STRATEGY] = UMFPACK_STRATEGY_UNSYMMETRIC;

  const auto count = std::ssize(entries.values);
  std::vector<std::int64_t> starts(n + 1);
  std::vector<std::int64_t> rows(count + 1);
  Vector<Scalar> storage(count + 1);
  double *values = packed(storage.data());
  void *symbolic = nullptr;
  void *numeric = nullptr;
  std::int64_t status = 0;
  if constexpr (is_complex<Scalar>) {
    check_umfpack(umfpack_zl_triplet_to_col(
        n, n, count, entries.rows.data(), entries.columns.data(), packed(entries.values.data()),
        nullptr, starts.data(), rows.data(), values, nullptr, nullptr));
    entries = {};
    check_umfpack(umfpack_zl_symbolic(n, n, starts.data(), rows.data(), values, nullptr, &symbolic,
                                      control.data(), nullptr));
    status = umfpack_zl_numeric(starts.data(), rows.data(), values, nullptr, symbolic, &numeric,
                                control.data(), nullptr);
    umfpack_zl_free_symbolic(&symbolic);
    factors = {numeric, [](void *pointer) { umfpack_zl_free_numeric(&pointer); }};
  } else {
    check_umfpack(umfpack_dl_triplet_to_col(n, n, count, entries.rows.data(),
                                            entries.columns.data(), entries.values.data(),
                                            starts.data(), rows.data(), values, nullptr));
    entries = {};
    check_umfpack(umfpack_dl_symbolic(n, n, starts.data(), rows.data(), values, &symbolic,
                                      control.data(), nullptr));
    status = umfpack_dl_numeric(starts.data(), rows.data(), values, symbolic, &numeric,
                                control.data(), nullptr);
    umfpack_dl_free_symbolic(&symbolic);
    factors = {numeric, [](void *pointer) { umfpack_dl_free_numeric(&pointer); }};
  }
  check_umfpack(status);
}

template <typename Scalar>
Vector<Scalar> SparseLu<Scalar>::solve(const Vector<Scalar> &right_side) const {
  Vector<Scalar> x(right_side.size());
  if constexpr (is_complex<Scalar>)
    check_umfpack(umfpack_zl_solve(UMFPACK_A, nullptr, nullptr, nullptr, nullptr, packed(x.data()),
                                   nullptr, packed(right_side.data()), nullptr, factors.get(),
                                   control.data(), nullptr));
  else
    check_umfpack(umfpack_dl_solve(UMFPACK_A, nullptr, nullptr, nullptr, x.data(),
                                   right_side.data(), factors.get(), control.data(), nullptr));
  return x;
}

template class SparseLu<double>;
template class SparseLu<Complex>;

} // namespace ultradeal::internal
