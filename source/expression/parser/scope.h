#pragma once

#include "expression/input_error.h"
#include "expression/node.h"

#include <map>
#include <variant>

namespace ultradeal::internal {

using Value = std::variant<Expression, VectorExpression, Edge>;

/// The number in a value; a vector is an error.
Expression scalar(const Value &value);

/// deal.II's ParsedFunction has a few rules of its own.
enum class Dialect { equations, parsed_function };

/// The meaning of names in expressions: variables, declarations, constants and functions.
class Scope {
public:
  explicit Scope(std::vector<std::string> variable_names = {},
                 Dialect dialect = Dialect::equations);

  /// A declaration may shadow a constant or a function, but not another declaration.
  void declare(const std::string &name, const Value &value);

  /// The value of a name, which may carry a suffix that differentiates it.
  Value look_up(const std::string &name);

  /// A function's value, or a name's with the arguments in place of the variables.
  Value apply(const std::string &name, const std::vector<Value> &arguments);

  /// What an operand of if, & or | stands for: in a ParsedFunction, it is rounded first.
  Expression as_condition(const Expression &operand) const;

  Dialect dialect;

private:
  std::optional<Expression> find_derivative(const std::string &name);
  std::optional<Value> apply_calculus(const std::string &name, const std::vector<Value> &arguments);
  [[noreturn]] void reject(const std::string &name) const;

  /// Counts a walk over an expression against the limit on all of them, and returns it.
  const Expression &charge(const Expression &e);

  std::vector<std::string> variables;
  std::map<std::string, Value> declared;
  std::map<std::string, Expression> derivatives;
  std::size_t n_nodes_walked = 0;
};

} // namespace ultradeal::internal
