#include "dealii/parameters/parameter_file.h"
#include "dealii/parameters/readers.h"
#include "expression/evaluator.h"
#include "expression/parser/parser.h"
#include "support/library.h"
#include "support/scratch.h"

#include <boost/algorithm/string.hpp>
#include <deal.II/base/function_parser.h>
#include <deal.II/base/parameter_handler.h>

namespace ultradeal::testing {
namespace {

using namespace std::literals;

const std::string clean = "subsection Problem\n"
                          "  set Definitions = mu = 2; g = mu*x - y^2\n"
                          "  set Equation = lap(u) = -mu\n"
                          "  subsection Conditions\n"
                          "    set Boundary = u = g\n"
                          "  end\n"
                          "end\n"
                          "subsection Solver\n"
                          "  set Maximum size = 65\n"
                          "end\n";

std::string changed(const std::string &from, const std::string &to) {
  return boost::replace_all_copy(clean, from, to);
}

/// The solution at (0.5, 0.5), which is 0.75 for the clean file.
double solve_text(const std::string &bytes, const std::filesystem::path &name = "a.prm",
                  const std::vector<std::string> &overrides = {}) {
  const ParameterFile file(bytes, name, overrides);
  try {
    ParsedProblem parsed = read_problem(file.values());
    read_output(file.values(), parsed);
    return solve<double>(parsed.problem.data(), read_solver(file.values()).spectral)
        .field->value(0.5, 0.5);
  } catch (const InputError &error) {
    throw InputError("{}", file.explain(error));
  }
}

std::string widened(const std::string &text, const std::string &before, const std::string &after) {
  std::string wide;
  for (const char c : text)
    wide.append(before).append(1, c).append(after);
  return wide;
}

TEST(ParameterFile, AsPeopleSaveAndTypeIt) {
  const std::vector<std::string> variants{
      clean,
      "\xef\xbb\xbf" + changed("\n", "\r\n"),
      changed("\n", "\r"),
      "\xff\xfe" + widened(clean, "", "\0"s),
      "\xfe\xff" + widened(clean, "\0"s, ""),
      widened(clean, "", "\0"s),
      widened(clean, "", "\0\0\0"s),
      changed("mu*x - y^2", "\xb5\xd7x \x96 y\xb2"),
      changed("mu*x - y^2", "μ·x − y**2"),
      changed(" ", "\t"),
      changed(" ", "\u00a0"),
      changed("\n", ";\n"),
      changed("Maximum size", "MAXIMUM   Size"),
      changed("set", "Set"),
      changed("end", "END"),
      changed("subsection Problem", "SubSection problem # a comment that ends in \\"),
      clean + "\x1a",
      changed("; g", "; \\\n  # between the lines\n  g"),
      clean + "set Solver/Maximum size = 65",
      R"({"Problem": {"Definitions": "g = 2*x - y^2", "Equation": {"value": "lap(u) = -2", "documentation": "-"},
          "Conditions": {"Boundary": "u = g"}}, "Solver": {"Maximum_20size": 65}})"};
  for (const std::string &variant : variants)
    EXPECT_NEAR(solve_text(variant, "a.txt"), 0.75, 1e-14) << variant;
}

TEST(ParameterFile, MistakesNameFileLineEntryAndCause) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {changed("-mu", "-inf"), "cut an infinite domain off"},
      {changed("-mu", "-mu*kapa"), "a.prm:3: Problem/Equation: unknown name 'kapa'.\n    lap(u) = "
                                   "-mu*kapa\n                 ^~~~"},
      {changed("; g = mu*x", "; \\\n g = 2x"),
       "a.prm:3: Problem/Definitions: an operator is missing"},
      {changed("Maximum size", "Tolerence"),
       "a.prm:9: Solver: unknown entry 'Tolerence'. Did you mean 'Tolerance'?"},
      {changed("Maximum size = 65", "Tolerance = 1,5e-8"), "point, not a comma"},
      {changed("Maximum size = 65", "Size = {3}"), "a.prm:9: Solver/Size: unexpected character"},
      {changed("Maximum size = 65", "Method = finit element"), "Did you mean 'finite element'?"},
      {changed("Maximum size = 65", "Probes = 0, 0"), "It belongs in Output"},
      {clean + "set Solver/Maximum size = 66", "a.prm:11: Solver/Maximum size: it is set twice, to "
                                               "different values; the first is at a.prm:9"},
      {clean + "set Output/Directory = run#1", "'#' starts a comment"},
      {clean + "set Output/Probes = 0, 0; 2, 0", "x = 2 is outside"},
      {clean + "set Output/Formats = vtk", "Did you mean 'vtu'?"},
      {clean + "set Problem/Domain = 0, 1,5, 0, 1", "point, not a comma"},
      {clean + "set Problem/Functions = f", "needs a subsection"},
      {clean + "end", "closes no subsection"},
      {clean + "subsection Output", "has no 'end'"},
      {clean + "sett a = 1", "Did you mean 'set'?"},
      {changed("Boundary", "Left"), "a.prm:4: Problem/Conditions: too few"},
      {"", "there must be one equation"},
      {"\x89PNG\r\n\x1a\n\0\0\0"s, "not a text file"},
      {"{\"Problem\": {\n\"Equation\": 1,,", "a.prm:2: this is not valid JSON"},
      {R"({"Solver": {"Size": 9, "Size": 10}})", "set twice"}};
  for (const auto &entry : cases)
    expect_refusal([&] { solve_text(entry.first); }, entry.second);
}

