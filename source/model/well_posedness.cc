#include "model/well_posedness.h"

#include "expression/graph.h"
#include "expression/input_error.h"

#include <Eigen/LU>
#include <fmt/core.h>
#include <numbers>

namespace ultradeal::internal {

namespace {

/// Where the conditions along one variable stand.
enum class Placing { low_end, high_end, both_ends, other };

Placing placing_of(const Model &model, int axis) {
  for (const BoundaryPart &part : model.boundary)
    for (const BoundaryCondition &condition : part.conditions)
      if (part.edge / 2 == axis && !std::ranges::all_of(condition.stated->leaves, &Leaf::is_local))
        return Placing::other;
  const bool at_high_end = model.n_conditions[2 * axis + 1] > 0;
  if (model.n_conditions[2 * axis] > 0)
    return at_high_end ? Placing::both_ends : Placing::low_end;
  return at_high_end ? Placing::high_end : Placing::other;
}

/// 1 if the solution marches upward from its conditions, -1 if downward, and otherwise 0.
double direction_of(Placing placing) {
  return placing == Placing::low_end ? 1 : (placing == Placing::high_end ? -1 : 0);
}

class Classifier {
public:
  using Cause = IllPosedness::Cause;

  Classifier(const Model &model, unsigned int unknown)
      : orders(model.components[unknown].orders),
        symbol(model.symbol(unknown, model.sample_points(16))), placings{placing_of(model, 0),
                                                                         placing_of(model, 1)},
        counts{model.n_conditions[0] + model.n_conditions[1],
               model.n_conditions[2] + model.n_conditions[3]} {}

  std::optional<IllPosedness> second_order() const {
    if (orders != Orders{2, 2} || symbol.contains({2, 1}) || symbol.contains({1, 2}) ||
        symbol.contains({2, 2}))
      return {};
    const Values xx = values({2, 0});
    const Values discriminant = (values({1, 1}) / xx).square() - 4. * values({0, 2}) / xx;
    if (placings[0] == Placing::both_ends && placings[1] == Placing::both_ends &&
        is_positive(discriminant))
      return {{Cause::wave_between_two_times, 1}};
    for (const int axis : {0, 1})
      if (direction_of(placings[axis]) != 0 && counts[axis] == 2 && is_positive(-discriminant))
        return {{Cause::elliptic_with_initial_data, axis}};
    return {};
  }

  std::optional<IllPosedness> first_order(int time) const {
    const int space = 1 - time;
    const unsigned int order = orders[space];
    Orders in_time{};
    Orders in_space{};
    in_time[time] = 1;
    in_space[space] = order;
    for (const auto &entry : symbol)
      if (entry.first[time] > 0 && entry.first != in_time)
        return {};
    // Marching from its conditions, u changes at this multiple of its highest derivative in space.
    const Values rate = -direction_of(placings[time]) * values(in_space) / values(in_time);
    if (order == 1 && is_positive(direction_of(placings[space]) * rate))
      return {{Cause::condition_at_outflow, space}};
    if (order > 0 && order % 2 == 0 &&
        ((order % 4 == 0 ? rate : -rate).real() > level * rate.abs()).all())
      return {{Cause::backward_diffusion, time}};
    return {};
  }

private:
  using Values = Eigen::ArrayXcd;
  /// A smaller imaginary part is rounding error.
  static constexpr double level = 1e-10;

  static bool is_positive(const Values &values) {
    return (values.real() * level > values.imag().abs()).all();
  }
  Values values(Orders key) const {
    return symbol.contains(key) ? symbol.at(key) : Values::Zero(symbol.begin()->second.size());
  }

