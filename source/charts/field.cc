#include "charts/field.h"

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
    size = {std::max(size[0], piece.size()[0]), std::max(size[1], piece.size()[1])};
  return size;
}

template <typename Scalar>
Matrix<Scalar> Field<Scalar>::values(const Grid &grid, unsigned int component,
                                     std::array<unsigned int, 2> orders) const {
  const auto evaluate = [&](std::size_t patch, const Grid &points) {
    return series(patch, component).values(points, orders);
  };
  if (n_patches() == 1 && !is_mapped())
    return evaluate(0, grid);

  Matrix<Scalar> result = Matrix<Scalar>::Constant(grid[0].size(), grid[1].size(),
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
    std::array<std::vector<Index>, 2> inside;
    for (const int axis : {0, 1})
      for (Index k = 0; k < grid[axis].size(); ++k)
        if (const Range &range = series(patch).box[axis];
            grid[axis][k] >= range.low && grid[axis][k] <= range.high)
          inside[axis].push_back(k);
    if (!inside[0].empty() && !inside[1].empty())
      result(inside[0], inside[1]) = evaluate(patch, {grid[0](inside[0]), grid[1](inside[1])});
  }
  for (Index j = 0; j < result.cols(); ++j)
    for (Index i = 0; i < result.rows(); ++i)
      if (std::isnan(std::real(result(i, j))))
        if (const std::optional<Spot> spot = places->find({grid[0][i], grid[1][j]}))
          result(i, j) =
              evaluate(spot->patch, {grid[0].segment(i, 1), grid[1].segment(j, 1)})(0, 0);
  return result;
}

template <typename Scalar>
Scalar Field<Scalar>::value(double x, double y, unsigned int component) const {
  return values({Vector<double>::Constant(1, x), Vector<double>::Constant(1, y)}, component)(0, 0);
}

template <typename Scalar>
Series<Scalar> Field<Scalar>::derivative(std::size_t patch, unsigned int component,
                                         std::array<unsigned int, 2> orders) const {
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
Field<Scalar> Field<Scalar>::derivative(std::array<unsigned int, 2> orders) const {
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
  for (const int axis : {0, 1})
    n[axis] = field.series().size()[axis] == 1 ? 1 : (size[axis] > 0 ? size[axis] : first_size);
  for (;;) {
    const Box &box = field.box();
    Series<Scalar> series{
        box, to_coefficients(field.values(
                 {chebyshev_points(n[0], box[0]), chebyshev_points(n[1], box[1])}, component))};
    const Size before = n;
    for (const int axis : {0, 1})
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
      sum += 4 * own.box[0].half_width() * own.box[1].half_width() *
             mean_product(a.density(patch, k), own);
    }
  return sum;
}

template double inner_product(const Field<double> &, const Field<double> &);
template Complex inner_product(const Field<Complex> &, const Field<Complex> &);

FieldPointer<Complex> as_complex(const Field<double> &field) {
  std::vector<Series<Complex>> pieces;
  for (const Series<double> &piece : field.all())
    pieces.push_back({piece.box, piece.coefficients.cast<Complex>()});
  return std::make_shared<const Field<Complex>>(
      field.with(std::move(pieces), field.n_components()));
}

template class Field<double>;
template class Field<Complex>;

} // namespace ultradeal::internal
