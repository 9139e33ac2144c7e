#include "dealii/parameters/assignments.h"

#include "dealii/parameters/text_file.h"

#include <boost/property_tree/xml_parser.hpp>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <sstream>

namespace ultradeal::internal {

namespace {

using Json = nlohmann::json;

/// Boost's XML parser recurses, and has no limit of its own.
constexpr std::ptrdiff_t most_xml_tags = 10'000;

/// deal.II's long form gives each entry several parts, of which only "value" matters.
bool is_note(const std::string &name) {
  return name == "default_value" || name == "documentation" || name == "pattern" ||
         name == "pattern_description" || name == "actions";
}

/// deal.II writes a space in a name as _20, and an underscore as _5f.
std::string demangled(std::string name) {
  for (const auto &[code, plain] : {std::pair{"_20", " "}, std::pair{"_5f", "_"}})
    for (std::size_t at = 0; (at = name.find(code, at)) != std::string::npos; ++at)
      name.replace(at, 3, plain);
  return name;
}

/// Follows the parser's events, since the finished tree would have lost lines and repeated keys.
class Listener {
public:
  Listener(const std::string &text, std::string file)
      : text(text), stream(text), file(std::move(file)) {}

  std::vector<Assignment> run() {
    try {
      std::ignore = Json::parse(
          stream,
          [&](int depth, Json::parse_event_t event, const Json &parsed) {
            listen(depth, event, parsed);
            return true;
          },
          true, true);
    } catch (const Json::exception &error) {
      const std::string_view message = error.what();
      throw FileError(here().place(), fmt::format("this is not valid JSON:{:.200}",
                                                  message.substr(message.find(']') + 1)));
    }
    return std::move(assignments);
  }

private:
  Assignment here() {
    // The parser reads one character ahead.
    const auto position =
        static_cast<std::size_t>(stream.rdbuf()->pubseekoff(0, std::ios::cur, std::ios::in));
    for (; counted + 1 < position; ++counted)
      line += text[counted] == '\n' ? 1 : 0;
    return {path, {}, file, {{0, line}}};
  }

  void listen(std::size_t depth, Json::parse_event_t event, const Json &parsed) {
    if (event == Json::parse_event_t::array_start)
      throw FileError(
          here().place(),
          "a value must be a string or a number, not a list. Write \"1, 2\" for [1, 2].");
    if (event == Json::parse_event_t::key) {
      if (depth > deepest_subsection || parsed.get_ref<const std::string &>().size() > 200)
        throw FileError(here().place(), "this name is too long, or is nested too deep.");
      path.resize(depth);
      path.back() = demangled(parsed.get<std::string>());
    }
    if (event != Json::parse_event_t::value || is_note(path.back()))
      return;
    Assignment assignment = here();
    if (path.size() > 1 && path.back() == "value")
      assignment.path.pop_back();
    assignment.value = parsed.is_string() ? parsed.get<std::string>() : parsed.dump();
    assignments.push_back(std::move(assignment));
  }

  const std::string &text;
  std::istringstream stream;
  std::string file;
  std::vector<std::string> path;
  std::size_t counted = 0, line = 1;
  std::vector<Assignment> assignments;
};

void collect(const boost::property_tree::ptree &tree, const Assignment &here,
             std::vector<Assignment> &assignments) {
  for (const auto &[name, child] : tree) {
    if (is_note(name) || name.starts_with('<')) // Boost's name for attributes.
      continue;
    if (here.path.size() >= deepest_subsection || name.size() > 200)
      throw FileError(here.place(), "a name is too long, or is nested too deep.");
    Assignment inner = here;
    if (name != "value" || here.path.empty())
      inner.path.push_back(demangled(name));
    if (child.size() > child.count("<xmlattr>")) {
      collect(child, inner, assignments);
    } else {
      inner.value = child.data();
      assignments.push_back(std::move(inner));
    }
  }
}

} // namespace

std::vector<Assignment> read_xml_assignments(const std::string &text, const std::string &file) {
  namespace trees = boost::property_tree;
  if (std::ranges::count(text, '<') > most_xml_tags)
    throw FileError(file,
                    fmt::format("the XML has more tags than the limit of {}.", most_xml_tags));
  trees::ptree tree;
  try {
    std::istringstream stream(text);
    trees::read_xml(stream, tree, trees::xml_parser::no_comments);
  } catch (const trees::xml_parser_error &error) {
    throw FileError(fmt::format("{}:{}", file, error.line()),
                    fmt::format("this is not valid XML: {}.", error.message()));
  }
  if (tree.size() != 1 || tree.front().first != "ParameterHandler")
    throw FileError(file, "XML must have one outermost element, named ParameterHandler.");
  std::vector<Assignment> assignments;
  collect(tree.front().second, {{}, {}, file, {}}, assignments);
  // A character reference may stand for bytes that no text file has.
  for (const Assignment &assignment : assignments)
    if (!is_utf8(*assignment.value))
      throw FileError(file, "the XML refers to a character that does not exist.");
  return assignments;
}

std::vector<Assignment> read_json_assignments(const std::string &text, const std::string &file) {
  return Listener(text, file).run();
}

} // namespace ultradeal::internal
