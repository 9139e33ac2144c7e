#include "dealii/meshes/generators.h"
#include "dealii/meshes/mesh_file.h"
#include "dealii/parameters/parameter_file.h"
#include "dealii/parameters/readers.h"
#include "support/library.h"
#include "support/scratch.h"

#include <boost/algorithm/string.hpp>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_out.h>
#include <regex>

namespace ultradeal::testing {
namespace {

/// The half disc x > 0 as two triangles of the materials 5 and 6, of which one runs clockwise. Its
/// arc has the id 3.
const std::string gmsh_2 = R"($MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
1
1 3 "the arc"
$EndPhysicalNames
$Nodes
4
10 0 0 0
11 0 -1 0
12 1 0 0
14 0 1 0
$EndNodes
$Elements
5
1 15 2 9 1 10
2 1 2 3 1 11 12
3 1 2 3 1 12 14
4 2 2 5 1 10 11 12
5 2 2 6 2 10 14 12
$EndElements
)";

const std::string gmsh_4 = R"($MeshFormat
4.1 0 8
$EndMeshFormat
$Entities
1 1 2 0
1 0 0 0 0
7 0 -1 0 1 1 0 1 3 2 1 -1
1 0 -1 0 1 0 0 1 5 1 7
2 0 0 0 1 1 0 1 6 1 7
$EndEntities
$Nodes
2 4 10 14
0 1 0 1
10
0 0 0
1 7 1 3
11
12
14
0 -1 0 0
1 0 0 0.5
0 1 0 1
$EndNodes
$Elements
3 4 1 4
1 7 1 2
1 11 12
2 12 14
2 1 2 1
3 10 11 12
2 2 2 1
4 10 14 12
$EndElements
)";

/// The quantities of a problem that has these further entries, beside a file "a.msh".
std::vector<double> quantities_with(const std::string &entries, const std::string &quantities,
                                    const std::string &mesh = gmsh_2,
                                    const std::string &conditions = "set Boundary = u = x") {
  const Scratch scratch;
  scratch.write("a.msh", mesh);
  const ParameterFile file(
      fmt::format("subsection Problem\n set Equation = lap(u) = 0\n {}\n subsection Conditions\n "
                  "{}\n end\nend\nsubsection Output\n set Quantities = {}\nend\n",
                  entries, conditions, quantities),
      scratch / "a.prm");
  ParsedProblem parsed = read_problem(file.values());
  read_output(file.values(), parsed);
  std::vector<double> values;
  for (const QuantityValue &quantity :
       solve<double>(parsed.problem.data(), {.tolerance = 1e-6}).report.quantities)
    values.push_back(quantity.value.real());
  return values;
}

TEST(MeshFiles, AsGmshWritesThem) {
  using ::testing::DoubleNear;
  for (const std::string &text :
       {gmsh_2, gmsh_4, boost::replace_all_copy(gmsh_4, "\n", "\r\n"), "\xef\xbb\xbf" + gmsh_2})
    EXPECT_THAT(
        quantities_with("set Mesh = a.msh\n set Curves = 3: x^2 + y^2 = 1",
                        "a = integral(material); b = boundary_integral(nx, 3); c = u(0.7, 0.7)",
                        text, "set By id = 3: u_n = nx; 0: u = 0"),
        ::testing::ElementsAre(DoubleNear(11 * pi / 4, 1e-13), DoubleNear(2, 1e-13),
                               DoubleNear(0.7, 1e-6)));
}

std::string written_by_deal_ii(dealii::GridOut::OutputFormat format) {
  dealii::Triangulation<2> mesh;
  dealii::GridGenerator::general_cell(mesh, {{0, 0}, {2, 0}, {0, 1}, {1, 1}}, true);
  mesh.refine_global(1);
  dealii::GridOut writer;
  writer.set_flags(dealii::GridOutFlags::Ucd(false, true));
  writer.set_flags(dealii::GridOutFlags::Msh(true));
  std::ostringstream text;
  writer.write(mesh, text, format);
  return text.str();
}

const std::string abaqus =
    "*Heading\n** A trapezoid\n*Node\n1, 0, 0\n\n2, 2, 0\n** More\n3, 1, 1\n4, 0, "
    "1\n*Element, type=CPS4\n1, 1, 2, 3, 4\n";

std::vector<std::pair<std::string, std::string>> trapezoid_files() {
  return {{".vtk", written_by_deal_ii(dealii::GridOut::vtk)},
          {".inp", written_by_deal_ii(dealii::GridOut::ucd)},
          {".inp", abaqus}};
}

