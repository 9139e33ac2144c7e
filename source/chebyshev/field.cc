#include "chebyshev/field.h"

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
Field<Scalar>::Field(std::vector<Series<Scalar>> series, unsigned int n_components)
    : pieces(std::move(series)), n_each(n_components), boxes(boxes_of(pieces, n_each)) {}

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
  if (n_patches() == 1)
    return evaluate(0, grid);

  Matrix<Scalar> result = Matrix<Scalar>::Constant(grid[0].size(), grid[1].size(),
                                                   std::numeric_limits<double>::quiet_NaN());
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
        if (const std::optional<std::size_t> patch = boxes.find(grid[0][i], grid[1][j]))
          result(i, j) = evaluate(*patch, {grid[0].segment(i, 1), grid[1].segment(j, 1)})(0, 0);
  return result;
}

template <typename Scalar>
Scalar Field<Scalar>::value(double x, double y, unsigned int component) const {
  const std::optional<std::size_t> patch = n_patches() == 1 ? 0 : boxes.find(x, y);
  return patch ? series(*patch, component).value(x, y) : std::numeric_limits<double>::quiet_NaN();
}

template <typename Scalar>
Field<Scalar> Field<Scalar>::component(unsigned int number) const {
  std::vector<Series<Scalar>> chosen;
  for (std::size_t patch = 0; patch < n_patches(); ++patch)
    chosen.push_back(series(patch, number));
  return Field(std::move(chosen));
}

template <typename Scalar>
Field<Scalar> Field<Scalar>::derivative(std::array<unsigned int, 2> orders) const {
  std::vector<Series<Scalar>> slopes;
  for (const Series<Scalar> &piece : pieces)
    slopes.push_back(piece.derivative(orders));
  return Field(std::move(slopes), n_each);
}

template <typename Scalar>
Scalar Field<Scalar>::mean(unsigned int component) const {
  Scalar sum = 0;
  double area = 0;
  for (std::size_t patch = 0; patch < n_patches(); ++patch) {
    const Series<Scalar> &own = series(patch, component);
    const double share = own.box[0].half_width() / box()[0].half_width() *
                         (own.box[1].half_width() / box()[1].half_width());
    sum += share * own.mean();
    area += share;
  }
  return sum / area;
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

FieldPointer<Complex> as_complex(const Field<double> &field) {
  std::vector<Series<Complex>> pieces;
  for (const Series<double> &piece : field.all())
    pieces.push_back({piece.box, piece.coefficients.cast<Complex>()});
  return std::make_shared<const Field<Complex>>(std::move(pieces), field.n_components());
}

template class Field<double>;
template class Field<Complex>;

} // namespace ultradeal::internal
