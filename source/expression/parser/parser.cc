#include "expression/parser/parser.h"

#include "expression/elementary_functions.h"
#include "expression/parser/lexer.h"

#include <algorithm>
#include <cmath>
#include <set>

namespace ultradeal::internal {

namespace {

/// The parser recurses, and must fit the stack of any thread.
constexpr int deepest_nesting = 200;
constexpr std::size_t longest_list = 100'000;

/// Binary operators, from the loosest to the tightest. Signs and powers bind tighter still.
enum Level { any = 0, disjunction, conjunction, comparison, sum, product, sign };

Level level_of(const Token &token) {
  static const std::map<std::string, Level> levels{
      {"||", disjunction}, {"&&", conjunction}, {"<", comparison},  {">", comparison},
      {"<=", comparison},  {">=", comparison},  {"==", comparison}, {"!=", comparison},
      {"+", sum},          {"-", sum},          {"*", product},     {"/", product}};
  const auto found = levels.find(token.text);
  return token.type == Token::Type::symbol && found != levels.end() ? found->second : any;
}

Value combine(const std::string &symbol, const Value &left, const Value &right) {
  using Binary = Expression (*)(const Expression &, const Expression &);
  static const std::map<std::string, Binary> operators{
      {"+", operator+ },
       {"-", operator- },
        {"*", operator* },
         {"/", operator/ },
          {"<", operator<},
           {">", operator> },
            {"<=", operator<= },
             {">=", operator>= },
              {"&&", operator&& },
               {"||", operator|| },
                {"^", pow},
                {"==",
                 [](const Expression &a, const Expression &b) {
                   return call("==", {a, b});
                 }},
                {"!=", [](const Expression &a, const Expression &b) {
                   return 1 - call("==", {a, b});
                 }}};
  const Binary apply = operators.at(symbol);
  const Tensor &a = tensor_of(left);
  const Tensor &b = tensor_of(right);
  if (symbol == "+" || symbol == "-")
    return tensors::zip("'" + symbol + "'", a, b, apply);
  if (symbol == "*" && a.rank() == 0)
    return tensors::map(b, [&](const Expression &e) { return a.scalar() * e; });
  if (b.rank() == 0 && (a.rank() == 0 || symbol == "*" || symbol == "/"))
    return tensors::map(a, [&](const Expression &e) { return apply(e, b.scalar()); });
  throw InputError("'{}' does not apply to {} and {}.{}", symbol, a.describe(), b.describe(),
                   symbol == "*" ? " Use dot, ddot or outer." : "");
}

/// Precedence climbing. It is written by hand for the sake of its messages.
class Parser {
public:
  Parser(std::string_view text, Scope &scope) : tokens(tokenise(text)), scope(scope) {}

  const Token &peek() const { return tokens[position]; }
  Span since(const Token &first) const { return {first.span.begin, tokens[position - 1].span.end}; }

  bool accept(std::string_view symbol) {
    const bool found = peek().is(symbol);
    position += found ? 1 : 0;
    return found;
  }

  /// Runs `work`, and lays the errors in it that have no place to this one.
  template <typename Work>
  static auto located(Span span, const Work &work) {
    try {
      return work();
    } catch (InputError &error) {
      error.span = error.span.value_or(span);
      throw;
    }
  }

  template <typename ReadItem>
  void list(const ReadItem &read_item, std::string_view separator = ";") {
    for (std::size_t count = 0; peek().type != Token::Type::end;) {
      if (accept(";") || accept(separator))
        continue;
      if (++count > longest_list)
        throw InputError("the list is longer than the limit of {} items.", longest_list)
            .at(peek().span);
      read_item();
      if (peek().type != Token::Type::end && !peek().is(";") && !peek().is(separator))
        reject(fmt::format("an operator or '{}'", separator));
    }
  }

  const Token &name() {
    if (peek().type != Token::Type::name)
      throw InputError("expected a name.").at(peek().span);
    return tokens[position++];
  }

