#include "dealii/parameters/parameter_file.h"

#include "dealii/parameters/readers.h"
#include "dealii/parameters/second_reading.h"
#include "dealii/parameters/text_file.h"
#include "expression/parser/parser.h"

#include <deal.II/base/parameter_handler.h>

#include <boost/algorithm/string/replace.hpp>
#include <fmt/format.h>

namespace ultradeal::internal {

namespace {

/// The declared names, as a tree.
class Names {
public:
  void add(const std::string &path) {
    std::string parent;
    for (const std::string &name : split_path(path)) {
      if (std::ranges::count(children[parent], name) == 0)
        children[parent].push_back(name);
      parent += (parent.empty() ? "" : "/") + name;
    }
  }

  /// The declared path that an assignment means. Throws if there is none.
  std::string resolve(const Assignment &assignment) const {
    std::string path;
    for (std::size_t level = 0; level < assignment.path.size(); ++level) {
      const bool is_entry = assignment.value && level + 1 == assignment.path.size();
      const std::string &typed = assignment.path[level];
      const std::string found = match(path, typed);
      const std::string longer = path + (path.empty() ? "" : "/") + found;
      if (found.empty() || children.contains(longer) == is_entry)
        throw FileError(assignment.place(), complaint(path, typed, is_entry));
      path = longer;
    }
    return path;
  }

private:
  /// Functions may differ in case alone, so an exact match comes first.
  std::string match(const std::string &parent, const std::string &typed) const {
    std::vector<std::string> spellings{typed};
    try {
      if (const std::vector<std::string> names = parse_names(typed); names.size() == 1)
        spellings = names;         // With Greek letters spelt out.
    } catch (const InputError &) { // Not a function's name, then.
    }
    const std::vector<std::string> &known = children.at(parent);
    auto found = std::ranges::find(known, spellings[0]);
    if (found == known.end())
      found = std::ranges::find(known, folded(typed), folded);
    if (found == known.end()) // In JSON, _20 may be a space or part of a function's name.
      found = std::ranges::find(known, boost::replace_all_copy(typed, " ", "_20"));
    return found == known.end() ? "" : *found;
  }

  std::string complaint(const std::string &parent, const std::string &typed, bool is_entry) const {
    const std::string start = fmt::format("{}unknown {} '{}'.", parent.empty() ? "" : parent + ": ",
                                          is_entry ? "entry" : "subsection", typed);
    if (!match(parent, typed).empty())
      return start +
             (is_entry ? " It is a subsection." : " It is an entry: write 'set Name = value'.");
    for (const auto &other : children)
      if (!match(other.first, typed).empty())
        return start + (other.first.empty()
                            ? " It belongs outside all subsections: is an 'end' missing?"
                            : fmt::format(" It belongs in {}.", other.first));
    const std::string nearest = suggestion(typed, children.at(parent));
    if (nearest.empty() && parent == "Problem" && !is_entry)
      return start + " A function's name must be listed in Functions.";
    return start + (nearest.empty()
                        ? fmt::format(" Known here: {}.", fmt::join(children.at(parent), ", "))
                        : nearest);
  }

