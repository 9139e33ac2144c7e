#include "expression/opaque_function.h"

#include "chebyshev/point_evaluator.h"
#include "expression/input_error.h"

namespace ultradeal::internal {

namespace {

template <typename Scalar>
class SeriesFunction final : public OpaqueFunction {
public:
  explicit SeriesFunction(std::shared_ptr<const Series<Scalar>> series)
      : series(std::move(series)) {}

  bool is_complex() const override { return internal::is_complex<Scalar>; }
  bool has_derivatives() const override { return true; }

  Matrix<Complex> values(const Grid &grid, Orders orders) const override {
    check(grid);
    return (orders == Orders{} ? series->values(grid) : series->derivative(orders).values(grid))
        .template cast<Complex>();
  }

  Vector<Complex> values_at(const Grid &points, Orders orders) const override {
    check(points);
    const auto count = static_cast<std::size_t>(points[0].size());
    Matrix<double> coordinates(2, count);
    coordinates << points[0].transpose(), points[1].transpose();
    Vector<Scalar> result(count);
    PointEvaluator<Scalar>(series->derivative(orders))
        .evaluate({coordinates.data(), 2 * count}, {result.data(), count});
    return result.template cast<Complex>();
  }

private:
  void check(const Grid &grid) const {
    for (const int axis : {0, 1})
      for (const double x : grid[axis])
        if (const Range &range = series->box[axis]; series->size()[axis] > 1 && !range.contains(x))
          throw InputError("a solution used as data is needed at {}, outside its range [{}, {}].",
                           x, range.low, range.high);
  }

  std::shared_ptr<const Series<Scalar>> series;
};

} // namespace

Vector<Complex> OpaqueFunction::values_at(const Grid &points, Orders orders) const {
  return Vector<Complex>::NullaryExpr(points[0].size(), [&](Index k) {
    return values({points[0].segment(k, 1), points[1].segment(k, 1)}, orders)(0, 0);
  });
}

template <typename Scalar>
Expression series_expression(std::shared_ptr<const Series<Scalar>> series) {
  return opaque(std::make_shared<SeriesFunction<Scalar>>(std::move(series)));
}

template Expression series_expression(std::shared_ptr<const Series<double>>);
template Expression series_expression(std::shared_ptr<const Series<Complex>>);

} // namespace ultradeal::internal
