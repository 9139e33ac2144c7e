#include "spectral/systems/local_residual.h"

#include "algebra/random.h"
#include "chebyshev/functionals.h"
#include "expression/input_error.h"

#include <algorithm>

namespace ultradeal::internal {
namespace {

/// A factored derivative only steers the corrections, so its slopes may be this inexact.
constexpr double slope_accuracy = 1e-11;

} // namespace

/// The leaves on a grid, each computed when it is first asked for.
template <typename Scalar>
class LocalResidual<Scalar>::Inputs {
public:
  /// On the space's own grid, unless another is given.
  Inputs(const LocalResidual &local, const Blocks<Scalar> &u, Scalar lambda,
         const Grid *other = nullptr)
      : local(local), u(u), lambda(lambda), other(other), leaves(local.residual->leaves.size()) {}

  const Matrix<Scalar> &leaf(std::size_t k) {
    if (leaves[k].size() == 0) {
      Matrix<Scalar> coefficients = local.leaf_coefficients(k, u);
      leaves[k] = other != nullptr
                      ? Series<Scalar>{local.box, std::move(coefficients)}.values(*other)
                      : local.space->to_values(coefficients);
    }
    return leaves[k];
  }

  Matrix<Scalar> values(const SampledFunction &function, bool must_be_finite = false) {
    const Grid &points = other != nullptr ? *other : local.grid;
    const Evaluator::Inputs inputs = [this](const Node &node) { return of(node); };
    if (must_be_finite)
      return blaming(local.residual->entry,
                     [&] { return function.values<Scalar>(points, inputs); });
    return function.unchecked().values<Scalar>(points, inputs);
  }

  Scalar constant(const Leaf<Scalar> &leaf) {
    if (leaf.number)
      return *leaf.number;
    return leaf.slope->unchecked().template values<Scalar>(
        {local.grid[0].head(1), local.grid[1].head(1)},
        [this](const Node &node) { return of(node); })(0, 0);
  }

private:
  Matrix<Complex> of(const Node &node) {
    if (node.kind == Kind::eigenvalue)
      return Matrix<Complex>::Constant(1, 1, lambda);
    return leaf(node.index).template cast<Complex>();
  }

