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

/// Belos's view of consecutive columns of a shared matrix.
class BelosColumns {
public:
  /// A fixed number, so that sums do not depend on the number of threads.
  static constexpr Index n_pieces = 8;

  BelosColumns(Index length, Index count)
      : storage(std::make_shared<Matrix<double>>(uninitialised<double>(length, count))),
        count(count) {}

  BelosColumns(const BelosColumns &whole, const std::vector<int> &index)
      : storage(whole.storage), first(whole.first + index.front()), count(std::ssize(index)) {
    if (index.back() - index.front() + 1 != count)
      throw std::logic_error("Belos asked for columns that are not consecutive");
  }

  MatrixView<double> view() const { return storage->middleCols(first, count); }

  /// Calls work(piece, cut) on threads, where cut(columns) gives that piece of their rows.
  template <typename Work>
  void in_pieces(const Work &work) const {
    const Index n = storage->rows();
    parallel_for(n_pieces, static_cast<double>(n * count) / n_pieces, [&](Index begin, Index end) {
      for (Index piece = begin; piece < end; ++piece)
        work(piece, [&](const BelosColumns &columns) -> MatrixView<double> {
          const Index start = n * piece / n_pieces;
          return columns.view().middleRows(start, n * (piece + 1) / n_pieces - start);
        });
    });
  }

private:
  std::shared_ptr<Matrix<double>> storage;
  Index first = 0;
  Index count;
};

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

  template <typename Values>
  static Teuchos::RCP<Columns> copy_of(const Values &values) {
    auto copy = Teuchos::rcp(new Columns(values.rows(), values.cols()));
    ultradeal::internal::for_each_column(values,
                                         [&](Index j) { copy->view().col(j) = values.col(j); });
    return copy;
  }

public:
  static Teuchos::RCP<Columns> Clone(const Columns &a, int n) {
    return Teuchos::rcp(new Columns(a.view().rows(), n));
  }
  static Teuchos::RCP<Columns> CloneCopy(const Columns &a) { return copy_of(a.view()); }
  static Teuchos::RCP<Columns> CloneCopy(const Columns &a, const Indices &index) {
    const auto all = a.view();
    return copy_of(all(Eigen::all, index));
  }
  static Teuchos::RCP<Columns> CloneViewNonConst(const Columns &a, const Indices &index) {
    return Teuchos::rcp(new Columns(a, index));
  }
  static Teuchos::RCP<const Columns> CloneView(const Columns &a, const Indices &index) {
    return CloneViewNonConst(a, index);
  }

  static std::ptrdiff_t GetGlobalLength(const Columns &a) { return a.view().rows(); }
  static int GetNumberVecs(const Columns &a) { return static_cast<int>(a.view().cols()); }
  static bool HasConstantStride(const Columns & /*any*/) { return true; }

  static void MvTimesMatAddMv(double alpha, const Columns &a, const Small &b, double beta,
                              Columns &result) {
    ultradeal::internal::gemm<double>(alpha, a.view(), Form::plain, map(b), Form::plain, beta,
                                      result.view());
  }
  static void MvTransMv(double alpha, const Columns &a, const Columns &b, Small &result) {
    ultradeal::internal::gemm<double>(alpha, a.view(), Form::transposed, b.view(), Form::plain, 0,
                                      map(result));
  }
  static void MvAddMv(double alpha, const Columns &a, double beta, const Columns &b,
                      Columns &result) {
    result.in_pieces([&](Index /*piece*/, const auto &cut) {
      // A term with weight zero may be uninitialised.
      if (alpha == 0 || beta == 0)
        cut(result) = (alpha + beta) * cut(alpha == 0 ? b : a);
      else
        cut(result) = alpha * cut(a) + beta * cut(b);
    });
  }
  static void MvScale(Columns &a, double alpha) { MvAddMv(alpha, a, 0, a, a); }
  static void MvScale(Columns &a, const std::vector<double> &alpha) {
    for (int j = 0; j < GetNumberVecs(a); ++j)
      a.view().col(j) *= alpha[j];
  }
  static void MvDot(const Columns &a, const Columns &b, std::vector<double> &dots) {
    Eigen::MatrixXd sums(Columns::n_pieces, GetNumberVecs(a));
    a.in_pieces([&](Index piece, const auto &cut) {
      sums.row(piece) = cut(a).cwiseProduct(cut(b)).colwise().sum();
    });
    for (Index j = 0; j < sums.cols(); ++j)
      dots[j] = sums.col(j).sum();
  }
  static void MvNorm(const Columns &a, std::vector<double> &norms,
                     NormType /*always 2*/ = TwoNorm) {
    for (int j = 0; j < GetNumberVecs(a); ++j)
      norms[j] = a.view().col(j).norm();
  }
  static void SetBlock(const Columns &a, const Indices &index, Columns &result) {
    for (Index j = 0; j < std::ssize(index); ++j)
      result.view().col(index[j]) = a.view().col(j);
  }
  static void Assign(const Columns &a, Columns &result) { MvAddMv(1, a, 0, a, result); }
  static void MvRandom(Columns &a) {
    a.view() = Eigen::MatrixXd::NullaryExpr(a.view().rows(), a.view().cols(), [](Index i, Index j) {
      return ultradeal::internal::pseudo_random(i, j);
    });
  }
  static void MvInit(Columns &a, double alpha = 0) { a.view().setConstant(alpha); }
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
    const auto n = static_cast<std::size_t>(x.view().rows());
    if (x.view().isZero(0)) // The first residual, which needs no work.
      y.view().setZero();
    else
      map.matrix({x.view().data(), n}, {y.view().data(), n});
  }
  static bool HasApplyTranspose(const Operator & /*any*/) { return false; }
};
// NOLINTEND(readability-identifier-naming)
