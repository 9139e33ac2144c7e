#include "dealii/parameters/assignments.h"

#include <nlohmann/json.hpp>

#include <sstream>

namespace ultradeal::internal {

namespace {

using Json = nlohmann::json;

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
    // deal.II's long form gives each entry an object, in which only "value" matters.
    static const std::vector<std::string> notes{"default_value", "documentation", "pattern",
                                                "pattern_description", "actions"};
    if (event != Json::parse_event_t::value || std::ranges::find(notes, path.back()) != notes.end())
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

} // namespace

std::vector<Assignment> read_json_assignments(const std::string &text, const std::string &file) {
  return Listener(text, file).run();
}

} // namespace ultradeal::internal
