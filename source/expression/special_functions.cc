#include "expression/special_functions.h"

#include <boost/math/special_functions/airy.hpp>
#include <boost/math/special_functions/bessel.hpp>

namespace ultradeal::internal::special {

namespace {

/// Boost's recurrences take time in proportion to the order, and in places to the argument.
constexpr double largest_order = 1e4;
constexpr double largest_argument = 1e7;

template <typename Function>
double or_nan(double order, double x, const Function &function) noexcept {
  try {
    if (std::abs(order) <= largest_order && std::abs(x) <= largest_argument)
      return function();
  } catch (const std::exception &) { // The caller reports the point, which Boost does not know.
  }
  return std::numeric_limits<double>::quiet_NaN();
}

} // namespace

double bessel_j(double order, double x) {
  return or_nan(order, x, [=] { return boost::math::cyl_bessel_j(order, x); });
}
double bessel_y(double order, double x) {
  return or_nan(order, x, [=] { return boost::math::cyl_neumann(order, x); });
}
double bessel_i(double order, double x) {
  return or_nan(order, x, [=] { return boost::math::cyl_bessel_i(order, x); });
}
double bessel_k(double order, double x) {
  return or_nan(order, x, [=] { return boost::math::cyl_bessel_k(order, x); });
}
double airy_ai(double x) {
  return or_nan(0, x, [=] { return boost::math::airy_ai(x); });
}
double airy_bi(double x) {
  return or_nan(0, x, [=] { return boost::math::airy_bi(x); });
}
double airy_ai_prime(double x) {
  return or_nan(0, x, [=] { return boost::math::airy_ai_prime(x); });
}
double airy_bi_prime(double x) {
  return or_nan(0, x, [=] { return boost::math::airy_bi_prime(x); });
}

} // namespace ultradeal::internal::special
