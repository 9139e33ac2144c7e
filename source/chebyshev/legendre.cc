#include "chebyshev/legendre.h"

#include <numbers>

namespace ultradeal::internal {

namespace {

template <typename Real>
Matrix<Real> legendre_values(const Vector<Real> &points, Index n) {
  Matrix<Real> table = Matrix<Real>::Ones(points.size(), n);
  if (n > 1)
    table.col(1) = points;
  for (Index k = 1; k + 1 < n; ++k) {
    const auto degree = static_cast<Real>(k);
    table.col(k + 1) =
        ((2 * degree + 1) * points.cwiseProduct(table.col(k)) - degree * table.col(k - 1)) /
        (degree + 1);
  }
  return table;
}

} // namespace

GaussRule::GaussRule(Index n) : weights(n), exact_points(n) {
  // From this guess, Newton's method has more than double precision after four steps.
  constexpr int n_steps = 5;
  for (Index i = 0; 2 * i < n; ++i) {
    long double x = std::sin(std::numbers::pi * static_cast<double>(n - 1 - 2 * i) /
                             static_cast<double>(2 * n + 1));
    long double slope = 0;
    for (int step = 0; step < n_steps; ++step) {
      long double previous = 1;
      long double value = x;
      for (Index k = 1; k < n; ++k)
        previous = std::exchange(value, ((2 * k + 1) * x * value - k * previous) / (k + 1));
      slope = n * (previous - x * value) / (1 - x * x);
      x -= value / slope;
    }
    exact_points[i] = -x;
    exact_points[n - 1 - i] = x;
    weights[i] = weights[n - 1 - i] = static_cast<double>(2 / ((1 - x * x) * slope * slope));
  }
  points = exact_points.cast<double>();
}

Matrix<double> GaussRule::table(Index n) const {
  return legendre_values(exact_points, n).cast<double>();
}

Matrix<double> legendre_table(const Vector<double> &points, Index n) {
  return legendre_values(points, n);
}

Matrix<double> legendre_differentiation(Index n) {
  return Matrix<double>::NullaryExpr(n, n, [](Index i, Index k) {
    return k > i && (k - i) % 2 == 1 ? static_cast<double>(2 * i + 1) : 0;
  });
}

Matrix<double> legendre_to_chebyshev(Index n) {
  Vector<double> binomials = Vector<double>::Ones(n); // (2m choose m) / 4^m
  for (Index m = 1; m < n; ++m)
    binomials[m] = binomials[m - 1] * (1 - 0.5 / static_cast<double>(m));
  return Matrix<double>::NullaryExpr(n, n, [&](Index j, Index k) {
    return k >= j && (k - j) % 2 == 0
               ? (j == 0 ? 1 : 2) * binomials[(k - j) / 2] * binomials[(k + j) / 2]
               : 0;
  });
}

Matrix<double> legendre_analysis(const GaussRule &rule, Index n) {
  const Vector<double> norms =
      Vector<double>::LinSpaced(n, 0, static_cast<double>(n - 1)).array() + 0.5;
  return norms.asDiagonal() * rule.table(n).transpose() * rule.weights.asDiagonal();
}

Matrix<double> integrated_legendre(Index n) {
  Matrix<double> columns = Matrix<double>::Zero(n, n);
  columns.topLeftCorner(2, 2) << 0.5, 0.5, -0.5, 0.5;
  for (Index k = 2; k < n; ++k) {
    columns(k, k) = 1 / std::sqrt(static_cast<double>(4 * k - 2));
    columns(k - 2, k) = -columns(k, k);
  }
  return columns;
}

} // namespace ultradeal::internal
