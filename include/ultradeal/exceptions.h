#pragma once

#include <deal.II/base/exceptions.h>

#include <string>

namespace ultradeal {

/// The base of this library's exceptions. what() is the message alone.
class Exception : public dealii::ExceptionBase {
public:
  explicit Exception(std::string message) : text(std::move(message)) {}

  const char *what() const noexcept override { return text.c_str(); }
  void print_info(std::ostream &out) const override { out << "    " << text << '\n'; }

private:
  std::string text;
};

/// The problem, an option, a point or a file is wrong.
class ExcInvalidInput : public Exception {
public:
  explicit ExcInvalidInput(const std::string &cause, const std::string &entry = "")
      : Exception(entry.empty() ? cause : entry + ": " + cause), entry(entry), cause(cause) {}

  /// The parameter that would state what is wrong, such as "Problem/Domain"; it may be empty.
  std::string entry;
  std::string cause;
};

/// The problem has no solution, or none that can be singled out.
class ExcSingular : public Exception {
public:
  using Exception::Exception;
};

/// A file could not be written. An earlier file of that name is intact.
class ExcOutputFailed : public Exception {
public:
  using Exception::Exception;
};

} // namespace ultradeal