TEST(ParameterFile, IncludesAndOverrides) {
  const Scratch scratch;
  scratch.write("parts/base.prm", clean);
  const std::string outer =
      "include parts/base.prm\nset Problem/Definitions = mu = 2; g = 2 - y^2\n";
  EXPECT_NEAR(solve_text(outer, scratch / "a.prm"), 1.75, 1e-14);
  EXPECT_NEAR(solve_text(outer, scratch / "a.prm", {"problem/conditions/boundary=u = g + 1"}), 2.75,
              1e-14);
  expect_refusal(
      [&] { solve_text("include loop.prm", scratch.write("loop.prm", "include loop.prm")); },
      "includes itself");
  expect_refusal([&] { solve_text("include missing.prm"); }, "a.prm:1: cannot read");
  for (int k = 0; k < 12; ++k)
    scratch.write(fmt::format("{}.prm", k),
                  k < 11 ? fmt::format("include {0}.prm\ninclude {0}.prm", k + 1) : "");
  expect_refusal([&] { solve_text("include 0.prm", scratch / "a.prm"); }, "includes are limited");
}

TEST(ParameterFile, ThatDealIIWouldReadOtherwiseIsRefused) {
  expect_refusal(
      [] { solve_text(changed("subsection Solver", "subsection Solver\n# C:\\data\\")); },
      "a.prm:10: Solver/Maximum size: deal.II would read this as");
  expect_refusal([] { solve_text(changed("= -mu", "= 0 \\\n# + 1 \\\n - mu")); },
                 "Problem/Equation: deal.II would read this as 'lap(u) = 0'");
  // Here the two agree.
  EXPECT_NEAR(solve_text(changed("= -mu", "= -mu \\\n# no more")), 0.75, 1e-14);
  EXPECT_NEAR(solve_text(changed("= -mu", "= -mu\n# set Equation = u \\\n = 1")), 0.75, 1e-14);

  const Scratch scratch;
  const std::filesystem::path before = std::filesystem::current_path();
  std::filesystem::current_path(scratch.path);
  scratch.write("b.prm", clean);
  scratch.write("in/b.prm", clean);
  EXPECT_NEAR(solve_text("include b.prm", "in/a.prm"), 0.75, 1e-14);
  scratch.write("b.prm", changed("mu = 2", "mu = 3"));
  expect_refusal([] { solve_text("include b.prm", "in/a.prm"); }, "the two differ");
  std::filesystem::current_path(before);
}

