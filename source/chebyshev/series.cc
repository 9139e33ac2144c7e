#include "chebyshev/series.h"

#include "algebra/arrays.h"
#include "algebra/lapack.h"
#include "chebyshev/transform.h"

namespace ultradeal::internal {

namespace {

/// A very long series is tabulated in blocks that stay in the cache.
constexpr Index longest_table = 8192;
constexpr Index degrees_at_once = 128;
constexpr Index points_at_once = 128;

constexpr Index largest_whole_table = 1 << 22;
/// Differentiating takes as long as summing at this many points.
constexpr Index derivative_cost = 64;

/// Fills the columns of a table from the third on.
void continue_recurrence(Matrix<double> &table, const Vector<double> &points) {
  for (Index k = 2; k < table.cols(); ++k)
    table.col(k) = 2 * points.cwiseProduct(table.col(k - 1)) - table.col(k - 2);
}

Vector<double> reference_points(const Range &range, const Vector<double> &coordinates) {
  return coordinates.unaryExpr(
      [&](double x) { return std::clamp(range.to_reference(x), -1., 1.); });
}

/// Sums each row of coefficients at each point.
template <typename Scalar>
Matrix<Scalar> sum_rows(const Matrix<Scalar> &coefficients, const Range &range,
                        const Vector<double> &coordinates) {
  const Vector<double> points = reference_points(range, coordinates);
  const Index n = coefficients.cols();
  if (n <= longest_table)
    return times_real(coefficients, chebyshev_table(points, n), Form::transposed);

  Matrix<Scalar> sums = Matrix<Scalar>::Zero(coefficients.rows(), points.size());
  for (Index start = 0; start < points.size(); start += points_at_once) {
    const Vector<double> some =
        points.segment(start, std::min(points_at_once, points.size() - start));
    Matrix<double> table = chebyshev_table(some, degrees_at_once + 2);
    for (Index first = 0; first < n; first += degrees_at_once) {
      const Index count = std::min(degrees_at_once, n - first);
      sums.middleCols(start, some.size()) += times_real<Scalar>(
          coefficients.middleCols(first, count), table.leftCols(count), Form::transposed);
      table.leftCols(2) = table.rightCols(2);
      continue_recurrence(table, some);
    }
  }
  return sums;
}

template <typename Scalar>
Matrix<Scalar> differentiate(const Matrix<Scalar> &c, int axis, double scale) {
  const Index n = axis == 0 ? c.rows() : c.cols();
  const Index length = std::max<Index>(1, n - 1);
  Matrix<Scalar> d =
      axis == 0 ? Matrix<Scalar>::Zero(length, c.cols()) : Matrix<Scalar>::Zero(c.rows(), length);
  const auto recur = [&](const auto &in, const auto &out) {
    for (Index k = n - 2; k >= 0; --k) {
      out(k) = 2 * scale * static_cast<double>(k + 1) * in(k + 1);
      if (k + 2 < length)
        out(k) += out(k + 2);
    }
    out(0) *= 0.5;
  };
  if (axis == 1)
    recur([&](Index k) { return c.col(k); }, [&](Index k) { return d.col(k); });
  for (Index j = 0; axis == 0 && j < c.cols(); ++j)
    recur([&](Index k) { return c(k, j); }, [&](Index k) -> Scalar & { return d(k, j); });
  return d;
}

/// In three variables the tables are small beside the coefficients, so they take the derivatives.
template <typename Scalar>
Matrix<Scalar> values_in_space(const Matrix<Scalar> &coefficients, Size shape, const Box &box,
                               const Grid &grid, Orders orders) {
  const Size wanted = shape_of(grid);
  std::array axes = all_axes;
  std::ranges::sort(axes, {}, [&](int axis) { return wanted[axis] * shape.count() / shape[axis]; });
  Matrix<Scalar> values;
  for (const int axis : axes) {
    Matrix<double> slopes =
        Matrix<double>::Identity(orders[axis] > 0 ? shape[axis] : 0, shape[axis]);
    for (unsigned int k = 0; k < orders[axis]; ++k)
      slopes = differentiate(slopes, 0, 1 / box[axis].half_width());
    const Matrix<double> table = chebyshev_table(
        grid[axis].size() > 0 ? reference_points(box[axis], grid[axis]) : Vector<double>::Zero(1),
        orders[axis] > 0 ? slopes.rows() : shape[axis]);
    values =
        mapped_along(axis == axes[0] ? coefficients : values, shape, axis,
                     orders[axis] > 0 ? product(table, Form::plain, slopes, Form::plain) : table);
    shape[axis] = wanted[axis];
  }
  return values;
}

} // namespace

Matrix<double> chebyshev_table(const Vector<double> &points, Index n) {
  Matrix<double> table(points.size(), n);
  table.col(0).setOnes();
  if (n > 1)
    table.col(1) = points;
  continue_recurrence(table, points);
  return table;
}

Matrix<double> analysis_at_roots(Index n) {
  Matrix<double> analysis = chebyshev_table(chebyshev_roots(n), n) * (2 / static_cast<double>(n));
  analysis.col(0) /= 2;
  return analysis;
}

Vector<double> chebyshev_integrals(Index n) {
  return Vector<double>::NullaryExpr(
      n, [](Index k) { return k % 2 == 0 ? 2 / static_cast<double>(1 - k * k) : 0.; });
}

template <typename Scalar>
Matrix<Scalar> series_values(const Matrix<Scalar> &coefficients, const Box &box, const Grid &grid,
                             Orders orders, Index depth) {
  if (depth > 1 || grid[2].size() > 1 || orders[2] > 0)
    return values_in_space(coefficients, {coefficients.rows(), coefficients.cols() / depth, depth},
                           box, grid, orders);
  // Only the first sum passes over all the coefficients, so it is the cheaper of the two.
  const auto cost = [&](int axis) { return grid[axis].size() + derivative_cost * orders[axis]; };
  const int first = cost(0) < cost(1) && coefficients.cols() > 1 &&
                            coefficients.rows() * grid[0].size() <= largest_whole_table
                        ? 0
                        : 1;
  Matrix<Scalar> slope;
  for (; orders[first] > 0; --orders[first])
    slope =
        differentiate(slope.size() > 0 ? slope : coefficients, first, 1 / box[first].half_width());
  const Matrix<Scalar> &whole = slope.size() > 0 ? slope : coefficients;
  if (first == 1) {
    const Series<Scalar> along_x{box, sum_rows(whole, box[1], grid[1])};
    return sum_rows<Scalar>(along_x.derivative(orders).coefficients.transpose(), box[0], grid[0])
        .transpose();
  }
  const Matrix<Scalar> table =
      chebyshev_table(reference_points(box[0], grid[0]), whole.rows()).template cast<Scalar>();
  const Series<Scalar> along_y{box, product(table, Form::plain, whole, Form::plain)};
  return sum_rows(along_y.derivative(orders).coefficients, box[1], grid[1]);
}

template <typename Scalar>
Series<Scalar> Series<Scalar>::interpolant(const Box &box, Matrix<Scalar> values, Size size) {
  return {box, to_coefficients(std::move(values), size[2]), size[2]};
}

template <typename Scalar>
Matrix<Scalar> Series<Scalar>::values(const Grid &grid, Orders orders) const {
  return series_values(coefficients, box, grid, orders, depth);
}

template <typename Scalar>
Scalar Series<Scalar>::value(double x, double y, double z) const {
  return values(grid_at({x, y, z}))(0, 0);
}

template <typename Scalar>
Matrix<Scalar> Series<Scalar>::values_at_extrema(Size counts) const {
  return to_values(resized(counts).coefficients, counts[2]);
}

template <typename Scalar>
Series<Scalar> Series<Scalar>::derivative(Orders orders) const {
  Series result{box, {}, depth};
  const Series *source = this;
  for (const int axis : all_axes)
    for (unsigned int k = 0; k < orders[axis]; ++k) {
      const double scale = 1 / box[axis].half_width();
      const Size shape = source->size();
      result.coefficients =
          axis == 0 || (axis == 1 && depth == 1)
              ? differentiate(source->coefficients, axis, scale)
              : folded(differentiate(unfolded(source->coefficients, shape, axis), 0, scale), shape,
                       axis);
      result.depth = axis == 2 ? std::max<Index>(1, shape[2] - 1) : depth;
      source = &result;
    }
  return source == this ? *this : result;
}

template <typename Scalar>
Series<Scalar> Series<Scalar>::integral(int axis) const {
  return mapped(axis, box[axis].half_width() * chebyshev_integrals(size()[axis]).transpose());
}

template <typename Scalar>
Scalar Series<Scalar>::mean() const {

  Series result = mapped(0, chebyshev_integrals(size()[0]).transpose() / 2);
  for (const int axis : {1, 2})
    if (size()[axis] > 1)
      result = result.mapped(axis, chebyshev_integrals(size()[axis]).transpose() / 2);
  return result.coefficients(0, 0);
}

template <typename Scalar>
Series<Scalar> Series<Scalar>::mapped(int axis, const Matrix<double> &map) const {
  return {box, mapped_along(coefficients, size(), axis, map), axis == 2 ? map.rows() : depth};
}

template <typename Scalar>
Series<Scalar> Series<Scalar>::resized(Size wanted) const {
  return {box, internal::resized(coefficients, size(), wanted), wanted[2]};
}

template <typename Scalar>
Vector<double> Series<Scalar>::profile(int axis) const {
  const Index n_rows = coefficients.rows();
  const Index n_columns = coefficients.cols();
  Vector<double> largest = Vector<double>::Zero(axis == 0 ? n_rows : n_columns);
  const auto sizes = [&](Index j, Index first, Index count) {
    const auto piece = coefficients.col(j).segment(first, count);
    if constexpr (is_complex<Scalar>)
      return piece.real().cwiseAbs() + piece.imag().cwiseAbs();
    else
      return piece.cwiseAbs();
  };
  if (axis == 0) {
    parallel_for(n_rows, static_cast<double>(n_columns), [&](Index begin, Index end) {
      auto own = largest.segment(begin, end - begin);
      for (Index j = 0; j < n_columns; ++j)
        own = own.cwiseMax(sizes(j, begin, end - begin));
    });
    return largest;
  }
  for_each_column(coefficients, [&](Index j) { largest[j] = sizes(j, 0, n_rows).maxCoeff(); });
  const auto by_columns = Matrix<double>::Map(largest.data(), size()[1], depth);
  return axis == 1 ? Vector<double>(by_columns.rowwise().maxCoeff())
                   : Vector<double>(by_columns.colwise().maxCoeff());
}

template <typename Scalar>
Series<Scalar> Series<Scalar>::chopped(double level) const {
  return resized(chopped_size(level));
}

template <typename Scalar>
Size Series<Scalar>::chopped_size(double level) const {
  Size support = support_of(coefficients, level);
  if (depth > 1)
    for (const int axis : {1, 2})
      support[axis] = support_of<double>(profile(axis), level)[0];
  return {std::max<Index>(1, support[0]), std::max<Index>(1, support[1]),
          std::max<Index>(1, support[2])};
}

template Matrix<double> series_values(const Matrix<double> &, const Box &, const Grid &, Orders,
                                      Index);
template Matrix<Complex> series_values(const Matrix<Complex> &, const Box &, const Grid &, Orders,
                                       Index);
template struct Series<double>;
template struct Series<Complex>;

} // namespace ultradeal::internal