  Orders orders;
  Symbol symbol;
  std::array<Placing, 2> placings;
  Orders counts;
};

/// For linear transport of one unknown in time.
std::optional<IllPosedness> find_condition_at_outflow(const Model &model) {
  if (model.n_unknowns() > 1 || !model.is_linear || model.domain.is_mapped() ||
      model.time_order() != 1 || std::ranges::max(model.orders()) != 1)
    return {};
  const Residual &equation = model.equations[0];
  for (const BoundaryPart &part : model.boundary) {
    if (part.conditions.empty() ||
        !std::ranges::all_of(part.conditions[0].stated->leaves, &Leaf::is_local))
      continue;
    const Matrix<Complex> slopes =
        equation.generic_slopes(model.sample_points(part.cells[0], part.edge), model.domain.box);
    Eigen::ArrayXXcd terms = Eigen::ArrayXXcd::Zero(slopes.rows(), 2);
    for (Index k = 0; k < slopes.cols(); ++k)
      if (const Leaf &leaf = equation.leaves[equation.slopes[k].leaf];
          leaf.time_order + leaf.orders[part.edge / 2] == 1)
        terms.col(leaf.time_order) += slopes.col(k).array();
    if (((2 * (part.edge % 2) - 1) * (terms.col(0) / terms.col(1)).real() > 0).all())
      return {{IllPosedness::Cause::condition_at_outflow, part.edge / 2}};
  }
  return {};
}

/// Follows the highest terms at one point round the waves of all directions. A real zero shows as a
/// turn of their phase by about pi.
bool has_no_real_zero(const Symbol &symbol, Index point, Orders orders) {
  constexpr int n_directions = 128;
  constexpr double sharp_turn = 2.5;
  const auto size = [&](Orders key) {
    return symbol.contains(key) ? std::abs(symbol.at(key)[point]) : 0;
  };
  const double balance = std::pow(size({orders[0], 0}) / size({0, orders[1]}), 1. / orders[1]);
  if (!std::isnormal(balance))
    return std::isnan(size({orders[0], 0})); // A generic state may be outside a function's domain.
  std::optional<Complex> before;
  for (int step = 1 - n_directions; step < n_directions; ++step) {
    const double wave = balance * std::tan((step + 0.1) * std::acos(0.) / n_directions);
    Complex sum = 0;
    for (const auto &[key, values] : symbol) {
      const unsigned int weight = key[0] * orders[1] + key[1] * orders[0];
      if (weight > orders[0] * orders[1] && values[point] != 0.)
        return false;
      if (weight == orders[0] * orders[1])
        sum += values[point] *
               std::array<Complex, 4>{1, {0, 1}, -1, {0, -1}}[(key[0] + key[1]) % 4] *
               std::pow(wave, key[1]);
    }
    if (before && std::abs(std::arg(sum / *before)) > sharp_turn)
      return false;
    before = sum;
  }
  return true;
}

/// In three variables: whether the second derivatives make a definite form at one point, once they
/// are turned by some phase.
bool is_definite(const Symbol &symbol, Index point) {
  constexpr int n_phases = 16;
  Eigen::Matrix3cd form;
  for (const int i : all_axes)
    for (const int j : all_axes) {
      Orders orders = along_axis(i, 1);
      ++orders[j];
      form(i, j) = symbol.contains(orders) ? symbol.at(orders)[point] / (i == j ? 1. : 2.) : 0;
    }
  for (int k = 0; k < n_phases && form.allFinite(); ++k)
    if (const Eigen::Matrix3d real =
            (std::polar(1., (2 * k + 0.1) * std::numbers::pi / n_phases) * form).real();
        real(0, 0) > 0 && real.topLeftCorner<2, 2>().determinant() > 0 && real.determinant() > 0)
      return true;
  return !form.allFinite(); // A generic state may be outside a function's domain.
}

} // namespace

std::optional<IllPosedness> find_ill_posedness(const Model &model) {
  const auto is_differential = [](const Component &component) {
    return component.orders != Orders{};
  };
  if (model.problem.time)
    return find_condition_at_outflow(model);
  if (model.domain.dimension == 1 || std::ranges::count_if(model.components, is_differential) != 1)
    return {};
  const unsigned int unknown =
      std::ranges::find_if(model.components, is_differential) - model.components.begin();
  const Residual &equation = model.equations[unknown];
  for (const Residual::Slope &slope : equation.slopes)
    if (const Leaf &leaf = equation.leaves[slope.leaf];
        leaf.orders != Orders{} && (!slope.is_known || leaf.unknown != unknown))
      return {};
  if (model.domain.dimension == 3)
    return model.orders() == Orders{2, 2, 2} && std::ranges::count(model.n_conditions, 0) == 0 &&
                   !is_smoothing(model)
               ? std::optional(IllPosedness{IllPosedness::Cause::wave_between_two_times, 2})
               : std::nullopt;
  const Classifier classifier(model, unknown);
  for (const auto &found :
       {classifier.second_order(), classifier.first_order(1), classifier.first_order(0)})
    if (found)
      return found;
  return {};
}

bool is_smoothing(const Model &model) {
  if (model.domain.dimension == 1 || model.orders() == Orders{})
    return false;
  const Points points = model.sample_points(2);
  for (unsigned int k = 0; k < model.n_unknowns(); ++k) {
    const Orders orders = model.components[k].orders;
    if (orders == Orders{})
      continue;
    const Symbol symbol = model.symbol(k, points);
    const Index stride = 1 + points[0].size() / 8;
    for (Index point = 0; point < points[0].size(); point += stride)
      if (model.domain.dimension == 3
              ? !is_definite(symbol, point)
              : std::min(orders[0], orders[1]) == 0 || !has_no_real_zero(symbol, point, orders))
        return false;
  }
  return true;
}

double stiffness_sign(const Model &model, unsigned int unknown) {
  const Symbol symbol = model.symbol(unknown, model.sample_points(2));
  return symbol.contains({2, 0}) && symbol.at({2, 0}).real().sum() > 0 ? -1 : 1;
}

} // namespace ultradeal::internal