TEST(ParameterFile, InEveryFormThatDealIIWrites) {
  using Handler = dealii::ParameterHandler;
  Handler prm;
  prm.enter_subsection("Problem");
  ProblemParameters::declare_parameters(prm);
  prm.parse_input_from_string("set Functions = f_20\n set Equation = u = f_20\n subsection f_20\n"
                              "set Function expression = if(x < 2 & y < 2, 2*x - y^2, 0)\n end");
  prm.leave_subsection();
  for (const Handler::OutputStyle style : {Handler::PRM, Handler::ShortPRM, Handler::JSON,
                                           Handler::ShortJSON, Handler::XML, Handler::ShortXML}) {
    std::ostringstream text;
    prm.print_parameters(text, style);
    EXPECT_NEAR(solve_text(text.str()), 0.75, 1e-14) << text.str();
  }
  expect_refusal([] { solve_text("<ParameterHandler>\n<Problem>\n</Pro"); }, "not valid XML");
  expect_refusal([] { solve_text("<svg/>"); }, "named ParameterHandler");
  expect_refusal([] { solve_text(widened(std::string(20'000, 'a'), "<", ">")); }, "limit of 10000");
}

TEST(ParameterFile, AParsedFunctionBlockMayComeBeforeItsName) {
  EXPECT_NEAR(solve_text("subsection Problem\n subsection f\n set Function constants = a=2, b=1\n "
                         "set Variable names = p,q,t\n"
                         "set Function expression = a*p - b*q^2 + t\n end\n set Functions = f\n "
                         "set Equation = lap(u) = lap(f)\n"
                         "set Conditions/Boundary = u = f\n end"),
              0.75, 1e-14);
}

TEST(Expressions, MeanWhatTheyDoToDealIIsParser) {
  std::vector<std::string> texts{"-x^2",
                                 "2^x^2",
                                 "pow(x, y)",
                                 "min(x, y, 1)",
                                 "max(x, y)",
                                 "sum(x, y, 1)",
                                 "avg(x, y)",
                                 "x < y ? 1 : 2",
                                 "if(x > y | y > 0, 3, 4)",
                                 "if(x < y & y < 0, 3, 4)",
                                 "acosh(1 + x)",
                                 "int(10*y - 0.6)",
                                 "rint(-2.5)",
                                 "_e^x"};
  for (const char *name :
       {"sin",  "cos",  "tan",  "cot",   "sec",   "csc",   "asin", "acos", "atan",
        "sinh", "cosh", "tanh", "asinh", "atanh", "log",   "ln",   "log2", "log10",
        "exp",  "sqrt", "sign", "abs",   "ceil",  "floor", "erfc"})
    texts.push_back(name + "(x)"s);
  for (const std::string &text : texts) {
    Scope scope({"x", "y"});
    const Evaluator ours(parse_expressions(text, scope)[0]);
    EXPECT_NEAR(
        ours.values_at({Vector<double>::Constant(1, 0.3), Vector<double>::Constant(1, 0.7)})[0],
        dealii::FunctionParser<2>(text).value({0.3, 0.7}), 1e-14)
        << text;
  }
}

TEST(Parameters, LiveInAnApplicationsOwnSubsections) {
  for (const std::string method : {"spectral", "finite element"}) {
    dealii::ParameterHandler prm;
    prm.enter_subsection("Plate");
    ProblemParameters::declare_parameters(prm);
    SolverParameters::declare_parameters(prm);
    prm.leave_subsection();
    prm.parse_input_from_string("subsection Plate\n set Functions = f\n subsection f\n set "
                                "Function expression = x*y\n end\n"
                                "set Equation = lap(u) = 0\n subsection Conditions\n set Boundary "
                                "= u = f\n end\n set Method = " +
                                method + "\nend");
    ProblemParameters problem;
    SolverParameters solver;
    prm.enter_subsection("Plate");
    problem.parse_parameters(prm);
    solver.parse_parameters(prm);
    const auto solution = solver.make_solver()->compute(problem.problem());
    EXPECT_NEAR(solution->value({0.3, 0.5}), 0.15, 1e-13);
    EXPECT_EQ(solution->report().algorithm.starts_with("FE_Q"), method != "spectral");
    prm.set("Equation", "lap(v) = 0");
    expect_invalid([&] { problem.parse_parameters(prm); }, "unknown name 'v'");
  }
}

TEST(Parameters, ReadInAnotherSubsectionAreRefused) {
  dealii::ParameterHandler prm;
  prm.enter_subsection("Reference");
  ProblemParameters::declare_parameters(prm);
  expect_invalid([&] { prm.set("Functions", "f, f"); }, "listed twice");
  expect_invalid([&] { SolverParameters().parse_parameters(prm); }, "declare_parameters");
  prm.leave_subsection();
  expect_invalid([&] { ProblemParameters().parse_parameters(prm); }, "declare_parameters");
}

TEST(Parameters, TheManualListsEveryEntryAsDeclared) {
  const std::string manual = contents_of(ULTRADEAL_SOURCE_DIR "/doc/parameters.md");
  EXPECT_THAT(manual, HasSubstr(parameter_template()));
}

} // namespace
} // namespace ultradeal::testing
