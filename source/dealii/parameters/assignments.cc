#include "dealii/parameters/assignments.h"

#include "dealii/parameters/text_file.h"

#include <algorithm>
#include <locale>

namespace ultradeal::internal {

namespace {

constexpr int most_includes = 256;
constexpr std::size_t longest_name = 200;
constexpr std::size_t most_assignments = 20'000;

void append_path(std::vector<std::string> &path, std::string_view names, const std::string &place) {
  if (names.size() > longest_name)
    throw FileError(
        place, fmt::format("this name is longer than the limit of {} characters.", longest_name));
  for (std::size_t start = 0; start <= names.size();) {
    const std::size_t end = std::min(names.find('/', start), names.size());
    path.emplace_back(trimmed(names.substr(start, end - start)));
    if (path.back().empty())
      throw FileError(place, "a name is missing.");
    start = end + 1;
  }
  if (path.size() > deepest_subsection)
    throw FileError(place, fmt::format("subsections are nested deeper than the limit of {}.",
                                       deepest_subsection));
}

std::string_view first_word(std::string_view text) {
  const auto is_letter = [](char c) { return std::isalpha(c, std::locale::classic()); };
  return {text.begin(), std::ranges::find_if_not(text, is_letter)};
}

bool starts_statement(std::string_view code) {
  const std::string word = folded(first_word(code));
  const std::string_view rest = code.substr(word.size());
  return word == "end" ? rest.empty()
                       : (word == "set" || word == "subsection" || word == "include") &&
                             trimmed(rest).data() != rest.data() && !trimmed(rest).empty();
}

/// Whether a line could not be, or begin, a statement in any spelling.
bool is_stray(std::string_view code) {
  const std::string word = folded(first_word(code));
  return word != "set" && word != "subsection" && word != "include" && word != "end";
}

/// A line with its continuations, less its comments.
struct Statement {
  std::string text;
  std::map<std::size_t, std::size_t> lines;
  bool is_cut = false;
};

/// Unlike in deal.II, a comment may stand among continued lines, and never hides a statement.
Statement take_statement(std::string_view &rest, std::size_t &line_number) {
  Statement statement;
  bool follows_comment = false;
  bool comment_continues = false;
  for (bool continues = true; continues && !rest.empty();) {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    std::string_view code = trimmed(line.substr(0, line.find('#')));
    if (follows_comment && !statement.text.empty() && starts_statement(code))
      break;
    rest.remove_prefix(std::min(line.size() + 1, rest.size()));
    ++line_number;
    follows_comment = trimmed(line).starts_with('#') ||
                      (comment_continues && statement.text.empty() && is_stray(code));
    comment_continues = follows_comment && trimmed(line).ends_with('\\');
    if (follows_comment || (code.empty() && statement.text.empty()))
      continue;
    statement.is_cut = line.substr(code.data() + code.size() - line.data()).starts_with('#');
    continues = code.ends_with('\\');
    code.remove_suffix(continues ? 1 : 0);
    statement.lines[statement.text.size()] = line_number;
    statement.text += code;
  }
  return statement;
}

class Reader {
public:
  void read(std::string_view bytes, const std::filesystem::path &file,
            const std::vector<std::string> &section) {
    const std::string text = decode(bytes, file);
    if (!open_files.empty()) {
      contents.all_texts += "\n# Included from " + printable(file.string()) + "\n" + text;
    } else {
      contents.all_texts = contents.main_text = text;
      if (const std::string_view start = trimmed(text); start.starts_with('{')) {
        contents.format = FileFormat::json;
        contents.assignments = read_json_assignments(text, file.string());
      } else if (start.starts_with('<')) {
        contents.format = FileFormat::xml;
        contents.assignments = read_xml_assignments(text, file.string());
      }
      if (contents.format != FileFormat::prm)
        return;
    }
    open_files.push_back(file);
    std::vector<Assignment> open_sections;
    std::size_t line_number = 0;
    for (std::string_view rest = text; !rest.empty();)
      if (const Statement statement = take_statement(rest, line_number);
          !without_semicolons(statement.text).empty())
        interpret(statement, section, open_sections);
    if (!open_sections.empty())
      throw FileError(open_sections.back().place(), fmt::format("subsection '{}' has no 'end'.",
                                                                open_sections.back().path.back()));
    open_files.pop_back();
  }

  FileContents contents;

private:
  static std::string decode(std::string_view bytes, const std::filesystem::path &file) {
    try {
      return decode_text(bytes);
    } catch (const InputError &error) {
      throw FileError(file.string(), error.what());
    }
  }

