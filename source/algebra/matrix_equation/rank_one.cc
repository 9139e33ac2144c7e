#include "algebra/matrix_equation/rank_one.h"

#include "algebra/almost_banded_qr.h"
#include "algebra/lapack.h"

namespace ultradeal::internal {

namespace {

template <typename Scalar, typename Factors>
Matrix<Scalar> solve_both_sides(const Factors &x, const Factors &y, const Matrix<Scalar> &f) {
  return y.solve(x.solve(f).transpose()).transpose();
}

template <typename Scalar>
class BandedSolver final : public SubproblemSolver<Scalar> {
public:
  explicit BandedSolver(Parts<Scalar> split) : SubproblemSolver<Scalar>(std::move(split)) {
    for (const int axis : {0, 1})
      for (const Part<Scalar> &part : this->parts[axis])
        factors[axis].emplace_back(part.factors[0]);
  }

  std::string name() const override { return "banded"; }

private:
  Matrix<Scalar> solve_pair(Size pair, Matrix<Scalar> right_side, double /*accuracy*/) override {
    return solve_both_sides(factors[0][pair[0]], factors[1][pair[1]], right_side);
  }

  std::array<std::vector<BandedLu<Scalar>>, 2> factors;
};

template <typename Scalar>
class AlmostBandedSolver final : public EquationSolver<Scalar> {
public:
  explicit AlmostBandedSolver(const std::array<Side<Scalar>, 2> &sides)
      : x(sides[0].constraints, sides[0].factors[0]), y(sides[1].constraints, sides[1].factors[0]) {
  }

  Matrix<Scalar> solve(const Matrix<Scalar> &right_side, double /*accuracy*/) override {
    return solve_both_sides(x, y, right_side);
  }

  std::string name() const override { return "almost banded"; }

private:
  AlmostBandedQr<Scalar> x, y;
};

} // namespace

template <typename Scalar>
SolverPointer<Scalar> make_banded_solver(Parts<Scalar> parts) {
  return std::make_unique<BandedSolver<Scalar>>(std::move(parts));
}

template <typename Scalar>
SolverPointer<Scalar> make_almost_banded_solver(const MatrixEquation<Scalar> &equation) {
  return std::make_unique<AlmostBandedSolver<Scalar>>(equation.sides);
}

template SolverPointer<double> make_banded_solver(Parts<double>);
template SolverPointer<Complex> make_banded_solver(Parts<Complex>);
template SolverPointer<double> make_almost_banded_solver(const MatrixEquation<double> &);
template SolverPointer<Complex> make_almost_banded_solver(const MatrixEquation<Complex> &);

} // namespace ultradeal::internal
