#include <ultradeal/output.h>

#include "dealii/output/atomic_file.h"
#include "dealii/output/even_samples.h"
#include "dealii/output/hdf5_image.h"
#include "dealii/output/report_json.h"
#include "support/library.h"
#include "support/scratch.h"

#include <deal.II/base/utilities.h>
#include <libxml/parser.h>
#include <png.h>
#include <zlib.h>

namespace ultradeal::testing {
namespace {

/// The text of an XML file with its attributes' values; empty if it is not well-formed.
std::string xml_contents(const std::filesystem::path &file) {
  xmlDoc *document = xmlReadFile(file.c_str(), nullptr, XML_PARSE_NONET | XML_PARSE_HUGE);
  std::string text;
  const std::function<void(const xmlNode *)> walk = [&](const xmlNode *node) {
    for (; node != nullptr; node = node->next) {
      if (node->type == XML_TEXT_NODE)
        text += reinterpret_cast<const char *>(node->content);
      for (const xmlAttr *a = node->type == XML_ELEMENT_NODE ? node->properties : nullptr;
           a != nullptr; a = a->next)
        walk(a->children);
      walk(node->children);
    }
  };
  if (document != nullptr)
    walk(document->children);
  xmlFreeDoc(document);
  return text;
}

TEST(Output, AJumpHasBothOfItsValuesAndThePatchesAreDrawn) {
  Problem problem = on_square(lap(u) == 0, {{Edge::all, u == y}});
  problem.add_equation(problem.add_unknown("v") == if_else(x < 0.3, 1, 2) * diff(u, y));
  const auto solution = SpectralSolver<double>().solve(problem);
  std::set<long> on_jump;
  for (const EvenSamples<double> &block : samples_by_patch(solution, 64, 768, 4))
    for (Index k = 0; k < block.values[1].size(); ++k)
      if (block.point(k)[0] == 0.3)
        on_jump.insert(std::lround(1000 * block.values[1](k)));
  EXPECT_EQ(on_jump, (std::set<long>{1000, 2000}));
  const Scratch scratch;
  write_vtu(solution, scratch / "a.vtu");
  write_svg(solution, scratch / "a.svg");
  EXPECT_THAT(xml_contents(scratch / "a.vtu"), HasSubstr("UnstructuredGrid"));
  EXPECT_THAT(xml_contents(scratch / "a.svg"), HasSubstr("coefficients of a patch"));
}

/// The points of a VTU file: x, y and z of each. Its first array holds them, after a header that
/// ends in "==".
std::vector<float> points_in(const std::string &text) {
  const std::size_t start = text.find("==", text.find("<DataArray")) + 2;
  const std::vector<unsigned char> packed = dealii::Utilities::decode_base64(
      text.substr(start, text.find_first_of(" \n<", start) - start));
  const std::string key = "NumberOfPoints=\"";
  std::vector<float> points(3 * std::stoul(text.substr(text.find(key) + key.size(), 20)));
  uLongf size = points.size() * sizeof(float);
  EXPECT_EQ(
      uncompress(reinterpret_cast<Bytef *>(points.data()), &size, packed.data(), packed.size()),
      Z_OK);
  return points;
}

TEST(Output, TheCellsOfAVtuFileCoverACurvedDomain) {
  const Problem domain = Problem::between([](const Expression &, const Expression &) {
    return std::array<Expression, 4>{0, 1, 0, 1 - x * x};
  });
  const Scratch scratch;
  write_vtu(SpectralSolver<double>().solve(with(domain, lap(u) == 0, {{Edge::all, u == y}})),
            scratch / "a.vtu");
  const std::vector<float> points = points_in(contents_of(scratch / "a.vtu"));
  double area = 0;
  // Each square of 4 x 4 cells has points of its own, with x running fastest.
  for (std::size_t k = 0; k < points.size() / 3; ++k) {
    const auto corner = [&](std::size_t n) {
      return Position(points[3 * (k + n)], points[3 * (k + n) + 1]);
    };
    if (k % 5 < 4 && k % 25 < 20)
      area += std::abs(cross(corner(6) - corner(0), corner(5) - corner(1))) / 2;
  }
  EXPECT_NEAR(area, 2. / 3, 1e-4);
}

TEST(Output, TheUsersTextStaysText) {
  const std::string name = "=a<\"b\",&c>";
  Problem problem(Rectangle{0, 1, 0, 1}, {"]]><x", "y"});
  problem.add_unknown(name);
  problem.add_equation(lap(u) == 0);
  problem.add_condition(Edge::all, u == x * y);
  const auto solution = SpectralSolver<double>().solve(problem);
  const Scratch scratch;
  write_svg(solution, scratch / "a.svg", "<script>\x01\xff");
  write_vtu(solution, scratch / "a.vtu");
  write_csv(solution, scratch / "a.csv");
  EXPECT_THAT(xml_contents(scratch / "a.svg"),
              AllOf(HasSubstr(name), HasSubstr("<script>??"), HasSubstr("]]><x")));
  EXPECT_THAT(xml_contents(scratch / "a.vtu"), HasSubstr(name));
  EXPECT_TRUE(contents_of(scratch / "a.csv").starts_with("]]><x,y,\"'=a<\"\"b\"\",&c>\"\n"));
}

TEST(Output, ThePictureIsGreyOutsideAUnionAndShowsAComplexModulus) {
  const Scratch scratch;
  write_svg(SpectralSolver<Complex>().solve(with(Problem::on_union({{0, 2, 0, 1}, {0, 1, 1, 2}}),
                                                 lap(u) == 0, {{Edge::all, u == x + i * y}})),
            scratch / "a.svg");
  const std::string text = contents_of(scratch / "a.svg");
  EXPECT_THAT(text, AllOf(HasSubstr("Re u"), HasSubstr("|u|")));
  const std::size_t start = text.find("base64,") + 7;
  const auto bytes =
      dealii::Utilities::decode_base64(text.substr(start, text.find('"', start) - start));
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  ASSERT_TRUE(png_image_begin_read_from_memory(&image, bytes.data(), bytes.size()));
  image.format = PNG_FORMAT_RGB;
  std::vector<std::array<unsigned char, 3>> pixels(std::size_t{image.width} * image.height);
  ASSERT_TRUE(png_image_finish_read(&image, nullptr, pixels.data(), 0, nullptr));
  const auto n_grey =
      std::ranges::count_if(pixels, [](const auto &p) { return p[0] == p[1] && p[1] == p[2]; });
  EXPECT_NEAR(static_cast<double>(n_grey) / static_cast<double>(pixels.size()), 0.25, 0.01);
}

TEST(Output, CsvHoldsTheSolution) {
  const Scratch scratch;
  write_csv(SpectralSolver<Complex>().solve(
                with(Problem(Interval{0, 3}), diff(u, x) == i * u, {{Edge::left, u == 1}})),
            scratch / "a.csv");
  std::istringstream csv(contents_of(scratch / "a.csv"));
  std::string header;
  csv >> header;
  EXPECT_EQ(header, "x,u_re,u_im");
  std::array<double, 3> row{};
  for (char comma = 0; csv >> row[0] >> comma >> row[1] >> comma >> row[2];)
    EXPECT_LT(std::abs(Complex(row[1], row[2]) - std::exp(i * row[0])), 1e-14);
  EXPECT_EQ(row[0], 3);
}

TEST(Output, AFailedWriteLeavesTheEarlierFileAndNothingElse) {
  const Scratch scratch;
  const auto file = scratch.write("a.csv", "earlier");
  EXPECT_THROW(
      write_atomically(file, [](std::ostream &out) { (out << "half").setstate(std::ios::badbit); }),
      ExcOutputFailed);
  EXPECT_THROW(write_atomically(file, [](std::ostream &) { throw std::bad_alloc(); }),
               std::bad_alloc);
  EXPECT_THROW(prepare_directory(file / "below"), ExcOutputFailed);
  EXPECT_EQ(contents_of(file), "earlier");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(scratch.path), {}), 1);
}

