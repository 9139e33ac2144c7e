#include "elements/element.h"

#include "algebra/lapack.h"
#include "chebyshev/transform.h"

namespace ultradeal::internal {

ShapeFunctions::ShapeFunctions(Index first, Index count, Size size,
                               const std::function<double(Index, Coordinates)> &value)
    : first(first), size(size), grid(chebyshev_grid(size)), to_chebyshev(size.count(), count) {
  Matrix<double> values(size.count(), count);
  for (Index k = 0; k < count; ++k) {
    for (Index i = 0; i < size.count(); ++i) {
      const auto [x, y, z] = point_of(grid, i);
      values(i, k) = value(k, {(1 + x) / 2, (1 + y) / 2, (1 + z) / 2});
    }
    to_chebyshev.col(k) =
        to_coefficients<double>(values.col(k).reshaped(size[0], size.n_columns()), size[2])
            .reshaped();
  }
  from_values = solve_dense<double>(values, Matrix<double>::Identity(values.rows(), values.rows()));
}

Matrix<double> ShapeFunctions::table(const Grid &reference, Orders orders) const {
  Matrix<double> result(shape_of(reference).count(), count());
  for (Index k = 0; k < count(); ++k)
    result.col(k) = series_values<double>(to_chebyshev.col(k).reshaped(size[0], size.n_columns()),
                                          {}, reference, orders, size[2])
                        .reshaped();
  return std::ldexp(1., static_cast<int>(total_order(orders))) * result;
}

} // namespace ultradeal::internal
