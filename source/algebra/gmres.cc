#include "algebra/gmres.h"

#include "algebra/lapack.h"
#include "algebra/random.h"

// Belos's timers live in one unguarded table, which solvers in separate threads would race for.
#include <BelosConfigDefs.hpp>
#undef BELOS_TEUCHOS_TIME_MONITOR

#include <BelosLinearProblem.hpp>
#include <BelosMultiVec.hpp>
#include <BelosOperator.hpp>
#include <BelosPseudoBlockGmresIter.hpp>

#include <BelosDGKSOrthoManager.hpp>
#include <BelosStatusTestGenResNorm.hpp>

#include <memory>

namespace ultradeal::internal {

namespace {

using Base = Belos::MultiVec<double>;
using Small = Teuchos::SerialDenseMatrix<int, double>;

/// Belos's view of consecutive columns of a shared matrix.
// NOLINTBEGIN(readability-identifier-naming): Belos chooses the names.
class Columns : public Base {
public:
  Columns(Index length, Index count)
      : storage(std::make_shared<Matrix<double>>(uninitialised<double>(length, count))),
        count(count) {}

  static MatrixView<double> of(const Base &base) {
    const auto &columns = dynamic_cast<const Columns &>(base);
    return columns.storage->middleCols(columns.first, columns.count);
  }

  Base *Clone(int n) const override { return new Columns(storage->rows(), n); }
  Base *CloneCopy() const override { return copy_of(of(*this)); }
  Base *CloneCopy(const std::vector<int> &index) const override {
    return copy_of(of(*this)(Eigen::all, index));
  }
  Base *CloneViewNonConst(const std::vector<int> &index) override { return view(index); }
  const Base *CloneView(const std::vector<int> &index) const override { return view(index); }

  std::ptrdiff_t GetGlobalLength() const override { return storage->rows(); }
  int GetNumberVecs() const override { return static_cast<int>(count); }

  void MvTimesMatAddMv(double alpha, const Base &a, const Small &b, double beta) override {
    gemm<double>(alpha, of(a), Form::plain, map(b), Form::plain, beta, of(*this));
  }
  void MvTransMv(double alpha, const Base &a, Small &b) const override {
    gemm<double>(alpha, of(a), Form::transposed, of(*this), Form::plain, 0, map(b));
  }
  void MvAddMv(double alpha, const Base &a, double beta, const Base &b) override {
    in_pieces([&](Index /*piece*/, const auto &cut) {
      // A term with weight zero may be uninitialised.
      if (alpha == 0 || beta == 0)
        cut(*this) = (alpha + beta) * cut(alpha == 0 ? b : a);
      else
        cut(*this) = alpha * cut(a) + beta * cut(b);
    });
  }
  void MvScale(double alpha) override { MvAddMv(alpha, *this, 0, *this); }
  void MvScale(const std::vector<double> &alpha) override {
    for (Index j = 0; j < count; ++j)
      of(*this).col(j) *= alpha[j];
  }
  void MvDot(const Base &a, std::vector<double> &dots) const override {
    Matrix<double> sums(n_pieces, count);
    in_pieces([&](Index piece, const auto &cut) {
      sums.row(piece) = cut(a).cwiseProduct(cut(*this)).colwise().sum();
    });
    for (Index j = 0; j < count; ++j)
      dots[j] = sums.col(j).sum();
  }
  void MvNorm(std::vector<double> &norms, Belos::NormType /*always 2*/) const override {
    for (Index j = 0; j < count; ++j)
      norms[j] = of(*this).col(j).norm();
  }
  void SetBlock(const Base &a, const std::vector<int> &index) override {
    for (Index j = 0; j < std::ssize(index); ++j)
      of(*this).col(index[j]) = of(a).col(j);
  }
  void MvRandom() override {
    of(*this) = Matrix<double>::NullaryExpr(storage->rows(), count,
                                            [](Index i, Index j) { return pseudo_random(i, j); });
  }
  void MvInit(double alpha) override { of(*this).setConstant(alpha); }
  void MvPrint(std::ostream &out) const override { out << count << " vectors"; }

private:
  /// A fixed number, so that sums do not depend on the number of threads.
  static constexpr Index n_pieces = 8;

