#include "iteration/radau.h"

#include "algebra/lapack.h"
#include "chebyshev/grid.h"
#include "chebyshev/transform.h"

#include <boost/math/special_functions/legendre.hpp>

#include <numbers>

namespace ultradeal::internal {
namespace {

using Extended = long double;

/// 0, and then the roots of P_n - P_(n-1) moved to [0, 1].
std::vector<Extended> radau_points(Index n) {
  using boost::math::legendre_p, boost::math::legendre_p_prime;
  const int degree = static_cast<int>(n);
  std::vector<Extended> points{0};
  for (int k = degree - 1; k > 0; --k) {
    Extended s = std::cos(2 * std::numbers::pi * (k + 0.12) / (2 * degree - 0.76));
    for (int step = 0; step < 8; ++step)
      s -= (legendre_p(degree, s) - legendre_p(degree - 1, s)) /
           (legendre_p_prime(degree, s) - legendre_p_prime(degree - 1, s));
    points.push_back((s + 1) / 2);
  }
  points.push_back(1);
  return points;
}

/// The product of the distances from x to the points from `first` on, but for one of them.
Extended nodal_product(const std::vector<Extended> &points, Index first, Index left_out,
                       Extended x) {
  Extended product = 1;
  for (Index k = first; k < std::ssize(points); ++k)
    product *= k == left_out ? 1 : x - points[k];
  return product;
}

RadauRule::Block block_at(const Matrix<double> &triangle, Index first) {
  if (first + 1 == triangle.rows() || triangle(first + 1, first) == 0)
    return {first, 1, triangle(first, first), 0};
  // LAPACK leaves equal entries on a block's diagonal.
  const double below = triangle(first + 1, first);
  const double frequency = std::sqrt(-below * triangle(first, first + 1));
  return {first, 2, {triangle(first, first), frequency}, frequency / below};
}

} // namespace

RadauRule::RadauRule(Index n) : nodes(n), differentiation(n, n), to_chebyshev(n, n) {
  const std::vector<Extended> points = radau_points(n);
  const Vector<double> grid = chebyshev_points(n, {0, 1});
  for (Index j = 1; j <= n; ++j) {
    nodes[j - 1] = static_cast<double>(points[j]);
    Extended diagonal = 0;
    for (Index i = 0; i <= n; ++i) {
      diagonal += i == j ? 0 : 1 / (points[j] - points[i]);
      if (i > 0 && i != j)
        differentiation(i - 1, j - 1) =
            static_cast<double>(nodal_product(points, 0, i, points[i]) /
                                nodal_product(points, 0, j, points[j]) / (points[i] - points[j]));
    }
    differentiation(j - 1, j - 1) = static_cast<double>(diagonal);
    to_chebyshev.col(j - 1) = to_coefficients<double>(grid.unaryExpr([&](double t) {
      return static_cast<double>(nodal_product(points, 1, j, t) /
                                 nodal_product(points, 1, j, points[j]));
    }));
  }
  SchurForm<double> form = schur(differentiation);
  basis = std::move(form.right);
  triangle = std::move(form.first);
  for (Index first = 0; first < n; first += blocks.back().count)
    blocks.push_back(block_at(triangle, first));
}

} // namespace ultradeal::internal
