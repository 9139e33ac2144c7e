#include "product/reference_interval.h"

#include "algebra/lapack.h"

#include <map>

namespace ultradeal::internal {
namespace {

/// Larger tables take megabytes, and little time beside the solve that needs them.
constexpr Index largest_kept_interval = 128;

/// For each coefficient of a continuous polynomial, its column of integrated_legendre(). With the
/// parities apart, a symmetric operator's matrix falls into two blocks.
std::vector<Index> order_of_coefficients(Index n) {
  std::vector<Index> columns{0};
  for (const Index first : {2, 3})
    for (Index k = first; k < n; k += 2)
      columns.push_back(k);
  columns.push_back(1);
  return columns;
}

/// The Legendre coefficients of the bump at one end: (1 + x) P'_(n-1), or its mirror image, scaled.
Vector<double> bump_at(int end, Index n) {
  Vector<double> bump = Vector<double>::LinSpaced(n, 1, static_cast<double>(2 * n - 1));
  bump[n - 1] = static_cast<double>(n - 1);
  bump /= bump.sum();
  for (Index k = 1; k < n && end == 0; k += 2)
    bump[k] = -bump[k];
  return bump;
}

} // namespace

std::shared_ptr<const ReferenceInterval> ReferenceInterval::of(LineFamily family, Index size) {
  static std::mutex mutex;
  static std::map<std::pair<LineFamily, Index>, std::weak_ptr<const ReferenceInterval>> known;
  static std::vector<std::shared_ptr<const ReferenceInterval>> kept;
  const std::lock_guard lock(mutex);
  std::shared_ptr<const ReferenceInterval> own = known[{family, size}].lock();
  if (!own) {
    known[{family, size}] = own = std::make_shared<const ReferenceInterval>(family, size);
    if (size <= largest_kept_interval)
      kept.push_back(own);
  }
  return own;
}

ReferenceInterval::ReferenceInterval(LineFamily family, Index size) : rule(size + 1) {
  // A pressure is stable two degrees below the velocity.
  const Index n = family == LineFamily::pressure ? size - 2 : size;
  to_legendre = Matrix<double>::Identity(n, n);
  if (family == LineFamily::continuous)
    to_legendre = integrated_legendre(n)(Eigen::all, order_of_coefficients(n));
  const Matrix<double> conversion = legendre_to_chebyshev(n);
  to_chebyshev = product(conversion, Form::plain, to_legendre, Form::plain);
  from_values = product(conversion, Form::plain, legendre_analysis(rule, n), Form::plain);
  // The sizes of coefficients then say what they do to the values, as Chebyshev's do.
  for (Index k = 1; k + 1 < n && family == LineFamily::continuous; ++k) {
    const double size = max_norm(to_chebyshev.col(k));
    to_legendre.col(k) /= size;
    to_chebyshev.col(k) /= size;
  }
  const Matrix<double> table = rule.table(n);
  const Matrix<double> slopes =
      product(legendre_differentiation(n), Form::plain, to_legendre, Form::plain);
  for (const unsigned int order : {0, 1}) {
    const Matrix<double> &own = order == 0 ? to_legendre : slopes;
    inside[order] = product(table, Form::plain, own, Form::plain);
    on_ends[order] =
        product(legendre_table(Eigen::Vector2d(-1, 1), n), Form::plain, own, Form::plain);
  }
  if (family == LineFamily::continuous)
    on_ends[0] = on_ends[0].array().round();
}

const ReferenceInterval::Bumps &ReferenceInterval::bumps() const {
  std::call_once(has_bumps, [&] {
    const Index n = to_legendre.rows();
    Matrix<double> basis = to_legendre;
    basis.col(0) = bump_at(0, n);
    basis.col(n - 1) = bump_at(1, n);
    found.analysis = solve_dense(basis, legendre_analysis(rule, n));
    found.synthesis = Matrix<double>::Identity(n, n);
    const std::array ends{Index{0}, n - 1};
    found.synthesis(Eigen::seq(1, n - 2), ends) =
        solve_dense<double>(to_legendre, basis(Eigen::all, ends)).middleRows(1, n - 2);
  });
  return found;
}

} // namespace ultradeal::internal
