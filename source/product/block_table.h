#pragma once

#include "algebra/columns.h"
#include "algebra/machine.h"

#include <vector>

namespace ultradeal::internal {

/// A matrix of dense blocks, which do not overlap.
struct BlockTable {
  struct Block {
    Index row, column;
    Matrix<double> entries;
    /// 2 for a block that has only every second row. Only times() takes that.
    Index row_step = 1;
  };
  std::vector<Block> blocks;
  Size shape{};
  /// The first rows and the counts of some runs that are folded: the blocks give the even part of a
  /// run in its first half, and the odd part in its second.
  std::vector<std::array<Index, 2>> folds = {};

  /// The transposes of the table's product with x, and of its transpose's.
  Matrix<double> times(const ConstMatrixView<double> &x) const;
  Matrix<double> transposed_times(const ConstMatrixView<double> &x) const;

  Matrix<double> dense() const;

  /// For times(), where large blocks are about triangular and each run of their columns has only
  /// even or only odd rows: the same matrix in smaller blocks that leave out most zeros.
  BlockTable without_zeros() const;
  /// The same for both products, where most columns of large blocks are even or odd about the
  /// middle.
  BlockTable folded() const;
};

/// Applies a real linear map along each axis of an array in turn. `step(axis, lines)` acts on the
/// columns of a matrix and transposes its result, which brings the next axis to the front. Only the
/// axes that have `is_mapped` set may have more than one entry.
template <typename Scalar, typename Step>
Matrix<Scalar> along_axes_in_turn(const ConstMatrixView<Scalar> &array, Size shape,
                                  ByAxis<bool> is_mapped, const Step &step) {
  Matrix<double> work;
  const auto *next = reinterpret_cast<const double *>(array.data());
  Index count = array.size() * (is_complex<Scalar> ? 2 : 1);
  // The real and imaginary parts make a further axis, which has come round again at the end.
  if constexpr (is_complex<Scalar>) {
    work = Matrix<double>::Map(next, 2, array.size()).transpose();
    next = work.data();
  }
  for (const int axis : all_axes)
    if (is_mapped[axis]) {
      work = step(axis, Matrix<double>::Map(next, shape[axis], count / shape[axis]));
      shape[axis] = work.cols();
      next = work.data();
      count = work.size();
    }
  if constexpr (is_complex<Scalar>) {
    return Matrix<Scalar>::Map(reinterpret_cast<const Scalar *>(next), shape[0], shape.n_columns());
  } else {
    if (work.size() == 0)
      return array;
    work.resize(shape[0], shape.n_columns());
    return work;
  }
}

/// With so many entries in a slab across the third axis, a whole array would not stay in the cache.
inline constexpr Index least_entries_of_slab = 2048;

/// The same, into what storage(rows, columns) gives. That may have more columns than the result,
/// whose shape is returned. A large array in three variables is taken slab by slab, and then mapped
/// along its third axis in place, so that it passes through memory only twice. Once `step` has been
/// called for an axis, it must be safe to call from several threads.
template <typename Scalar, typename Step, typename Storage>
Size along_large_array(const ConstMatrixView<Scalar> &array, Size shape, ByAxis<bool> is_mapped,
                       const Step &step, const Storage &storage) {
  const auto mapped_slab = [&](Index k) {
    return along_axes_in_turn<Scalar>(
        Matrix<Scalar>::Map(array.data() + k * shape[0] * shape[1], shape[0], shape[1]),
        shape.with(2, 1), {is_mapped[0], is_mapped[1], false}, step);
  };
  const Matrix<Scalar> first = mapped_slab(0);
  const Index depth = step(2, Matrix<double>::Zero(shape[2], 1).eval()).cols();
  MatrixView<Scalar> result = storage(first.rows(), first.cols() * std::max(depth, shape[2]));
  parallel_for(
      shape[2], static_cast<double>(first.size() * shape[0]) / 8, [&](Index begin, Index end) {
        for (Index k = begin; k < end; ++k)
          result.middleCols(k * first.cols(), first.cols()) = k == 0 ? first : mapped_slab(k);
      });

  constexpr Index batch = 192;
  const Index n_lines = first.size() * (is_complex<Scalar> ? 2 : 1);
  auto lines = Matrix<double>::Map(reinterpret_cast<double *>(result.data()), n_lines,
                                   std::max(depth, shape[2]));
  parallel_for((n_lines + batch - 1) / batch, static_cast<double>(batch * depth * shape[2]) / 16,
               [&](Index begin, Index end) {
                 Matrix<double> some;
                 for (Index row = begin * batch; row < std::min(n_lines, end * batch);
                      row += batch) {
                   const Index count = std::min(batch, n_lines - row);
                   some = lines.block(row, 0, count, shape[2]).transpose();
                   lines.block(row, 0, count, depth) = step(2, some);
                 }
               });
  return {first.rows(), first.cols(), depth};
}

inline bool is_large_array(Size shape, ByAxis<bool> is_mapped) {
  return is_mapped[2] && shape[0] * shape[1] >= least_entries_of_slab;
}

/// Whichever of those two is quicker.
template <typename Scalar, typename Step>
Matrix<Scalar> along_each_axis(const ConstMatrixView<Scalar> &array, Size shape,
                               ByAxis<bool> is_mapped, const Step &step) {
  if (!is_large_array(shape, is_mapped))
    return along_axes_in_turn<Scalar>(array, shape, is_mapped, step);
  Matrix<Scalar> result;
  shape = along_large_array<Scalar>(array, shape, is_mapped, step,
                                    [&](Index n_rows, Index n_columns) -> MatrixView<Scalar> {
                                      return result = uninitialised<Scalar>(n_rows, n_columns);
                                    });
  result.conservativeResize(Eigen::NoChange, shape.n_columns());
  return result;
}

} // namespace ultradeal::internal
