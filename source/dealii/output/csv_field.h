#pragma once

#include <boost/algorithm/string/replace.hpp>

#include <string>

namespace ultradeal::internal {

/// Quoted as RFC 4180 asks, and with an apostrophe before what a spreadsheet would run.
inline std::string csv_field(std::string text) {
  if (text.find_first_of("=+-@\t\r") == 0)
    text.insert(0, "'");
  if (text.find_first_of(",\"\r\n") == std::string::npos)
    return text;
  return '"' + boost::replace_all_copy(text, "\"", "\"\"") + '"';
}

} // namespace ultradeal::internal
