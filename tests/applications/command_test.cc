#include "support/shell.h"

#include <cmath>

namespace ultradeal::testing {
namespace {

using ::testing::IsEmpty;

class Command : public Shell {
protected:
  /// The solution is sin(k x) / sin(k), which is resonant at k = pi.
  Command() {
    scratch.write("a.prm", "subsection Problem\n set Domain = 0, 1, 0, 1\n set Definitions = k = "
                           "1\n set Equation = lap(u) + k^2*u = 0\n"
                           "subsection Conditions\n set Left = u = 0\n set Right = u = 1\n set "
                           "Boundary = u_n = 0\n end\nend\n"
                           "subsection Output\n set Probes = 0.5, 0.5\n end\n");
  }

  static double exact(double k) { return std::sin(k / 2) / std::sin(k); }
  const std::string on_two = "'" ULTRADEAL_MPIEXEC "' -n 2 ";
};

TEST_F(Command, TheTemplateSolvesTheTorsionProblem) {
  const Result result = run("ultradeal template >t.prm && ultradeal t.prm --threads 1");
  EXPECT_EQ(result.status, 0);
  EXPECT_THAT(result.out, HasSubstr("u(0, 0) = 0.29468541312"));
  EXPECT_EQ(result.err, "");
}

TEST_F(Command, EachStatusHasItsExitCodeAndItsJson) {
  const std::vector<std::tuple<std::string, int, std::string>> cases{
      {"", 0, "resolved"},
      {"--set Output/Formats=csv --set Output/Directory=a.prm/x", 1, "failed"},
      {"--set Solver/Tolerence=1", 2, "invalid"},
      {"--sett x", 2, "invalid"},
      {"--threads 0", 2, "invalid"},
      {"--set Solver/Size=6", 3, "unresolved"},
      {"--set Problem/Definitions=k=pi", 4, "singular"}};
  for (const auto &[options, code, status] : cases) {
    const Result result = run("ultradeal solve a.prm --json " + options);
    EXPECT_EQ(result.status, code) << options;
    EXPECT_EQ(result.json()["status"], status);
    EXPECT_EQ(std::ranges::count(result.err, '\n'), code == 0 ? 0 : 1) << result.err;
  }
}

TEST_F(Command, MisuseIsExplained) {
  EXPECT_THAT(run("ultradeal slove a.prm").err, HasSubstr("Did you mean 'solve'?"));
  EXPECT_THAT(run("ultradeal missing.prm").err, HasSubstr("cannot read 'missing.prm'"));
  EXPECT_THAT(run("ultradeal sweep a.prm kk=1,2").err, HasSubstr("no definition of 'kk'"));
  EXPECT_THAT(run("truncate -s 5M big.prm && ultradeal big.prm").err,
              HasSubstr("larger than the limit"));
  EXPECT_THAT(run("ultradeal --help").out, HasSubstr("Exit status"));
}

TEST_F(Command, ASavedSolutionIsEvaluated) {
  const Json solved =
      run("ultradeal a.prm --json --set Output/Formats=h5 --set Problem/Domain=-1,1,0,1").json();
  const Json loaded = run("ultradeal evaluate output/a.h5 0.5,0.5 -1,0 --json").json();
  EXPECT_EQ(probe(loaded), probe(solved));
  EXPECT_NEAR(probe(loaded, 1), 0, 1e-14);
  EXPECT_EQ(run("ultradeal evaluate output/a.h5 3,0").status, 2);
}

TEST_F(Command, AFullDiskKeepsTheEarlierFileAndTheReport) {
  scratch.write("output/a.csv", "earlier");
  const Result result = run("ulimit -f 8 && ultradeal a.prm --json --set Output/Formats=csv");
  EXPECT_EQ(result.status, 1);
  EXPECT_NEAR(probe(result.json()), exact(1), 1e-13);
  EXPECT_EQ(contents_of(scratch / "output/a.csv"), "earlier");
}

TEST_F(Command, ASweepLosesNothingToAFailedPointOnOneProcessOrTwo) {
  for (const std::string &launcher : {std::string(), on_two}) {
    const Result result = run("rm -rf output && " + launcher +
                              "ultradeal sweep a.prm k=1,pi,2 --json --set Output/Formats=csv");
    const Json points = result.json()["points"];
    EXPECT_EQ(result.status, 4);
    EXPECT_NEAR(probe(points[0]), exact(1), 1e-13);
    EXPECT_EQ(points[1]["status"], "singular");
    EXPECT_NEAR(probe(points[2]), exact(2), 1e-13);
    EXPECT_EQ(run("ls -A output").out, "a_k=1.csv\na_k=2.csv\n");
  }
  EXPECT_EQ(run("ultradeal sweep a.prm k=0.1:0.5:5 --json").json()["points"][2]["value"], 0.3);
}

TEST_F(Command, QuantitiesAreReportedSavedAndTabulated) {
  const std::string set =
      " --set 'Output/Quantities=mean = integral(u); flux = boundary_integral(u_n, Right)/mean'";
  const Json json = run("ultradeal a.prm --json --set Output/Formats=h5" + set).json();
  EXPECT_NEAR(json["quantities"]["mean"].get<double>(), std::tan(0.5), 1e-14);
  EXPECT_NEAR(json["quantities"]["flux"].get<double>(), 1 / (std::tan(1.) * std::tan(0.5)), 1e-12);
  EXPECT_LT(json["quantity_errors"]["flux"].get<double>(), 1e-11);
  EXPECT_EQ(run("ultradeal evaluate output/a.h5 --json").json()["quantities"], json["quantities"]);
  // The mean is tan(k / 2) / k.
  EXPECT_THAT(run("ultradeal sweep a.prm k=1,2" + set).out,
              AllOf(HasSubstr("mean"), HasSubstr("  u("), HasSubstr("0.5463024898437"),
                    HasSubstr("0.7787038623274")));
  EXPECT_THAT(run("ultradeal a.prm --set 'Output/Quantities=a = Left/2'").err,
              HasSubstr("this is an edge"));
  EXPECT_THAT(run("ultradeal a.prm --set 'Output/Quantities=a = u_x'").err,
              HasSubstr("a: it varies over the domain"));
}

TEST_F(Command, ADeclaredNameWinsOverAFunctionOrAnEdge) {
  const Json json = run("ultradeal a.prm --json --set 'Problem/Definitions=delta = 1/2; maximum = "
                        "2; Top = 1; k = delta*maximum*Top'")
                        .json();
  EXPECT_NEAR(probe(json), exact(1), 1e-13);
}

TEST_F(Command, FiniteElementsGiveOneResultOnOneProcessOrTwo) {
  const std::string command =
      "ultradeal a.prm --json --set 'Solver/Method=finite element' --set Output/Formats=vtu,svg,h5";
  const double alone = probe(run(command).json());
  EXPECT_NEAR(alone, exact(1), 1e-8);
  EXPECT_EQ(probe(run("ultradeal evaluate output/a.h5 0.5,0.5 --json").json()), alone);
  EXPECT_NEAR(probe(run(on_two + command).json()), alone, 1e-10);
}

TEST_F(Command, FiniteElementsAdaptToTheTolerance) {
  const Json json = run("ultradeal a.prm --json --set 'Solver/Method=finite element' --set "
                        "'Solver/Finite element/Adaptivity=hp' --set Solver/Tolerance=1e-9 --set "
                        "'Solver/Finite element/Refinements=2'")
                        .json();
  EXPECT_THAT(json["warnings"], IsEmpty());
  EXPECT_NEAR(probe(json), exact(1), 1e-9);
  EXPECT_LT(json["degrees_of_freedom"], 5000);
}

TEST_F(Command, ANonlinearSweepStaysOnItsBranchOnOneProcessOrTwo) {
  // u = k solves it for each k. From the initial guess alone, Newton's method finds k - 2 for k
  // > 1.
  scratch.write("a.prm", "subsection Problem\n set Variables = x\n set Definitions = k = 0\n set "
                         "Equation = u_xx = (u - k)*(u - k + 2)\n"
                         "subsection Conditions\n set Boundary = u_n = 0\n end\n end\n subsection "
                         "Output\n set Probes = 0\n end\n");
  for (const char *launcher : {"", ULTRADEAL_MPIEXEC " -n 2 "}) {
    const Result result = run(fmt::format("{}ultradeal sweep a.prm k=0:3:7 --json", launcher));
    ASSERT_EQ(result.status, 0) << result.err;
    for (const Json report = result.json(); const Json &point : report["points"])
      EXPECT_NEAR(probe(point), point["value"].get<double>(), 1e-12);
  }
}

TEST_F(Command, ANonlinearSweepLeavesZeroAndThenHoldsItsBranch) {
  // Its constant solutions are 0, and for k > 0, the roots of k.
  scratch.write("a.prm", "subsection Problem\n set Variables = x\n set Definitions = k = 0\n"
                         "set Equation = u_xx = u^3 - k*u\n set Initial guess = 3\n"
                         "subsection Conditions\n set Boundary = u_n = 0\n end\n end\n"
                         "subsection Output\n set Probes = 0\n end\n");
  const Json points = run("ultradeal sweep a.prm k=-1,1,4 --json").json()["points"];
  EXPECT_EQ(probe(points[0]), 0);
  EXPECT_NEAR(probe(points[1]), 1, 1e-12);
  // One Newton step from there would lead to -2.
  EXPECT_NEAR(probe(points[2]), 2, 1e-12);
}

TEST_F(Command, AUnionIsSavedEvaluatedAndCompared) {
  const std::string solve =
      fmt::format("'{}l_corner.prm' --json --set Solver/Tolerance=1e-6", examples);
  ASSERT_EQ(run("ultradeal " + solve).status, 0);
  EXPECT_NEAR(probe(run("ultradeal evaluate output/l_corner.h5 -0.5,0.5 --json").json()),
              std::cbrt(0.5), 1e-6);
  EXPECT_THAT(run("ultradeal evaluate output/l_corner.h5 0.5,-0.5").err,
              HasSubstr("outside the domain"));
  const Json json = run("ultradeal compare --set 'Comparison/Maximum unknowns=6000' --set "
                        "Comparison/Degrees=1,4 --set 'Comparison/Adaptive degrees=2' " +
                        solve)
                        .json();
  std::map<std::string, Json> finest;
  for (const Json &row : json["rows"])
    finest[row["method"]] = row;
  // The corner holds uniform refinement to the rate 2/3 in H1, and grading frees it from that.
  for (const char *method : {"FE_Q(1)", "FE_Q(4)"})
    EXPECT_NEAR(finest.at(method)["rates"]["h1"], 2. / 3, 0.05);
  EXPECT_NEAR(finest.at("FE_Q(2) adaptive")["rates"]["h1"], 2, 0.5);
  EXPECT_LT(finest.at("hp adaptive")["errors"]["l2"], 1e-7);
  EXPECT_LT(finest.at("spectral")["errors"]["l2"], 1e-6);
}

TEST_F(Command, AFaultOnOneProcessEndsAllWithItsMessage) {
  // Only the first has a file. It finishes alone, or waits for the second in the middle of a solve.
  std::filesystem::copy(scratch / "a.prm", scratch / "0.prm");
  for (const char *method : {"spectral", "finite element"}) {
    const Result result = run(fmt::format(
        "{}sh -c 'exec ultradeal $OMPI_COMM_WORLD_RANK$PMI_RANK.prm --set \"Solver/Method={}\"'",
        on_two, method));
    EXPECT_EQ(result.status, 2);
    EXPECT_THAT(result.err, HasSubstr("cannot read '1.prm'"));
  }
}

class CommandInTime : public Shell {
protected:
  /// The solution is cos(pi t) sin(pi x).
  CommandInTime() {
    scratch.write("a.prm", "subsection Problem\n set Variables = x\n set Domain = 0, 1\n set Time "
                           "= 0, 2\n set Equation = u_tt = u_xx\n"
                           "subsection Conditions\n set Boundary = u = 0\n set Initial = u = "
                           "sin(pi*x); u_t = 0\n end\nend\n"
                           "subsection Output\n set Probes = 0.5, 1/3\n set Quantities = energy = "
                           "integral(u_t^2 + u_x^2)\n end\n");
  }
};

TEST_F(CommandInTime, TimesGiveASeriesAndAHistory) {
  const Json json = run("ultradeal a.prm --json --set Output/Times=0:2:3").json();
  EXPECT_NEAR(probe(json), 0.5, 1e-11);
  EXPECT_NEAR(json["history"][1]["quantities"]["energy"].get<double>(),
              std::pow(std::acos(-1), 2) / 2, 1e-9);
  EXPECT_EQ(
      run("LC_ALL=C ls output").out,
      "a.pvd\na_0000.vtu\na_0001.vtu\na_0002.vtu\na_history.csv\na_history.json\na_history.svg\n");
  EXPECT_EQ(Json::parse(contents_of(scratch / "output/a_history.json")), json["history"]);
}

TEST_F(CommandInTime, TheTimeMayBeTheLastVariable) {
  EXPECT_NEAR(probe(run("ultradeal a.prm --json --set Problem/Time= --set Problem/Variables=x,t "
                        "--set Problem/Domain=0,1,0,2")
                        .json()),
              0.5, 1e-11);
}

TEST_F(CommandInTime, FiniteElementsGiveOneResultOnOneProcessOrTwo) {
  for (const char *launcher : {"", ULTRADEAL_MPIEXEC " -n 2 "})
    EXPECT_NEAR(
        probe(run(fmt::format("{}ultradeal a.prm --json --set 'Solver/Method=finite element'",
                              launcher))
                  .json()),
        0.5, 1e-5);
}

TEST_F(CommandInTime, AnInterruptKeepsWhatIsDone) {
  // The signal is sent once the run has started to catch it. The shell ignores it, or its own
  // handler would show in the child that has not yet become the command.
  const Result result = run("trap '' INT; ultradeal a.prm --json --set Problem/Time=0,1e6 --set "
                            "Output/Formats=h5 --set 'Solver/Maximum memory=1000' --set "
                            "Solver/Tolerance=1e-6 --set 'Output/Probes=0.5,0; 0.5,1e6' & "
                            "while kill -0 $! && ! grep -q 'SigCgt.*[2367abef]$' /proc/$!/status; "
                            "do sleep 0.1; done; kill -INT $!; wait $!");
  EXPECT_EQ(result.status, 3);
  EXPECT_THAT(result.err, HasSubstr("interrupted"));
  EXPECT_TRUE(result.json()["probes"][1]["values"]["u"].is_null());
  EXPECT_NEAR(probe(run("ultradeal evaluate output/a.h5 0.5,0 --json").json()), 1, 1e-6);
}

TEST_F(CommandInTime, MistakesAreNamed) {
  for (const auto &[entry, words] :
       {std::pair("Problem/Time=2,0", "start must be before"),
        {"Output/Times=1,3", "t = 3 is outside the run"},
        {"Output/Times=0:1:1e5", "too many"},
        {"Output/Probes=0.5,3", "outside the run"},
        {"Problem/Conditions/Initial=u=0", "too few initial conditions"},
        {"Problem/Time=", "set Problem/Time"}}) {
    const Result result = run(fmt::format("ultradeal a.prm --set '{}'", entry));
    EXPECT_EQ(result.status, 2);
    EXPECT_THAT(result.err, HasSubstr(words));
  }
}

TEST_F(Command, CompareWritesItsTableAndPicture) {
  const std::string command = "ultradeal compare a.prm --json --set Comparison/Degrees=2 --set "
                              "'Comparison/Maximum unknowns=1100' "
                              "--set Output/Formats=csv,svg";
  for (const std::string &launcher : {std::string(), on_two})
    EXPECT_NEAR(run(launcher + command).json()["rows"][3]["rates"]["l2"].get<double>(), 3, 0.05);
  EXPECT_THAT(contents_of(scratch / "output/a_comparison.csv"), HasSubstr("FE_Q(2),1089,"));
  EXPECT_THAT(contents_of(scratch / "output/a_comparison.svg"), HasSubstr("relative error"));
}

} // namespace
} // namespace ultradeal::testing