  Value value(Level least = any) {
    if (++depth > deepest_nesting)
      throw InputError("the expression is nested deeper than the limit of {}.", deepest_nesting)
          .at(peek().span);
    Value left = signed_power();
    for (Level last = any; level_of(peek()) != any && level_of(peek()) >= least;) {
      const Token &symbol = tokens[position++];
      if (last == comparison && level_of(symbol) == comparison)
        throw InputError("comparisons do not chain. Write a < b && b < c.").at(symbol.span);
      last = level_of(symbol);
      const Value right = value(static_cast<Level>(last + 1));
      left = located(symbol.span, [&] {
        return charged(last > conjunction
                           ? combine(symbol.text, left, right)
                           : combine(symbol.text, truth(symbol, left), truth(symbol, right)));
      });
    }
    if (const Span question = peek().span; least == any && accept("?")) {
      const Value then = value();
      if (!accept(":"))
        reject("':'");
      const Value otherwise = value();
      left = located(question, [&] {
        return charged(tensors::zip(
            "'?'", tensor_of(then), tensor_of(otherwise),
            [&](const Expression &a, const Expression &b) { return if_else(scalar(left), a, b); }));
      });
    }
    --depth;
    return left;
  }

  Tensor tensor(Level least = any) {
    const Token &first = peek();
    const Value result = value(least);
    return located(since(first), [&] { return tensor_of(result); });
  }

  Expression number() {
    const Token &first = peek();
    const Tensor result = tensor();
    return located(since(first), [&] { return result.scalar(); });
  }

  /// The ids that open an item, if it has any. They are plain numbers, so a colon tells them from
  /// the start of an equation.
  std::vector<unsigned int> ids() {
    std::size_t end = position;
    while (tokens[end].type == Token::Type::number || tokens[end].is(",") || tokens[end].is("-"))
      ++end;
    std::vector<unsigned int> found;
    if (!tokens[end].is(":"))
      return found;
    do {
      const Token &first = peek();
      const Expression id = number();
      found.push_back(located(since(first), [&] { return as_id(id); }));
    } while (accept(","));
    if (!accept(":"))
      reject("':'");
    return found;
  }

  /// One for each entry of its sides.
  std::vector<Equation> equation(bool allows_natural) {
    const Token &first = peek();
    if (allows_natural && accept_natural())
      return {natural_condition()};
    const Tensor left = tensor(sum);
    if (peek().type == Token::Type::end || peek().is(";"))
      throw InputError("this is not an equation: it needs an '=', as in u = 0.").at(since(first));
    const Span sign = peek().span;
    if (!accept("=") && !accept("=="))
      reject("'='");
    const Tensor right = tensor();
    std::vector<Equation> equations;
    located(sign, [&] {
      tensors::zip("an equation", left, right, [&](const Expression &a, const Expression &b) {
        equations.push_back({a, b});
        return a;
      });
    });
    return equations;
  }

  /// Takes the word that stands for the conditions of no flux, if it is a whole item.
  bool accept_natural() {
    const bool found =
        peek().type == Token::Type::name && peek().text == "natural" &&
        !scope.is_declared("natural") &&
        (tokens[position + 1].type == Token::Type::end || tokens[position + 1].is(";"));
    position += found ? 1 : 0;
    return found;
  }

  [[noreturn]] void reject(const std::string &expected) const {
    const Token &token = peek();
    if (token.type == Token::Type::end)
      throw InputError("expected {}, but the text ends here.", expected).at(token.span);
    const Token &before = tokens[position > 0 ? position - 1 : 0];
    const bool after_value =
        position > 0 && (before.type != Token::Type::symbol || before.is(")") || before.is("]"));
    if (after_value && (token.type != Token::Type::symbol || token.is("(")))
      throw InputError(
          "an operator is missing before '{}'. A product needs its '*', as in 2*x.{}", token.text,
          before.is("]") && token.is("(") ? " A component at a point is written S(0, 1)[1][1]."
                                          : "")
          .at(token.span);
    std::string_view hint;
    if (token.is(",") && before.type == Token::Type::number)
      hint = " A decimal number needs a point, not a comma.";
    else if (token.is(",") || (token.is("=") && after_value))
      hint = " Items of a list are separated by ';'.";
    else if ((token.is(")") || token.is("]")) && after_value)
      hint = " No bracket is open here.";
    throw InputError("expected {}, not '{}'.{}", expected, token.text, hint).at(token.span);
  }

