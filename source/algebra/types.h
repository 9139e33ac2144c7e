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

/// A problem with fewer variables has dummies for the rest, each with one coefficient.
inline constexpr int most_axes = 3;
inline constexpr std::array<int, most_axes> all_axes{0, 1, 2};
template <typename Item>
using ByAxis = std::array<Item, most_axes>;

using Coordinates = ByAxis<double>;
/// Of differentiation.
using Orders = ByAxis<unsigned int>;
/// A face, an edge or a corner of a box: the end at which it lies, or none if it runs along.
using Ends = ByAxis<std::optional<int>>;

inline Ends ends_of_edge(int edge) {
  Ends ends;
  ends[edge / 2] = edge % 2;
  return ends;
}
/// A plane, a line or a point: the coordinates that it holds fixed.
using Pins = ByAxis<std::optional<double>>;

/// A count for each variable. An array of that shape is a matrix whose rows go with the first
/// variable, and whose columns go with the second and then the third.
struct Size : ByAxis<Index> {
  constexpr Size() : Size(0, 0) {}
  constexpr Size(Index x, Index y, Index z = 1) : ByAxis<Index>{x, y, z} {}

  Index count() const { return (*this)[0] * n_columns(); }
  Index n_columns() const { return (*this)[1] * (*this)[2]; }
  Size with(int axis, Index n) const {
    Size changed = *this;
    changed[axis] = n;
    return changed;
  }

  /// Between an entry's indices and its number.
  Index number_of(const Size &place) const {
    return place[0] + (*this)[0] * (place[1] + (*this)[1] * place[2]);
  }
  Size place_of(Index number) const {
    const Index column = number / (*this)[0];
    return {number % (*this)[0], column % (*this)[1], column / (*this)[1]};
  }
};

inline unsigned int total_order(const Orders &orders) {
  return orders[0] + orders[1] + orders[2];
}

inline Orders along_axis(int axis, unsigned int order) {
  Orders orders{};
  orders[axis] = order;
  return orders;
}

/// The two that are left, ascending.
inline std::array<int, 2> other_axes(int axis) {
  return {axis == 0 ? 1 : 0, axis == 2 ? 1 : 2};
}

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

} // namespace ultradeal::internal
