#pragma once

/// Boost.Math's functions, in one slow-to-compile file. Outside its domain each gives NaN.
namespace ultradeal::internal::special {

double bessel_j(double order, double x);
double bessel_y(double order, double x);
double bessel_i(double order, double x);
double bessel_k(double order, double x);
double airy_ai(double x);
double airy_bi(double x);
double airy_ai_prime(double x);
double airy_bi_prime(double x);

} // namespace ultradeal::internal::special
