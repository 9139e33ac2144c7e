#include "expression/tensor.h"
#include "expression/differentiation.h"

#include <algorithm>
#include <fmt/ranges.h>
#include <numeric>

namespace ultradeal::internal {

namespace {

/// Cofactors take n! products.
constexpr std::size_t largest_determinant = 3;

std::size_t count_entries(const Tensor::Shape &shape) {
  return std::reduce(shape.begin(), shape.end(), std::size_t{1}, std::multiplies());
}

/// The hint for one who wrote square brackets to group a sum.
const char *bracket_hint(const Tensor &a) {
  return a.shape == Tensor::Shape{1} ? " Square brackets make a vector; only round brackets group."
                                     : "";
}

Tensor contracted(const char *name, const Tensor &a, const Tensor &b, std::ptrdiff_t n_indices) {
  if (std::ssize(a.shape) < n_indices || std::ssize(b.shape) < n_indices ||
      !std::equal(a.shape.end() - n_indices, a.shape.end(), b.shape.begin()))
    throw InputError("'{}' cannot contract {} with {}.", name, a.describe(), b.describe());
  Tensor::Shape shape(a.shape.begin(), a.shape.end() - n_indices);
  shape.insert(shape.end(), b.shape.begin() + n_indices, b.shape.end());
  Tensor result(shape);
  const std::size_t length = count_entries({b.shape.begin(), b.shape.begin() + n_indices});
  const std::size_t n_columns = count_entries({b.shape.begin() + n_indices, b.shape.end()});
  for (std::size_t k = 0; k < result.entries.size(); ++k)
    for (std::size_t i = 0; i < length; ++i)
      result.entries[k] = result.entries[k] + a.entries[k / n_columns * length + i] *
                                                  b.entries[i * n_columns + k % n_columns];
  return result;
}

std::size_t side_of_square(const char *name, const Tensor &a, std::size_t most = longest_vector) {
  if (a.rank() != 2 || a.shape[0] != a.shape[1])
    throw InputError("'{}' takes a square tensor, but this is {}.", name, a.describe());
  if (a.shape[0] > most)
    throw InputError("'{0}' takes at most a {1} x {1} tensor, but this is {2}.", name, most,
                     a.describe());
  return a.shape[0];
}

Expression cofactor(const Tensor &a, std::size_t row, std::size_t column) {
  const std::size_t n = a.shape[0];
  Tensor minor({n - 1, n - 1});
  for (std::size_t k = 0, next = 0; k < n * n; ++k)
    if (k / n != row && k % n != column)
      minor.entries[next++] = a.entries[k];
  return ((row + column) % 2 == 0 ? 1 : -1) * tensors::det(minor).scalar();
}

/// Of a 3 x 3 tensor: the vector a[2][1] - a[1][2], and so on cyclically.
Tensor axial_vector(const Tensor &a) {
  const std::vector<Expression> &e = a.entries;
  return tensors::stacked({e[7] - e[5], e[2] - e[6], e[3] - e[1]});
}

/// 1 or 0, once the problem says whether the variable counts as space.
Expression spatial_weight(int axis) {
  return make({.kind = Kind::is_spatial, .index = static_cast<unsigned int>(axis)});
}

} // namespace

Tensor::Tensor(Shape extents) : shape(std::move(extents)) {
  if (rank() > highest_rank || count_entries(shape) > most_tensor_entries ||
      std::ranges::any_of(shape, [](std::size_t n) { return n > longest_vector; }))
    throw InputError("this would be {}. The limits are {} indices, {} values of each, and {} "
                     "entries.",
                     describe(), highest_rank, longest_vector, most_tensor_entries);
  entries.resize(count_entries(shape));
}

Tensor Tensor::operator[](std::size_t index) const {
  if (rank() == 0)
    throw InputError("a number has no components. Only round brackets group.");
  if (index >= shape[0])
    throw InputError("{} has no component {}: indices start at 0.", describe(), index);
  Tensor row(Shape(shape.begin() + 1, shape.end()));
  std::copy_n(entries.begin() + static_cast<std::ptrdiff_t>(index * row.entries.size()),
              row.entries.size(), row.entries.begin());
  return row;
}

const Expression &Tensor::scalar() const {
  if (rank() > 0)
    throw InputError("expected a number, but this is {}.{}", describe(), bracket_hint(*this));
  return entries[0];
}

std::string Tensor::describe() const {
  if (rank() < 2)
    return rank() == 0 ? "a number" : fmt::format("a vector of {}", shape[0]);
  return fmt::format("a {} tensor", fmt::join(shape, " x "));
}

std::string Tensor::subscripts(std::size_t entry) const {
  std::string text;
  for (auto n = shape.rbegin(); n != shape.rend(); entry /= *n++)
    text.insert(0, fmt::format("[{}]", entry % *n));
  return text;
}

namespace tensors {

Tensor stacked(const std::vector<Tensor> &rows) {
  Tensor::Shape shape = rows.at(0).shape;
  shape.insert(shape.begin(), rows.size());
  Tensor result(shape);
  for (auto next = result.entries.begin(); const Tensor &row : rows) {
    if (row.shape != rows[0].shape)
      throw InputError("the rows of a tensor must have one shape, but these are {} and {}.",
                       rows[0].describe(), row.describe());
    next = std::ranges::copy(row.entries, next).out;
  }
  return result;
}

Tensor map(Tensor a, const std::function<Expression(const Expression &)> &function) {
  std::ranges::transform(a.entries, a.entries.begin(), function);
  return a;
}

Tensor zip(const std::string &operation, const Tensor &a, const Tensor &b,
           const std::function<Expression(const Expression &, const Expression &)> &function) {
  if (a.shape != b.shape && (a.is_plain_zero() || b.is_plain_zero()))
    return a.is_plain_zero() ? zip(operation, Tensor(b.shape), b, function)
                             : zip(operation, a, Tensor(a.shape), function);
  if (a.shape != b.shape) {
    const Tensor &higher = a.rank() > b.rank() ? a : b;
    throw InputError(
        "{} needs equal shapes, but has {} and {}.{}", operation, a.describe(), b.describe(),
        a.rank() + b.rank() == 2 && higher.rank() == 2 ? " Multiply the number by identity."
                                                       : bracket_hint(higher));
  }
  Tensor result = a;
  std::ranges::transform(a.entries, b.entries, result.entries.begin(), function);
  return result;
}

Tensor outer(const Tensor &a, const Tensor &b) {
  return contracted("outer", a, b, 0);
}
Tensor dot(const Tensor &a, const Tensor &b) {
  return contracted("dot", a, b, 1);
}
Tensor ddot(const Tensor &a, const Tensor &b) {
  return contracted("ddot", a, b, 2);
}

Tensor transpose(const Tensor &a) {
  if (a.rank() != 2)
    throw InputError("'transpose' takes a tensor with two indices, but this is {}.", a.describe());
  Tensor result({a.shape[1], a.shape[0]});
  for (std::size_t k = 0; k < a.entries.size(); ++k)
    result.entries[k % a.shape[1] * a.shape[0] + k / a.shape[1]] = a.entries[k];
  return result;
}

Tensor sym(const Tensor &a) {
  const std::size_t n = side_of_square("sym", a);
  Tensor result = a;
  for (std::size_t i = 0; i < n; ++i)
    for (std::size_t j = 0; j < i; ++j)
      result.entries[i * n + j] = result.entries[j * n + i] =
          0.5 * (a.entries[j * n + i] + a.entries[i * n + j]);
  return result;
}

Tensor trace(const Tensor &a) {
  const std::size_t n = side_of_square("trace", a);
  Expression sum = 0;
  for (std::size_t i = 0; i < n; ++i)
    sum = sum + a.entries[i * n + i];
  return sum;
}

Tensor det(const Tensor &a) {
  const std::size_t n = side_of_square("det", a, largest_determinant);
  Expression sum = n == 0 ? 1 : 0;
  for (std::size_t j = 0; j < n; ++j)
    sum = sum + a.entries[j] * cofactor(a, 0, j);
  return sum;
}

Tensor inverse(const Tensor &a) {
  const std::size_t n = side_of_square("inverse", a, largest_determinant);
  const Expression determinant = det(a).scalar();
  Tensor result = a;
  for (std::size_t k = 0; k < n * n; ++k)
    result.entries[k] = cofactor(a, k % n, k / n) / determinant;
  return result;
}

Tensor norm(const Tensor &a) {
  Expression sum = 0;
  for (const Expression &entry : a.entries)
    sum = sum + real(conj(entry) * entry);
  return sqrt(sum);
}

Tensor identity(const SpaceAxes &space) {
  Tensor result({space.size(), space.size()});
  for (std::size_t k = 0; k < space.size(); ++k)
    result.entries[k * space.size() + k] = spatial_weight(space[k]);
  return result;
}

Tensor normal(const SpaceAxes &space) {
  Tensor result(Tensor::Shape{space.size()});
  std::ranges::transform(space, result.entries.begin(), [](int axis) {
    return spatial_weight(axis) *
           make({.kind = Kind::normal, .index = static_cast<unsigned int>(axis)});
  });
  return result;
}

Tensor grad(const Tensor &a, const SpaceAxes &space) {
  Tensor::Shape shape = a.shape;
  shape.push_back(space.size());
  Tensor result(shape);
  for (auto next = result.entries.begin(); const Expression &entry : a.entries)
    for (const int axis : space)
      *next++ = spatial_weight(axis) * differentiate_flux(entry, axis);
  return result;
}

Tensor div(const Tensor &a, const SpaceAxes &space) {
  if (a.rank() == 0 || a.shape.back() != space.size())
    throw InputError("'div' takes a vector of {}, such as grad(u), or a tensor with such rows, but "
                     "this is {}.",
                     space.size(), a.describe());
  Tensor result(Tensor::Shape(a.shape.begin(), a.shape.end() - 1));
  for (auto next = a.entries.begin(); Expression & sum : result.entries)
    for (const int axis : space)
      sum = sum + spatial_weight(axis) * divergence_term(*next++, axis);
  return result;
}

Tensor cross(const Tensor &a, const Tensor &b) {
  if (a.shape != Tensor::Shape{3} || b.shape != a.shape)
    throw InputError("'cross' takes two vectors of 3, but has {} and {}.", a.describe(),
                     b.describe());
  return axial_vector(outer(b, a));
}

Tensor curl(const Tensor &a, const SpaceAxes &space) {
  if (space.size() == 3 && a.shape != Tensor::Shape{3})
    throw InputError("in three variables 'curl' takes a vector of 3, but this is {}.",
                     a.describe());
  if (space.size() == 3)
    return axial_vector(grad(a, space));
  if (space.size() != 2)
    throw InputError("'curl' needs two or three variables of space.");
  if (a.rank() > 0 && a.shape != Tensor::Shape{2})
    throw InputError("'curl' takes a number or a vector of 2, but this is {}.", a.describe());
  const std::vector<Expression> slopes = grad(a, space).entries;
  return a.rank() == 0 ? stacked({slopes[1], -slopes[0]}) : Tensor(slopes[2] - slopes[1]);
}

} // namespace tensors

} // namespace ultradeal::internal
