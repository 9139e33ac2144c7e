#include "dealii/meshes/mesh_text.h"
#include "dealii/parameters/text_file.h"

#include <charconv>

namespace ultradeal::internal {

namespace {

constexpr std::string_view word_separators = " \t\r\n,";
constexpr double largest_coordinate = 1e50;

/// A plane mesh's z varies by rounding alone, as a share of its other coordinates.
constexpr double level_height = 1e-10;

template <typename Number>
std::optional<Number> parse_whole(std::string_view word) {
  word.remove_prefix(word.starts_with('+') ? 1 : 0);
  Number value = 0;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  return error == std::errc() && end == word.data() + word.size() ? std::optional(value)
                                                                  : std::nullopt;
}

} // namespace

std::string_view MeshText::peek() {
  for (;; rest_of_line()) {
    position = std::min(text.size(), text.find_first_not_of(word_separators, position));
    if (comment.empty() || !text.substr(position).starts_with(comment))
      return text.substr(position, text.find_first_of(word_separators, position) - position);
  }
}

std::string_view MeshText::word(const char *expected) {
  const std::string_view next = peek();
  if (next.empty())
    throw InputError("it is truncated: it ends where {} should follow.", expected);
  position += next.size();
  return next;
}

double MeshText::number(const char *expected) {
  std::string next(word(expected));
  std::ranges::replace(next, 'D', 'E'); // As Fortran writes an exponent.
  const std::optional<double> value = parse_whole<double>(next);
  if (!value || !(std::abs(*value) <= largest_coordinate))
    reject(fmt::format("expected {}, not '{:.30}'.", expected, printable(next)));
  return *value;
}

long long MeshText::integer(const char *expected) {
  const std::string_view next = word(expected);
  const std::optional<long long> value = parse_whole<long long>(next);
  if (!value || *value == std::numeric_limits<long long>::min())
    reject(fmt::format("expected {}, not '{:.30}'.", expected, printable(next)));
  return *value;
}

std::size_t MeshText::count(const char *expected, std::size_t most) {
  const long long value = integer(expected);
  if (value < 0 || static_cast<std::size_t>(value) > most)
    reject(fmt::format("{} must be from 0 to the limit of {}, not {}.", expected, most, value));
  return value;
}

void MeshText::expect(const char *wanted) {
  if (const std::string_view next = word(wanted); next != wanted)
    reject(fmt::format("expected {}, not '{:.30}'. A count above may be wrong.", wanted,
                       printable(next)));
}

std::string_view MeshText::rest_of_line() {
  const std::size_t start =
      std::exchange(position, std::min(text.size(), text.find('\n', position)));
  return text.substr(start, position - start);
}

bool MeshText::is_at_end_of_line() const {
  const std::size_t next = text.find_first_not_of(" \t\r,", position);
  return next == std::string_view::npos || text[next] == '\n';
}

void MeshText::reject(const std::string &cause) const {
  throw InputError("line {}: {}", 1 + std::ranges::count(text.substr(0, position), '\n'), cause);
}

void MeshBuilder::read_vertex(long long label, int n_coordinates) {
  if (!numbers.emplace(label, mesh.vertices.size()).second)
    text.reject(fmt::format("the node {} is given twice.", label));
  const double x = text.number("a coordinate");
  mesh.vertices.emplace_back(x, text.number("a coordinate"));
  const double z = n_coordinates > 2 ? text.number("a coordinate") : 0;
  heights = {std::min(heights.low, z), std::max(heights.high, z)};
}

std::size_t MeshBuilder::read_vertex_label() {
  const long long label = text.integer("the number of a node");
  const auto found = numbers.find(label);
  if (found == numbers.end())
    text.reject(fmt::format("an element has the node {}, which the file lacks.", label));
  return found->second;
}

void MeshBuilder::read_element(std::size_t n_vertices, unsigned int id) {
  std::vector<std::size_t> own(n_vertices);
  std::ranges::generate(own, [&] { return read_vertex_label(); });
  if (mesh.cells.size() == most_mesh_cells)
    text.reject(fmt::format("there are more cells than the limit of {}.", most_mesh_cells));
  if (n_vertices > 2)
    mesh.cells.push_back({own, id});
  else if (n_vertices == 2)
    if (const auto [line, is_new] = mesh.lines.try_emplace(
            {std::min(own[0], own[1]), std::max(own[0], own[1])}, CoarseMesh::Line{id});
        line->second.id != id)
      text.reject(fmt::format("a line has both the ids {} and {}, but can have one only.",
                              *line->second.id, id));
}

CoarseMesh MeshBuilder::finish() {
  double size = 0;
  for (const Position &vertex : mesh.vertices)
    size = std::max(size, max_norm(vertex));
  if (heights.high - heights.low > level_height * size)
    throw InputError("it is not a mesh in the plane: z runs from {} to {}.", heights.low,
                     heights.high);
  return std::move(mesh);
}

} // namespace ultradeal::internal
