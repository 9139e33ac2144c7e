#include "chebyshev/field.h"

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
std::vector<Series<Scalar>> list_of(Series<Scalar> series) {
  std::vector<Series<Scalar>> list;
  list.push_back(std::move(series));
  return list;
}

} // namespace

template <typename Scalar>
Field<Scalar>::Field(std::vector<Series<Scalar>> series, unsigned int n_components)
    : pieces(std::move(series)), n_each(n_components), boxes(boxes_of(pieces, n_each)) {}

template <typename Scalar>
Field<Scalar>::Field(Series<Scalar> series) : Field(list_of(std::move(series))) {}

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

FieldPointer<Complex> as_complex(const Field<double> &field) {
  std::vector<Series<Complex>> pieces;
  for (const Series<double> &piece : field.all())
    pieces.push_back({piece.box, piece.coefficients.cast<Complex>()});
  return std::make_shared<const Field<Complex>>(std::move(pieces), field.n_components());
}

template class Field<double>;
template class Field<Complex>;

} // namespace ultradeal::internal
