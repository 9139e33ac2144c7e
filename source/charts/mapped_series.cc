#include "charts/mapped_series.h"
#include "algebra/lapack.h"
#include "chebyshev/transform.h"

namespace ultradeal::internal {

namespace {

/// The chart's factors spread a derivative's last terms over about this many further ones.
constexpr Index terms_for_metric = 4;

/// Entry (k, i) is the mean of T_k T_i over [-1, 1].
Matrix<double> chebyshev_products(Index n_rows, Index n_columns) {
  const Vector<double> integrals = chebyshev_integrals(n_rows + n_columns);
  return Matrix<double>::NullaryExpr(n_rows, n_columns, [&](Index k, Index i) {
    return (integrals[k + i] + integrals[std::abs(k - i)]) / 4;
  });
}

} // namespace

template <typename Scalar>
Series<Scalar>
sampled_series(const Chart &chart, const Box &box, Size size,
               const std::function<Vector<Scalar>(const Grid &, const Stations &)> &function) {
  const Grid reference{chebyshev_roots(size[0]), chebyshev_roots(size[1])};
  Grid own;
  std::array<Matrix<double>, 2> analyses;
  for (const int axis : {0, 1}) {
    own[axis] = reference[axis].unaryExpr([&](double s) { return box[axis].from_reference(s); });
    analyses[axis] = analysis_at_roots(size[axis]);
  }
  // Without its mean, a function that hardly varies leaves no rounding error in the high modes.
  const Vector<Scalar> values = function(reference, chart.stations(own));
  const Matrix<Scalar> rest = (values.array() - values[0]).reshaped(size[0], size[1]);
  Series<Scalar> series{box,
                        times_real<Scalar>(times_real(rest, analyses[1], Form::plain).transpose(),
                                           analyses[0], Form::plain)
                            .transpose()};
  series.coefficients(0, 0) += values[0];
  return series;
}

template <typename Scalar>
Series<Scalar> derivative_in_plane(Series<Scalar> series, const Chart &chart, Orders orders) {
  // A series that is constant along a curved edge still has a gradient that turns with that.
  const auto size_along = [&](int axis) {
    return std::max(series.size()[axis], chart.degrees()[axis]) + terms_for_metric;
  };
  for (const int axis : {0, 1})
    for (unsigned int k = 0; k < orders[axis]; ++k)
      series = sampled_series<Scalar>(
          chart, series.box, {size_along(0), size_along(1)},
          [&](const Grid &reference, const Stations &grid) -> Vector<Scalar> {
            const auto term = [&](unsigned int own) -> Vector<Scalar> {
              return series_values(series.coefficients, {}, reference, {1 - own, own})
                         .reshaped()
                         .cwiseProduct(chart.on(grid, {own, 1 - own})[1 - axis]) /
                     series.box[own].half_width();
            };
            return (term(axis) - term(1 - axis)).cwiseQuotient(chart.jacobians(grid));
          });
  return series;
}

template <typename Scalar>
Series<Scalar> times_jacobian(const Series<Scalar> &series, const Chart &chart) {
  const Size degrees = chart.degrees();
  return sampled_series<Scalar>(chart, series.box,
                                {series.size()[0] + degrees[0] + terms_for_metric,
                                 series.size()[1] + degrees[1] + terms_for_metric},
                                [&](const Grid &reference, const Stations &grid) -> Vector<Scalar> {
                                  return series_values(series.coefficients, {}, reference, {})
                                      .reshaped()
                                      .cwiseProduct(chart.jacobians(grid));
                                });
}

template <typename Scalar>
Scalar mean_product(const Series<Scalar> &a, const Series<Scalar> &b) {
  Series<Scalar> weighted = b;
  for (const int axis : all_axes)
    if (a.size()[axis] * b.size()[axis] > 1)
      weighted = weighted.mapped(axis, chebyshev_products(a.size()[axis], b.size()[axis]));
  return a.coefficients.conjugate().cwiseProduct(weighted.coefficients).sum();
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type.
#define ULTRADEAL_INSTANTIATE(Scalar)                                                              \
  template Series<Scalar> sampled_series(                                                          \
      const Chart &, const Box &, Size,                                                            \
      const std::function<Vector<Scalar>(const Grid &, const Stations &)> &);                      \
  template Series<Scalar> derivative_in_plane(Series<Scalar>, const Chart &, Orders);              \
  template Series<Scalar> times_jacobian(const Series<Scalar> &, const Chart &);                   \
  template Scalar mean_product(const Series<Scalar> &, const Series<Scalar> &);
// NOLINTEND(bugprone-macro-parentheses)
ULTRADEAL_INSTANTIATE(double)
ULTRADEAL_INSTANTIATE(Complex)
#undef ULTRADEAL_INSTANTIATE

} // namespace ultradeal::internal
