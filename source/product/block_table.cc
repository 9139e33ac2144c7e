#include "product/block_table.h"

#include "algebra/lapack.h"

namespace ultradeal::internal {
namespace {

/// So many lines are taken at a time, so that all the blocks find them in the cache.
constexpr Index lines_at_once = 512;

template <typename Work>
void for_each_batch(const BlockTable &table, Index n_lines, const Work &work) {
  const auto cost =
      static_cast<double>(lines_at_once * table.shape[0] * table.blocks[0].entries.cols()) / 16;
  parallel_for((n_lines + lines_at_once - 1) / lines_at_once, cost, [&](Index begin, Index end) {
    for (Index first = begin * lines_at_once; first < std::min(n_lines, end * lines_at_once);
         first += lines_at_once)
      work(first, std::min(lines_at_once, n_lines - first));
  });
}

/// Narrower blocks would slow the products.
constexpr Index least_width_of_block = 32;
/// The odd part of an even function is rounding error below this share of it.
constexpr double rounding_of_parity = 1e-11;

/// Adds the runs of columns that are not zero.
void add_runs(BlockTable &table, const BlockTable::Block &block) {
  const Matrix<double> &all = block.entries;
  for (Index start = 0, end = 0; start < all.cols(); start = ++end) {
    while (end < all.cols() && !all.col(end).isZero(0))
      ++end;
    if (end > start)
      table.blocks.push_back(
          {block.row, block.column + start, all.middleCols(start, end - start), block.row_step});
  }
}

/// Puts the sum of two mirror images in the first, and their difference in the second.
template <typename Lines>
void fold(Lines &&lines, const std::vector<std::array<Index, 2>> &folds) {
  for (const auto &[first, count] : folds)
    for (Index k = 0; k < count / 2; ++k) {
      auto low = lines.col(first + k);
      auto high = lines.col(first + count - 1 - k);
      for (Index i = 0; i < low.size(); ++i)
        high[i] = std::exchange(low[i], low[i] + high[i]) - high[i];
    }
}

} // namespace

Matrix<double> BlockTable::times(const ConstMatrixView<double> &x) const {
  Matrix<double> result = uninitialised<double>(x.cols(), shape[0]);
  for_each_batch(*this, x.cols(), [&](Index first, Index count) {
    auto own = result.middleRows(first, count);
    own.setZero();
    for (const auto &[row, column, entries, row_step] : blocks) {
      Eigen::Map<Matrix<double>, 0, Eigen::OuterStride<>> target(
          &own(0, row), count, entries.rows(), {row_step * result.rows()});
      add_product(x.block(column, first, entries.cols(), count), Form::transposed, entries,
                  Form::transposed, target);
    }
    fold(own, folds);
  });
  return result;
}

Matrix<double> BlockTable::transposed_times(const ConstMatrixView<double> &x) const {
  Matrix<double> result = uninitialised<double>(x.cols(), shape[1]);
  for_each_batch(*this, x.cols(), [&](Index first, Index count) {
    auto own = result.middleRows(first, count);
    own.setZero();
    Matrix<double> copy;
    if (!folds.empty())
      fold((copy = x.middleCols(first, count)).transpose(), folds);
    const ConstMatrixView<double> given = folds.empty()
                                              ? ConstMatrixView<double>(x.middleCols(first, count))
                                              : ConstMatrixView<double>(copy);
    for (const auto &[row, column, entries, row_step] : blocks)
      add_product(given.middleRows(row, entries.rows()), Form::transposed, entries, Form::plain,
                  own.middleCols(column, entries.cols()));
  });
  return result;
}

BlockTable BlockTable::without_zeros() const {
  constexpr Index run = least_width_of_block;
  BlockTable result{{}, shape};
  for (const Block &block : blocks) {
    const Matrix<double> &all = block.entries;
    if (all.cols() < 2 * run) {
      result.blocks.push_back(block);
      continue;
    }
    for (const Index parity : {0, 1})
      for (Index first = parity; first < all.rows(); first += 2 * run)
        add_runs(result,
                 {block.row + first, block.column,
                  all(Eigen::seq(first, std::min(all.rows(), first + 2 * run) - 1, 2), Eigen::all),
                  2});
  }
  return result;
}

BlockTable BlockTable::folded() const {
  BlockTable result{{}, shape};
  for (const Block &block : blocks) {
    const Index n = block.entries.rows();
    if (n < 2 * least_width_of_block) {
      result.blocks.push_back(block);
      continue;
    }
    result.folds.push_back({block.row, n});
    const Matrix<double> mirrored = block.entries.colwise().reverse();
    for (const double sign : {1, -1}) {
      Matrix<double> part = (mirrored + sign * block.entries) / 2;
      for (Index j = 0; j < part.cols(); ++j)
        if (max_norm(part.col(j)) < rounding_of_parity * max_norm(mirrored.col(j)))
          part.col(j).setZero();
      add_runs(result, sign > 0
                           ? Block{block.row, block.column, part.topRows(n - n / 2)}
                           : Block{block.row + n - n / 2, block.column, part.bottomRows(n / 2)});
    }
  }
  return result;
}

Matrix<double> BlockTable::dense() const {
  Matrix<double> whole = Matrix<double>::Zero(shape[0], shape[1]);
  for (const auto &[row, column, entries, row_step] : blocks)
    whole.block(row, column, entries.rows(), entries.cols()) = entries;
  return whole;
}

} // namespace ultradeal::internal
