#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace dealii {
class ParameterHandler;
}

namespace ultradeal::internal {

struct Entry {
  /// Such as "Problem/Conditions/Left".
  std::string path;
  std::string default_value, help;
  /// What the template shows in place of the default, to make a problem that can be solved.
  std::string example = {};
};

/// Every entry, in the order of the template. The declarations and the manual come from here.
const std::vector<Entry> &entries();

/// The entries that Functions::ParsedFunction declares.
extern const std::vector<std::string> function_entries;

/// Declares the entries below a top-level subsection in the handler's current subsection.
void declare_entries(dealii::ParameterHandler &prm, const std::string &section);

/// Gives the value of an entry by its path.
struct Values {
  explicit Values(std::function<std::string(const std::string &)> look_up,
                  std::filesystem::path directory = {})
      : look_up(std::move(look_up)), directory(std::move(directory)) {}
  std::string operator()(const std::string &path) const { return look_up(path); }

  std::function<std::string(const std::string &)> look_up;
  /// Where the files that they name are found.
  std::filesystem::path directory;
};

/// For a handler that is in the subsection which stands for the paths' first part.
Values values_below(const dealii::ParameterHandler &prm);

/// "a/b/c" as its parts.
std::vector<std::string> split_path(const std::string &path);

/// A commented parameter file with every entry.
std::string parameter_template();

} // namespace ultradeal::internal
