#include <ultradeal/parameters.h>

#include "expression/evaluator.h"
#include "problem/problem_data.h"
#include "support/library.h"
#include "support/random.h"

#include <deal.II/base/parameter_handler.h>
#include <deal.II/base/parsed_function.h>

namespace ultradeal::testing {
namespace {

/// The values of a ParsedFunction block at one point: ours, and deal.II's.
class PastedBlock : public ::testing::Test {
protected:
  PastedBlock() {
    ProblemParameters::declare_parameters(prm);
    prm.parse_input_from_string(
        "set Functions = f\n set Equation = u = 0\n set Exact solution = f");
  }

  void paste(const std::string &expression, const std::string &constants = "") {
    prm.enter_subsection("f");
    prm.set("Function expression", expression);
    prm.set("Function constants", constants);
    prm.leave_subsection();
  }

  double ours() {
    ProblemParameters parameters;
    parameters.parse_parameters(prm);
    const Evaluator evaluator(parameters.problem().data().exact_solutions.at(0));
    return evaluator.values<double>(
        {Vector<double>::Constant(1, point[0]), Vector<double>::Constant(1, point[1])})(0, 0);
  }

  double theirs() {
    dealii::Functions::ParsedFunction<2> function;
    prm.enter_subsection("f");
    function.parse_parameters(prm);
    prm.leave_subsection();
    return function.value(point);
  }

  dealii::ParameterHandler prm;
  const Point point{0.3, 0.7};
};

TEST_F(PastedBlock, ConditionsAreRoundedAndPiIsDealIIs) {
  for (const auto &[expression, constants] :
       std::vector<std::array<std::string, 2>>{{"if(0.3, 1, 2)"},
                                               {"if(x, 1, 2)"},
                                               {"if(-y, 1, 2)"},
                                               {"if(0.5, 1, 2)"},
                                               {"x ? 1 : 2"},
                                               {"x & y"},
                                               {"x | y"},
                                               {"x && y"},
                                               {"pi*x", "pi=3"},
                                               {"Pi*x", "Pi=3"},
                                               {"PI + E", "PI=3, E=-2e-1"}}) {
    paste(expression, constants);
    EXPECT_NEAR(ours(), theirs(), 1e-15) << expression;
  }
}

TEST_F(PastedBlock, WhatDealIIMisreadsIsRefused) {
  paste("a", "a=1/3");
  expect_invalid([&] { ours(); }, "put it in brackets");
  paste("a", "a=(1/3)");
  EXPECT_EQ(ours(), 1. / 3);
  paste("0.3 && 1");
  expect_invalid([&] { ours(); }, "Write a comparison");
}

std::string random_text(Random &random, int depth) {
  const auto one_of = [&](std::initializer_list<const char *> choices) -> std::string {
    return choices.begin()[random.integer(0, static_cast<int>(choices.size()) - 1)];
  };
  if (depth == 0)
    return one_of({"x", "y", "k", "0", "1", "2", "0.31", "0.57", "2.5", "pi"});
  const std::string a = random_text(random, depth - 1);
  const std::string b = random_text(random, random.integer(0, depth - 1));
  switch (random.integer(0, 7)) {
  case 0:
    return one_of({"(-", "sin(", "abs(", "int(", "rint(", "sign(", "floor(", "tanh("}) + a + ")";
  case 1:
    return one_of({"min(", "max(", "sum(", "avg("}) + a + ", " + b + ")";
  case 2:
    return "if(" + a + ", " + b + ", " + random_text(random, 0) + ")";
  case 3:
    return "(" + a + " ? " + b + " : " + random_text(random, 0) + ")";
  case 4:
    return "(" + a + one_of({" < ", " > ", " <= ", " >= ", " == ", " != "}) + b + ")";
  case 5:
    return a + one_of({" & ", " | ", " && ", " || "}) + b;
  default:
    return a + one_of({" + ", " - ", "*", "*-", "/3 + ", "^2 - "}) + b;
  }
}

TEST_F(PastedBlock, RandomExpressionsHaveDealIIsValue) {
  Random random(11);
  const int n_trials = 400;
  int n_compared = 0;
  for (int trial = 0; trial < n_trials; ++trial) {
    const std::string text = random_text(random, 1 + trial % 3);
    paste(text, "k=-0.43");
    try {
      const double value = ours();
      EXPECT_NEAR(value, theirs(), 1e-13 * (1 + std::abs(value))) << text;
      ++n_compared;
    } catch (const ExcInvalidInput &error) {
      EXPECT_THAT(error.what(), ::testing::AnyOf(HasSubstr("fraction"), HasSubstr("not chain")))
          << text;
    }
  }
  EXPECT_GT(n_compared, 0.8 * n_trials);
}

} // namespace
} // namespace ultradeal::testing