  /// Refuses a value such as 1/3, of which deal.II would read only the first number.
  void refuse_partial_number(std::string_view separator) const {
    const std::size_t first = position + (peek().is("-") || peek().is("+") ? 1 : 0);
    if (tokens[first].type != Token::Type::number)
      return;
    if (const Token &next = tokens[first + 1];
        next.type != Token::Type::end && !next.is(separator) && !next.is(";"))
      throw InputError("deal.II would read a constant only as far as here. Write it as one number, "
                       "or put it in brackets, as in a = (1/3).")
          .at(next.span);
  }

private:
  Value charged(const Value &result) {
    return std::holds_alternative<Edge>(result) ? result : scope.charge_entries(tensor_of(result));
  }

  Value truth(const Token &symbol, const Value &operand) const {
    if (scope.dialect == Dialect::equations)
      return operand;
    const Expression e = scalar(operand);
    if (symbol.span.end - symbol.span.begin == 1)
      return scope.as_condition(e);
    if (is_constant(e) && e->value != 0. && std::abs(e->value) < 1)
      throw InputError("deal.II takes a fraction beside '{}' for true or for false, depending on "
                       "the rest of the expression. Write a comparison.",
                       symbol.text);
    return e;
  }

  Value signed_power() {
    const Token &first = peek();
    if (accept("-") || accept("+"))
      return charged(combine("*", Expression(first.is("-") ? -1 : 1), value(sign)));
    Value base = primary();
    while (peek().is("["))
      base = component_of(base);
    if (!accept("^"))
      return base;
    const Value exponent = value(sign);
    return located(since(first), [&] { return combine("^", base, exponent); });
  }

  void close(const Token &bracket) {
    const char *const partner = bracket.is("(") ? ")" : "]";
    if (peek().type == Token::Type::end || peek().is(";") || peek().is("="))
      throw InputError("this bracket is never closed: a '{}' is missing.", partner)
          .at(bracket.span);
    if (!accept(partner))
      reject(fmt::format("'{}'", partner));
  }

  Value component_of(const Value &whole) {
    const Token &bracket = tokens[position++];
    const Expression index = number();
    if (peek().is(","))
      throw InputError("each index has its own brackets, as in S[0][1].").at(peek().span);
    close(bracket);
    return located(since(bracket), [&] {
      const double k = index->value.real();
      if (tensor_of(whole).rank() > 0 && (!is_constant(index) || index->is_complex ||
                                          k != std::round(k) || k < 0 || k >= longest_vector))
        throw InputError("an index must be a whole number from 0 to {}.",
                         tensor_of(whole).shape[0] - 1);
      return tensor_of(whole)[tensor_of(whole).rank() > 0 ? static_cast<std::size_t>(k) : 0];
    });
  }

  Value primary() {
    const Token &first = peek();
    if (accept("[")) {
      std::vector<Tensor> rows;
      do
        rows.push_back(tensor());
      while (rows.size() <= longest_vector && accept(","));
      if (rows.size() <= longest_vector)
        close(first);
      return located(since(first), [&] { return charged(tensors::stacked(rows)); });
    }
    if (accept("(")) {
      Value inner = value();
      close(first);
      return inner;
    }
    if (first.type != Token::Type::number && first.type != Token::Type::name)
      reject("a number, a name or '('");
    ++position;
    if (first.type == Token::Type::number)
      return Expression(first.number);
    const Token &bracket = peek();
    if (!accept("("))
      return located(first.span, [&] { return charged(scope.look_up(first.text)); });
    std::vector<Value> arguments;
    do
      arguments.push_back(value());
    while (accept(","));
    close(bracket);
    return located(first.span, [&] { return charged(scope.apply(first.text, arguments)); });
  }