  /// Calls work(piece, cut) on threads, where cut(columns) gives that piece of their rows.
  template <typename Work>
  void in_pieces(const Work &work) const {
    const Index n = storage->rows();
    parallel_for(n_pieces, static_cast<double>(n * count) / n_pieces, [&](Index begin, Index end) {
      for (Index piece = begin; piece < end; ++piece)
        work(piece, [&](const Base &base) -> MatrixView<double> {
          const Index start = n * piece / n_pieces;
          return of(base).middleRows(start, n * (piece + 1) / n_pieces - start);
        });
    });
  }

  static Eigen::Map<Matrix<double>, 0, Eigen::OuterStride<>> map(const Small &small) {
    return {small.values(), small.numRows(), small.numCols(), Eigen::OuterStride<>(small.stride())};
  }

  template <typename Values>
  static Base *copy_of(const Values &values) {
    auto copy = std::make_unique<Columns>(values.rows(), values.cols());
    for_each_column(values, [&](Index j) { copy->storage->col(j) = values.col(j); });
    return copy.release();
  }

  Base *view(const std::vector<int> &index) const {
    if (index.back() - index.front() + 1 != std::ssize(index))
      throw std::logic_error("Belos asked for columns that are not consecutive");
    auto *result = new Columns(*this);
    result->first += index.front();
    result->count = std::ssize(index);
    return result;
  }

  std::shared_ptr<Matrix<double>> storage;
  Index first = 0;
  Index count;
};

class Operator : public Belos::Operator<double> {
public:
  explicit Operator(const LinearMap &matrix) : matrix(matrix) {}

  void Apply(const Base &x, Base &y, Belos::ETrans /*never transposed*/) const override {
    const auto n = static_cast<std::size_t>(x.GetGlobalLength());
    MatrixView<double> result = Columns::of(y);
    if (Columns::of(x).isZero(0)) // The first residual, which needs no work.
      result.setZero();
    else
      matrix({Columns::of(x).data(), n}, {result.data(), n});
  }

private:
  const LinearMap &matrix;
};
// NOLINTEND(readability-identifier-naming)

} // namespace

GmresOutcome gmres(const LinearMap &matrix, std::span<const double> right_side,
                   std::span<double> solution, double tolerance, int most_steps) {
  using Teuchos::rcp;
  using Op = Belos::Operator<double>;
  const Index n = std::ssize(right_side);
  const Eigen::Map<const Vector<double>> given(right_side.data(), n);
  Eigen::Map<Vector<double>> result(solution.data(), n);
  result.setZero();
  const double norm = given.stableNorm();
  if (norm == 0 || !std::isfinite(norm))
    return {0, norm == 0 ? 0 : infinity};

  const Teuchos::RCP<Base> x = rcp(new Columns(n, 1));
  const Teuchos::RCP<Base> b = rcp(new Columns(n, 1));
  x->MvInit(0);
  Columns::of(*b) = given / norm;
  const auto problem =
      rcp(new Belos::LinearProblem<double, Base, Op>(rcp(new Operator(matrix)), x, b));
  problem->setProblem();
  problem->setLSIndex({0});

  // The iteration itself, not a solver manager: restarts are the caller's decision.
  const int n_blocks = static_cast<int>(std::min<Index>(most_steps, n));
  const auto converged = rcp(new Belos::StatusTestGenResNorm<double, Base, Op>(tolerance));
  Teuchos::ParameterList parameters;
  parameters.set("Num Blocks", n_blocks);
  Belos::PseudoBlockGmresIter<double, Base, Op> iteration(
      problem, rcp(new Belos::OutputManager<double>(Belos::Errors)), converged,
      rcp(new Belos::DGKSOrthoManager<double, Base, Op>()), parameters);

  Belos::PseudoBlockGmresIterState<double, Base> start;
  start.V = {b};
  start.Z = {rcp(new Teuchos::SerialDenseVector<int, double>(1))};
  const_cast<double &>((*start.Z[0])(0)) = 1;
  start.curDim = 0;
  iteration.initialize(start);
  iteration.iterate();

  std::vector<double> residual(1);
  iteration.getNativeResiduals(&residual);
  if (const Teuchos::RCP<Base> update = iteration.getCurrentUpdate(); !update.is_null())
    result = norm * Columns::of(*update);
  return {iteration.getNumIters(), residual[0]};
}

} // namespace ultradeal::internal
