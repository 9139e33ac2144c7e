#include "dealii/meshes/mesh_checks.h"
#include "dealii/meshes/mesh_text.h"
#include "dealii/parameters/text_file.h"
#include "expression/parser/scope.h"
#include <locale>

namespace ultradeal::internal {

namespace {

void scan_vtk_data(MeshText &text, std::size_t n_cells) {
  while (!text.peek().empty()) {
    const std::string_view word = text.word("a keyword");
    if (word == "POINT_DATA")
      return;
    if (word == "CELL_DATA" && text.count("the count of cells") != n_cells)
      text.reject("CELL_DATA has another count than CELLS.");
    if (word != "SCALARS")
      continue;
    const std::string_view name = text.word("a name");
    if (name != "MaterialID" && name != "ManifoldID")
      continue;
    text.rest_of_line();
    text.expect("LOOKUP_TABLE");
    text.expect("default");
    for (std::size_t n = 0; n < n_cells; ++n)
      text.integer("an id");
  }
}

void scan_unv_nodes(MeshText &text, MeshBuilder &builder) {
  for (long long label = 0; (label = text.integer("the number of a node, or -1")) != -1;) {
    text.rest_of_line();
    builder.read_vertex(label, 3);
  }
}

std::set<long long> scan_unv_elements(MeshText &text, MeshBuilder &builder) {
  std::set<long long> labels;
  for (long long label = 0; (label = text.integer("the number of an element, or -1")) != -1;) {
    const long long type = text.integer("an element's type");
    if (type != 11 && type != 44 && type != 94)
      text.reject(fmt::format(
          "the element type {} is no line (11) and no quadrilateral (44 or 94).", type));
    for (int n = type == 11 ? 7 : 4; n > 0; --n)
      text.integer("a property of an element");
    builder.read_element(type == 11 ? 2 : 4, 0);
    labels.insert(label);
  }
  return labels;
}

void scan_unv_groups(MeshText &text, const std::set<long long> &elements) {
  while (text.integer("the number of a group, or -1") != -1) {
    for (int n = 0; n < 6; ++n)
      text.integer("a property of a group");
    const std::size_t count = text.count("the size of a group");
    text.count("a group's name, which must be an id,", largest_id);
    for (std::size_t k = 0; k < count; ++k) {
      text.integer("a member's type");
      if (!elements.contains(text.integer("the number of an element")))
        text.reject("a group has an element that the file lacks.");
      text.integer("a property of a member");
      text.integer("a property of a member");
    }
  }
}

} // namespace

CoarseMesh scan_ucd(std::string_view contents) {
  MeshText text(contents, "#");
  MeshBuilder builder(text);
  const std::size_t n_vertices = text.count("the count of nodes");
  const std::size_t n_cells = text.count("the count of cells");
  for (int n = 0; n < 3; ++n)
    text.count("a count of data");
  for (std::size_t k = 0; k < n_vertices; ++k)
    builder.read_vertex(text.integer("the number of a node"), 3);
  for (std::size_t k = 0; k < n_cells; ++k) {
    text.integer("the number of a cell");
    text.count("an id", largest_id);
    const std::string_view type = text.word("a cell's type");
    if (type != "quad" && type != "line")
      text.reject(
          fmt::format("in this format, deal.II reads the types quad and line, and not '{:.30}'.",
                      printable(type)));
    builder.read_element(type == "quad" ? 4 : 2, 0);
  }
  return builder.finish();
}

CoarseMesh scan_vtk(std::string_view contents) {
  MeshText text(contents);
  MeshBuilder builder(text);
  if (!contents.starts_with("# vtk DataFile Version 3.0"))
    throw InputError("deal.II reads VTK files that start with '# vtk DataFile Version 3.0'.");
  while (text.word("DATASET") != "DATASET")
    text.rest_of_line();
  text.expect("UNSTRUCTURED_GRID");
  text.expect("POINTS");
  const auto n_vertices = static_cast<long long>(text.count("the count of points"));
  text.word("the type of the coordinates");
  for (long long k = 0; k < n_vertices; ++k)
    builder.read_vertex(k, 3);
  text.expect("CELLS");
  const std::size_t n_cells = text.count("the count of cells");
  text.count("the size of the cells' list");
  for (std::size_t k = 0, last = 4; k < n_cells; ++k) {
    const std::size_t own = text.count("the count of a cell's points", 4);
    if (own < 2 || (last == 2 && own > 2))
      text.reject("deal.II reads triangles and quadrilaterals, and after them lines.");
    builder.read_element(last = own, 0);
  }
  text.expect("CELL_TYPES");
  if (text.count("the count of cells") != n_cells)
    text.reject("CELL_TYPES has another count than CELLS.");
  for (std::size_t k = 0; k < n_cells; ++k)
    if (const long long type = text.integer("a cell's type"); type != 3 && type != 5 && type != 9)
      text.reject(fmt::format("the cell type {} is no line, triangle or quadrilateral.", type));
  scan_vtk_data(text, n_cells);
  return builder.finish();
}

CoarseMesh scan_abaqus(std::string_view contents) {
  MeshText text(contents, "**");
  MeshBuilder builder(text);
  std::string section;
  std::array<long long, 2> counts{};
  while (!text.peek().empty()) {
    const bool is_node = section == "*node";
    if (text.peek().starts_with('*')) {
      section = folded(text.word("a keyword"));
    } else if (is_node || section == "*element") {
      if (text.integer("a number") != ++counts[is_node ? 0 : 1])
        text.reject("deal.II reads nodes and elements that are numbered 1, 2, 3 and so on.");
      is_node ? builder.read_vertex(counts[0], 2) : builder.read_element(4, 0);
      if (is_node ? !text.is_at_end_of_line() && text.number("a coordinate") != 0
                  : !text.is_at_end_of_line())
        text.reject("deal.II reads quadrilaterals with four nodes, in the plane z = 0.");
    } else if (section == "*elset" || section == "*surface") {
      for (bool is_first = true; std::exchange(is_first, false) || !text.is_at_end_of_line();)
        if (std::isdigit(text.peek()[0], std::locale::classic()))
          text.count("the number of an element", counts[1]);
        else
          text.word("a name");
    }
    text.rest_of_line();
  }
  return builder.finish();
}

CoarseMesh scan_unv(std::string_view contents) {
  MeshText text(contents);
  MeshBuilder builder(text);
  std::set<long long> elements;
  while (!text.peek().empty()) {
    text.expect("-1");
    const long long dataset = text.integer("the number of a dataset");
    if (dataset == 2411)
      scan_unv_nodes(text, builder);
    else if (dataset == 2412)
      elements = scan_unv_elements(text, builder);
    else if (dataset == 2467 || dataset == 2477)
      scan_unv_groups(text, elements);
    else
      while (text.word("the end of a dataset") != "-1" || !text.is_at_end_of_line())
        text.rest_of_line();
  }
  return builder.finish();
}

} // namespace ultradeal::internal
