#pragma once

#include "expression/input_error.h"

namespace ultradeal::internal {

struct Token {
  enum class Type { number, name, symbol, end };

  Type type;
  /// In plain spelling: Greek letters by their names, and typographic signs as ASCII.
  std::string text;
  double number;
  Span span;

  bool is(std::string_view symbol) const { return type == Type::symbol && text == symbol; }
};

/// Splits UTF-8 text. The last token marks the end.
std::vector<Token> tokenise(std::string_view text);

} // namespace ultradeal::internal
