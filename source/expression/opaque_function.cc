#include "expression/opaque_function.h"

#include "charts/field_evaluator.h"
#include "expression/input_error.h"
#include "expression/points.h"
#include <fmt/ranges.h>

namespace ultradeal::internal {

namespace {

template <typename Scalar>
class FieldFunction final : public OpaqueFunction {
public:
  FieldFunction(FieldPointer<Scalar> field, unsigned int component, int n_axes)
      : field(std::move(field)), component(component), n_axes(n_axes) {}

  int dimension() const override { return n_axes; }

  bool is_complex() const override { return internal::is_complex<Scalar>; }
  bool has_derivatives() const override { return true; }

  Matrix<Complex> values(const Grid &grid, Orders orders) const override {
    if (field->is_mapped())
      return values_at(listed(grid), orders).reshaped(grid[0].size(), grid[1].size());
    check(grid);
    return field->values(grid, component, orders).template cast<Complex>();
  }

  Vector<Complex> values_at(const Grid &points, Orders orders) const override {
    if (!field->is_mapped())
      check(points);
    std::vector<Spot> spots;
    std::optional<Spot> last;
    for (Index k = 0; k < points[0].size(); ++k) {
      const Coordinates point{points[0][k], points[1][k], n_axes > 2 ? points[2][k] : 0};
      last = field->n_patches() == 1 && !field->is_mapped()
                 ? Spot{0, point, {}}
                 : field->index().find(point, true, last);
      if (!last)
        throw InputError("a solution used as data is needed at ({}), outside its domain.",
                         fmt::join(std::span(point).first(n_axes), ", "));
      spots.push_back(*last);
    }
    Vector<Scalar> result(spots.size());
    FieldEvaluator<Scalar>(*field, component, orders)
        .evaluate(spots, {result.data(), spots.size()});
    return result.template cast<Complex>();
  }

private:
  void check(const Grid &grid) const {
    for (int axis = 0; axis < n_axes; ++axis)
      for (const double x : grid[axis])
        if (const Range &range = field->box()[axis];
            field->series(0, component).size()[axis] > 1 && !range.contains(x))
          throw InputError("a solution used as data is needed at {}, outside its range [{}, {}].",
                           x, range.low, range.high);
  }

  FieldPointer<Scalar> field;
  unsigned int component;
  int n_axes;
};

} // namespace

Vector<Complex> OpaqueFunction::values_at(const Grid &points, Orders orders) const {
  return Vector<Complex>::NullaryExpr(points[0].size(), [&](Index k) {
    return values({points[0].segment(k, 1), points[1].segment(k, 1),
                   dimension() > 2 ? Vector<double>(points[2].segment(k, 1)) : Vector<double>()},
                  orders)(0, 0);
  });
}

template <typename Scalar>
Expression field_expression(FieldPointer<Scalar> field, unsigned int component, int dimension) {
  return opaque(
      std::make_shared<FieldFunction<Scalar>>(std::move(field), component, std::max(2, dimension)));
}

template Expression field_expression(FieldPointer<double>, unsigned int, int);
template Expression field_expression(FieldPointer<Complex>, unsigned int, int);

} // namespace ultradeal::internal
