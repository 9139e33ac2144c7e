#include "dealii/meshes/gmsh_reader.h"
#include "dealii/meshes/mesh_text.h"
#include "dealii/parameters/text_file.h"
#include "expression/parser/scope.h"

namespace ultradeal::internal {

namespace {

class GmshReader {
public:
  explicit GmshReader(std::string_view contents) : text(contents), builder(text) {}

  CoarseMesh read() {
    if (text.peek() != "$MeshFormat")
      throw InputError("it is no file of Gmsh's formats 2.2 or 4.1, which start with $MeshFormat.");
    while (!text.peek().empty()) {
      const std::string name(text.word("a section"));
      if (!name.starts_with('$'))
        text.reject("expected the name of a section, which starts with $.");
      const std::string end = "$End" + name.substr(1);
      if (name == "$MeshFormat")
        read_format();
      else if (name == "$Entities")
        read_entities();
      else if (name == "$Nodes")
        has_blocks ? read_node_blocks() : read_nodes();
      else if (name == "$Elements")
        has_blocks ? read_element_blocks() : read_elements();
      else if (name == "$PartitionedEntities")
        text.reject("the mesh is partitioned. Save it as one piece.");
      else
        while (!text.peek().empty() && text.peek() != end)
          text.word("the end of a section");
      text.expect(name.size() < longest_name && is_utf8(name) ? end.c_str()
                                                              : "the end of a section");
    }
    CoarseMesh mesh = builder.finish();
    if (mesh.cells.empty())
      throw InputError("it has no triangles and no quadrilaterals. It may be truncated; or if it "
                       "has physical groups, Gmsh needs a Physical Surface to save them.");
    return mesh;
  }

private:
  static constexpr std::size_t longest_name = 40;

  void read_format() {
    const double version = text.number("the format's version");
    if (text.integer("the file's type") != 0)
      text.reject("the file is binary. Save it as text, without -bin.");
    text.integer("the size of a number");
    has_blocks = version == 4.1;
    if (!has_blocks && !(version >= 2 && version < 3))
      text.reject(
          fmt::format("its format is {}. Save it with -format msh41 or -format msh22.", version));
  }

  unsigned int read_id() {
    // The sign of a physical tag gives an orientation.
    const long long tag = std::abs(text.integer("a physical tag"));
    if (tag > largest_id)
      text.reject(fmt::format("a physical tag is above the limit of {}.", largest_id));
    return static_cast<unsigned int>(tag);
  }

  void read_entities() {
    std::array<std::size_t, 4> counts{};
    std::ranges::generate(counts, [&] { return text.count("a count of entities"); });
    for (int dimension = 0; dimension < 4; ++dimension)
      for (std::size_t k = 0; k < counts.at(dimension); ++k) {
        const long long tag = text.integer("an entity's tag");
        for (int n = dimension == 0 ? 3 : 6; n > 0; --n)
          text.word("a coordinate");
        const std::size_t n_groups = text.count("a count of physical tags");
        if (n_groups > 1 && (dimension == 1 || dimension == 2))
          text.reject(fmt::format("the {} {} is in {} physical groups, but can have one id only.",
                                  dimension == 1 ? "curve" : "surface", tag, n_groups));
        for (std::size_t n = 0; n < n_groups; ++n)
          ids[{dimension, tag}] = read_id();
        for (std::size_t n = dimension == 0 ? 0 : text.count("a count of bounding entities"); n > 0;
             --n)
          text.integer("an entity's tag");
      }
  }

  void read_nodes() {
    for (std::size_t n = text.count("the count of nodes"); n > 0; --n)
      builder.read_vertex(text.integer("the number of a node"), 3);
  }

  /// Returns the number of blocks.
  std::size_t read_totals() {
    const std::size_t n_blocks = text.count("the count of blocks");
    text.count("the count of items");
    text.integer("the least tag");
    text.integer("the greatest tag");
    return n_blocks;
  }

  void read_node_blocks() {
    for (std::size_t block = read_totals(); block > 0; --block) {
      const std::size_t dimension = text.count("a dimension", 3);
      text.integer("an entity's tag");
      const std::size_t n_parameters = dimension * text.count("whether nodes have parameters", 1);
      std::vector<long long> labels;
      for (std::size_t n = text.count("the count of nodes"); n > 0; --n)
        labels.push_back(text.integer("the number of a node"));
      for (const long long label : labels) {
        builder.read_vertex(label, 3);
        for (std::size_t n = 0; n < n_parameters; ++n)
          text.number("a node's parameter");
      }
    }
  }

  std::size_t read_type() {
    static const std::map<long long, std::size_t> n_vertices{{15, 1}, {1, 2}, {2, 3}, {3, 4}};
    const long long type = text.integer("an element's type");
    if (!n_vertices.contains(type))
      text.reject(fmt::format(
          "the element type {} is not a line, a triangle or a quadrilateral of the first order. "
          "Mesh in two dimensions with -order 1, and give curved faces in Curves.",
          type));
    return n_vertices.at(type);
  }

  void read_elements() {
    for (std::size_t n = text.count("the count of elements"); n > 0; --n) {
      text.integer("the number of an element");
      const std::size_t n_vertices = read_type();
      const std::size_t n_tags = text.count("a count of tags");
      const unsigned int id = n_tags > 0 ? read_id() : 0;
      for (std::size_t k = 1; k < n_tags; ++k)
        text.integer("a tag");
      builder.read_element(n_vertices, id);
    }
  }

  void read_element_blocks() {
    for (std::size_t block = read_totals(); block > 0; --block) {
      const auto dimension = static_cast<int>(text.count("a dimension", 3));
      const unsigned int id = ids[{dimension, text.integer("an entity's tag")}];
      const std::size_t n_vertices = read_type();
      for (std::size_t n = text.count("the count of elements"); n > 0; --n) {
        text.integer("the number of an element");
        builder.read_element(n_vertices, id);
      }
    }
  }

  MeshText text;
  MeshBuilder builder;
  bool has_blocks = false;
  /// By an entity's dimension and tag.
  std::map<std::pair<int, long long>, unsigned int> ids;
};

} // namespace

CoarseMesh read_gmsh(std::string_view text) {
  return GmshReader(text).read();
}

} // namespace ultradeal::internal
