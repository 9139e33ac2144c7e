#include "expression/opaque_function.h"

#include "chebyshev/field_evaluator.h"
#include "expression/input_error.h"

namespace ultradeal::internal {

namespace {

template <typename Scalar>
class FieldFunction final : public OpaqueFunction {
public:
  FieldFunction(FieldPointer<Scalar> field, unsigned int component)
      : field(std::move(field)), component(component) {}

  bool is_complex() const override { return internal::is_complex<Scalar>; }
  bool has_derivatives() const override { return true; }

  Matrix<Complex> values(const Grid &grid, Orders orders) const override {
    check(grid);
    return field->values(grid, component, orders).template cast<Complex>();
  }

  Vector<Complex> values_at(const Grid &points, Orders orders) const override {
    check(points);
    const auto count = static_cast<std::size_t>(points[0].size());
    Matrix<double> coordinates(2, count);
    coordinates << points[0].transpose(), points[1].transpose();
    Vector<Scalar> result(count);
    for (Index k = 0; field->n_patches() > 1 && k < points[0].size(); ++k)
      if (!field->index().find(points[0][k], points[1][k]))
        throw InputError("a solution used as data is needed at ({}, {}), outside its domain.",
                         points[0][k], points[1][k]);
    FieldEvaluator<Scalar>(field, component, orders)
        .evaluate({coordinates.data(), 2 * count}, {result.data(), count});
    return result.template cast<Complex>();
  }

private:
  void check(const Grid &grid) const {
    for (const int axis : {0, 1})
      for (const double x : grid[axis])
        if (const Range &range = field->box()[axis];
            field->series(0, component).size()[axis] > 1 && !range.contains(x))
          throw InputError("a solution used as data is needed at {}, outside its range [{}, {}].",
                           x, range.low, range.high);
  }

  FieldPointer<Scalar> field;
  unsigned int component;
};

} // namespace

Vector<Complex> OpaqueFunction::values_at(const Grid &points, Orders orders) const {
  return Vector<Complex>::NullaryExpr(points[0].size(), [&](Index k) {
    return values({points[0].segment(k, 1), points[1].segment(k, 1)}, orders)(0, 0);
  });
}

template <typename Scalar>
Expression field_expression(FieldPointer<Scalar> field, unsigned int component) {
  return opaque(std::make_shared<FieldFunction<Scalar>>(std::move(field), component));
}

template Expression field_expression(FieldPointer<double>, unsigned int);
template Expression field_expression(FieldPointer<Complex>, unsigned int);

} // namespace ultradeal::internal