  std::map<std::string, std::vector<std::string>> children;
};

bool sets_functions(const Assignment &assignment) {
  return assignment.value && assignment.path.size() == 2 &&
         folded(assignment.path[0]) == "problem" && folded(assignment.path[1]) == "functions";
}

std::string without_blanks(std::string text) {
  std::erase_if(text, [](char c) { return c == ' ' || c == '\t'; });
  return text;
}

const std::string functions = "Problem/Functions";

std::unique_ptr<dealii::ParameterHandler> make_handler() {
  auto prm = std::make_unique<dealii::ParameterHandler>();
  for (const char *section : {"Problem", "Solver", "Comparison", "Output"}) {
    prm->enter_subsection(section);
    declare_entries(*prm, section);
    prm->leave_subsection();
  }
  return prm;
}

std::string value_of(const dealii::ParameterHandler &prm, const std::string &entry) {
  const std::vector<std::string> parts = split_path(entry);
  return prm.get({parts.begin(), parts.end() - 1}, parts.back());
}

} // namespace

ParameterFile::ParameterFile(std::string_view bytes, std::filesystem::path path,
                             const std::vector<std::string> &overrides)
    : file(std::move(path)), prm(make_handler()) {
  FileContents contents = read_contents(bytes, file);
  std::vector<Assignment> &all = contents.assignments;
  texts = contents.all_texts;
  for (const std::string &text : overrides) {
    all.push_back(read_override(text));
    texts += fmt::format("\n# On the command line: --set '{}'\n", printable(text));
  }

  // Functions comes first, wherever it stands, because it declares subsections.
  for (const Assignment &assignment : all)
    if (sets_functions(assignment))
      record(assignment, functions);
  if (assignments.contains(functions))
    store(*prm, functions);
  Names names;
  for (const Entry &entry : entries())
    names.add(entry.path);
  for (const std::string &function : parse_names(values()(functions)))
    for (const std::string &entry : function_entries)
      names.add(fmt::format("Problem/{}/{}", function, entry));

  for (const Assignment &assignment : all)
    if (!sets_functions(assignment))
      record(assignment, names.resolve(assignment));
  for (const auto &[entry, assignment] : assignments)
    if (assignment.value && entry != functions)
      store(*prm, entry);
  compare_with_deal_ii(contents);
}

void ParameterFile::compare_with_deal_ii(const FileContents &contents) const {
  const std::unique_ptr<dealii::ParameterHandler> theirs = make_handler();
  if (assignments.contains(functions))
    store(*theirs, functions);
  // At an unknown entry in JSON or XML, deal.II 9.6 does not throw, but stays in its subsection.
  if (!read_with_deal_ii(*theirs, contents) ||
      !theirs->subsection_path_exists({"Solver", "Finite element"}))
    return;
  const auto essence = [](const std::string &value) {
    return without_blanks(folded(without_semicolons(value)));
  };
  for (const auto &[entry, assignment] : assignments)
    if (assignment.value && assignment.depth >= 0)
      if (const std::string other = value_of(*theirs, entry);
          essence(other) != essence(*assignment.value))
        throw FileError(assignment.place(),
                        fmt::format("{}: deal.II would read this as '{:.80}'.{}", entry,
                                    printable(other),
                                    contents.format == FileFormat::prm
                                        ? " There a comment runs on past a backslash at its end, "
                                          "and ends a continued line: move or remove the comment."
                                        : ""));
}

ParameterFile::~ParameterFile() = default;

void ParameterFile::record(const Assignment &assignment, const std::string &entry) {
  const auto earlier = assignments.find(entry);
  // A file may override one that it includes, and the command line overrides them all.
  if (earlier != assignments.end() && assignment.value &&
      assignment.depth >= earlier->second.depth &&
      without_blanks(*assignment.value) != without_blanks(*earlier->second.value))
    throw FileError(
        assignment.place(),
        fmt::format("{}: it is set twice, to different values; the first is at {}.{}", entry,
                    earlier->second.place(),
                    entry.starts_with("Problem/Conditions") || entry == "Problem/Definitions"
                        ? " For several, write one list with ';'."
                        : ""));
  if (assignment.is_cut && entry == "Output/Directory")
    throw FileError(assignment.place(), entry + ": a '#' starts a comment, so it cannot be part of "
                                                "the name. Put a space before a comment.");
  assignments.insert_or_assign(entry, assignment);
}

void ParameterFile::store(dealii::ParameterHandler &handler, const std::string &entry) const {
  const std::vector<std::string> parts = split_path(entry);
  for (std::size_t level = 0; level + 1 < parts.size(); ++level)
    handler.enter_subsection(parts[level]);

  try {
    handler.set(parts.back(), *assignments.at(entry).value);
  } catch (const ExcInvalidInput &error) {
    throw InputError("{}", explain(InputError("{}", error.cause).in(error.entry)));
  }
  for (std::size_t level = 0; level + 1 < parts.size(); ++level)
    handler.leave_subsection();
}

Values ParameterFile::values() const {
  return Values([this](const std::string &entry) { return value_of(*prm, entry); },
                file.parent_path());
}

std::string ParameterFile::explain(const InputError &error) const {
  if (error.entry.empty())
    return error.what();
  // An entry that the file leaves out is placed at its subsection.
  auto found = assignments.find(error.entry);
  if (found == assignments.end())
    found = assignments.find(error.entry.substr(0, error.entry.rfind('/')));
  if (found == assignments.end())
    return fmt::format("{}: {}: {}", file.string(), error.entry, error.what());
  return fmt::format("{}: {}: {}", found->second.place(error.span ? error.span->begin : 0),
                     error.entry, describe(error, found->second.value.value_or("")));
}

} // namespace ultradeal::internal