template <typename Number>
void check_round_trip(const Problem &problem) {
  const Scratch scratch;
  const Solution<Number> solution = SpectralSolver<Number>().solve(problem);
  solution.save(scratch / "a.h5", "the text, with a ü");
  const auto loaded = Solution<Number>::load(scratch / "a.h5");
  EXPECT_TRUE(loaded.coefficients() == solution.coefficients());
  EXPECT_EQ(loaded.value({0.3, 0.4}), solution.value({0.3, 0.4}));
  EXPECT_EQ(to_json(loaded.report()), to_json(solution.report()));
  EXPECT_EQ(loaded.variable_names(), solution.variable_names());
  EXPECT_EQ(loaded.problem_text(), "the text, with a ü");
}

TEST(SavedSolution, LoadsBitForBit) {
  check_round_trip<double>(on_square(lap(u) == exp(x)));
  check_round_trip<Complex>(
      with(Problem(Interval{0, 3}, "s"), diff(u, x) == i * u, {{Edge::left, u == 1}}));
}

const std::filesystem::path version_1 = ULTRADEAL_SOURCE_DIR "/tests/data/version_1.h5";

TEST(SavedSolution, OfVersionOneStillLoads) {
  const auto loaded = Solution<double>::load(version_1);
  EXPECT_NEAR(loaded.value({1.3, 0.2}), wave({1.3, 0.2}), 1e-13);
  EXPECT_EQ(loaded.domain().bottom, -1);
  EXPECT_TRUE(loaded.report().resolved);
  EXPECT_THAT(loaded.problem_text(), HasSubstr("lap(u) + 8*u = 0"));
  EXPECT_EQ(Solution<Complex>::load(version_1).coefficients()(1, 2), loaded.coefficients()(1, 2));
}

