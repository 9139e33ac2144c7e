#include "model/dispersion.h"

#include "algebra/lapack.h"

namespace ultradeal::internal {
namespace {

/// A root beyond this, in units of the duration, stands for a constraint and not for a mode.
constexpr double fastest_root = 1e7;

/// The matrices that multiply each power of s times the duration, side by side.
Matrix<Complex> symbol_of(const std::vector<FrozenTerm> &terms, Index point, Coordinates wave,
                          double duration) {
  Index n = 0;
  Index order = 0;
  for (const FrozenTerm &term : terms) {
    n = std::max<Index>(n, std::max(term.equation, term.unknown) + 1);
    order = std::max<Index>(order, term.time_order);
  }
  Matrix<Complex> symbol = Matrix<Complex>::Zero(n, n * (order + 1));
  for (const FrozenTerm &term : terms) {
    Complex entry = term.values[point];
    for (const int axis : all_axes)
      for (unsigned int k = 0; k < term.test[axis] + term.trial[axis]; ++k)
        entry *= Complex(0, k < term.test[axis] ? -wave[axis] : wave[axis]);
    for (unsigned int k = 0; k < term.time_order; ++k)
      entry /= duration;
    symbol(term.equation, term.time_order * n + term.unknown) += entry;
  }
  return symbol;
}

} // namespace

std::vector<Complex> growth_rates(const std::vector<FrozenTerm> &terms, Index point,
                                  Coordinates wave, double duration) {
  Matrix<Complex> symbol = symbol_of(terms, point, wave, duration);
  const Index m = symbol.rows();
  const Index n = symbol.cols() - m;
  if (n == 0 || !symbol.allFinite() || symbol.rightCols(m).isZero(0))
    return {};
  if (n == 1)
    return {-symbol(0) / symbol(1) / duration};
  if (m == 1 && n == 2) {
    const Complex middle = -symbol(1) / symbol(2) / 2.;
    const Complex product = symbol(0) / symbol(2);
    const Complex root = std::sqrt(middle * middle - product);
    const Complex larger =
        std::abs(middle + root) > std::abs(middle - root) ? middle + root : middle - root;
    return {larger / duration, larger == 0. ? 0 : product / larger / duration};
  }

  // The roots are the eigenvalues of a companion pencil. Neither the equations' units nor the
  // unknowns' must decide which of them are finite.
  for (Index row = 0; row < m; ++row)
    symbol.row(row) /= std::max(max_norm(symbol.row(row)), std::numeric_limits<double>::min());
  for (Index j = 0; j < m; ++j)
    if (auto own = symbol(Eigen::all, Eigen::seq(j, Eigen::last, m)); max_norm(own) > 0)
      own /= max_norm(own);
  Matrix<Complex> a = Matrix<Complex>::Zero(n, n);
  Matrix<Complex> b = Matrix<Complex>::Identity(n, n);
  a.topRightCorner(n - m, n - m).setIdentity();
  a.bottomRows(m) = -symbol.leftCols(n);
  b.bottomRightCorner(m, m) = symbol.rightCols(m);
  const SchurForm<Complex> form = generalised_schur(a, b);
  std::vector<Complex> rates;
  for (Index k = 0; k < n; ++k)
    if (const Complex root = form.first(k, k) / form.second(k, k); std::abs(root) < fastest_root)
      rates.push_back(root / duration);
  return rates;
}

} // namespace ultradeal::internal