TEST(MeshFiles, OfGridInsOtherFormats) {
  for (const auto &[extension, text] : trapezoid_files()) {
    const Outline outline = outline_of(decode_mesh(text, extension));
    EXPECT_EQ(outline.segments.size(), 4);
    EXPECT_EQ(outline.boundary_ids().size(), text == abaqus ? 1 : 4);
    EXPECT_TRUE(outline.encloses({1.4, 0.5}) && !outline.encloses({1.6, 0.5}));
  }
}

TEST(MeshFiles, DamageIsRefusedAndNeverCrashes) {
  std::vector files = trapezoid_files();
  files.insert(files.end(), {{".msh", gmsh_2}, {".msh", gmsh_4}});
  for (const auto &[extension, text] : files) {
    std::size_t n_refused = 0;
    std::size_t n_tried = 0;
    for (std::size_t at = 0; at < text.size(); at += 3)
      for (const std::string &damaged :
           {text.substr(0, at), std::string(text).insert(at, "7"), std::string(text).erase(at, 2)})
        try {
          ++n_tried;
          outline_of(decode_mesh(damaged, extension));
        } catch (const InputError &) {
          ++n_refused;
        }
    EXPECT_GT(3 * n_refused, n_tried) << extension;
  }
}

TEST(MeshFiles, FaultsAreNamed) {
  const auto refuses = [](const std::string &entries, const std::string &words,
                          const std::string &from = "", const std::string &to = "") {
    expect_refusal(
        [&] {
          quantities_with(entries, "",
                          from.empty() ? gmsh_2 : boost::replace_first_copy(gmsh_2, from, to));
        },
        words);
  };
  const std::string file = "set Mesh = a.msh\n";
  refuses(file, "truncated", "$EndElements", "");
  refuses(file, "the node 13, which the file lacks", "10 14 12", "10 13 12");
  refuses(file, "binary", "2.2 0", "2.2 1");
  refuses(file, "not a mesh in the plane", "12 1 0 0", "12 1 0 0.5");
  refuses(file, "inverted", "14 0 1 0", "14 0.5 -0.2 0");
  refuses(file, "-order 1", "4 2 2 5", "4 9 2 5");
  refuses(file + "set Curves = 3: x^2 + y^2 = 1.1", "is not on that curve");
  refuses(file + "set Curves = 4: x = 0", "manifold id 4");
  refuses(file + "set Curves = x = 0", "ids and a colon");
  refuses(file + "set Domain = 0, 1, 0, 1", "takes the place of the Domain");
  refuses("set Mesh = a.stl", "format is unknown");
  refuses("set Mesh = b.msh", "b.msh");
  refuses("set Mesh = hyperball", "Did you mean 'hyper_ball'");
  refuses("set Mesh = hyper_ball\n set Mesh arguments = 0, 0 : 1", "takes 3 arguments, not 2");
  refuses("set Mesh = hyper_ball\n set Mesh arguments = 0, 0 : -1 : false",
          "'radius' of hyper_ball must be a number above 0");
  refuses("set Mesh = hyper_shell\n set Mesh arguments = 0, 0 : 2 : 1 : 8 : true",
          "inner radius must be below");
  refuses("set Curves = 1: x = 0", "needs a Mesh");
}

TEST(MeshFiles, EachGeneratorTakesTheArgumentsThatItsMessageShows) {
  for (const std::string &name : generator_names()) {
    std::string example;
    try {
      generate_mesh(name, "", Scope());
    } catch (const InputError &error) {
      example = std::regex_replace(error.what(), std::regex(".*as in "), "");
    }
    // By the divergence theorem, both are the area.
    const std::vector<double> areas =
        quantities_with(fmt::format("set Mesh = {}\n set Mesh arguments = {}", name, example),
                        "a = integral(1); b = boundary_integral(x*nx)", "", "set Boundary = u = 1");
    EXPECT_NEAR(areas.at(0), areas.at(1), 1e-12 * areas[0]) << name;
  }
}

TEST(MeshFiles, ArgumentsMayUseDefinitionsAndNewNamesMayBeDeclared) {
  EXPECT_NEAR(quantities_with("set Definitions = material = 2\n set Mesh = hyper_ball\n set Mesh "
                              "arguments = 0, 1 : material/4 : false",
                              "a = integral(material)")[0],
              pi / 2, 1e-14);
}

} // namespace
} // namespace ultradeal::testing
