#include "expression/elementary_functions.h"

#include "algebra/vectorised.h"
#include "expression/graph.h"
#include "expression/input_error.h"
#include "expression/special_functions.h"

#include <algorithm>
#include <cmath>
#include <numbers>

// glibc has vector forms of these, but announces them only under -ffast-math.
#if defined(__GLIBC__) && defined(__x86_64__) && !defined(__clang__)
extern "C" {
__attribute__((simd("notinbranch"))) double sin(double) noexcept;
__attribute__((simd("notinbranch"))) double cos(double) noexcept;
__attribute__((simd("notinbranch"))) double exp(double) noexcept;
__attribute__((simd("notinbranch"))) double log(double) noexcept;
__attribute__((simd("notinbranch"))) double pow(double, double) noexcept;
}
#endif

namespace ultradeal::internal {

namespace {

using Complex = std::complex<double>;
using Derivative = Expression (*)(const Chain &);

template <typename Formula, typename Number>
ULTRADEAL_INLINE auto invoke(const Number &a, [[maybe_unused]] const Number &b) {
  if constexpr (std::is_invocable_v<Formula, Number>)
    return Formula{}(a);
  else
    return Formula{}(a, b);
}

template <typename Formula>
ULTRADEAL_VECTORISED void vector_loop(const double *a, const double *b, double *result,
                                      std::ptrdiff_t n) {
#pragma omp simd
  for (std::ptrdiff_t i = 0; i < n; ++i)
    result[i] = invoke<Formula>(a[i], b[i]);
}

Expression flat(const Chain & /*unused*/) {
  return 0;
}

/// A formula in `double` takes real values only; a generic one takes complex values too.
template <typename Formula>
ElementaryFunction define(std::string_view name, Formula /*stateless*/, Derivative derivative) {
  ElementaryFunction function{name, std::is_invocable_v<Formula, double> ? 1U : 2U,
                              [](const double *a, const double *b, double *result,
                                 std::ptrdiff_t n) { vector_loop<Formula>(a, b, result, n); },
                              nullptr, derivative};
  if constexpr (std::is_invocable_v<Formula, Complex> ||
                std::is_invocable_v<Formula, Complex, Complex>) {
    function.complex = [](Complex a, Complex b) { return Complex(invoke<Formula>(a, b)); };
    function.is_real_valued =
        std::is_same_v<decltype(invoke<Formula>(Complex(), Complex())), double>;
  }
  function.is_step = derivative == flat;
  return function;
}

ElementaryFunction sharp(ElementaryFunction function) {
  function.is_sharp_at_zero = true;
  return function;
}

/// 1 or 0, but NaN from a NaN: an error must not hide in a condition.
ULTRADEAL_INLINE double truth(bool holds, double a, double b) {
  return std::isnan(a) || std::isnan(b) ? a + b : static_cast<double>(holds);
}

Expression delta_slope(const Chain & /*unused*/) {
  throw InputError("a delta cannot be differentiated, nor can its argument hold an unknown.");
}

Expression power_slope(const Chain &c) {
  const Expression by_base = c.b * pow(c.a, c.b - 1) * c.da;
  return equals(c.db, 0) ? by_base : by_base + c.f * log(c.a) * c.db;
}

/// (sign_below f_(n-1) + sign_above f_(n+1)) / 2, for the Bessel function f_n.
Expression bessel_slope(const Chain &c, double sign_below, double sign_above) {
  if (!equals(c.da, 0))
    throw InputError("the order of '{}' must be a constant.", c.f->function->name);
  const auto neighbour = [&](double step) { return call(c.f->function->name, {c.a + step, c.b}); };
  return (sign_below * neighbour(-1) + sign_above * neighbour(1)) * (0.5 * c.db);
}

std::vector<ElementaryFunction> make_table() {
  using std::numbers::inv_sqrtpi, std::numbers::ln10, std::numbers::ln2;
  using C = const Chain &;
  // clang-format off
  return {
    define("pow", [](auto a, auto b) { return std::pow(a, b); }, power_slope),
    sharp(define("sqrt", [](auto a) { return std::sqrt(a); }, [](C c) { return 0.5 * c.da / c.f; })),
    sharp(define("exp", [](auto a) { return std::exp(a); }, [](C c) { return c.f * c.da; })),
    define("log", [](auto a) { return std::log(a); }, [](C c) { return c.da / c.a; }),
    define("log2", [](auto a) { return std::log(a) / ln2; }, [](C c) { return c.da / (ln2 * c.a); }),
    define("log10", [](auto a) { return std::log10(a); }, [](C c) { return c.da / (ln10 * c.a); }),
    define("sin", [](auto a) { return std::sin(a); }, [](C c) { return cos(c.a) * c.da; }),
    define("cos", [](auto a) { return std::cos(a); }, [](C c) { return -(sin(c.a) * c.da); }),
    define("tan", [](auto a) { return std::tan(a); }, [](C c) { return (1 + c.f * c.f) * c.da; }),
    define("cot", [](auto a) { return 1. / std::tan(a); }, [](C c) { return -(1 + c.f * c.f) * c.da; }),
    define("sec", [](auto a) { return 1. / std::cos(a); }, [](C c) { return c.f * tan(c.a) * c.da; }),
    define("csc", [](auto a) { return 1. / std::sin(a); }, [](C c) { return -c.f * cot(c.a) * c.da; }),
    define("asin", [](auto a) { return std::asin(a); }, [](C c) { return c.da / sqrt(1 - c.a * c.a); }),
    define("acos", [](auto a) { return std::acos(a); }, [](C c) { return -c.da / sqrt(1 - c.a * c.a); }),
    define("atan", [](auto a) { return std::atan(a); }, [](C c) { return c.da / (1 + c.a * c.a); }),
    define("atan2", [](double a, double b) { return std::atan2(a, b); },
           [](C c) { return (c.b * c.da - c.a * c.db) / (c.a * c.a + c.b * c.b); }),
    define("sinh", [](auto a) { return std::sinh(a); }, [](C c) { return cosh(c.a) * c.da; }),
    sharp(define("cosh", [](auto a) { return std::cosh(a); }, [](C c) { return sinh(c.a) * c.da; })),
    sharp(define("tanh", [](auto a) { return std::tanh(a); }, [](C c) { return pow(sech(c.a), 2) * c.da; })),
    sharp(define("sech", [](auto a) { return 1. / std::cosh(a); }, [](C c) { return -c.f * tanh(c.a) * c.da; })),
    define("asinh", [](auto a) { return std::asinh(a); }, [](C c) { return c.da / cosh(c.f); }),
    define("acosh", [](auto a) { return std::acosh(a); }, [](C c) { return c.da / sinh(c.f); }),
    define("atanh", [](auto a) { return std::atanh(a); }, [](C c) { return c.da / (1 - c.a * c.a); }),
    sharp(define("erf", [](double a) { return std::erf(a); }, [](C c) { return 2 * inv_sqrtpi * exp(-c.a * c.a) * c.da; })),
    sharp(define("erfc", [](double a) { return std::erfc(a); }, [](C c) { return -2 * inv_sqrtpi * exp(-c.a * c.a) * c.da; })),
    sharp(define("abs", [](auto a) { return std::abs(a); },
                 [](C c) { return c.a->is_complex ? real(conj(c.a) * c.da) / c.f : sign(c.a) * c.da; })),
    sharp(define("sign", [](double a) { return a > 0 ? 1 : (a < 0 ? -1 : a); }, flat)),
    define("delta", [](double a) { return 0 * a; }, delta_slope),
    define("floor", [](double a) { return std::floor(a); }, flat),
    define("ceil", [](double a) { return std::ceil(a); }, flat),
    define("int", [](double a) { return std::round(a); }, flat),
    define("rint", [](double a) { return std::floor(a + 0.5); }, flat),
    define("real", [](auto a) { return std::real(a); }, [](C c) { return real(c.da); }),
    define("imag", [](auto a) { return std::imag(a) + 0 * std::real(a); }, [](C c) { return imag(c.da); }),
    define("conj", [](auto a) { return 2 * std::real(a) - a; }, [](C c) { return conj(c.da); }),
    sharp(define("<", [](double a, double b) { return truth(a < b, a, b); }, flat)),
    sharp(define("==", [](double a, double b) { return truth(a == b, a, b); }, flat)),
    define("bessel_j", [](double a, double b) { return special::bessel_j(a, b); }, [](C c) { return bessel_slope(c, 1, -1); }),
    define("bessel_y", [](double a, double b) { return special::bessel_y(a, b); }, [](C c) { return bessel_slope(c, 1, -1); }),
    define("bessel_i", [](double a, double b) { return special::bessel_i(a, b); }, [](C c) { return bessel_slope(c, 1, 1); }),
    define("bessel_k", [](double a, double b) { return special::bessel_k(a, b); }, [](C c) { return bessel_slope(c, -1, -1); }),
    define("airy_ai", [](double a) { return special::airy_ai(a); }, [](C c) { return airy_ai_prime(c.a) * c.da; }),
    define("airy_bi", [](double a) { return special::airy_bi(a); }, [](C c) { return airy_bi_prime(c.a) * c.da; }),
    define("airy_ai_prime", [](double a) { return special::airy_ai_prime(a); }, [](C c) { return c.a * airy_ai(c.a) * c.da; }),
    define("airy_bi_prime", [](double a) { return special::airy_bi_prime(a); }, [](C c) { return c.a * airy_bi(c.a) * c.da; }),
  };
  // clang-format on
}

} // namespace

std::span<const ElementaryFunction> elementary_functions() {
  static const std::vector<ElementaryFunction> table = make_table();
  return table;
}

const ElementaryFunction *find_function(std::string_view name) {
  const auto table = elementary_functions();
  const auto found = std::ranges::find(table, name, &ElementaryFunction::name);
  return found == table.end() ? nullptr : &*found;
}

bool holds_delta(const Expression &e) {
  return e->may_jump && std::ranges::any_of(nodes_of(e), is_delta);
}

void refuse_delta(const Expression &e) {
  if (holds_delta(e))
    throw InputError("a delta has a meaning only as a source: in an equation, or in a condition on "
                     "a flux.");
}

Expression call(std::string_view name, std::vector<Expression> arguments) {
  return make({.kind = Kind::function, .function = find_function(name)}, std::move(arguments));
}

} // namespace ultradeal::internal
