#pragma once

#include "outline/coarse_mesh.h"

#include <string_view>
#include <unordered_map>

namespace ultradeal::internal {

/// The words of a mesh file, in order. Its errors name the line.
class MeshText {
public:
  /// It refers to the text. A line that starts with `comment` is skipped.
  explicit MeshText(std::string_view text, std::string_view comment = "")
      : text(text), comment(comment) {}

  /// Empty at the end of the text. Commas part words as spaces do.
  std::string_view peek();
  /// Each throws an InputError that says what was expected, if the text ends or has something else.
  std::string_view word(const char *expected);
  double number(const char *expected);
  long long integer(const char *expected);
  /// At most `most`.
  std::size_t count(const char *expected, std::size_t most = 8 * most_mesh_cells);
  void expect(const char *wanted);

  /// What is left of the line of the last word.
  std::string_view rest_of_line();
  bool is_at_end_of_line() const;

  [[noreturn]] void reject(const std::string &cause) const;

private:
  std::string_view text, comment;
  std::size_t position = 0;
};

/// Gathers a mesh whose vertices have labels.
class MeshBuilder {
public:
  /// It refers to the text.
  explicit MeshBuilder(MeshText &text) : text(text) {}

  /// Reads two coordinates, or three.
  void read_vertex(long long label, int n_coordinates);
  /// Reads the labels of a line, a triangle or a quadrilateral, and adds it with this id.
  void read_element(std::size_t n_vertices, unsigned int id);
  std::size_t read_vertex_label();

  /// Throws an InputError if it does not lie in a plane of constant z.
  CoarseMesh finish();

private:
  MeshText &text;
  CoarseMesh mesh;
  std::unordered_map<long long, std::size_t> numbers;
  Range heights{infinity, -infinity};
};

} // namespace ultradeal::internal
