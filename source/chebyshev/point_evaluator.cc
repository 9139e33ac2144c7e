#include "chebyshev/point_evaluator.h"

#include "algebra/arrays.h"
#include "algebra/lapack.h"
#include "algebra/low_rank.h"

namespace ultradeal::internal {

namespace {

/// Points evaluated together; fewer for a long series, whose table would fill the memory.
constexpr Index most_points = 256;
constexpr Index most_table_entries = 1 << 21;

/// A coordinate is looked for among this many of the last distinct ones.
constexpr Index look_back = 16;

/// Beyond this rank, or a quarter of the size, compression takes longer than it saves.
constexpr Index largest_rank = 128;
constexpr Index largest_rank_in_space = 32;

} // namespace

template <typename Scalar>
PointEvaluator<Scalar>::PointEvaluator(const Series<Scalar> &series) : box(series.box) {
  const double level = epsilon / 16 * max_norm(series.coefficients);
  const Series<Scalar> chopped = series.chopped(level / 16);
  size = chopped.size();
  const Index shorter = std::min(size[0], size[1]);
  if (size[2] > 1)
    compress_in_space(chopped, level);
  else if (const auto found =
               low_rank(chopped.coefficients, level, std::min(largest_rank, shorter / 4));
           found && found->left.cols() > 0)
    factors = {found->left.transpose(), found->right.transpose()};
  else if (size[1] == shorter)
    factors[0] = chopped.coefficients.transpose();
  else
    factors[1] = chopped.coefficients;
}

template <typename Scalar>
void PointEvaluator<Scalar>::compress_in_space(const Series<Scalar> &series, double level) {
  core = series.coefficients;
  Size shape = size;
  for (const int axis : all_axes) {
    // Its columns are those of the pivots, which leaves the right factor at most 1 in size.
    const auto found = low_rank<Scalar>(unfolded(core, shape, axis).transpose(), 16 * level,
                                        std::min(largest_rank_in_space, 3 * shape[axis] / 4));
    if (!found || found->left.cols() == 0)
      continue;
    factors[axis] = found->right.transpose();
    core = folded<Scalar>(found->left.transpose(), shape, axis);
    shape[axis] = found->left.cols();
  }
}

template <typename Scalar>
Matrix<Scalar> PointEvaluator<Scalar>::evaluate_factor(int axis,
                                                       std::span<const Coordinates> points,
                                                       std::span<Index> which) const {
  // A mapping rounds the same coordinate differently from one row of points to the next.
  const double slack = 2 * epsilon * (1 + std::abs(box[axis].middle()) / box[axis].half_width());
  Vector<double> distinct(which.size());
  Index count = 0;
  for (std::size_t p = 0; p < which.size(); ++p) {
    const double s = std::clamp(box[axis].to_reference(points[p][axis]), -1., 1.);
    const Index first = std::max<Index>(0, count - look_back);
    Index k = count - 1;
    while (k >= first && std::abs(distinct[k] - s) > slack)
      --k;
    if (k < first)
      distinct[k = count++] = s;
    which[p] = k;
  }
  const Matrix<double> table = chebyshev_table(distinct.head(count), size[axis]);
  if (factors[axis].size() == 0)
    return table.transpose().cast<Scalar>();
  return times_real(factors[axis], table, Form::transposed);
}

template <typename Scalar>
void PointEvaluator<Scalar>::evaluate(std::span<const Coordinates> points,
                                      std::span<Scalar> values) const {
  const Index longest = std::max({size[0], size[1], size[2] > 1 ? core.size() / size[2] : 1});
  const auto batch =
      static_cast<std::size_t>(std::clamp<Index>(most_table_entries / longest, 1, most_points));
  ByAxis<std::array<Index, most_points>> which;
  for (std::size_t first = 0; first < values.size(); first += batch) {
    const std::size_t count = std::min(batch, values.size() - first);
    const auto factor = [&](int axis) {
      return evaluate_factor(axis, points.subspan(first), {which[axis].data(), count});
    };
    const Matrix<Scalar> in_x = factor(0);
    const Matrix<Scalar> in_y = factor(1);
    if (size[2] == 1) {
      for (std::size_t p = 0; p < count; ++p)
        values[first + p] = in_x.col(which[0][p]).cwiseProduct(in_y.col(which[1][p])).sum();
      continue;
    }
    const Matrix<Scalar> in_z = factor(2);
    Matrix<Scalar> planes(in_x.rows() * in_y.rows(), in_z.cols());
    gemm<Scalar>(1, Matrix<Scalar>::Map(core.data(), planes.rows(), in_z.rows()), Form::plain, in_z,
                 Form::plain, 0, planes);
    Vector<Scalar> line(in_x.rows());
    for (std::size_t p = 0; p < count; ++p) {
      if (p == 0 || which[1][p] != which[1][p - 1] || which[2][p] != which[2][p - 1])
        line.noalias() =
            Matrix<Scalar>::Map(planes.col(which[2][p]).data(), in_x.rows(), in_y.rows()) *
            in_y.col(which[1][p]);
      values[first + p] = in_x.col(which[0][p]).cwiseProduct(line).sum();
    }
  }
}

template class PointEvaluator<double>;
template class PointEvaluator<Complex>;

} // namespace ultradeal::internal
