#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/evaluator.h"
#include "expression/graph.h"
#include "expression/landmarks.h"
#include "expression/parser/parser.h"
#include "support/problems.h"
#include "support/random.h"

namespace ultradeal::testing {
namespace {

Expression parse(const std::string &text, const std::string &definitions = "") {
  Scope scope({"x", "y"});
  scope.declare("u", u);
  parse_definitions(definitions, scope);
  return fill_placeholders(parse_expressions(text, scope).at(0), Kind::is_spatial, {1, 1});
}

Complex value(const Expression &e, double px = 0.3, double py = 0.7) {
  return Evaluator(e).values<Complex>(
      {Vector<double>::Constant(1, px), Vector<double>::Constant(1, py)})(0, 0);
}

void expect_value(const std::string &text, Complex wanted, const std::string &definitions = "") {
  EXPECT_LT(std::abs(value(parse(text, definitions)) - wanted), 4e-15 * (1 + std::abs(wanted)))
      << text;
}

TEST(Parser, Precedence) {
  const std::vector<std::pair<std::string, double>> cases{{"-2^2", -4},
                                                          {"2^3^2", 512},
                                                          {"2^-1", 0.5},
                                                          {"1 - 2 - 3", -4},
                                                          {"8/4/2", 1},
                                                          {"2 + 3*4", 14},
                                                          {"2*-3", -6},
                                                          {"-x^2", -0.09},
                                                          {"1 < 2 && 3 < 2 || 1", 1},
                                                          {"x < y ? 5 : 6", 5},
                                                          {"if(x >= 0.3, 1, 2)", 1},
                                                          {"(x != y) + (x == x)", 2},
                                                          {"1.5e2 + .5 + 2.", 152.5},
                                                          {"min(3, x, y)", 0.3},
                                                          {"avg(1, 2, 6)", 3},
                                                          {"(-2)^3", -8},
                                                          {"(x - 1)^3", -0.343}};
  for (const auto &[text, wanted] : cases)
    expect_value(text, wanted);
}

TEST(Parser, TypographyMeansTheSame) {
  expect_value("−2×x·y ÷ 4", -0.105);
  expect_value("x**2 + y² + 10⁻¹ + 1e−2", 0.69);
  expect_value("κ*π + kappa", 2 * pi + 2, "κ = 2");
  expect_value("1\u00a0+\u20091;", 2);
}

TEST(Parser, NamesAndSuffixes) {
  expect_value("pi + i", 7, "pi = 3; i = 4");
  expect_value("g_xxy", 6 * 0.3 * 2 * 0.7, "g = x^3*y^2");
  expect_value("g_x", 5, "g = x; g_x = 5");
  expect_value("my_g_y", 0.3, "my_g = x*y");
  expect_value("g(2*y, 1)", 2.4, "g = x + y");
  expect_value("div(q)", 2 + 4 * 0.3, "q = (1 + x)*grad(x^2)");
  expect_value("dot(grad(x*y), grad(x + y))", 1);
}

TEST(Parser, AProblemIsComplexOnlyIfAComplexValueIsLeft) {
  EXPECT_FALSE(parse("imag(exp(x + i*y))")->is_complex);
  EXPECT_FALSE(parse("i*i*x")->is_complex);
  EXPECT_TRUE(parse("exp(i*x)")->is_complex);
  expect_value("imag(exp(x + i*y))", std::exp(0.3) * std::sin(0.7));
  expect_value("conj(x + i*y)/(1 + i)", Complex(0.3, -0.7) / Complex(1, 1));
  EXPECT_TRUE(std::isnan(value(parse("sqrt(-x)")).real()));
  EXPECT_TRUE(std::isnan(value(parse("if(sqrt(-x) < 1, 1, 2)")).real()));
  expect_value("if(x < 0 && sqrt(-x) < 1, log(-x), 2)", 2);
}

TEST(Parser, SpecialFunctions) {
  expect_value("bessel_j(0.5, x)", std::sqrt(2 / (pi * 0.3)) * std::sin(0.3));
  expect_value("besselk(0.5, x)", std::sqrt(pi / 0.6) * std::exp(-0.3));
  expect_value("airy_ai(x)*airy_bi_prime(x) - airy_ai_prime(x)*airy_bi(x)", 1 / pi);
  expect_value("erf(x) + erfc(x) + sech(y)*cosh(y)", 2);
}

TEST(Parser, MistakesAreNamedAndPlaced) {
  const std::vector<std::tuple<std::string, std::string, std::size_t>> cases{
      {"1 + kapa", "Did you mean 'kappa'?", 4},
      {"2x", "needs its '*'", 1},
      {"1,5", "point, not a comma", 1},
      {"sin(1,5)", "point, not a comma", 0},
      {"sin(x*(y + 1)", "')' is missing", 3},
      {"x)", "No bracket is open", 1},
      {"x +", "text ends", 3},
      {"u_z", "by x or y", 0},
      {"0 < x < 1", "do not chain", 6},
      {"grad(u) + 1", "vector", 8},
      {"diff(u, 2)", "variables", 0},
      {"diff(u, x, 99)", "limit of 16", 0},
      {"erf(i*x)", "real values only", 0},
      {"x(1 + y)", "For a product", 0},
      {"[x] + 1", "round brackets", 4},
      {"{x}", "round brackets", 0},
      {"1e999", "out of range", 0},
      {"e^x", "exp(1)", 0},
      {"u(2*x, y)", "its own variable", 0},
      {"1.2.3", "not a number", 0},
      {std::string(300, '(') + "1", "nested deeper", 200}};
  for (const auto &[text, words, place] : cases)
    try {
      parse(text, "kappa = 1");
      ADD_FAILURE() << text;
    } catch (const InputError &error) {
      EXPECT_THAT(error.what(), HasSubstr(words));
      EXPECT_EQ(error.span->begin, place) << text;
    }
}

TEST(Graph, LongChainsAndSharedDefinitionsStayLinear) {
  std::string sum = "x";
  for (int k = 1; k < 50'000; ++k)
    sum += "+x";
  EXPECT_EQ(value(differentiate(parse(sum), 0)), 50'000.);

  std::string definitions = "a0 = x";
  for (int k = 1; k <= 200; ++k)
    definitions += fmt::format("; a{} = (a{} + a{})/2", k, k - 1, k - 1);
  expect_value("a200^2 + a200_x", 1.09, definitions);
}

TEST(Graph, RunawayDerivativesAreRefused) {
  std::string definitions = "a0 = exp(x*y)";
  for (int k = 1; k <= 60; ++k)
    definitions += fmt::format("; a{} = lap(sin(a{}))", k, k - 1);
  expect_refusal([&] { parse("1", definitions); }, "limit");
}

TEST(Differentiation, EachFunctionAgreesWithADifferenceQuotient) {
  for (const ElementaryFunction &function : elementary_functions())
    for (const Complex offset : {Complex(0), Complex(0, 0.2)}) {
      if ((offset != 0. && function.complex == nullptr) || function.name == "delta")
        continue;
      const Expression argument = x * y + offset * x + (function.name == "acosh" ? 1.2 : 0.1);
      std::vector<Expression> arguments{argument};
      if (function.n_arguments == 2)
        arguments.insert(arguments.begin(),
                         function.name.starts_with("bessel") ? Expression(1.5) : 1 + x);
      const Expression f = call(function.name, arguments);
      const double h = 1e-3;
      const Complex quotient = (8. * (value(f, 0.3 + h) - value(f, 0.3 - h)) -
                                value(f, 0.3 + 2 * h) + value(f, 0.3 - 2 * h)) /
                               (12 * h);
      EXPECT_LT(std::abs(value(diff(f, x)) - quotient), 1e-8 * (1 + std::abs(quotient)))
          << function.name;
    }
}

TEST(Differentiation, ExtractsCoefficientsAndRightSide) {
  const LinearForm form = linearise(parse("div(x*y*grad(u)) + (u - 1)/y - sin(x)"));
  std::map<Orders, double> found;
  for (const LinearTerm &term : form.terms)
    found[term.leaf->orders] = value(term.coefficient).real();
  EXPECT_EQ(found, (std::map<Orders, double>{{{0, 0}, 1 / 0.7},
                                             {{1, 0}, 0.7},
                                             {{0, 1}, 0.3},
                                             {{2, 0}, 0.3 * 0.7},
                                             {{0, 2}, 0.3 * 0.7}}));
  EXPECT_NEAR(value(form.remainder).real(), -1 / 0.7 - std::sin(0.3), 1e-15);
  for (const char *text : {"u*u_x", "1/u", "sign(u)", "if(u < 0, 1, 2)", "conj(u)"})
    EXPECT_EQ(parse(text)->degree, Degree::nonlinear) << text;
}

TEST(Evaluator, GridsAndScatteredPointsAgreeWithTheFormula) {
  Random random(1);
  const Grid grid{random.matrix<double>(700, 1), random.matrix<double>(700, 1)};
  const Evaluator evaluator(parse("sin(3*x*y) + exp(2*y)*x + abs(x + i*y) + if(y < 0, 2, cos(x))"));
  const Matrix<double> values = evaluator.values<double>(grid);
  const Vector<double> scattered = evaluator.values_at(grid);
  const auto formula = [](double a, double b) {
    return std::sin(3 * a * b) + std::exp(2 * b) * a + std::hypot(a, b) + (b < 0 ? 2 : std::cos(a));
  };
  for (Index p = 0; p < 700; ++p) {
    EXPECT_NEAR(values(p, 699 - p), formula(grid[0][p], grid[1][699 - p]), 1e-14);
    EXPECT_NEAR(scattered[p], formula(grid[0][p], grid[1][p]), 1e-14);
  }
}

TEST(Landmarks, FindANeedle) {
  for (const char *text : {"exp(-1e10*r)", "if(r < 1e-10, 1, 0)", "1e-30/r", "max(0, 1e-10 - r)"}) {
    const Grid found = find_landmarks(parse(text, "r = (x - 0.31)^2 + (y + 0.27)^2"), {});
    EXPECT_LT((found[0].array() - 0.31).abs().minCoeff(), 1e-5) << text;
    EXPECT_LT((found[1].array() + 0.27).abs().minCoeff(), 1e-5) << text;
  }
}

} // namespace
} // namespace ultradeal::testing
