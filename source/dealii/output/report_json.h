#pragma once

#include <ultradeal/report.h>

#include <nlohmann/json.hpp>

namespace ultradeal::internal {

using Json = nlohmann::ordered_json;

/// With the keys that the command prints and a saved solution holds.
Json to_json(const Report &report);
Json to_json(const std::vector<HistoryEntry> &history);

/// Throws a Json::exception if a key is missing or of the wrong type.
Report report_from(const Json &json);

/// Bytes that are not UTF-8 become replacement characters.
inline std::string as_text(const Json &json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

} // namespace ultradeal::internal
