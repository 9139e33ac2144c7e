#pragma once

#include <Eigen/Core>

#include <array>
#include <complex>
#include <limits>
#include <optional>
#include <span>
#include <type_traits>
#include <utility>

namespace ultradeal::internal {

using Index = Eigen::Index;
using Complex = std::complex<double>;

/// Column-major. In a matrix of coefficients, rows go with x and columns with y.
template <typename Scalar>
using Matrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;
template <typename Scalar>
using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;
template <typename Scalar>
using MatrixView = Eigen::Ref<Matrix<Scalar>>;
template <typename Scalar>
using ConstMatrixView = Eigen::Ref<const Matrix<Scalar>>;

/// A count for each of the two variables.
using Size = std::array<Index, 2>;

inline constexpr double epsilon = std::numeric_limits<double>::epsilon();
inline constexpr double infinity = std::numeric_limits<double>::infinity();

template <typename Scalar>
inline constexpr bool is_complex = std::is_same_v<Scalar, Complex>;

/// The modulus within a factor sqrt(2), without the square root.
inline double magnitude(double value) {
  return std::abs(value);
}
inline double magnitude(const Complex &value) {
  return std::abs(value.real()) + std::abs(value.imag());
}

/// Drops the imaginary part when Scalar is real.
template <typename Scalar>
Scalar narrow(const Complex &value) {
  if constexpr (is_complex<Scalar>)
    return value;
  else
    return value.real();
}

/// The largest modulus of an entry: 0 if there is none, infinite if one is not a number.
template <typename Derived>
double max_norm(const Eigen::MatrixBase<Derived> &matrix) {
  if (matrix.size() == 0)
    return 0;
  const double sum = matrix.real().cwiseAbs().sum() + matrix.imag().cwiseAbs().sum();
  if (sum == 0 || std::isnan(sum))
    return sum == 0 ? 0 : infinity;
  if constexpr (is_complex<typename Derived::Scalar>)
    return sum * std::sqrt((matrix / sum).cwiseAbs2().maxCoeff());
  else
    return matrix.cwiseAbs().maxCoeff();
}

/// Cuts a matrix to a size, or pads it with zeros.
template <typename Scalar>
Matrix<Scalar> resized(const Matrix<Scalar> &matrix, Index n_rows, Index n_columns) {
  Matrix<Scalar> result = Matrix<Scalar>::Zero(n_rows, n_columns);
  const Index rows = std::min(n_rows, matrix.rows());
  const Index columns = std::min(n_columns, matrix.cols());
  result.topLeftCorner(rows, columns) = matrix.topLeftCorner(rows, columns);
  return result;
}

} // namespace ultradeal::internal
