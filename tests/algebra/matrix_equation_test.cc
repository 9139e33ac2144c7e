#include "algebra/constraints.h"
#include "algebra/matrix_equation/adi.h"
#include "algebra/matrix_equation/block_banded.h"
#include "algebra/matrix_equation/iterative.h"
#include "algebra/matrix_equation/modal_gmres.h"
#include "algebra/matrix_equation/rank_one.h"
#include "algebra/matrix_equation/sylvester.h"
#include "chebyshev/functionals.h"
#include "chebyshev/ultraspherical.h"
#include "separable/lift.h"
#include "support/dense.h"
#include "support/random.h"

#include <gtest/gtest.h>

namespace ultradeal::testing {
namespace {

template <typename Scalar>
Matrix<Scalar> kronecker(const Matrix<Scalar> &outer, const Matrix<Scalar> &inner) {
  return Matrix<Scalar>::NullaryExpr(outer.rows() * inner.rows(), outer.cols() * inner.cols(),
                                     [&](Index i, Index j) {
                                       return outer(i / inner.rows(), j / inner.cols()) *
                                              inner(i % inner.rows(), j % inner.cols());
                                     });
}

/// The equations and the constraints as one dense system, with the paper's elimination for a basis.
template <typename Scalar>
Matrix<Scalar> dense_solve(const MatrixEquation<Scalar> &equation, const Matrix<Scalar> &f) {
  std::array<Matrix<Scalar>, 2> bases;
  for (const int axis : {0, 1}) {
    const Matrix<Scalar> &b = equation.sides[axis].constraints;
    const Index free = b.cols() - b.rows();
    bases[axis].resize(b.cols(), free);
    bases[axis] << -gauss<Scalar>(b.leftCols(b.rows()), b.rightCols(free)),
        Matrix<Scalar>::Identity(free, free);
  }
  Matrix<Scalar> whole = Matrix<Scalar>::Zero(f.size(), f.size());
  for (std::size_t k = 0; k < equation.n_terms(); ++k)
    whole += kronecker(times(equation.sides[1].factors[k].dense(), bases[1]),
                       times(equation.sides[0].factors[k].dense(), bases[0]));
  const Matrix<Scalar> z = gauss<Scalar>(whole, f.reshaped()).reshaped(f.rows(), f.cols());
  return times<Scalar>(times(bases[0], z), bases[1].transpose());
}

enum class Type { symmetric, drifting, marching };

template <typename Scalar>
class Solvers : public ::testing::Test {
protected:
  /// Term k has the second derivative in variable k; a third has the mixed derivative.
  MatrixEquation<Scalar> draw(Type type, std::size_t n_terms) {
    const auto constant = [](Scalar value) { return Vector<Scalar>::Constant(1, value); };
    MatrixEquation<Scalar> equation;
    for (const int axis : {0, 1}) {
      const Index n = random.integer(9, 14);
      const bool marches = type == Type::marching && axis == 1;
      Side<Scalar> &side = equation.sides[axis];
      side.constraints.resize(2, n);
      side.constraints << point_functional(-1, 0, n).cast<Scalar>().transpose(),
          point_functional(marches ? -1 : 1, marches ? 1 : 0, n).cast<Scalar>().transpose();
      OrdinaryOperator<Scalar> main{constant(axis == 0 ? random.number<Scalar>() : Scalar(0)),
                                    {},
                                    constant(marches ? -1 : 1)};
      if (type == Type::drifting)
        main[1] = 3 * random.matrix<Scalar>(3, 1);
      const std::vector<OrdinaryOperator<Scalar>> terms{
          axis == 0 || n_terms == 1 ? main : OrdinaryOperator<Scalar>{constant(1)},
          axis == 1 ? main : OrdinaryOperator<Scalar>{constant(1)},
          {{}, constant(0.7)}};
      for (std::size_t k = 0; k < n_terms; ++k)
        side.factors.push_back(discretise(terms[k], 2, n - 2, n));
    }
    return equation;
  }

