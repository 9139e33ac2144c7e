#include "charts/cell_polynomials.h"

#include <Eigen/LU>

namespace ultradeal::internal {
namespace {

/// In the reference coordinates: a point this close to a cell is in it but for rounding, and one
/// within the second distance is continued from it.
constexpr double rounding_excess = 1e-10;
constexpr double widest_excess = 1;

/// Newton's method doubles its digits, so after a step of this size it has them all.
constexpr double last_reference_step = 1e-9;
constexpr int most_reference_steps = 20;

/// A polynomial and its two derivatives at a point.
template <typename Scalar>
std::array<Scalar, 3> jet_of(const Matrix<Scalar> &coefficients, const Position &point) {
  using Terms = Eigen::Matrix<double, Eigen::Dynamic, 2>;
  const auto terms = [](Index n, double s) {
    Terms own = Terms::Zero(std::max<Index>(n, 2), 2);
    own.topRows(2) << 1, 0, s, 1;
    for (Index k = 2; k < n; ++k)
      own.row(k) << 2 * s * own(k - 1, 0) - own(k - 2, 0),
          2 * own(k - 1, 0) + 2 * s * own(k - 1, 1) - own(k - 2, 1);
    return own;
  };
  const Terms x = terms(coefficients.rows(), point[0]);
  const Terms y = terms(coefficients.cols(), point[1]);
  std::array<Scalar, 3> jet{};
  for (Index j = 0; j < coefficients.cols(); ++j)
    for (Index i = 0; i < coefficients.rows(); ++i) {
      jet[0] += coefficients(i, j) * (x(i, 0) * y(j, 0));
      jet[1] += coefficients(i, j) * (x(i, 1) * y(j, 0));
      jet[2] += coefficients(i, j) * (x(i, 0) * y(j, 1));
    }
  return jet;
}

/// The point, and the Jacobian there.
std::pair<Position, Eigen::Matrix2d> mapped_by(const CellPolynomials::Cell &cell,
                                               const Position &reference) {
  const std::array x = jet_of(cell.mapping[0], reference);
  const std::array y = jet_of(cell.mapping[1], reference);
  return {{x[0], y[0]}, (Eigen::Matrix2d() << x[1], x[2], y[1], y[2]).finished()};
}

std::vector<Box> boxes_round(const std::vector<CellPolynomials::Cell> &cells) {
  std::vector<Box> boxes;
  for (const CellPolynomials::Cell &cell : cells) {
    Position reach;
    for (const int axis : {0, 1})
      reach[axis] = cell.mapping[axis].cwiseAbs().sum() - std::abs(cell.mapping[axis](0));
    Box &box = boxes.emplace_back();
    for (const int axis : {0, 1}) {
      const double margin = reach[axis] + widest_excess / 2 * reach.maxCoeff();
      box[axis] = {cell.mapping[axis](0) - margin, cell.mapping[axis](0) + margin};
    }
  }
  return boxes;
}

} // namespace

CellPolynomials::CellPolynomials(std::vector<Cell> given)
    : cells(std::move(given)), tree(boxes_round(cells)) {}

double CellPolynomials::excess(const Place &place) const {
  if (!place.reference.allFinite())
    return infinity;
  return std::max(-1 - place.reference.minCoeff(), cells[place.cell].is_triangle
                                                       ? place.reference.sum()
                                                       : place.reference.maxCoeff() - 1);
}

auto CellPolynomials::invert(const Position &point, Place place) const -> Place {
  for (int step = 0; step < most_reference_steps && excess(place) < 4 * widest_excess; ++step) {
    const auto [image, jacobian] = mapped_by(cells[place.cell], place.reference);
    const Position change = jacobian.inverse() * (point - image);
    place.reference += change;
    if (change.norm() < last_reference_step + epsilon * point.norm() * jacobian.inverse().norm())
      return place;
  }
  return {place.cell, Position::Constant(infinity)};
}

auto CellPolynomials::find(const Position &point, const std::optional<Place> &nearby) const
    -> std::optional<Place> {
  if (nearby)
    if (const Place place = invert(point, *nearby); excess(place) <= 0)
      return place;
  std::optional<Place> best;
  for (const std::size_t cell : tree.meeting(box_round(point, 0))) {
    const Place place =
        invert(point, {cell, Position::Constant(cells[cell].is_triangle ? -1. / 3 : 0)});
    if (excess(place) < (best ? excess(*best) : widest_excess))
      best = place;
    if (best && excess(*best) < -rounding_excess)
      break;
  }
  return best;
}

Complex CellPolynomials::value(const Place &place, std::optional<int> axis) const {
  const Cell &cell = cells[place.cell];
  const std::array jet = jet_of(cell.function, place.reference);
  if (!axis)
    return jet[0];
  const Eigen::Matrix2d inverse = mapped_by(cell, place.reference).second.inverse();
  return jet[1] * inverse(0, *axis) + jet[2] * inverse(1, *axis);
}

} // namespace ultradeal::internal
