#pragma once

#include "expression/node.h"

#include <span>
#include <string_view>

namespace ultradeal::internal {

/// A function's node f = f(a, b), its arguments, and their derivatives. With one argument, b is a.
struct Chain {
  Expression f, a, b, da, db;
};

/// Everything that is known about one function of one or two arguments.
struct ElementaryFunction {
  std::string_view name;
  unsigned int n_arguments;
  /// Applies it to n real values of each argument. Outside its real domain it gives NaN.
  void (*real)(const double *a, const double *b, double *result, std::ptrdiff_t n);
  /// Null if it takes real values only.
  std::complex<double> (*complex)(std::complex<double> a, std::complex<double> b);
  Expression (*derivative)(const Chain &);
  bool is_real_valued = false;
  /// Whether it can form a narrow feature where its argument (or a - b) is nearest to zero.
  bool is_sharp_at_zero = false;
  /// Whether it is constant between its jumps.
  bool is_step = false;
};

std::span<const ElementaryFunction> elementary_functions();

/// Null if there is none of that name.
const ElementaryFunction *find_function(std::string_view name);

/// Dirac's delta has the value 0 at every point. Only a weak form gives it its weight.
inline bool is_delta(const Expression &node) {
  return node->function != nullptr && node->function->name == "delta";
}
bool holds_delta(const Expression &e);

/// Throws an InputError if it holds a delta.
void refuse_delta(const Expression &e);

/// Applies the function of that name, which must exist.
Expression call(std::string_view name, std::vector<Expression> arguments);

} // namespace ultradeal::internal
