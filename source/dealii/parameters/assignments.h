#pragma once

#include "expression/input_error.h"

#include <filesystem>
#include <map>

namespace ultradeal::internal {

/// One `set` in a parameter file, or one subsection's opening if it has no value.
struct Assignment {
  /// The subsections and the entry, as typed.
  std::vector<std::string> path;
  std::optional<std::string> value;
  std::string file;
  /// The line numbers, by the offset in the value at which each line starts.
  std::map<std::size_t, std::size_t> lines;
  /// How many includes lead to it.
  int depth = 0;
  /// Whether a # that touches the value has cut it.
  bool is_cut = false;

  /// "file:line", for an offset in the value.
  std::string place(std::size_t offset = 0) const;
};

/// A mistake in the structure of a file. Its message starts with the place.
class FileError : public InputError {
public:
  FileError(const std::string &place, const std::string &cause)
      : InputError("{}: {}", place, cause) {}
};

inline constexpr std::size_t largest_parameter_file = 4'000'000;
inline constexpr std::size_t deepest_subsection = 16;
inline constexpr int deepest_include = 16;

enum class FileFormat { prm, json, xml };

struct FileContents {
  FileFormat format = FileFormat::prm;
  std::vector<Assignment> assignments;
  /// Decoded: the file's own, and that followed by those of the included files.
  std::string main_text, all_texts;
  /// The texts of the includes that deal.II would find too, by their names as typed.
  std::map<std::string, std::string> in_working_directory;
};

/// Reads deal.II's .prm syntax, or its JSON or XML form if the text starts as those do. `include`
/// is relative to the file that holds it.
FileContents read_contents(std::string_view bytes, const std::filesystem::path &file);

/// From decoded text.
std::vector<Assignment> read_json_assignments(const std::string &text, const std::string &file);
std::vector<Assignment> read_xml_assignments(const std::string &text, const std::string &file);

/// Less the blanks and semicolons at its ends.
std::string_view without_semicolons(std::string_view text);

/// A command line's "Solver/Tolerance=1e-8".
Assignment read_override(const std::string &text);

} // namespace ultradeal::internal
