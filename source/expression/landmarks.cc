#include "expression/landmarks.h"

#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/evaluator.h"
#include "expression/graph.h"

#include <Eigen/LU>
#include <set>
#include <unordered_set>

namespace ultradeal::internal {

namespace {

/// The search stops once the arguments tried hold this many nodes, to stay linear in the input.
constexpr std::size_t most_nodes = 20'000;
constexpr std::size_t most_landmarks = 192;
constexpr std::size_t most_landmarks_in_space = 60;

/// Each zoom narrows the search eightfold, and all of them to 1e-10 of the box.
constexpr Index n_points = 17;
constexpr int n_zooms = 11;
/// On an arc, 1e-6 of it is finer than any cell could be made there.
constexpr int n_zooms_on_arc = 7;

/// From the zooms' 1e-10 of the box, so many steps leave only rounding error.
constexpr int n_newton_steps = 3;

/// With a smaller determinant, relative to its terms, a zero runs along a curve.
constexpr double least_roundness = 1e-6;

/// As shares of the box's half width: how far a landmark lies beside its feature's centre, and the
/// width above which any grid sees the feature's flanks.
constexpr double landmark_offset = 1e-7;
constexpr double widest_flank = 0.02;

/// An expression that is least at the node's feature, if it can have one. For a step or a kink it
/// is a magnitude. For a peak it is minus the logarithm of its height.
std::optional<Expression> depth_of(const Expression &node) {
  if (node->kind == Kind::quotient)
    return log(abs(node->arguments[1]));
  if (node->kind != Kind::function || !node->function->is_sharp_at_zero)
    return std::nullopt;
  const Expression &a = node->arguments[0];
  if (node->function->name == "exp")
    return -real(a);
  return abs(node->arguments.size() == 1 ? a : a - node->arguments[1]);
}

/// Whether the argument's own size sets the width of the feature, as in tanh but not in abs.
bool has_width(const Expression &node) {
  return node->function == nullptr || !(node->function->is_step || node->function->name == "abs" ||
                                        node->function->name == "sqrt");
}

std::vector<Expression> depths_of(const Expression &expression, bool only_with_width = false) {
  std::vector<Expression> depths;
  std::size_t n_nodes = 0;
  for (const Expression &node : nodes_of(share(expression))) {
    const std::optional<Expression> depth = depth_of(node);
    if (!depth || (*depth)->axes == 0 || (only_with_width && !has_width(node)))
      continue;
    if ((n_nodes += nodes_of(*depth).size()) > most_nodes)
      break;
    if (is_plain_formula(*depth))
      depths.push_back(*depth);
  }
  return depths;
}

Coordinates minimise(const Expression &depth, Box box) {
  const Evaluator evaluator(depth);
  Coordinates best{};
  for (int zoom = 0; zoom < n_zooms; ++zoom) {
    Grid grid;
    for (const int axis : all_axes)
      grid[axis] = Vector<double>::LinSpaced(depth->depends_on(axis) ? n_points : 1, box[axis].low,
                                             box[axis].high);
    const Matrix<double> values = evaluator.values<double>(grid);
    Index least = 0;
    values.array().isNaN().select(infinity, values).reshaped().minCoeff(&least);
    const Size at = shape_of(grid).place_of(least);
    for (const int axis : all_axes) {
      best[axis] = axis < 2 || depth->depends_on(axis) ? grid[axis][at[axis]] : box[axis].middle();
      if (!depth->depends_on(axis))
        continue;
      box[axis] = {grid[axis][std::max<Index>(0, at[axis] - 1)],
                   grid[axis][std::min(grid[axis].size() - 1, at[axis] + 1)]};
    }
  }
  return best;
}

/// The coordinate at which a narrow peak has fallen by about half. At its centre its slope is
/// zero, so only a flank shows it in a derivative. A pole has none.
std::optional<double> flank_of(const Expression &depth, const Coordinates &centre, const Box &box,
                               int axis) {

  const double reach = std::copysign(box[axis].half_width(), box[axis].middle() - centre[axis]);
  std::vector<double> places{centre[axis]};
  for (int k = 0; std::ldexp(landmark_offset, k) < widest_flank; ++k)
    places.push_back(centre[axis] + std::ldexp(landmark_offset, k) * reach);
  Grid grid = grid_at(centre);
  grid[axis] = Vector<double>::Map(places.data(), std::ssize(places));
  const Matrix<double> values = Evaluator(depth).values<double>(grid);
  for (Index k = 1; k < values.size(); ++k)
    if (values(k) - values(0) > 0.5)
      return k > 1 ? std::optional(places[k]) : std::nullopt;
  return std::nullopt;
}

/// Newton's method for the least value of a formula, if that is an isolated zero in the variables
/// that it holds.
std::optional<Pins> isolated_zero(const Expression &e, const Box &box) {
  std::vector<int> axes;
  std::ranges::copy_if(all_axes, std::back_inserter(axes),
                       [&](int axis) { return e->depends_on(axis); });
  std::vector<Expression> items{e};
  for (const int axis : axes)
    items.push_back(differentiate(e, axis));
  const Index n = std::ssize(axes);
  for (Index k = 0; k < n * n; ++k)
    items.push_back(differentiate(items[1 + k / n], axes[k % n]));
  const Evaluator evaluator(list_of(items));
  Coordinates point = minimise(abs(e), box);
  for (int step = 0;; ++step) {
    const Vector<double> all = evaluator.columns_on<double>(grid_at(point)).transpose();
    Eigen::Vector3d slope = Eigen::Vector3d::Zero();
    Eigen::Matrix3d curvature = Eigen::Matrix3d::Identity() * all[1 + n];
    slope.head(n) = all.segment(1, n);
    curvature.topLeftCorner(n, n) = all.tail(n * n).reshaped(n, n);
    if (!(curvature.determinant() / curvature.diagonal().prod() > least_roundness) ||
        !contains(box, point))
      return std::nullopt;
    const Eigen::Vector3d change = curvature.inverse() * slope;
    Pins pins;
    double rounding = 0;
    for (Index k = 0; const int axis : axes) {
      pins[axis] = std::exchange(point[axis], point[axis] - change[k]);
      rounding += std::abs(curvature(k, k)) * std::pow(box[axis].slack(), 2);
      ++k;
    }
    if (step == n_newton_steps)
      return std::abs(all[0]) <= rounding ? std::optional(pins) : std::nullopt;
  }
}

} // namespace

std::vector<Pins> find_singular_points(const Expression &expression, const Box &box) {
  std::set<Pins> found;
  std::unordered_set<const Node *> tried;
  std::size_t n_nodes = 0;
  for (const Expression &node : nodes_of(share(without_fluxes(expression)))) {
    const std::string_view name = node->function != nullptr ? node->function->name : "";
    if (node->kind != Kind::quotient && name != "sqrt" && name != "log" && name != "pow")
      continue;
    const Expression &argument = node->arguments[node->kind == Kind::quotient ? 1 : 0];
    if (!argument->has_several_axes() || argument->degree != Degree::none || argument->is_complex ||
        argument->may_jump || !tried.insert(address(argument)).second)
      continue;
    const std::vector<Expression> parts = nodes_of(argument);
    if ((n_nodes += parts.size()) > most_nodes / 10)
      break;
    if (is_plain_formula(argument))
      if (const auto point = isolated_zero(argument, box))
        found.insert(*point);
  }
  return {found.begin(), found.end()};
}

Grid find_landmarks(const Expression &expression, const Box &box) {
  ByAxis<std::set<double>> found;
  for (const Expression &depth : depths_of(expression)) {
    if (std::max({found[0].size(), found[1].size(), found[2].size()}) >=
        (!found[2].empty() ? most_landmarks_in_space : most_landmarks))
      break;
    const Coordinates point = minimise(depth, box);
    for (const int axis : all_axes) {
      if (!depth->depends_on(axis))
        continue;
      // A little to one side: a formula such as sin(x)/x is smooth at its landmark, but not finite.
      for (const double side : {-landmark_offset, landmark_offset})
        found[axis].insert(
            std::clamp(point[axis] + side * box[axis].half_width(), box[axis].low, box[axis].high));
      if (depth->function != nullptr && depth->function->name == "abs")
        continue;
      if (const std::optional<double> flank = flank_of(depth, point, box, axis))
        found[axis].insert(*flank);
    }
  }
  Grid landmarks;
  for (const int axis : all_axes) {
    landmarks[axis].resize(std::ssize(found[axis]));
    std::ranges::copy(found[axis], landmarks[axis].begin());
  }
  return landmarks;
}

std::vector<Peak> find_peaks(const Expression &expression, const Box &box) {
  std::vector<Peak> peaks;
  for (const Expression &depth : depths_of(expression, true)) {
    Peak peak{minimise(depth, box), {infinity, infinity, infinity}};
    for (const int axis : all_axes)
      if (const auto flank =
              depth->depends_on(axis) ? flank_of(depth, peak.centre, box, axis) : std::nullopt)
        peak.widths[axis] = std::abs(*flank - peak.centre[axis]);
    if (std::ranges::min(peak.widths) < infinity && peaks.size() < most_landmarks)
      peaks.push_back(peak);
  }
  return peaks;
}

LandmarkSearch::LandmarkSearch(const Expression &expression) {
  for (const Expression &depth : depths_of(expression))
    if (depths.size() < most_landmarks)
      depths.emplace_back(depth);
}

std::vector<double> LandmarkSearch::on(const Arc &arc) const {
  const Path path = path_of([&](double s) { return arc.at(s); });
  std::vector<double> found;
  for (const Evaluator &depth : depths) {
    Range bracket{0, 1};
    for (int zoom = 0; zoom < n_zooms_on_arc; ++zoom) {
      const Vector<double> shares = Vector<double>::LinSpaced(n_points, bracket.low, bracket.high);
      const Arc::Bulge points = path(shares);
      const Vector<double> values = depth.values_at({points.col(0), points.col(1)});
      Index at = 0;
      values.array().isNaN().select(infinity, values).minCoeff(&at);
      bracket = {shares[std::max<Index>(0, at - 1)], shares[std::min(n_points - 1, at + 1)]};
    }
    if (bracket.low > 0 && bracket.high < 1)
      found.push_back(bracket.middle());
  }
  return found;
}

std::vector<Location> locate_landmarks(const Grid &landmarks, const Atlas &atlas) {
  Grid grid;
  for (const int axis : {0, 1})
    (grid[axis] = Vector<double>(landmarks[axis].size() + n_points)) << landmarks[axis],
        scattered_points(n_points, atlas.bounds()[axis]);
  std::vector<Location> found;
  for (Index j = 0; j < grid[1].size(); ++j)
    for (Index i = 0; i < (j < landmarks[1].size() ? grid[0] : landmarks[0]).size(); ++i)
      if (const std::optional<Location> location = atlas.find({grid[0][i], grid[1][j]}, false))
        found.push_back(*location);
  return found;
}

std::vector<double> landmarks_on(const Grid &landmarks, const Arc &arc) {
  std::vector<double> found;
  const Vector<double> steps = Vector<double>::LinSpaced(2 * arc.degree(), 0, 1);
  for (const int axis : {0, 1})
    for (const double line : landmarks[axis])
      for (Index k = 1; k < steps.size(); ++k) {
        const auto is_below = [&](double s) { return arc.at(s)[axis] < line; };
        Range bracket{steps[k - 1], steps[k]};
        if (is_below(bracket.low) == is_below(bracket.high))
          continue;
        while (bracket.half_width() > epsilon)
          (is_below(bracket.middle()) == is_below(bracket.low) ? bracket.low : bracket.high) =
              bracket.middle();
        found.push_back(bracket.low);
      }
  return found;
}

} // namespace ultradeal::internal
