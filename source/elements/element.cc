#include "elements/element.h"

#include "algebra/lapack.h"
#include "chebyshev/transform.h"

namespace ultradeal::internal {

ShapeFunctions::ShapeFunctions(Index first, Index count, Size size,
                               const std::function<double(Index, std::array<double, 2>)> &value)
    : first(first), size(size), grid{chebyshev_points(size[0]), chebyshev_points(size[1])},
      to_chebyshev(size[0] * size[1], count) {
  Matrix<double> values(size[0] * size[1], count);
  for (Index k = 0; k < count; ++k) {
    const Matrix<double> own = Matrix<double>::NullaryExpr(size[0], size[1], [&](Index i, Index j) {
      return value(k, {(1 + grid[0][i]) / 2, (1 + grid[1][j]) / 2});
    });
    values.col(k) = own.reshaped();
    to_chebyshev.col(k) = to_coefficients(own).reshaped();
  }
  from_values = solve_dense<double>(values, Matrix<double>::Identity(values.rows(), values.rows()));
}

Matrix<double> ShapeFunctions::table(const Grid &reference, Orders orders) const {
  Matrix<double> result(reference[0].size() * reference[1].size(), count());
  for (Index k = 0; k < count(); ++k)
    result.col(k) =
        series_values<double>(to_chebyshev.col(k).reshaped(size[0], size[1]), {}, reference, orders)
            .reshaped();
  return std::ldexp(1., static_cast<int>(orders[0] + orders[1])) * result;
}

} // namespace ultradeal::internal