  const LocalResidual &local;
  const Blocks<Scalar> &u;
  Scalar lambda;
  const Grid *other;
  std::vector<Matrix<Scalar>> leaves;
};

template <typename Scalar>
LocalResidual<Scalar>::LocalResidual(const Residual<Scalar> &residual, const Space<Scalar> &space,
                                     const Box &box, double inset)
    : residual(&residual), space(&space), box(box), grid(space.points(box)) {
  if (!residual.axis)
    return;
  const int axis = *residual.axis;
  const Range &range = box[axis];
  const int end = residual.edge.value_or(0) % 2;
  grid[axis] = Vector<double>::Constant(
      1, residual.edge ? range.end(end) + (end == 0 ? inset : -inset) : range.middle());
  for (const Leaf<Scalar> &leaf : residual.leaves) {
    const unsigned int order = leaf.orders[axis];
    const double scale = std::pow(range.half_width(), -1. * order);
    const double point = std::clamp(range.to_reference(leaf.pin.value_or(range.end(end))), -1., 1.);
    if (leaf.weight.size() > 0)
      functionals.push_back(scale * range.half_width() *
                            integral_functional(leaf.weight, order, space.size[axis]));
    else
      functionals.push_back(
          scale * point_functional(point, order, space.size[axis]).template cast<Scalar>());
  }
}

template <typename Scalar>
double LocalResidual<Scalar>::to_reference(Orders orders) const {
  return std::pow(box[0].half_width(), -1. * orders[0]) *
         std::pow(box[1].half_width(), -1. * orders[1]);
}

template <typename Scalar>
Matrix<Scalar> LocalResidual<Scalar>::zero_image() const {
  return Matrix<Scalar>::Zero(residual->axis == 0 ? 1 : space->size[0],
                              residual->axis == 1 ? 1 : space->size[1]);
}

template <typename Scalar>
Matrix<Scalar> LocalResidual<Scalar>::leaf_coefficients(std::size_t k,
                                                        const Blocks<Scalar> &u) const {
  const Leaf<Scalar> &leaf = residual->leaves[k];
  Series<Scalar> series{box, {}};
  Orders orders = leaf.orders;
  if (residual->axis == 0)
    series.coefficients =
        product<Scalar>(functionals[k], Form::transposed, u[leaf.unknown], Form::plain);
  else if (residual->axis == 1)
    series.coefficients =
        product<Scalar>(u[leaf.unknown], Form::plain, functionals[k], Form::plain);
  else
    series.coefficients = u[leaf.unknown];
  if (residual->axis)
    orders[*residual->axis] = 0;
  if (orders == Orders{})
    return std::move(series.coefficients);
  return resized(series.derivative(orders).coefficients, series.size()[0], series.size()[1]);
}

template <typename Scalar>
Matrix<Scalar> LocalResidual<Scalar>::evaluate(Quantity quantity, const Blocks<Scalar> &u,
                                               Scalar lambda) const {
  if (quantity == Quantity::change)
    return change(u);
  Inputs inputs(*this, u, lambda);
  const auto &leaves = residual->leaves;
  if (quantity == Quantity::noise) {
    // Each term is wrong as a whole, as by a rounded coefficient, and in each of its numbers.
    const auto noise_in = [](Matrix<Scalar> term, Index k) {
      const double whole =
          std::copysign(1. + 0.3 * static_cast<double>(k % 3), pseudo_random(k, 7));
      for (Index i = 0; i < term.size(); ++i)
        term(i) *= epsilon * (whole + 2 * pseudo_random(i, k));
      return term;
    };
    Matrix<Scalar> image = zero_image();
    for (Index k = 0; k < std::ssize(leaves); ++k)
      if (Matrix<Scalar> term = zero_image(); leaves[k].is_constant) {
        add_constant_term(term, k, inputs.constant(leaves[k]), u);
        image += noise_in(std::move(term), k);
      } else {
        image += space->to_image(
            noise_in(inputs.values(*leaves[k].slope).cwiseProduct(inputs.leaf(k)), k));
      }
    if (has_edge_data()) {
      const Matrix<Scalar> data = inputs.values(*residual->varying);
      image += edge_image(data, noise_in(data, std::ssize(leaves)));
    }
    return image;
  }
  Matrix<Scalar> image = zero_image();
  if (const auto &on_grid = quantity == Quantity::mass ? residual->mass : residual->varying) {
    Matrix<Scalar> values = inputs.values(*on_grid, quantity == Quantity::finite_value);
    image = has_edge_data() ? edge_image(values, values) : space->to_image(std::move(values));
  }
  // A grid would spread the rounding error of a high derivative over all modes.
  for (std::size_t k = 0; k < leaves.size() && quantity != Quantity::mass; ++k)
    if (leaves[k].is_constant)
      add_constant_term(image, k, inputs.constant(leaves[k]), u);
  return image;
}

template <typename Scalar>
bool LocalResidual<Scalar>::has_edge_data() const {
  return residual->axis && residual->varying &&
         std::ranges::all_of(residual->leaves, &Leaf<Scalar>::is_constant);
}

template <typename Scalar>
Matrix<Scalar> LocalResidual<Scalar>::edge_image(const Matrix<Scalar> &data,
                                                 const Matrix<Scalar> &values) const {
  const Size kept = support_of(space->to_coefficients(data), epsilon * max_norm(data));
  Matrix<Scalar> coefficients = space->to_coefficients(values);
  if (coefficients.allFinite())
    coefficients.reshaped().tail(coefficients.size() - kept[0] * kept[1]).setZero();
  return space->converted(coefficients);
}

template <typename Scalar>
void LocalResidual<Scalar>::add_constant_term(Matrix<Scalar> &image, std::size_t k, Scalar slope,
                                              const Blocks<Scalar> &u) const {
  const Leaf<Scalar> &leaf = residual->leaves[k];
  if (residual->axis)
    space->add_derivative(image, slope, leaf_coefficients(k, u), {});
  else
    space->add_derivative(image, slope * to_reference(leaf.orders), u[leaf.unknown], leaf.orders);
}

template <typename Scalar>
bool LocalResidual<Scalar>::linearise(const Blocks<Scalar> &u, Scalar lambda) {
  Inputs inputs(*this, u, lambda);
  slope_values.clear();
  slope_series.clear();
  for (const Leaf<Scalar> &leaf : residual->leaves) {
    Matrix<Scalar> values = leaf.is_constant ? Matrix<Scalar>::Constant(1, 1, inputs.constant(leaf))
                                             : inputs.values(*leaf.slope);
    if (!values.allFinite())
      return false;
    if ((values.array() == values(0)).all())
      values = Matrix<Scalar>::Constant(1, 1, values(0)).eval();
    const Series<Scalar> series{box, space->to_coefficients(values)};
    const double level = slope_accuracy * max_norm(series.coefficients);
    slope_series.push_back(series.chopped(level).coefficients);
    drop_empty_parities(slope_series.back(), level);
    slope_values.push_back(std::move(values));
  }
  return true;
}

template <typename Scalar>
Matrix<Scalar> LocalResidual<Scalar>::change(const Blocks<Scalar> &u) const {
  Matrix<Scalar> image = zero_image();
  Matrix<Scalar> sum;
  for (std::size_t k = 0; k < slope_values.size(); ++k) {
    const Leaf<Scalar> &leaf = residual->leaves[k];
    if (u[leaf.unknown].size() == 0 || slope_values[k].isZero(0))
      continue;
    if (slope_values[k].size() == 1) {
      add_constant_term(image, k, slope_values[k](0), u);
    } else {
      if (sum.size() == 0)
        sum.setZero(grid[0].size(), grid[1].size());
      sum += slope_values[k].cwiseProduct(space->to_values(leaf_coefficients(k, u)));
    }
  }
  if (sum.size() > 0)
    image += space->to_image(std::move(sum));
  return image;
}

template <typename Scalar>
CoefficientTable<Scalar> LocalResidual<Scalar>::table(unsigned int unknown) const {
  CoefficientTable<Scalar> result;
  for (std::size_t k = 0; k < slope_series.size(); ++k)
    if (const Leaf<Scalar> &leaf = residual->leaves[k];
        leaf.unknown == unknown && !slope_series[k].isZero(0))
      result[leaf.orders] = slope_series[k] * to_reference(leaf.orders);
  return result;
}

template <typename Scalar>
Vector<Scalar> LocalResidual<Scalar>::mean_functional(unsigned int unknown) const {
  Vector<Scalar> sum = Vector<Scalar>::Zero(space->size[*residual->axis]);
  for (std::size_t k = 0; k < slope_series.size(); ++k)
    if (const Leaf<Scalar> &leaf = residual->leaves[k];
        leaf.unknown == unknown && leaf.orders[1 - *residual->axis] == 0)
      sum += slope_series[k](0, 0) * functionals[k];
  return sum;
}

template <typename Scalar>
KroneckerSum<Scalar> LocalResidual<Scalar>::derivative(unsigned int unknown, Size n_equations,
                                                       Size n_coefficients) const {
  const auto matrix = [&](const OrdinaryOperator<Scalar> &ordinary, int axis) {
    return discretise(ordinary, space->basis[axis], n_equations[axis], n_coefficients[axis]);
  };
  KroneckerSum<Scalar> sum;
  if (!residual->axis) {
    CoefficientTable<Scalar> coefficients = table(unknown);
    for (auto &[orders, series] : coefficients)
      series = resized(series, std::min(series.rows(), 3 * n_coefficients[0] / 2 + 1),
                       std::min(series.cols(), 3 * n_coefficients[1] / 2 + 1));
    for (const auto &term :
         coefficients.empty() ? SeparableForm<Scalar>() : separate(coefficients, slope_accuracy))
      sum.push_back({matrix(term[0], 0), matrix(term[1], 1)});
    return sum;
  }
  const int axis = *residual->axis;
  for (std::size_t k = 0; k < slope_series.size(); ++k)
    if (const Leaf<Scalar> &leaf = residual->leaves[k];
        leaf.unknown == unknown && !slope_series[k].isZero(0)) {
      OrdinaryOperator<Scalar> along(leaf.orders[1 - axis] + 1);
      along.back() = slope_series[k].reshaped() *
                     std::pow(box[1 - axis].half_width(), -1. * leaf.orders[1 - axis]);
      sum.emplace_back();
      sum.back()[1 - axis] = matrix(along, 1 - axis);
      BandedMatrix<Scalar> &across = sum.back()[axis] =
          BandedMatrix<Scalar>(1, n_coefficients[axis], 0, n_coefficients[axis]);
      for (Index j = 0; j < n_coefficients[axis]; ++j)
        across.at(0, j) = functionals[k][j];
    }
  return sum;
}

template <typename Scalar>
double LocalResidual<Scalar>::stiffness() const {
  double largest = 0;
  for (std::size_t k = 0; k < slope_series.size(); ++k)
    largest =
        std::max(largest, max_norm(slope_series[k]) * to_reference(residual->leaves[k].orders));
  return largest;
}

template <typename Scalar>
Size LocalResidual<Scalar>::slope_size() const {
  Size longest{1, 1};
  for (const Matrix<Scalar> &series : slope_series)
    longest = {std::max(longest[0], series.rows()), std::max(longest[1], series.cols())};
  return longest;
}

template <typename Scalar>
Defect LocalResidual<Scalar>::check(const Blocks<Scalar> &u, Scalar lambda, double scale,
                                    Index n_points, const Exclusion &is_left_out) const {
  Grid points = grid;
  for (const int axis : {0, 1})
    if (grid[axis].size() > 1) {
      const Vector<double> scattered = scattered_points(n_points, box[axis]);
      std::vector<double> list(scattered.begin(), scattered.end());
      std::ranges::copy_if(residual->landmarks[axis], std::back_inserter(list),
                           [&](double x) { return x > box[axis].low && x < box[axis].high; });
      points[axis] = Vector<double>::Map(list.data(), std::ssize(list));
    }
  Inputs inputs(*this, u, lambda, &points);
  const Matrix<double> defects = inputs.values(*residual->whole).cwiseAbs();

  double terms = 0;
  Matrix<double> bounds = Matrix<double>::Zero(defects.rows(), defects.cols());
  for (std::size_t k = 0; k < residual->leaves.size(); ++k) {
    const Leaf<Scalar> &leaf = residual->leaves[k];
    const double slope = max_norm(inputs.values(*leaf.slope));
    const double size = scale * slope * to_reference(leaf.orders) *
                        (leaf.weight.size() > 0
                             ? 2 * box[*residual->axis].half_width() * leaf.weight.cwiseAbs().sum()
                             : 1);
    terms += std::max(size, slope * max_norm(inputs.leaf(k)));
    std::array<Vector<double>, 2> gains;
    for (const int axis : {0, 1})
      gains[axis] = points[axis].unaryExpr([&](double x) {
        return std::pow(magnification(space->size[axis],
                                      residual->axis == axis ? 1 : box[axis].to_reference(x)),
                        leaf.orders[axis]);
      });
    bounds += size * gains[0].lazyProduct(gains[1].transpose());
  }
  Defect worst;
  for (Index j = 0; j < defects.cols(); ++j)
    for (Index i = 0; i < defects.rows(); ++i)
      if (const double defect = std::isnan(defects(i, j)) ? infinity : defects(i, j);
          defect > 0 && !is_left_out(points[0][i], points[1][j]))
        worst.include({defect < terms ? defect / terms : 1, defect / bounds(i, j) / bound_margin});
  return worst;
}

template class LocalResidual<double>;
template class LocalResidual<Complex>;

} // namespace ultradeal::internal
