#pragma once

#include "algebra/columns.h"

#include <vector>

/// Arrays with an index for each variable, held in matrices as Size describes.
namespace ultradeal::internal {

/// The matrix with a column for each line along an axis; and the reverse, for the array's shape.
template <typename Scalar>
Matrix<Scalar> unfolded(const Matrix<Scalar> &array, Size shape, int axis);
template <typename Scalar>
Matrix<Scalar> folded(const Matrix<Scalar> &lines, Size shape, int axis);

/// Applies a matrix to each line along an axis.
template <typename Scalar>
Matrix<Scalar> mapped_along(const Matrix<Scalar> &array, Size shape, int axis,
                            const Matrix<double> &map);

/// The part of an array that has this first entry and these counts; and the reverse.
template <typename Scalar>
Matrix<Scalar> block_of(const Matrix<Scalar> &array, Size shape, Size first, Size counts);
template <typename Scalar>
void set_block(Matrix<Scalar> &array, Size shape, Size first, Size counts,
               const Matrix<Scalar> &block);

/// Cuts an array to another shape, or pads it with zeros.
template <typename Scalar>
Matrix<Scalar> resized(const Matrix<Scalar> &array, Size shape, Size wanted);

/// Entry (i, j, k) is the product of those entries of the factors. An empty factor counts as 1.
Matrix<double> outer_product(const ByAxis<Vector<double>> &factors);

/// The columns that hold the entries with these indices in the second and the third variable.
std::vector<Index> columns_of(const ByAxis<std::vector<Index>> &indices, Size shape);

/// For each index along an axis, the sum over the other indices.
Vector<double> sums_across(const Matrix<double> &array, Size shape, int axis);

/// Whether no entry next to one of a real array is above it.
bool is_local_maximum(const Matrix<double> &array, Size shape, Size place);

} // namespace ultradeal::internal
