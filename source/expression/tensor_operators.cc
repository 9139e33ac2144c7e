#include "expression/tensor.h"

// The public vectors and tensors, which have three values of each index.
namespace ultradeal {

namespace {

using internal::Tensor;
namespace tensors = internal::tensors;

/// A variable that is time, or that the problem lacks, drops out once the problem is known.
const internal::SpaceAxes every_axis{0, 1, 2};

Tensor general(const VectorExpression &a) {
  return tensors::stacked({a[0], a[1], a[2]});
}

Tensor general(const TensorExpression &a) {
  return tensors::stacked({general(a[0]), general(a[1]), general(a[2])});
}

VectorExpression as_vector(const Tensor &a) {
  return {{a.entries.at(0), a.entries.at(1)}, a.entries.size() > 2 ? a.entries[2] : 0};
}
TensorExpression as_tensor(const Tensor &a) {
  return {as_vector(a[0]), as_vector(a[1]), as_vector(a[2])};
}

/// What a tensor of the plane lacks to be regular: 1 in its last entry, unless there is a third
/// variable.
TensorExpression completion_of(const TensorExpression &a) {
  const bool is_plane = std::ranges::all_of(internal::all_axes, [&](int k) {
    return internal::equals(a[2][k], 0) && internal::equals(a[k][2], 0);
  });
  return {{}, {}, {{}, is_plane ? 1 : 1 - TensorExpression(identity)[2][2]}};
}

void require_index(unsigned int index) {
  if (index > 2)
    throw internal::InputError("there is no component {}: the indices are 0, 1 and 2.", index);
}

} // namespace

const Expression &VectorExpression::operator[](unsigned int index) const {
  require_index(index);
  return index == 2 ? third : components.at(index);
}

const VectorExpression &TensorExpression::operator[](unsigned int index) const {
  require_index(index);
  return rows.at(index);
}

Identity::operator TensorExpression() const {
  return as_tensor(tensors::identity(every_axis));
}

VectorEquation operator==(const VectorExpression &left, const VectorExpression &right) {
  return {left, right};
}

VectorEquation operator==(const VectorExpression &left, const Expression &zero) {
  return left == as_vector(tensors::zip("an equation", general(left), zero,
                                        [](const Expression &, const Expression &b) { return b; }));
}

VectorEquation operator==(const Expression &zero, const VectorExpression &right) {
  return right == zero;
}

VectorExpression operator-(const VectorExpression &a) {
  return -1 * a;
}
VectorExpression operator+(const VectorExpression &a, const VectorExpression &b) {
  return {{a[0] + b[0], a[1] + b[1]}, a[2] + b[2]};
}
VectorExpression operator-(const VectorExpression &a, const VectorExpression &b) {
  return a + -b;
}
VectorExpression operator*(const Expression &a, const VectorExpression &b) {
  return {{a * b[0], a * b[1]}, a * b[2]};
}
VectorExpression operator*(const VectorExpression &a, const Expression &b) {
  return b * a;
}
VectorExpression operator/(const VectorExpression &a, const Expression &b) {
  return 1 / b * a;
}

TensorExpression operator-(const TensorExpression &a) {
  return -1 * a;
}
TensorExpression operator+(const TensorExpression &a, const TensorExpression &b) {
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}
TensorExpression operator-(const TensorExpression &a, const TensorExpression &b) {
  return a + -b;
}
TensorExpression operator*(const Expression &a, const TensorExpression &b) {
  return {a * b[0], a * b[1], a * b[2]};
}
TensorExpression operator*(const TensorExpression &a, const Expression &b) {
  return b * a;
}
TensorExpression operator/(const TensorExpression &a, const Expression &b) {
  return 1 / b * a;
}

Expression dot(const VectorExpression &a, const VectorExpression &b) {
  return tensors::dot(general(a), general(b)).scalar();
}
VectorExpression dot(const TensorExpression &a, const VectorExpression &b) {
  return as_vector(tensors::dot(general(a), general(b)));
}
VectorExpression dot(const VectorExpression &a, const TensorExpression &b) {
  return as_vector(tensors::dot(general(a), general(b)));
}
TensorExpression dot(const TensorExpression &a, const TensorExpression &b) {
  return as_tensor(tensors::dot(general(a), general(b)));
}
Expression ddot(const TensorExpression &a, const TensorExpression &b) {
  return tensors::ddot(general(a), general(b)).scalar();
}
VectorExpression cross(const VectorExpression &a, const VectorExpression &b) {
  return as_vector(tensors::cross(general(a), general(b)));
}
TensorExpression outer(const VectorExpression &a, const VectorExpression &b) {
  return as_tensor(tensors::outer(general(a), general(b)));
}

TensorExpression transpose(const TensorExpression &a) {
  return as_tensor(tensors::transpose(general(a)));
}
TensorExpression sym(const TensorExpression &a) {
  return as_tensor(tensors::sym(general(a)));
}
TensorExpression inverse(const TensorExpression &a) {
  return as_tensor(tensors::inverse(general(a + completion_of(a)))) - completion_of(a);
}
Expression trace(const TensorExpression &a) {
  return tensors::trace(general(a)).scalar();
}
Expression det(const TensorExpression &a) {
  return tensors::det(general(a + completion_of(a))).scalar();
}
Expression norm(const VectorExpression &a) {
  return tensors::norm(general(a)).scalar();
}
Expression norm(const TensorExpression &a) {
  return tensors::norm(general(a)).scalar();
}

VectorExpression if_else(const Expression &condition, const VectorExpression &then,
                         const VectorExpression &otherwise) {
  return {{if_else(condition, then[0], otherwise[0]), if_else(condition, then[1], otherwise[1])},
          if_else(condition, then[2], otherwise[2])};
}
TensorExpression if_else(const Expression &condition, const TensorExpression &then,
                         const TensorExpression &otherwise) {
  return {if_else(condition, then[0], otherwise[0]), if_else(condition, then[1], otherwise[1]),
          if_else(condition, then[2], otherwise[2])};
}

VectorExpression diff(const VectorExpression &v, const Expression &variable, unsigned int order) {
  return {{diff(v[0], variable, order), diff(v[1], variable, order)}, diff(v[2], variable, order)};
}
VectorExpression normal_derivative(const VectorExpression &v) {
  return {{normal_derivative(v[0]), normal_derivative(v[1])}, normal_derivative(v[2])};
}

VectorExpression grad(const Expression &e) {
  return as_vector(tensors::grad(e, every_axis));
}
TensorExpression grad(const VectorExpression &v) {
  return {grad(v[0]), grad(v[1]), grad(v[2])};
}
Expression div(const VectorExpression &v) {
  return tensors::div(general(v), every_axis).scalar();
}
VectorExpression div(const TensorExpression &a) {
  return {{div(a[0]), div(a[1])}, div(a[2])};
}
Expression lap(const Expression &e) {
  return div(grad(e));
}
VectorExpression lap(const VectorExpression &v) {
  return div(grad(v));
}
VectorExpression curl(const Expression &e) {
  return as_vector(tensors::curl(e, {0, 1}));
}
Expression curl(const VectorExpression &v) {
  return tensors::curl(tensors::stacked({v[0], v[1]}), {0, 1}).scalar();
}
VectorExpression curl_3d(const VectorExpression &v) {
  return as_vector(tensors::curl(general(v), every_axis));
}

} // namespace ultradeal
