#pragma once

#include <fmt/core.h>

#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace ultradeal::internal {

/// A stretch of a text, in bytes.
struct Span {
  std::size_t begin = 0, end = 0;
};

/// Something the user wrote is wrong. Each layer that it passes adds what it knows of the place.
class InputError : public std::invalid_argument {
public:
  template <typename... Arguments>
  explicit InputError(fmt::format_string<Arguments...> format, Arguments &&...arguments)
      : std::invalid_argument(fmt::format(format, std::forward<Arguments>(arguments)...)) {}

  InputError in(std::string name) && {
    entry = std::move(name);
    return std::move(*this);
  }
  InputError at(Span place) && {
    span = place;
    return std::move(*this);
  }

  /// The parameter at fault, such as "Problem/Equation", and the place in its value.
  std::string entry;
  std::optional<Span> span;
};

/// Runs `work`, and lays the errors in it that name no entry to this one.
template <typename Work>
auto blaming(const std::string &entry, const Work &work) {
  try {
    return work();
  } catch (InputError &error) {
    if (error.entry.empty())
      error.entry = entry;
    throw;
  }
}

/// " Did you mean 'x'?" for the known name nearest to `name`, or nothing if none is near.
std::string suggestion(std::string_view name, const std::vector<std::string> &known);

} // namespace ultradeal::internal
