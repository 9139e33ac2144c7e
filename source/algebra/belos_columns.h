#pragma once

#include "algebra/gmres.h"
#include "algebra/lapack.h"
#include "algebra/random.h"

// Belos's timers live in one unguarded table, which solvers in separate threads would race for.
// The classes that lose them here take the types below as arguments, so no program has them too.
#include <BelosConfigDefs.hpp>
#undef BELOS_TEUCHOS_TIME_MONITOR

#include <BelosMultiVecTraits.hpp>
#include <BelosOperatorTraits.hpp>

#include <memory>

namespace ultradeal::internal {

/// Belos's view of consecutive columns of a shared matrix. Belos asks for the whole basis at once,
/// which is mostly far more than it uses, so the columns get their memory in blocks, when first
/// read or written.
class BelosColumns {
public:
  BelosColumns(Index length, Index count)
      : blocks(std::make_shared<std::vector<Matrix<double>>>((count - 1) / block_width + 1)),
        length(length), count(count), width(std::min(count, block_width)) {}

  BelosColumns(const BelosColumns &whole, const std::vector<int> &index)
      : blocks(whole.blocks), length(whole.length), first(whole.first + index.front()),
        count(std::ssize(index)), width(whole.width) {
    if (index.back() - index.front() + 1 != count)
      throw std::logic_error("Belos asked for columns that are not consecutive");
  }

  Index rows() const { return length; }
  Index cols() const { return count; }

  /// The columns from j on, as far as they lie side by side.
  MatrixView<double> run(Index j) const {
    Matrix<double> &block = (*blocks)[(first + j) / width];
    if (block.cols() == 0)
      block = uninitialised<double>(length, width);
    const Index start = (first + j) % width;
    return block.middleCols(start, std::min(width - start, count - j));
  }
  Eigen::Map<Vector<double>> column(Index j) const { return {run(j).data(), length}; }

private:
  static constexpr Index block_width = 12;

  std::shared_ptr<std::vector<Matrix<double>>> blocks;
  Index length, first = 0, count, width;
};

/// A fixed number, so that sums do not depend on the number of threads.
inline constexpr Index n_column_pieces = 8;

/// Calls work(piece, its rows) on threads, for the pieces of a column of this length.
template <typename Work>
void in_pieces(Index length, const Work &work) {
  parallel_for(n_column_pieces, static_cast<double>(length) / n_column_pieces,
               [&](Index begin, Index end) {
                 for (Index piece = begin; piece < end; ++piece) {
                   const Index start = length * piece / n_column_pieces;
                   work(piece, Eigen::seqN(start, length * (piece + 1) / n_column_pieces - start));
                 }
               });
}

struct BelosOperator {
  const LinearMap &matrix;
};

} // namespace ultradeal::internal

// NOLINTBEGIN(readability-identifier-naming): Belos chooses the names.
template <>
class Belos::MultiVecTraits<double, ultradeal::internal::BelosColumns> {
  using Columns = ultradeal::internal::BelosColumns;
  using Index = ultradeal::internal::Index;
  using Form = ultradeal::internal::Form;
  using Small = Teuchos::SerialDenseMatrix<int, double>;
  using Indices = std::vector<int>;

  static Eigen::Map<Eigen::MatrixXd, 0, Eigen::OuterStride<>> map(const Small &small) {
    return {small.values(), small.numRows(), small.numCols(), Eigen::OuterStride<>(small.stride())};
  }

public:
  static Teuchos::RCP<Columns> Clone(const Columns &a, int n) {
    return Teuchos::rcp(new Columns(a.rows(), n));
  }
  static Teuchos::RCP<Columns> CloneCopy(const Columns &a) {
    Teuchos::RCP<Columns> copy = Clone(a, GetNumberVecs(a));
    Assign(a, *copy);
    return copy;
  }
  static Teuchos::RCP<Columns> CloneCopy(const Columns &a, const Indices &index) {
    return CloneCopy(Columns(a, index));
  }
  static Teuchos::RCP<Columns> CloneViewNonConst(const Columns &a, const Indices &index) {
    return Teuchos::rcp(new Columns(a, index));
  }
  static Teuchos::RCP<const Columns> CloneView(const Columns &a, const Indices &index) {
    return CloneViewNonConst(a, index);
  }

  static std::ptrdiff_t GetGlobalLength(const Columns &a) { return a.rows(); }
  static int GetNumberVecs(const Columns &a) { return static_cast<int>(a.cols()); }
  static bool HasConstantStride(const Columns & /*any*/) { return false; }

