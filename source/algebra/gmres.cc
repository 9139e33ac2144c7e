#include "algebra/gmres.h"

#include "algebra/belos_columns.h"

#include <BelosLinearProblem.hpp>
#include <BelosPseudoBlockGmresIter.hpp>

#include <BelosDGKSOrthoManager.hpp>
#include <BelosStatusTestGenResNorm.hpp>

namespace ultradeal::internal {

GmresOutcome gmres(const LinearMap &matrix, std::span<const double> right_side,
                   std::span<double> solution, double tolerance, int most_steps) {
  using Teuchos::rcp;
  using Op = BelosOperator;
  using Columns = BelosColumns;
  const Index n = std::ssize(right_side);
  const Eigen::Map<const Vector<double>> given(right_side.data(), n);
  Eigen::Map<Vector<double>> result(solution.data(), n);
  result.setZero();
  const double norm = given.stableNorm();
  if (norm == 0 || !std::isfinite(norm))
    return {0, norm == 0 ? 0 : infinity};

  const Teuchos::RCP<Columns> x = rcp(new Columns(n, 1));
  const Teuchos::RCP<Columns> b = rcp(new Columns(n, 1));
  x->column(0).setZero();
  b->column(0) = given / norm;
  const auto problem =
      rcp(new Belos::LinearProblem<double, Columns, Op>(rcp(new Op{matrix}), x, b));
  problem->setProblem();
  problem->setLSIndex({0});

  // The iteration itself, not a solver manager: restarts are the caller's decision.
  const int n_blocks = static_cast<int>(std::min<Index>(most_steps, n));
  const auto converged = rcp(new Belos::StatusTestGenResNorm<double, Columns, Op>(tolerance));
  Teuchos::ParameterList parameters;
  parameters.set("Num Blocks", n_blocks);
  Belos::PseudoBlockGmresIter<double, Columns, Op> iteration(
      problem, rcp(new Belos::OutputManager<double>(Belos::Errors)), converged,
      rcp(new Belos::DGKSOrthoManager<double, Columns, Op>()), parameters);

  Belos::PseudoBlockGmresIterState<double, Columns> start;
  start.V = {b};
  start.Z = {rcp(new Teuchos::SerialDenseVector<int, double>(1))};
  const_cast<double &>((*start.Z[0])(0)) = 1;
  start.curDim = 0;
  iteration.initialize(start);
  iteration.iterate();

  std::vector<double> residual(1);
  iteration.getNativeResiduals(&residual);
  if (const Teuchos::RCP<Columns> update = iteration.getCurrentUpdate(); !update.is_null())
    result = norm * update->column(0);
  return {iteration.getNumIters(), residual[0]};
}

} // namespace ultradeal::internal