  std::vector<Token> tokens;
  std::size_t position = 0;
  int depth = 0;
  Scope &scope;
};

} // namespace

std::vector<Expression> parse_expressions(std::string_view text, Scope &scope) {
  Parser parser(text, scope);
  std::vector<Expression> expressions;
  parser.list([&] { std::ranges::copy(parser.tensor().entries, std::back_inserter(expressions)); });
  return expressions;
}

std::vector<Equation> parse_equations(std::string_view text, Scope &scope, bool allows_natural) {
  Parser parser(text, scope);
  std::vector<Equation> equations;
  parser.list(
      [&] { std::ranges::copy(parser.equation(allows_natural), std::back_inserter(equations)); });
  return equations;
}

std::map<unsigned int, std::vector<Equation>>
parse_equations_by_id(std::string_view text, Scope &scope, bool allows_natural) {
  Parser parser(text, scope);
  std::map<unsigned int, std::vector<Equation>> lists;
  std::vector<unsigned int> open;
  std::size_t count = 0;
  parser.list([&] {
    const Token &first = parser.peek();
    if (const std::vector<unsigned int> ids = parser.ids(); !ids.empty()) {
      for (const unsigned int id : open = ids)
        if (!lists.try_emplace(id).second)
          throw InputError("the id {} is listed twice.", id).at(parser.since(first));
    } else if (open.empty()) {
      throw InputError("expected ids and a colon first, as in 0, 2: ...").at(first.span);
    }
    const std::vector<Equation> own = parser.equation(allows_natural);
    if ((count += own.size() * open.size()) > longest_list)
      throw InputError("the list is longer than the limit of {} items.", longest_list)
          .at(first.span);
    for (const unsigned int id : open)
      std::ranges::copy(own, std::back_inserter(lists[id]));
  });
  return lists;
}

std::vector<std::string> parse_definitions(std::string_view text, Scope &scope,
                                           const std::map<std::string, double> &overrides,
                                           std::string_view separator) {
  Parser parser(text, scope);
  std::vector<std::string> names;
  parser.list(
      [&] {
        const Token &name = parser.name();
        if (!parser.accept("="))
          throw InputError(
              "expected '=': a definition has the form name = expression, with no arguments.")
              .at(parser.peek().span);
        if (scope.dialect == Dialect::parsed_function)
          parser.refuse_partial_number(separator);
        Value value = parser.value();
        if (overrides.contains(name.text)) {
          Parser::located(name.span, [&] { return scalar(value); });
          value = Expression(overrides.at(name.text));
        }
        Parser::located(name.span, [&] { scope.declare(name.text, value); });
        names.push_back(name.text);
      },
      separator);
  return names;
}

std::vector<ExpressionRow> parse_rows(std::string_view text, Scope &scope) {
  Parser parser(text, scope);
  std::vector<ExpressionRow> rows;
  parser.list([&] {
    ExpressionRow &row = rows.emplace_back();
    do {
      const Token &first = parser.peek();
      row.items.push_back(parser.number());
      row.spans.push_back(parser.since(first));
    } while (parser.accept(","));
  });
  return rows;
}

std::vector<NumberRow> parse_numbers(std::string_view text, Scope &scope) {
  std::vector<NumberRow> rows;
  for (const auto &[items, spans] : parse_rows(text, scope)) {
    NumberRow &row = rows.emplace_back(NumberRow{{}, {spans.front().begin, spans.back().end}});
    for (const Expression &number : items) {
      if (!is_constant(number) || number->is_complex || !std::isfinite(number->value.real()))
        throw InputError("this must be a finite, real constant.").at(spans[row.numbers.size()]);
      row.numbers.push_back(number->value.real());
    }
  }
  return rows;
}

std::vector<std::string> parse_names(std::string_view text) {
  Scope scope;
  Parser parser(text, scope);
  std::vector<std::string> names;
  std::set<std::string> seen;
  parser.list(
      [&] {
        const Token &name = parser.name();
        if (!seen.insert(name.text).second)
          throw InputError("'{}' is listed twice.", name.text).at(name.span);
        if (parser.peek().type == Token::Type::name)
          throw InputError("names are separated by commas.").at(parser.peek().span);
        names.push_back(name.text);
      },
      ",");
  return names;
}

} // namespace ultradeal::internal
