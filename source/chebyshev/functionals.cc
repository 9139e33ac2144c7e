#include "chebyshev/functionals.h"

#include "algebra/lapack.h"
#include "chebyshev/series.h"
#include "chebyshev/ultraspherical.h"

#include <utility>

namespace ultradeal::internal {

namespace {

/// Turns a functional of u into the same one of a derivative: T_k' = 2k (T_(k-1) + T_(k-3) + ...),
/// with T_0 halved.
template <typename Scalar>
Vector<Scalar> of_derivative(Vector<Scalar> functional, unsigned int order) {
  for (unsigned int step = 0; step < order; ++step) {
    std::array<Scalar, 2> sums{};
    for (Index k = 0; k < functional.size(); ++k) {
      sums[k % 2] += (k == 0 ? 0.5 : 1.) * functional[k];
      functional[k] = 2. * static_cast<double>(k) * sums[1 - k % 2];
    }
  }
  return functional;
}

/// Calls visit(j, k, c) for each coefficient c of T_j in the Legendre polynomial of degree k < n
/// that has unit norm.
template <typename Visit>
void for_each_legendre_coefficient(Index n, const Visit &visit) {
  Vector<double> binomials = Vector<double>::Ones(n); // (2m choose m) / 4^m
  for (Index m = 1; m < n; ++m)
    binomials[m] = binomials[m - 1] * (1 - 0.5 / static_cast<double>(m));
  for (Index k = 0; k < n; ++k) {
    const double scale = std::sqrt(static_cast<double>(k) + 0.5);
    for (Index j = k % 2; j <= k; j += 2)
      visit(j, k, (j == 0 ? 1 : 2) * scale * binomials[(k - j) / 2] * binomials[(k + j) / 2]);
  }
}

} // namespace

Vector<double> point_functional(double point, unsigned int order, Index n) {
  // The recurrence is exact at the ends and the middle; elsewhere the extra digits absorb its
  // drift.
  Vector<double> values(n);
  long double previous = point;
  long double current = 1;
  for (double &value : values) {
    value = static_cast<double>(current);
    previous = std::exchange(current, 2 * point * current - previous);
  }
  return of_derivative(values, order);
}

template <typename Scalar>
Vector<Scalar> integral_functional(const Vector<Scalar> &weight, unsigned int order, Index n) {
  const Index size = n + weight.size();
  const Matrix<Scalar> integrals = chebyshev_integrals(size).template cast<Scalar>();
  return of_derivative<Scalar>(
      product(multiplication(0, weight, size).transposed(), integrals).topRows(n), order);
}

template <typename Scalar>
Matrix<Scalar> least_norm_lifting(const Matrix<Scalar> &functionals) {
  // In an orthonormal basis the L2 norm is that of the coefficients.
  const Index count = functionals.rows();
  const Index n = functionals.cols();
  Matrix<Scalar> on_legendre = Matrix<Scalar>::Zero(count, n);
  for_each_legendre_coefficient(n, [&](Index j, Index k, double c) {
    for (Index i = 0; i < count; ++i)
      on_legendre(i, k) += c * functionals(i, j);
  });
  Matrix<Scalar> scales = Matrix<Scalar>::Zero(count, count);
  for (Index i = 0; i < count; ++i) {
    scales(i, i) = 1 / max_norm(on_legendre.row(i));
    on_legendre.row(i) *= scales(i, i);
  }
  const Matrix<Scalar> legendre = solve_dense(on_legendre, scales);
  Matrix<Scalar> chebyshev = Matrix<Scalar>::Zero(n, count);
  for_each_legendre_coefficient(n, [&](Index j, Index k, double c) {
    for (Index i = 0; i < count; ++i)
      chebyshev(j, i) += c * legendre(k, i);
  });
  return chebyshev;
}

template Vector<double> integral_functional(const Vector<double> &, unsigned int, Index);
template Vector<Complex> integral_functional(const Vector<Complex> &, unsigned int, Index);
template Matrix<double> least_norm_lifting(const Matrix<double> &);
template Matrix<Complex> least_norm_lifting(const Matrix<Complex> &);

} // namespace ultradeal::internal
