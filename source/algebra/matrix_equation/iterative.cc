#include "algebra/matrix_equation/iterative.h"

#include "algebra/gmres.h"

namespace ultradeal::internal {

namespace {

/// A cycle stagnates not far below this, so refinement gains the rest.
constexpr double best_reduction = 1e-12;

/// A cycle that gains less than this has stalled.
constexpr double least_gain = 0.5;

void copy_on_threads(std::span<const double> from, std::span<double> to) {
  parallel_for(std::ssize(from), 1,
               [&](Index begin, Index end) { std::copy_n(&from[begin], end - begin, &to[begin]); });
}

template <typename Scalar>
class IterativeSolver final : public EquationSolver<Scalar> {
public:
  IterativeSolver(MatrixMap<Scalar> apply, Projector<Scalar> project,
                  SolverPointer<Scalar> preconditioner, StepLimits limits)
      : apply(std::move(apply)), project(std::move(project)),
        preconditioner(std::move(preconditioner)), limits(limits) {}

  Matrix<Scalar> solve(const Matrix<Scalar> &right_side, double accuracy) override {
    Matrix<Scalar> residual =
        preconditioner ? preconditioner->solve(right_side, accuracy) : evaluated(right_side);
    Matrix<Scalar> solution = zeros<Scalar>(residual.rows(), residual.cols());
    Matrix<Scalar> correction = uninitialised<Scalar>(residual.rows(), residual.cols());
    Matrix<Scalar> argument = uninitialised<Scalar>(residual.rows(), residual.cols());
    const LinearMap matrix = [&](std::span<const double> in, std::span<double> out) {
      copy_on_threads(in, as_reals(argument));
      project(argument);
      Matrix<Scalar> image = preconditioned(apply(argument), accuracy);
      copy_on_threads(as_reals(image), out);
    };

    double wanted = std::max(accuracy, best_reduction);
    for (int steps = 0;;) {
      const GmresOutcome cycle = gmres(matrix, as_reals(residual), as_reals(correction), wanted,
                                       std::min(limits.cycle, limits.total - steps));
      steps += cycle.n_steps;
      most_steps = std::max(most_steps, steps);
      project(correction);
      if (std::isfinite(largest_entry(correction)))
        for_each_column(solution, [&](Index j) { solution.col(j) += correction.col(j); });
      if (cycle.reduction <= wanted)
        return solution;
      if (!(cycle.reduction < least_gain) || steps >= limits.total) {
        stalled = true;
        return solution;
      }
      wanted /= cycle.reduction;
      residual = preconditioned(right_side - apply(solution), accuracy);
    }
  }

  std::string name() const override { return "gmres"; }
  int n_steps() const override { return most_steps; }
  bool has_stalled() const override { return stalled; }

private:
  Matrix<Scalar> preconditioned(Matrix<Scalar> right_side, double accuracy) const {
    return preconditioner ? preconditioner->solve(right_side, accuracy) : std::move(right_side);
  }

  MatrixMap<Scalar> apply;
  Projector<Scalar> project;
  SolverPointer<Scalar> preconditioner;
  StepLimits limits;
  int most_steps = 0;
  bool stalled = false;
};

} // namespace

template <typename Scalar>
SolverPointer<Scalar> make_iterative_solver(MatrixMap<Scalar> apply,
                                            SolverPointer<Scalar> preconditioner, StepLimits limits,
                                            Projector<Scalar> project) {
  return std::make_unique<IterativeSolver<Scalar>>(std::move(apply), std::move(project),
                                                   std::move(preconditioner), limits);
}

template SolverPointer<double> make_iterative_solver(MatrixMap<double>, SolverPointer<double>,
                                                     StepLimits, Projector<double>);
template SolverPointer<Complex> make_iterative_solver(MatrixMap<Complex>, SolverPointer<Complex>,
                                                      StepLimits, Projector<Complex>);

} // namespace ultradeal::internal