TEST(SavedSolution, OfVersionTwoStillLoads) {
  const auto loaded = Solution<double>::load(ULTRADEAL_SOURCE_DIR "/tests/data/version_2.h5");
  for (const Point &point : {Point(1.3, 0.2), Point(0.4, 0.9)}) {
    EXPECT_NEAR(loaded.value(point, 0), wave(point), 1e-11);
    EXPECT_NEAR(loaded.value(point, 1), point[0] * wave(point), 1e-11);
  }
  EXPECT_EQ(loaded.rectangles().size(), 2);
  // Its patches differ in size.
  const std::vector<Solution<double>> patches = loaded.patches();
  EXPECT_NE(patches.front().coefficients().size(), patches.back().coefficients().size());
}

TEST(SavedSolution, DamageIsNeverSilent) {
  const Scratch scratch;
  const std::string bytes = contents_of(version_1);
  const auto original = Solution<double>::load(version_1);
  for (std::size_t at = 9; at < bytes.size(); at += 53) {
    expect_invalid([&] { Solution<double>::load(scratch.write("a.h5", bytes.substr(0, at))); },
                   "truncated");
    std::string damaged = bytes;
    damaged[at] = static_cast<char>(damaged[at] ^ 0x10);
    try {
      const auto loaded = Solution<double>::load(scratch.write("a.h5", damaged));
      EXPECT_EQ(loaded.value({1, 0.1}), original.value({1, 0.1})) << at;
      EXPECT_EQ(to_json(loaded.report()), to_json(original.report())) << at;
    } catch (const ExcInvalidInput &error) {
      EXPECT_THAT(error.what(), HasSubstr("cannot load"));
    }
  }
}

TEST(SavedSolution, ForeignAndNewerFilesAreNamed) {
  const Scratch scratch;
  const auto with_attribute = [&](const char *name) {
    Hdf5Image image;
    image.write_attribute(name, 99);
    return scratch.write("a.h5", image.finish());
  };
  expect_invalid([&] { Solution<double>::load(scratch.write("a.h5", "text")); },
                 "not an HDF5 file");
  expect_invalid([&] { Solution<double>::load(with_attribute("other")); },
                 "not a solution saved by ultradeal");
  expect_invalid([&] { Solution<double>::load(with_attribute("ultradeal_format_version")); },
                 "version is 99");
}

} // namespace
} // namespace ultradeal::testing