  static void MvTimesMatAddMv(double alpha, const Columns &a, const Small &b, double beta,
                              Columns &result) {
    for (Index j = 0; j < result.cols(); ++j)
      for (Index k = 0; k < a.cols(); k += a.run(k).cols())
        ultradeal::internal::gemm<double>(alpha, a.run(k), Form::plain,
                                          map(b).block(k, j, a.run(k).cols(), 1), Form::plain,
                                          k == 0 ? beta : 1, result.run(j).leftCols(1));
  }
  static void MvTransMv(double alpha, const Columns &a, const Columns &b, Small &result) {
    for (Index j = 0; j < b.cols(); ++j)
      for (Index k = 0; k < a.cols(); k += a.run(k).cols())
        ultradeal::internal::gemm<double>(alpha, a.run(k), Form::transposed, b.run(j).leftCols(1),
                                          Form::plain, 0,
                                          map(result).block(k, j, a.run(k).cols(), 1));
  }
  static void MvAddMv(double alpha, const Columns &a, double beta, const Columns &b,
                      Columns &result) {
    for (Index j = 0; j < result.cols(); ++j) {
      // A term with weight zero may be uninitialised.
      const auto x = (alpha == 0 ? b : a).column(j);
      const auto y = (beta == 0 ? a : b).column(j);
      auto sum = result.column(j);
      ultradeal::internal::in_pieces(a.rows(), [&](Index /*piece*/, const auto &rows) {
        if (alpha == 0 || beta == 0)
          sum(rows) = (alpha + beta) * x(rows);
        else
          sum(rows) = alpha * x(rows) + beta * y(rows);
      });
    }
  }
  static void MvScale(Columns &a, double alpha) { MvAddMv(alpha, a, 0, a, a); }
  static void MvScale(Columns &a, const std::vector<double> &alpha) {
    for (Index j = 0; j < a.cols(); ++j)
      a.column(j) *= alpha[j];
  }
  static void MvDot(const Columns &a, const Columns &b, std::vector<double> &dots) {
    for (Index j = 0; j < a.cols(); ++j) {
      const auto x = a.column(j);
      const auto y = b.column(j);
      Eigen::Vector<double, ultradeal::internal::n_column_pieces> sums;
      ultradeal::internal::in_pieces(
          a.rows(), [&](Index piece, const auto &rows) { sums[piece] = x(rows).dot(y(rows)); });
      dots[j] = sums.sum();
    }
  }
  static void MvNorm(const Columns &a, std::vector<double> &norms,
                     NormType /*always 2*/ = TwoNorm) {
    MvDot(a, a, norms);
    for (Index j = 0; j < a.cols(); ++j)
      norms[j] = std::sqrt(norms[j]);
  }
  static void SetBlock(const Columns &a, const Indices &index, Columns &result) {
    Columns part(result, index);
    Assign(a, part);
  }
  static void Assign(const Columns &a, Columns &result) { MvAddMv(1, a, 0, a, result); }
  static void MvRandom(Columns &a) {
    for (Index j = 0; j < a.cols(); ++j)
      a.column(j) = Eigen::VectorXd::NullaryExpr(
          a.rows(), [&](Index i) { return ultradeal::internal::pseudo_random(i, j); });
  }
  static void MvInit(Columns &a, double alpha = 0) {
    for (Index j = 0; j < a.cols(); ++j)
      a.column(j).setConstant(alpha);
  }
  static void MvPrint(const Columns &a, std::ostream &out) {
    out << GetNumberVecs(a) << " vectors";
  }
};

template <>
class Belos::OperatorTraits<double, ultradeal::internal::BelosColumns,
                            ultradeal::internal::BelosOperator> {
  using Columns = ultradeal::internal::BelosColumns;
  using Operator = ultradeal::internal::BelosOperator;

public:
  static void Apply(const Operator &map, const Columns &x, Columns &y,
                    ETrans /*never transposed*/ = NOTRANS) {
    const auto n = static_cast<std::size_t>(x.rows());
    if (x.column(0).isZero(0)) // The first residual, which needs no work.
      y.column(0).setZero();
    else
      map.matrix({x.column(0).data(), n}, {y.column(0).data(), n});
  }
  static bool HasApplyTranspose(const Operator & /*any*/) { return false; }
};
// NOLINTEND(readability-identifier-naming)
