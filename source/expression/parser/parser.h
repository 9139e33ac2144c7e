#pragma once

#include "expression/parser/scope.h"

/// Each of these reads a list that is separated by semicolons, and skips its empty items.
/// A fault throws an InputError with its place in the text.
namespace ultradeal::internal {

/// A vector or a tensor counts as one item for each entry.
std::vector<Expression> parse_expressions(std::string_view text, Scope &scope);
std::vector<Equation> parse_equations(std::string_view text, Scope &scope,
                                      bool allows_natural = false);

/// Items such as `1, 3: u = 0`. Ids and a colon open a list of equations, which runs to the next
/// ids.
std::map<unsigned int, std::vector<Equation>>
parse_equations_by_id(std::string_view text, Scope &scope, bool allows_natural);

/// Declares each `name = expression`, separated by `separator`, and returns the names.
/// A name in `overrides` takes the value given there.
std::vector<std::string> parse_definitions(std::string_view text, Scope &scope,
                                           const std::map<std::string, double> &overrides = {},
                                           std::string_view separator = ";");

/// Each item is some real constant expressions, separated by commas.
struct NumberRow {
  std::vector<double> numbers;
  Span span;
};
std::vector<NumberRow> parse_numbers(std::string_view text, Scope &scope);

/// The same for expressions that need not be constant.
struct ExpressionRow {
  std::vector<Expression> items;
  std::vector<Span> spans;
};
std::vector<ExpressionRow> parse_rows(std::string_view text, Scope &scope);

/// Distinct names, separated by commas or semicolons.
std::vector<std::string> parse_names(std::string_view text);

} // namespace ultradeal::internal
