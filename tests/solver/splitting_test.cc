#include "separable/fast_operator.h"
#include "separable/preconditioner.h"
#include "support/dense.h"
#include "support/problems.h"
#include "support/random.h"

namespace ultradeal::testing {
namespace {

Expression d(unsigned int in_x, unsigned int in_y) {
  return diff(diff(u, x, in_x), y, in_y);
}

/// The operator, with initial conditions that suit any order.
LinearProblem<Complex> linear(const Expression &op, Orders orders) {
  EdgeConditions conditions;
  for (unsigned int k = 0; k < orders[0]; ++k)
    conditions.emplace_back(Edge::left, d(k, 0) == 0);
  for (unsigned int k = 0; k < orders[1]; ++k)
    conditions.emplace_back(Edge::bottom, d(0, k) == 0);
  return make_linear_problem<Complex>(Model(on_square(op == 1, conditions).data(), true), {65, 65});
}

std::size_t rank_of(const Expression &op, Orders orders = {2, 2}) {
  return linear(op, orders).form.size();
}

TEST(SplittingRank, OfThePapersTable) {
  EXPECT_EQ(rank_of(lap(u)), 2);
  EXPECT_EQ(rank_of(lap(u) + 1000 * u), 2);
  EXPECT_EQ(rank_of(d(0, 1) - 4 * d(2, 0), {2, 1}), 2);
  EXPECT_EQ(rank_of(d(0, 1) - 3 * d(1, 0), {1, 1}), 2);
  EXPECT_EQ(rank_of(d(0, 2) - 9 * d(2, 0)), 2);
  EXPECT_EQ(rank_of(d(2, 0) - x * d(0, 2)), 2);
  EXPECT_EQ(rank_of(0.1 * i * d(0, 1) + 0.005 * d(2, 0) - cos(3 * x) * u, {2, 1}), 2);
  EXPECT_EQ(rank_of(d(0, 1) + 0.08 * x * x * d(2, 0) + 0.05 * x * d(1, 0) - 0.05 * u, {2, 1}), 2);
  EXPECT_EQ(rank_of(lap(lap(u)), {4, 4}), 3);
}

TEST(SplittingRank, OfThePapersOtherOperators) {
  EXPECT_EQ(rank_of(d(2, 0) + d(1, 1) + d(0, 2)), 3);
  EXPECT_EQ(rank_of((2 + sin(x + y)) * d(2, 0) + exp(-x * x - y * y) * d(0, 2)), 4);
  EXPECT_EQ(rank_of(d(2, 0) + sin(x) * u, {2, 0}), 1);
  // The paper has 9; it depends on the tolerance.
  EXPECT_NEAR(rank_of(lap(u) + (x * x + pow(y + 1, 2)) * pow(sin(x * (y + 1)), 2) * u), 10, 1);
}

TEST(SplittingRank, IsTheLeast) {
  EXPECT_EQ(rank_of(d(1, 1) + d(1, 0) + d(0, 1) + u, {1, 1}), 1);
  EXPECT_EQ(rank_of(exp(x + 2 * y) * lap(u)), 2);
  EXPECT_EQ(rank_of(lap(u) + (sin(x) + y * y) * u), 2);
  EXPECT_EQ(rank_of(div(exp(x) * (2 + y) * grad(u))), 2);
}

TEST(SplittingRank, KeepsSmallTerms) {
  EXPECT_EQ(rank_of(lap(u) + 1e20 * u), 2);
  EXPECT_EQ(rank_of(lap(u) + 1e-20 * d(1, 1)), 3);
}

TEST(SeparableForm, SumsToEachCoefficientWhateverItsScale) {
  Random random(1);
  for (int trial = 0; trial < 30; ++trial) {
    CoefficientTable<double> table;
    for (const Orders orders : {Orders{2, 0}, {0, 2}, {1, 1}, {1, 0}, {0, 1}, {0, 0}}) {
      const double scale = random.power_of_ten(-9, 9);
      const Index n_rows = random.integer(1, 4);
      table[orders] = scale * random.matrix<double>(n_rows, random.integer(1, 4));
    }
    const SeparableForm<double> form = separate(table);
    for (const auto &[orders, wanted] : table) {
      Matrix<double> sum = Matrix<double>::Zero(4, 4);
      for (const auto &[in_x, in_y] : form)
        sum += resized<double>(times<double>(in_x[orders[0]], in_y[orders[1]].transpose()), 4, 4);
      EXPECT_LT(distance(sum, resized(wanted, 4, 4)), 1e-12) << trial;
    }
  }
}

TEST(FastOperator, TransformsGiveWhatTheBandedFactorsDo) {
  const auto problem =
      linear(div((2 + sin(3 * x * y)) * grad(u)) + i * exp(x * y) * u + 0.3 * d(1, 1), {2, 2});
  const MatrixEquation<Complex> equation = assemble(problem, problem.form, {40, 33});
  const Matrix<Complex> c = Random(2).matrix<Complex>(40, 33);
  Matrix<Complex> wanted = Matrix<Complex>::Zero(38, 31);
  equation.apply(wanted, 1, c);
  EXPECT_LT(distance(FastOperator<Complex>(problem, equation)(c), wanted), 1e-10);
}

TEST(Preconditioner, HasRankTwoAndTheSameOrders) {
  const std::vector<std::pair<Expression, Orders>> operators{
      {div(exp(3 * x * y + 2 * x + y) * grad(u)) + 50 * sin(x + y) * u, {2, 2}},
      {lap(lap(u)) + 100 * x * y * lap(u), {4, 4}},
      {exp(2 * x + x * y) * d(1, 1) + 30 * (y + x) * u, {1, 1}},
      {d(0, 1) - (2 + x * y) * d(2, 0) + d(2, 1), {2, 1}}};
  for (const auto &[op, orders] : operators) {
    const CoefficientTable<Complex> model = rank_two_model(linear(op, orders).coefficients);
    EXPECT_LE(separate(model).size(), 2);
    EXPECT_EQ(orders_of(model), orders);
  }
}

} // namespace
} // namespace ultradeal::testing
