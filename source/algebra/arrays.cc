#include "algebra/arrays.h"

#include "algebra/lapack.h"

namespace ultradeal::internal {
namespace {

/// The counts of the entries before and after an axis.
std::array<Index, 2> strides_round(Size shape, int axis) {
  return {axis == 0 ? 1 : (axis == 1 ? shape[0] : shape[0] * shape[1]),
          axis == 0 ? shape.n_columns() : (axis == 1 ? shape[2] : 1)};
}

/// Calls visit(column of a block, the same column of its array).
template <typename Visit>
void for_each_column_of_block(Size shape, Size first, Size counts, const Visit &visit) {
  for (Index k = 0; k < counts[2]; ++k)
    for (Index j = 0; j < counts[1]; ++j)
      visit(j + counts[1] * k, first[1] + j + shape[1] * (first[2] + k));
}

} // namespace

template <typename Scalar>
Matrix<Scalar> unfolded(const Matrix<Scalar> &array, Size shape, int axis) {
  if (axis == 0)
    return array;
  const auto [before, after] = strides_round(shape, axis);
  const Index n = shape[axis];
  Matrix<Scalar> lines(n, before * after);
  for (Index k = 0; k < after; ++k)
    lines.middleCols(k * before, before) =
        Matrix<Scalar>::Map(array.data() + k * before * n, before, n).transpose();
  return lines;
}

template <typename Scalar>
Matrix<Scalar> folded(const Matrix<Scalar> &lines, Size shape, int axis) {
  if (axis == 0)
    return lines;
  const Index n = shape[axis] = lines.rows();
  const auto [before, after] = strides_round(shape, axis);
  Matrix<Scalar> array(shape[0], shape.n_columns());
  for (Index k = 0; k < after; ++k)
    Matrix<Scalar>::Map(array.data() + k * before * n, before, n) =
        lines.middleCols(k * before, before).transpose();
  return array;
}

template <typename Scalar>
Matrix<Scalar> mapped_along(const Matrix<Scalar> &array, Size shape, int axis,
                            const Matrix<double> &map) {
  if (axis == 0) {
    if constexpr (is_complex<Scalar>)
      return product<Scalar>(map.cast<Scalar>(), Form::plain, array, Form::plain);
    else
      return product(map, Form::plain, array, Form::plain);
  }
  const auto [n_before, after] = strides_round(shape, axis);
  const Index before = n_before * (is_complex<Scalar> ? 2 : 1);
  Matrix<Scalar> result = uninitialised<Scalar>(shape[0], shape.with(axis, map.rows()).n_columns());
  for (Index k = 0; k < after; ++k) {
    auto slab =
        Matrix<double>::Map(real_view(result).data() + k * before * map.rows(), before, map.rows());
    gemm<double>(
        1,
        Matrix<double>::Map(real_view(array).data() + k * before * map.cols(), before, map.cols()),
        Form::plain, map, Form::transposed, 0, slab);
  }
  return result;
}

template <typename Scalar>
Matrix<Scalar> block_of(const Matrix<Scalar> &array, Size shape, Size first, Size counts) {
  Matrix<Scalar> block = uninitialised<Scalar>(counts[0], counts.n_columns());
  for_each_column_of_block(shape, first, counts, [&](Index own, Index whole) {
    block.col(own) = array.col(whole).segment(first[0], counts[0]);
  });
  return block;
}

template <typename Scalar>
void set_block(Matrix<Scalar> &array, Size shape, Size first, Size counts,
               const Matrix<Scalar> &block) {
  for_each_column_of_block(shape, first, counts, [&](Index own, Index whole) {
    array.col(whole).segment(first[0], counts[0]) = block.col(own);
  });
}

template <typename Scalar>
Matrix<Scalar> resized(const Matrix<Scalar> &array, Size shape, Size wanted) {
  Matrix<Scalar> result = uninitialised<Scalar>(wanted[0], wanted.n_columns());
  for_each_column(result, [&](Index column) {
    const Index j = column % wanted[1];
    const Index k = column / wanted[1];
    const Index kept = j < shape[1] && k < shape[2] ? std::min(shape[0], wanted[0]) : 0;
    if (kept > 0)
      result.col(column).head(kept) = array.col(j + shape[1] * k).head(kept);
    result.col(column).tail(wanted[0] - kept).setZero();
  });
  return result;
}

Matrix<double> outer_product(const ByAxis<Vector<double>> &factors) {
  const auto factor = [&](int axis) -> Vector<double> {
    return factors[axis].size() > 0 ? factors[axis] : Vector<double>::Ones(1);
  };
  const Matrix<double> columns = factor(1).lazyProduct(factor(2).transpose());
  return factor(0).lazyProduct(Matrix<double>::Map(columns.data(), 1, columns.size()));
}

std::vector<Index> columns_of(const ByAxis<std::vector<Index>> &indices, Size shape) {
  std::vector<Index> columns;
  for (const Index k : indices[2])
    for (const Index j : indices[1])
      columns.push_back(j + shape[1] * k);
  return columns;
}

Vector<double> sums_across(const Matrix<double> &array, Size shape, int axis) {
  if (axis == 0)
    return array.rowwise().sum();
  const Matrix<double> columns = array.colwise().sum();
  const auto sums = Matrix<double>::Map(columns.data(), shape[1], shape[2]);
  return axis == 1 ? Vector<double>(sums.rowwise().sum()) : Vector<double>(sums.colwise().sum());
}

bool is_local_maximum(const Matrix<double> &array, Size shape, Size place) {
  Size first;
  Size counts;
  for (const int axis : all_axes) {
    first[axis] = std::max<Index>(0, place[axis] - 1);
    counts[axis] = std::min(shape[axis], place[axis] + 2) - first[axis];
  }
  bool is_highest = true;
  const double own = array(shape.number_of(place));
  for_each_column_of_block(shape, first, counts, [&](Index /*own*/, Index column) {
    is_highest = is_highest && array.col(column).segment(first[0], counts[0]).maxCoeff() <= own;
  });
  return is_highest;
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type.
#define ULTRADEAL_INSTANTIATE(Scalar)                                                              \
  template Matrix<Scalar> unfolded(const Matrix<Scalar> &, Size, int);                             \
  template Matrix<Scalar> folded(const Matrix<Scalar> &, Size, int);                               \
  template Matrix<Scalar> mapped_along(const Matrix<Scalar> &, Size, int, const Matrix<double> &); \
  template Matrix<Scalar> block_of(const Matrix<Scalar> &, Size, Size, Size);                      \
  template void set_block(Matrix<Scalar> &, Size, Size, Size, const Matrix<Scalar> &);             \
  template Matrix<Scalar> resized(const Matrix<Scalar> &, Size, Size);
ULTRADEAL_INSTANTIATE(double)
ULTRADEAL_INSTANTIATE(Complex)
#undef ULTRADEAL_INSTANTIATE
// NOLINTEND(bugprone-macro-parentheses)

} // namespace ultradeal::internal
