#include "support/shell.h"

#include <complex>
#include <regex>

namespace ultradeal::testing {
namespace {

/// The first probe or eigenvalue of each example that has no exact solution, by an independent
/// method.
struct Reference {
  std::complex<double> value;
  double accuracy;
  /// Where the report has it, if not in the usual place.
  std::string pointer = {};
};

/// With a constant potential, each term of the initial value's sine series only changes its phase.
std::complex<double> caustic(double x, double t) {
  constexpr double epsilon = 0.0064;
  constexpr int n_points = 4000;
  const double pi = std::acos(-1);
  std::complex<double> sum;
  for (int k = 1; k < 600; k += 2)
    for (int p = 0; p < n_points; ++p) {
      const double s = (p + 0.5) / n_points;
      const double phase = std::log(2 * std::cosh(5 * (s - 0.5))) / 5 / epsilon +
                           (epsilon * std::pow(k * pi, 2) / 2 + 10 / epsilon) * t;
      sum += 2. / n_points * std::sin(k * pi * s) * std::sin(k * pi * x) *
             std::polar(std::exp(-25 * std::pow(s - 0.5, 2)), -phase);
    }
  return sum;
}

const std::map<std::string, std::function<Reference()>> references{
    // What flows out is what the sources give.
    {"battery",
     [] {
       return Reference{6.1 * 19.6, 1e-5};
     }},
    {"heated_plate",
     [] {
       return Reference{10 * 0.16 + 1, 1e-8};
     }},
    // By symmetry, and from Hermite's functions.
    {"hot_face",
     [] {
       return Reference{1. / 6, 1e-6};
     }},
    {"quantum_dot",
     [] {
       return Reference{2.5, 1e-8, "/eigenvalues/3"};
     }},
    // Energy is conserved, or lost at a known rate.
    {"drum",
     [] {
       return Reference{std::acos(-1), 1e-6, "/quantities/energy"};
     }},
    {"merging_vortices",
     [] {
       return Reference{0, 1e-6, "/quantities/balance"};
     }},
    // As published: see each file.
    {"warming_plate",
     [] {
       return Reference{1, 1e-8, "/probes/0/values/u"};
     }},
    {"cantilever",
     [] {
       return Reference{0.1081, 1e-4, "/quantities/tip"};
     }},
    {"cylinder",
     [] {
       return Reference{5.57953523384, 1e-6, "/quantities/drag"};
     }},
    {"chladni",
     [] {
       return Reference{7.356, 5e-4, "/eigenfunctions/8/quantities/hertz"};
     }},
    {"mantle_convection",
     [] {
       return Reference{4.884409, 1e-6, "/quantities/nusselt"};
     }},
    // A Legendre-Galerkin solve of degree 260.
    {"helmholtz",
     [] {
       return Reference{3.4143342799768117, 1e-10};
     }},
    // Collocation on 48 x 48 points.
    {"bratu",
     [] {
       return Reference{1.323452020953729, 1e-9};
     }},
    // As published, by Bjorstad and Tjostheim and by Trefethen and Betcke.
    {"plate_modes",
     [] {
       return Reference{1294.93397959, 1e-8};
     }},
    {"l_membrane",
     [] {
       return Reference{9.63972384402194, 1e-9};
     }},
    // Collocation of the stream function on 42 x 42 Gauss points.
    {"cavity",
     [] {
       return Reference{-0.1040445, 1e-6};
     }},
    // Another implementation of the method, at degree 32,768.
    {"turning_point",
     [] {
       return Reference{0.63573363883119, 1e-9};
     }},
    // Series in the eigenfunctions of the string, or in sines.
    {"wave",
     [] {
       return Reference{-0.19663141272273912, 1e-9};
     }},
    {"klein_gordon",
     [] {
       return Reference{0.24052311696906184, 1e-9};
     }},
    {"schrodinger_well",
     [] {
       return Reference{{0.5341997355324772, 0.4453954435384581}, 2e-3};
     }},
    {"schrodinger_caustic", [] {
       return Reference{caustic(0.5, 0.54), 2e-3};
     }}};

std::vector<std::string> example_names() {
  std::vector<std::string> names;
  for (const auto &file : std::filesystem::directory_iterator(examples))
    names.push_back(file.path().stem());
  return names;
}

class Example : public Shell, public ::testing::WithParamInterface<std::string> {};

TEST_P(Example, IsResolvedAndRight) {
  const Result result = run(fmt::format("ultradeal solve '{}{}.prm' --json", examples, GetParam()));
  ASSERT_EQ(result.status, 0) << result.err;
  const Json report = result.json();
  for (const std::string file : report.at("files"))
    EXPECT_GT(std::filesystem::file_size(scratch / file), report.contains("history") ? 200 : 1000);
  if (report.contains("error")) {
    EXPECT_LT(report["error"], 1e-10);
    EXPECT_LT(report["error"], 10 * report["error_estimate"].get<double>());
    return;
  }
  const Reference reference = references.at(GetParam())();
  const char *const usual =
      report.contains("quantities")
          ? "/quantities/loss"
          : (report.contains("eigenvalues") ? "/eigenvalues/0" : "/probes/0/values/u");
  const Json value =
      report.at(Json::json_pointer(reference.pointer.empty() ? usual : reference.pointer));
  const auto found = value.is_array() ? std::complex(value[0].get<double>(), value[1].get<double>())
                                      : value.get<double>();
  EXPECT_LT(std::abs(found - reference.value), reference.accuracy);

  // The gallery shows that number to some digits, in the third column of the example's row.
  const std::string gallery = contents_of(ULTRADEAL_SOURCE_DIR "/doc/gallery.md");
  if (std::smatch row; std::regex_search(
          gallery, row, std::regex(GetParam() + R"(\.prm\) \|[^|]*\| (-?\d+\.(\d+)) )"))) {
    EXPECT_NEAR(found.real(), std::stod(row[1]), std::pow(10, -row.length(2)));
  }
}

INSTANTIATE_TEST_SUITE_P(All, Example, ::testing::ValuesIn(example_names()),
                         [](const auto &info) { return info.param; });

class Tutorial : public Shell {
protected:
  /// The number after the last such word.
  static double last(const std::string &word, const Result &result) {
    EXPECT_EQ(result.status, 0) << result.err;
    return std::stod(result.out.substr(result.out.rfind(word) + word.size()));
  }
};

TEST_F(Tutorial, EstimatorEfficiency) {
  const Result result = run("estimator_efficiency");
  // By symmetry, u(0) = 3/16 + 1/320. Cells that a circle cuts leave the H1 error at about h^(1/2).
  EXPECT_NEAR(last("u(0, 0) =", result), 0.190625, 1e-11);
  EXPECT_NEAR(std::log10(last("efficiency is", result)), 0, 0.5);
  EXPECT_THAT(result.out, AllOf(HasSubstr("Linfty"), ::testing::Not(HasSubstr("warning"))));
}

TEST_F(Tutorial, ElasticityReference) {
  const Result result = run("elasticity_reference");
  // The supports carry the load: two discs of the radius 0.2.
  EXPECT_NEAR(last("supports carry", result), 0.08 * std::acos(-1), 1e-7);
  // The discs cut the cells, so the rate wavers about 1.
  EXPECT_GT(last("H1 rate", result), 0.9);
}

TEST_F(Tutorial, CoupledElasticity) {
  const Result result = run("coupled_elasticity");
  EXPECT_NEAR(last("rate", result), 3, 0.15);
  EXPECT_LT(last("error in the region", result), 1e-6);
}

TEST_F(Tutorial, TimeStepping) {
  const Result result = run("time_stepping");
  EXPECT_NEAR(last("backward Euler has the order", result), 1, 0.1);
  EXPECT_NEAR(last("Crank-Nicolson has the order", result), 2, 0.1);
}

TEST_F(Tutorial, PlateWithHole) {
  EXPECT_NEAR(last("rate", run("plate_with_hole")), 3, 0.15);
}

TEST_F(Tutorial, SwitchSolver) {
  const std::string text =
      contents_of(ULTRADEAL_SOURCE_DIR "/applications/tutorials/switch_solver.prm");
  scratch.write("a.prm", text);
  scratch.write("b.prm", std::regex_replace(text, std::regex("= spectral"), "= finite element"));
  const Result finite_elements = run("switch_solver b.prm");
  EXPECT_THAT(finite_elements.out, HasSubstr("FE_Q(3)"));
  EXPECT_NEAR(last("temperature", run("switch_solver a.prm")), last("temperature", finite_elements),
              1e-8);
}

std::string without_indentation(const std::string &text) {
  return std::regex_replace(text, std::regex("\n +"), "\n");
}

class Manual : public Shell {
protected:
  /// The blocks of code in all its pages that start so, from the end of their first line on.
  static std::vector<std::string> samples(const std::string &start) {
    std::string manual = contents_of(ULTRADEAL_SOURCE_DIR "/README.md");
    for (const auto &file : std::filesystem::directory_iterator(ULTRADEAL_SOURCE_DIR "/doc"))
      manual += file.path().extension() == ".md" ? contents_of(file) : "";
    std::vector<std::string> found;
    for (std::size_t at = 0; (at = manual.find("```" + start, at)) != std::string::npos;) {
      at = manual.find('\n', at);
      found.push_back(manual.substr(at, manual.find("```", at) - at));
    }
    EXPECT_FALSE(found.empty());
    return found;
  }
};

TEST_F(Manual, QuotesOnlyCodeThatIsCompiled) {
  std::string compiled = contents_of(ULTRADEAL_SOURCE_DIR "/tests/package/app.cc");
  for (const auto &file :
       std::filesystem::directory_iterator(ULTRADEAL_SOURCE_DIR "/applications/tutorials"))
    compiled += contents_of(file);
  compiled = without_indentation(compiled);
  for (const std::string &sample : samples("cpp"))
    EXPECT_NE(compiled.find(without_indentation(sample)), std::string::npos) << sample;
}

TEST_F(Manual, HasOnlyProblemsThatAreResolved) {
  for (const std::string &sample : samples("\nsubsection Problem")) {
    if (sample.find("part.msh") != std::string::npos) // It stands for the reader's own mesh.
      continue;
    scratch.write("sample.prm", sample);
    const Result result = run("ultradeal solve sample.prm --set Output/Formats=none");
    EXPECT_EQ(result.status, 0) << sample << result.err;
  }
}

} // namespace
} // namespace ultradeal::testing
