#include "algebra/matrix_equation/block_banded.h"
#include "algebra/matrix_equation/iterative.h"
#include "algebra/matrix_equation/rank_one.h"
#include "algebra/matrix_equation/sylvester.h"
#include "chebyshev/functionals.h"
#include "chebyshev/ultraspherical.h"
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

  /// Two right sides, for one factorisation.
  void check(const MatrixEquation<Scalar> &equation, const SolverPointer<Scalar> &solver) {
    for (int trial = 0; trial < 2; ++trial) {
      const Matrix<Scalar> f =
          random.matrix<Scalar>(equation.n_equations()[0], equation.n_equations()[1]);
      const Matrix<Scalar> found = solver->solve(f, 1e-14);
      EXPECT_LT(distance(found, dense_solve(equation, f)), 1e-10) << solver->name();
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
                make_iterative_solver(apply, make_block_banded_solver(split_by_parity(model)),
                                      {type == Type::marching ? 400 : 10, 400}));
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

} // namespace
} // namespace ultradeal::testing
