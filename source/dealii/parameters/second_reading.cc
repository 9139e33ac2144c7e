#include "dealii/parameters/second_reading.h"

#include <deal.II/base/parameter_handler.h>
#include <deal.II/base/utilities.h>

#include <sstream>

namespace ultradeal::internal {
namespace {

/// Appends the text with its lines joined and its includes in place. Left to open them itself,
/// deal.II would have no limit on their depth or size.
bool append_inlined(std::string &whole, const std::string &text, const FileContents &contents,
                    int depth) {
  using dealii::Utilities::trim;
  std::istringstream lines(text + "\n\n");
  std::string joined;
  for (std::string line; std::getline(lines, line);) {
    line = trim(line);
    const bool continues = line.ends_with('\\');
    joined += line.substr(0, line.size() - (continues ? 1 : 0));
    if (continues)
      continue;
    std::ranges::replace(joined, '\t', ' ');
    const std::string code = trim(joined.substr(0, joined.find('#')));
    joined.clear();
    if (constexpr std::string_view keyword = "include ";
        code.starts_with(keyword) || code.starts_with("INCLUDE ")) {
      const auto found = contents.in_working_directory.find(trim(code.substr(keyword.size())));
      if (found == contents.in_working_directory.end() || depth == deepest_include ||
          whole.size() > 2 * largest_parameter_file ||
          !append_inlined(whole, found->second, contents, depth + 1))
        return false;
    } else {
      whole += code + " #\n"; // The comment keeps a backslash from joining two more lines.
    }
  }
  return true;
}

} // namespace

bool read_with_deal_ii(dealii::ParameterHandler &prm, const FileContents &contents) try {
  if (contents.format == FileFormat::prm) {
    std::string whole;
    if (!append_inlined(whole, contents.main_text, contents, 0))
      return false;
    prm.parse_input_from_string(whole);
    return true;
  }
  std::istringstream stream(contents.main_text);
  if (contents.format == FileFormat::json)
    prm.parse_input_from_json(stream);
  else
    prm.parse_input_from_xml(stream);
  return true;
} catch (const std::exception &) {
  return false;
}

} // namespace ultradeal::internal
