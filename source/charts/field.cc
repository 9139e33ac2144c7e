#include "charts/field.h"

#include "algebra/arrays.h"
#include "charts/field_evaluator.h"
#include "charts/mapped_series.h"
#include "chebyshev/transform.h"

namespace ultradeal::internal {
namespace {

template <typename Scalar>
std::vector<Box> boxes_of(const std::vector<Series<Scalar>> &pieces, unsigned int n_each) {
  std::vector<Box> boxes;
  for (std::size_t k = 0; k < pieces.size(); k += n_each)
    boxes.push_back(pieces[k].box);
  return boxes;
}

template <typename Scalar>
std::vector<Series<Scalar>> as_vector(Series<Scalar> series) {
  std::vector<Series<Scalar>> list;
  list.push_back(std::move(series));
  return list;
}

} // namespace

template <typename Scalar>
Field<Scalar>::Field(std::vector<Series<Scalar>> series, unsigned int n_components,
                     IndexPointer index)
    : pieces(std::move(series)), n_each(n_components),
      places(index ? std::move(index)
                   : std::make_shared<const PatchIndex>(boxes_of(pieces, n_each))) {}

template <typename Scalar>
Field<Scalar> Field<Scalar>::on_patches(const std::vector<std::size_t> &numbers) const {
  std::vector<Series<Scalar>> chosen;
  std::vector<std::size_t> cells;
  for (const std::size_t patch : numbers) {
    for (unsigned int k = 0; k < n_each; ++k)
      chosen.push_back(series(patch, k));
    if (is_mapped())
      cells.push_back(places->cell(patch));
  }
  const IndexPointer index =
      is_mapped()
          ? std::make_shared<const PatchIndex>(boxes_of(chosen, n_each), places->atlas(), cells)
          : nullptr;
  return Field(std::move(chosen), n_each, index);
}

template <typename Scalar>
Field<Scalar>::Field(Series<Scalar> series) : Field(as_vector(std::move(series))) {}

template <typename Scalar>
Size Field<Scalar>::largest_size() const {
  Size size{};
  for (const Series<Scalar> &piece : pieces)
    for (const int axis : all_axes)
      size[axis] = std::max(size[axis], piece.size()[axis]);
  return size;
}

template <typename Scalar>
Matrix<Scalar> Field<Scalar>::values(const Grid &grid, unsigned int component,
                                     Orders orders) const {
  const auto evaluate = [&](std::size_t patch, const Grid &points) {
    return series(patch, component).values(points, orders);
  };
  if (n_patches() == 1 && !is_mapped())
    return evaluate(0, grid);

  const Size shape = shape_of(grid);
  Matrix<Scalar> result = Matrix<Scalar>::Constant(shape[0], shape.n_columns(),
                                                   std::numeric_limits<double>::quiet_NaN());
  if (is_mapped()) {
    const FieldEvaluator<Scalar> evaluator(*this, component, orders);
    for (Index j = 0; j < result.cols(); ++j) {
      std::vector<Spot> spots;
      std::vector<Index> rows;
      std::optional<Spot> last;
      for (Index i = 0; i < result.rows(); ++i)
        if ((last = places->find({grid[0][i], grid[1][j]}, false, last))) {
          spots.push_back(*last);
          rows.push_back(i);
        }
      Vector<Scalar> found(spots.size());
      evaluator.evaluate(spots, {found.data(), spots.size()});
      result(rows, j) = found;
    }
    return result;
  }
  for (std::size_t patch = 0; patch < n_patches(); ++patch) {
    ByAxis<std::vector<Index>> inside;
    Grid own;
    for (const int axis : all_axes) {
      for (Index k = 0; k < grid[axis].size(); ++k)
        if (const Range &range = series(patch).box[axis];
            grid[axis][k] >= range.low && grid[axis][k] <= range.high)
          inside[axis].push_back(k);
      own[axis] = grid[axis](inside[axis]);
    }
    if (grid[2].size() == 0)
      inside[2] = {0};
    if (std::ranges::none_of(inside, &std::vector<Index>::empty))
      result(inside[0], columns_of(inside, shape)) = evaluate(patch, own);
  }
  for (Index k = 0; k < result.size(); ++k)
    if (std::isnan(std::real(result(k))))
      if (const std::optional<Spot> spot = places->find(point_of(grid, k)))
        result(k) = evaluate(spot->patch, grid_at(spot->coordinates))(0, 0);
  return result;
}

template <typename Scalar>
Scalar Field<Scalar>::value(const Coordinates &point, unsigned int component) const {
  return values(grid_at(point), component)(0, 0);
}

template <typename Scalar>
Series<Scalar> Field<Scalar>::derivative(std::size_t patch, unsigned int component,
                                         Orders orders) const {
  const Series<Scalar> &own = series(patch, component);
  return is_mapped() ? derivative_in_plane(own, places->chart(patch), orders)
                     : own.derivative(orders);
}

template <typename Scalar>
Series<Scalar> Field<Scalar>::density(std::size_t patch, unsigned int component) const {
  const Series<Scalar> &own = series(patch, component);
  return is_mapped() ? times_jacobian(own, places->chart(patch)) : own;
}

template <typename Scalar>
Field<Scalar> Field<Scalar>::component(unsigned int number) const {
  std::vector<Series<Scalar>> chosen;
  for (std::size_t patch = 0; patch < n_patches(); ++patch)
    chosen.push_back(series(patch, number));
  return with(std::move(chosen), 1);
}

template <typename Scalar>
Field<Scalar> Field<Scalar>::derivative(Orders orders) const {
  std::vector<Series<Scalar>> slopes;
  for (std::size_t k = 0; k < pieces.size(); ++k)
    slopes.push_back(derivative(k / n_each, k % n_each, orders));
  return with(std::move(slopes), n_each);
}

template <typename Scalar>
Series<Scalar> as_one_series(const Field<Scalar> &field, unsigned int component, Size size,
                             double accuracy, Index most) {
  constexpr Index first_size = 17;
  Size n = size;
  for (const int axis : all_axes)
    n[axis] = field.series().size()[axis] == 1 ? 1 : (size[axis] > 0 ? size[axis] : first_size);
  for (;;) {
    const Box &box = field.box();
    Series<Scalar> series =
        Series<Scalar>::interpolant(box, field.values(chebyshev_grid(n, box), component), n);
    const Size before = n;
    for (const int axis : all_axes)
      if (size[axis] == 0 && n[axis] < most &&
          max_norm(series.profile(axis).tail(n[axis] / 4)) >
              accuracy * max_norm(series.coefficients))
        n[axis] = 2 * n[axis] - 1;
    if (n == before)
      return series;
  }
}

template Series<double> as_one_series(const Field<double> &, unsigned int, Size, double, Index);
template Series<Complex> as_one_series(const Field<Complex> &, unsigned int, Size, double, Index);

template <typename Scalar>
Scalar inner_product(const Field<Scalar> &a, const Field<Scalar> &b) {
  Scalar sum = 0;
  for (std::size_t patch = 0; patch < a.n_patches(); ++patch)
    for (unsigned int k = 0; k < a.n_components(); ++k) {
      const Series<Scalar> &own = b.series(patch, k);
      sum += 4 * own.box[0].half_width() * own.box[1].half_width() * own.box[2].half_width() *
             mean_product(a.density(patch, k), own);
    }
  return sum;
}

template double inner_product(const Field<double> &, const Field<double> &);
template Complex inner_product(const Field<Complex> &, const Field<Complex> &);

FieldPointer<Complex> as_complex(const Field<double> &field) {
  std::vector<Series<Complex>> pieces;
  for (const Series<double> &piece : field.all())
    pieces.push_back(piece.cast<Complex>());
  return std::make_shared<const Field<Complex>>(
      field.with(std::move(pieces), field.n_components()));
}

template class Field<double>;
template class Field<Complex>;

} // namespace ultradeal::internal
