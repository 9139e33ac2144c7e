#pragma once

#include "expression/input_error.h"
#include "expression/tensor.h"

#include <limits>
#include <map>
#include <variant>

namespace ultradeal::internal {

using Value = std::variant<Tensor, Edge>;

/// What a value holds. An edge is an error, and for scalar() a vector too.
const Tensor &tensor_of(const Value &value);
inline const Expression &scalar(const Value &value) {
  return tensor_of(value).scalar();
}

/// deal.II keeps the next number for faces that have no id.
inline constexpr unsigned int largest_id = std::numeric_limits<unsigned int>::max() - 1;

/// Throws an InputError unless it is a whole number in that range.
unsigned int as_id(const Expression &number);

/// deal.II's ParsedFunction has a few rules of its own.
enum class Dialect { equations, parsed_function };

/// The meaning of names in expressions: variables, declarations, constants and functions.
class Scope {
public:
  explicit Scope(std::vector<std::string> variable_names = {},
                 Dialect dialect = Dialect::equations);

  /// A declaration may shadow a constant or a function, but not another declaration.
  void declare(const std::string &name, const Value &value);

  /// Declares t as the time beside the variables.
  void declare_time();

  bool is_declared(const std::string &name) const { return declared.contains(name); }

  /// The value of a name, which may carry a suffix that differentiates it.
  Value look_up(const std::string &name);

  /// A function's value, or a name's with the arguments in place of the variables.
  Value apply(const std::string &name, const std::vector<Value> &arguments);

  /// What an operand of if, & or | stands for: in a ParsedFunction, it is rounded first.
  Expression as_condition(const Expression &operand) const;

  /// Counts the work on a vector or a tensor against the limit on all of it, and returns it.
  const Tensor &charge_entries(const Tensor &a);

  Dialect dialect;

private:
  std::optional<Tensor> find_builtin(const std::string &name) const;
  Value substitute(const std::string &name, const std::vector<Value> &arguments);
  std::optional<Tensor> apply_algebra(const std::string &name, const std::vector<Value> &arguments);
  std::optional<Tensor> find_derivative(const std::string &name);
  std::optional<Tensor> apply_calculus(const std::string &name,
                                       const std::vector<Value> &arguments);
  [[noreturn]] void reject(const std::string &name) const;

  /// Counts a walk over an expression against the limit on all of them, and returns it.
  const Expression &charge(const Expression &e);
  const Tensor &charge(const Tensor &a);
  void count_operations(std::size_t count);

  /// With the time last, if it is declared.
  std::vector<std::string> variables;
  bool has_time = false;
  SpaceAxes space;
  std::map<std::string, Value> declared;
  std::map<std::string, Tensor> derivatives;
  std::size_t n_nodes_walked = 0;
};

} // namespace ultradeal::internal
