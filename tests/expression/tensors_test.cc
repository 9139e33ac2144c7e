#include "expression/evaluator.h"
#include "expression/graph.h"
#include "expression/parser/parser.h"
#include "support/problems.h"
#include "support/random.h"

namespace ultradeal::testing {
namespace {

Scope scope_with(const std::string &definitions, std::vector<std::string> variables = {"x", "y"}) {
  Scope scope(std::move(variables));
  parse_definitions(definitions, scope);
  return scope;
}

/// At x = 2 and y = 3, on an edge with the normal (0.6, 0.8).
std::vector<double> entries_of(const std::string &text, const std::string &definitions = "") {
  Scope scope = scope_with(definitions);
  std::vector<double> values;
  for (const Expression &e : parse_expressions(text, scope))
    values.push_back(
        Evaluator(fill_placeholders(fill_placeholders(e, Kind::is_spatial, {1, 1}), Kind::normal,
                                    {0.6, 0.8}))
            .values<Complex>({Vector<double>::Constant(1, 2), Vector<double>::Constant(1, 3)})(0)
            .real());
  return values;
}

void expect_entries(const std::string &text, const std::vector<double> &wanted,
                    const std::string &definitions) {
  EXPECT_THAT(entries_of(text, definitions),
              ::testing::Pointwise(::testing::DoubleNear(1e-11), wanted))
      << text;
}

TEST(Tensors, FollowTheConventionsOfDealII) {
  const std::vector<std::pair<std::string, std::vector<double>>> cases{
      {"grad(U)", {12, 4, 1, 6}},
      {"grad(U)[0][1]", {4}},
      {"div(U)", {18}},
      {"curl(U)", {-3}},
      {"curl(x*y^2)", {12, -9}},
      {"lap(U)", {6, 2}},
      {"dot(grad(U), U)", {188, 78}},
      {"dot(U, grad(U))", {155, 114}},
      {"div(A)", {2, 0}},
      {"sym(A)", {2, 4.5, 4.5, 5}},
      {"transpose(A)", {2, 6, 3, 5}},
      {"trace(A); det(A)", {7, -8}},
      {"ddot(A, transpose(A))", {65}},
      {"outer([1, 2], [3, 4, 5])[1]", {6, 8, 10}},
      {"norm([3, 4*i]); norm(-2)", {5, 2}},
      {"x*identity", {2, 0, 0, 2}},
      {"dot(A, normal); nx; ny", {3.6, 7.6, 0.6, 0.8}},
      {"U_x; diff(U, y); U(1, 1)", {12, 1, 4, 6, 1, 2}},
      {"if(x < 1, U, 0); x > 1 ? -U/2 : U", {0, 0, -6, -5.5}}};
  for (const auto &[text, wanted] : cases)
    expect_entries(text, wanted, "U = [x^2*y, x + y^2]; A = [[x, y], [2*y, 5]]");
}

TEST(Tensors, RandomOnesMeetTheIdentitiesOfVectorCalculus) {
  for (unsigned int seed = 0; seed < 10; ++seed) {
    Random random(seed);
    const auto formula = [&] {
      const std::array c{random.real(), random.real(), random.real()};
      return fmt::format("sin({}*x + {}*x*y) + {}*y", c[0], c[1], c[2]);
    };
    std::string definitions;
    for (const char *name : {"a", "b", "c", "d", "f"})
      definitions += fmt::format("{} = {};", name, formula());
    definitions += "U = [a, b]; V = [c, d]; A = outer(U, V) + f*grad(U); B = [[a, b, c], [d, f, "
                   "1], [x, y, 9]]";
    definitions += "; I = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]";
    for (const char *zero :
         {"curl(grad(f)); div(curl(f))", "curl(curl(U)) - grad(div(U)) + lap(U)",
          "div(outer(U, V)) - dot(grad(U), V) - div(V)*U",
          "dot(A, A)[1] - trace(A)*A[1] + det(A)*identity[1]",
          "div(dot(V, A)) - dot(V, div(A)) - ddot(grad(V), A); norm(dot(inverse(B), B) - I)"})
      expect_entries(zero, {0, 0}, definitions);
  }
}

TEST(Tensors, ADeclaredNameWinsAndTimeIsNoPartOfSpace) {
  expect_entries("normal + nx + identity + det + trace(x, y)", {12},
                 "normal = 1; nx = 2; identity = 3; det = 4; trace = x + y - 3");
  Scope evolution = scope_with("", {"t", "x"});
  EXPECT_EQ(parse_expressions("grad(x*t); identity; normal", evolution).size(), 3);
  Scope declared = scope_with("natural = x");
  EXPECT_FALSE(is_natural(parse_equations("natural = 0", declared, true)[0]));
}

TEST(Tensors, AWrongShapeIsNamedAndPlaced) {
  const std::vector<std::tuple<std::string, std::string, std::size_t>> cases{
      {"U = 1", "a vector of 2 and a number", 2},
      {"A + 1 = 0", "by identity", 2},
      {"U + [1, 2, 3] = 0", "a vector of 2 and a vector of 3", 2},
      {"A*U = 0", "a 2 x 2 tensor and a vector of 2. Use dot", 1},
      {"1 + dot(A, [1, 2, 3]) = 0", "a 2 x 2 tensor with a vector of 3", 4},
      {"div(x) = 0", "this is a number", 0},
      {"trace(U) = 0", "a square tensor, but this is a vector of 2", 0},
      {"U[2] = 0", "no component 2", 1},
      {"U[x] = 0", "whole number from 0 to 1", 1},
      {"A[0, 1] = 0", "S[0][1]", 3},
      {"x[0] = 0", "no components", 1},
      {"[U, 1] = 0", "one shape", 0},
      {"[x, y = 0", "']' is missing", 0},
      {"sin(U) = 0", "this is a vector of 2", 0},
      {"outer(outer(A, A), U) = 0", "limits are 4 indices", 0},
      {"[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0] = 0", "16 values of each", 0},
      {"natural", "a whole condition", 0}};
  for (const auto &[text, words, place] : cases)
    try {
      Scope scope = scope_with("U = [x, y]; A = grad(U)");
      parse_equations(text, scope);
      ADD_FAILURE() << text;
    } catch (const InputError &error) {
      EXPECT_THAT(error.what(), HasSubstr(words));
      EXPECT_EQ(error.span->begin, place) << text;
    }
}

TEST(Tensors, EndlessProductsAreRefused) {
  std::string definitions = "v = x*[1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1]; a0 = outer(v, v)";
  for (int k = 0; k < 100; ++k)
    definitions += fmt::format("; a{0} = dot(a{1}, a{1})", k + 1, k);
  expect_refusal([&] { scope_with(definitions); }, "limit of 150000");
}

} // namespace
} // namespace ultradeal::testing