  /// Two right sides, for one factorisation; and a few sums of the solution over each index.
  void check(const MatrixEquation<Scalar> &equation, const SolverPointer<Scalar> &solver) {
    for (int trial = 0; trial < 2; ++trial) {
      const Matrix<Scalar> f =
          random.matrix<Scalar>(equation.n_equations()[0], equation.n_equations()[1]);
      const Matrix<Scalar> found = solver->solve(f, 1e-14);
      const Matrix<Scalar> wanted = dense_solve(equation, f);
      EXPECT_LT(distance(found, wanted), 1e-10) << solver->name();
      const Matrix<Scalar> weights = random.matrix<Scalar>(3, equation.size()[trial]);
      EXPECT_LT(distance(solver->solve_implicitly(f, 1e-14).summed(trial, weights),
                         times<Scalar>(weights, trial == 0 ? wanted : wanted.transpose())),
                1e-9)
          << solver->name();
    }
  }

  Random random{7};
  static constexpr std::array types{Type::symmetric, Type::drifting, Type::marching};
};
using Scalars = ::testing::Types<double, Complex>;
TYPED_TEST_SUITE(Solvers, Scalars, );

TYPED_TEST(Solvers, RankOne) {
  for (const Type type : this->types) {
    const auto equation = this->draw(type, 1);
    this->check(equation, make_banded_solver(split_by_parity(equation)));
    this->check(equation, make_almost_banded_solver(equation));
  }
}

TYPED_TEST(Solvers, RankTwoByEachDecompositionOfEachSide) {
  for (const Type type : this->types) {
    const auto equation = this->draw(type, 2);
    for (const int axis : {0, 1})
      for (const Decomposition way :
           {Decomposition::diagonal, Decomposition::schur, Decomposition::qz})
        this->check(equation, make_sylvester_solver(split_by_parity(equation), {axis, way, 0, 0}));
  }
}

TYPED_TEST(Solvers, AnyRankDirectlyAndIteratively) {
  for (const Type type : this->types) {
    const auto equation = this->draw(type, 3);
    this->check(equation, make_block_banded_solver(split_by_parity(equation)));
    auto model = equation;
    for (auto &side : model.sides)
      side.factors.pop_back();
    const MatrixMap<TypeParam> apply = [&](const Matrix<TypeParam> &x) {
      Matrix<TypeParam> image = Matrix<TypeParam>::Zero(x.rows() - 2, x.cols() - 2);
      equation.apply(image, 1, x);
      return image;
    };
    // A short cycle makes GMRES restart.
    this->check(equation,
                make_iterative_solver<TypeParam>(
                    apply, make_block_banded_solver(split_by_parity(model)),
                    {type == Type::marching ? 400 : 10, 400}, Projection<TypeParam>(equation)));
  }
}

TYPED_TEST(Solvers, AThirdTermIsIteratedOnInTheEigenvectorsOfTwo) {
  for (int trial = 0; trial < 4; ++trial) {
    const auto equation = this->draw(Type::symmetric, 3);
    // A short cycle makes GMRES restart.
    const auto solver = make_modal_gmres(equation, {5, 400});
    ASSERT_TRUE(solver);
    this->check(equation, solver);
    EXPECT_FALSE(solver->has_stalled());
    const auto hurried = make_modal_gmres(equation, {2, 2});
    hurried->solve(Matrix<TypeParam>::Ones(equation.n_equations()[0], equation.n_equations()[1]),
                   0);
    EXPECT_TRUE(hurried->has_stalled());
  }
}

TYPED_TEST(Solvers, AdiTakesRealDefiniteOperatorsOnly) {
  for (const Type type : this->types) {
    const auto equation = this->draw(type, 2);
    const auto solver = make_adi_solver(split_by_parity(equation));
    ASSERT_EQ(solver != nullptr, type != Type::marching && !is_complex<TypeParam>);
    if (solver)
      this->check(equation, solver);
  }
}

TYPED_TEST(Solvers, ParityIsFoundWhereItHolds) {
  const auto counts = [&](Type type) {
    const auto parts = split_by_parity(this->draw(type, 2));
    return std::pair<int, int>(parts[0].size(), parts[1].size());
  };
  EXPECT_EQ(counts(Type::symmetric), std::pair(2, 2));
  EXPECT_EQ(counts(Type::drifting), std::pair(1, 1));
  EXPECT_EQ(counts(Type::marching), std::pair(2, 1));
}

TYPED_TEST(Solvers, ASecondDerivativeIsDiagonalised) {
  const auto equation = this->draw(Type::symmetric, 2);
  const auto solver =
      make_sylvester_solver(split_by_parity(equation), {1, Decomposition::diagonal, 0, 0});
  this->check(equation, solver);
  EXPECT_EQ(solver->name(), "diagonal");
}

/// u_xx + drift u_x + shift u + u_yy, with this derivative of u zero at the ends of y.
template <typename Scalar>
MatrixEquation<Scalar> elliptic(Size size, double drift, double shift, unsigned int order) {
  const auto constant = [](double value) { return Vector<Scalar>::Constant(1, value); };
  const std::array<OrdinaryOperator<Scalar>, 2> main{
      {{constant(shift), constant(drift), constant(1)}, {{}, {}, constant(1)}}};
  MatrixEquation<Scalar> equation;
  for (const int axis : {0, 1}) {
    const Index n = size[axis];
    Side<Scalar> &side = equation.sides[axis];
    side.constraints.resize(2, n);
    for (const int end : {0, 1})
      side.constraints.row(end) = point_functional(2 * end - 1, axis * order, n).cast<Scalar>();
    for (const int k : {0, 1})
      side.factors.push_back(
          truncation<Scalar>(n - 2, 2, test_basis(2, axis * order)) *
          discretise<Scalar>(k == axis ? main[axis] : OrdinaryOperator<Scalar>{constant(1)}, 2, n,
                             n));
  }
  return equation;
}

/// Makes the right side from a solution of this rank, and returns the error of a solve.
template <typename Scalar>
double error_of_solve(const MatrixEquation<Scalar> &equation, EquationSolver<Scalar> &solver,
                      Index rank, double accuracy) {
  Random random(3);
  std::array<Matrix<Scalar>, 2> factors;
  for (const int axis : {0, 1}) {
    const BandedMatrix<Scalar> basis = recombined_basis(equation.sides[axis].constraints);
    Matrix<Scalar> weights = random.matrix<Scalar>(basis.cols(), rank);
    for (Index k = 0; k < weights.rows(); ++k)
      weights.row(k) /= static_cast<double>((k + 1) * (k + 1));
    factors[axis] = product(basis, weights);
  }
  const Matrix<Scalar> wanted = product(factors[0], Form::plain, factors[1], Form::transposed);
  Matrix<Scalar> f = Matrix<Scalar>::Zero(wanted.rows() - 2, wanted.cols() - 2);
  equation.apply(f, 1, wanted);
  return distance(solver.solve(f, accuracy), wanted);
}

TYPED_TEST(Solvers, AdiInFullAndFactoredFormReachesTheAccuracyAskedFor) {
  for (const double drift : {0., 4.})
    for (const unsigned int order : {0, 1}) {
      const auto equation = elliptic<TypeParam>({141, 75}, drift, -3, order);
      const auto solver = make_adi_solver(split_by_parity(equation));
      ASSERT_TRUE(solver);
      for (const Index rank : {2, 60})
        for (const double accuracy : {1e-3, 1e-10})
          EXPECT_LT(error_of_solve(equation, *solver, rank, accuracy), accuracy)
              << drift << ' ' << order << ' ' << rank;
    }
}

TYPED_TEST(Solvers, AdiDeclinesFromTheFirstResonanceOn) {
  const double first = std::numbers::pi * std::numbers::pi / 2;
  EXPECT_TRUE(make_adi_solver(split_by_parity(elliptic<TypeParam>({60, 60}, 0, 0.999 * first, 0))));
  for (const double shift : {1.001 * first, 1e3, 1e5})
    EXPECT_FALSE(make_adi_solver(split_by_parity(elliptic<TypeParam>({60, 60}, 0, shift, 0))));
}

TYPED_TEST(Solvers, ALargePencilIsDiagonalisedAndServesRoughSolves) {
  for (const unsigned int order : {0, 1})
    for (const double drift : {0., 4.}) {
      const auto equation = elliptic<TypeParam>({261, 230}, drift, 30, order);
      const auto solver =
          make_sylvester_solver(split_by_parity(equation), {0, Decomposition::diagonal, 0, 0});
      EXPECT_LT(error_of_solve(equation, *solver, 60, 0), 1e-10);
      EXPECT_LT(error_of_solve(equation, *solver, 60, 1e-3), 1e-3);
      EXPECT_EQ(solver->name(), "diagonal");
    }
}

} // namespace
} // namespace ultradeal::testing
