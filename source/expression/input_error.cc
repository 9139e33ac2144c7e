#include "expression/input_error.h"

#include <algorithm>
#include <locale>

namespace ultradeal::internal {

namespace {

/// Insertions, deletions, changes and swaps of neighbours, whatever the letter case.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  const auto same = [&](std::size_t i, std::size_t j) {
    return std::tolower(a[i - 1], std::locale::classic()) ==
           std::tolower(b[j - 1], std::locale::classic());
  };
  std::vector table(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i)
    for (std::size_t j = 0; j <= b.size(); ++j) {
      std::size_t &best = table[i][j] = std::max(i, j);
      if (i > 0 && j > 0)
        best = std::min(
            {table[i - 1][j] + 1, table[i][j - 1] + 1, table[i - 1][j - 1] + (same(i, j) ? 0 : 1)});
      if (i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j))
        best = std::min(best, table[i - 2][j - 2] + 1);
    }
  return table.back().back();
}

} // namespace

std::string suggestion(std::string_view name, const std::vector<std::string> &known) {
  constexpr std::size_t longest_name = 64;
  const std::string *nearest = nullptr;
  std::size_t limit = (name.size() + 1) / 3 + 1;
  for (const std::string &candidate : known)
    if (std::max(name.size(), candidate.size()) <= longest_name)
      if (const std::size_t distance = edit_distance(name, candidate); distance < limit) {
        limit = distance;
        nearest = &candidate;
      }
  return nearest != nullptr ? fmt::format(" Did you mean '{}'?", *nearest) : "";
}

} // namespace ultradeal::internal