  void interpret(const Statement &statement, const std::vector<std::string> &base,
                 std::vector<Assignment> &open_sections) {
    Assignment assignment{open_sections.empty() ? base : open_sections.back().path,
                          {},
                          open_files.back().string(),
                          {{0, statement.lines.begin()->second}},
                          static_cast<int>(open_files.size()) - 1,
                          statement.is_cut};
    const std::string place = assignment.place();
    const std::string_view text = without_semicolons(statement.text);
    const std::string keyword = folded(first_word(text));
    const std::string_view rest = trimmed(text.substr(keyword.size()));
    if (keyword == "end" && rest.empty()) {
      if (open_sections.empty())
        throw FileError(place, "this 'end' closes no subsection.");
      open_sections.pop_back();
      return;
    }
    if (keyword == "include") {
      include(rest, assignment);
      return;
    }
    if (keyword == "subsection") {
      append_path(assignment.path, rest, place);
      open_sections.push_back(assignment);
    } else if (const std::size_t equals = rest.find('=');
               keyword == "set" && equals != std::string::npos) {
      append_path(assignment.path, rest.substr(0, equals), place);
      const std::string_view value = trimmed(rest.substr(equals + 1));
      assignment.value = value;
      const auto start = static_cast<std::size_t>(value.data() - statement.text.data());
      for (const auto &[offset, line] : statement.lines)
        assignment.lines[offset - std::min(offset, start)] = line;
    } else {
      throw FileError(place, keyword == "set"
                                 ? "expected 'set Name = value', but the '=' is missing."
                                 : "expected 'set Name = value', 'subsection Name', 'end' or "
                                   "'include FILE'. To continue a line, end it with a backslash "
                                   "that is not in a comment." +
                                       suggestion(keyword, {"set", "subsection", "include"}));
    }
    if (contents.assignments.size() >= most_assignments)
      throw FileError(
          place, fmt::format("there are more entries than the limit of {}.", most_assignments));
    contents.assignments.push_back(std::move(assignment));
  }

  void include(std::string_view name, const Assignment &where) {
    if (name.size() > 1 && name.starts_with('"') && name.ends_with('"'))
      name = name.substr(1, name.size() - 2);
    std::error_code ignored;
    std::filesystem::path file = open_files.back().parent_path() / name;
    // deal.II looks in the working directory, so files written for it must still be found.
    if (!std::filesystem::exists(file, ignored) && std::filesystem::exists(name, ignored))
      file = name;
    if (std::ranges::any_of(open_files, [&](const auto &open) {
          return std::filesystem::equivalent(open, file, ignored);
        }))
      throw FileError(where.place(), fmt::format("'{}' includes itself.", file.string()));
    if (where.depth >= deepest_include || ++n_includes > most_includes ||
        contents.all_texts.size() > largest_parameter_file)
      throw FileError(where.place(),
                      fmt::format("includes are limited to {} levels, {} files and {} MB.",
                                  deepest_include, most_includes,
                                  largest_parameter_file / 1'000'000));
    const std::string bytes = read_included(file, where);
    if (std::filesystem::is_regular_file(name, ignored)) {
      if (!std::filesystem::equivalent(name, file, ignored) && read_included(name, where) != bytes)
        throw FileError(where.place(),
                        fmt::format("'{}' is both beside this file and in the working directory, "
                                    "where deal.II would look, and the two differ.",
                                    name));
      contents.in_working_directory.emplace(name, decode(bytes, file));
    }
    read(bytes, file, where.path);
  }

  static std::string read_included(const std::filesystem::path &file, const Assignment &where) {
    try {
      if (std::error_code ignored; std::filesystem::exists(file, ignored) &&
                                   !std::filesystem::is_regular_file(file, ignored))
        throw InputError("'{}' is not a regular file.", file.string());
      return read_bytes(file, largest_parameter_file);
    } catch (const InputError &error) {
      throw FileError(where.place(), error.what());
    }
  }

  std::vector<std::filesystem::path> open_files;
  int n_includes = 0;
};

} // namespace

std::string Assignment::place(std::size_t offset) const {
  return lines.empty() ? file
                       : fmt::format("{}:{}", file, std::prev(lines.upper_bound(offset))->second);
}

std::string_view without_semicolons(std::string_view text) {
  while ((text = trimmed(text)).ends_with(';'))
    text.remove_suffix(1);
  return text;
}

FileContents read_contents(std::string_view bytes, const std::filesystem::path &file) {
  Reader reader;
  reader.read(bytes, file, {});
  return std::move(reader.contents);
}

Assignment read_override(const std::string &text) {
  Assignment assignment{{}, {}, "--set", {}, -1};
  const std::size_t equals = text.find('=');
  if (equals == std::string::npos)
    throw FileError("--set", fmt::format("expected 'Subsection/Entry=value', not '{}'.", text));
  append_path(assignment.path, std::string_view(text).substr(0, equals), "--set");
  assignment.value = without_semicolons(std::string_view(text).substr(equals + 1));
  return assignment;
}

} // namespace ultradeal::internal
