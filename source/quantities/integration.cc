#include "quantities/integration.h"
#include "algebra/arrays.h"
#include "chebyshev/legendre.h"

#include <queue>

namespace ultradeal::internal {
namespace {

constexpr Index least_gauss_points = 12;

/// Gauss's rule costs the square of its points, so a longer series starts in pieces.
constexpr Index most_gauss_points = 3000;
/// So does one in three variables whose samples would fill the memory.
constexpr Index most_panel_points = 4'000'000;

/// Errors of both signs cancel in an integral, but it would be luck if they left less than this.
constexpr double least_uncancelled = 1. / 16;

/// A rule's error is negligible at this share of the integral's scale, or of the solution's error.
constexpr double negligible_tail = 1e-14;
constexpr double negligible_share = 0.1;

/// These bound the work on a formula that jumps along a curve to a second or two.
constexpr int most_halvings = 4000;
constexpr double most_further_points = 1e7;

/// A panel keeps this many floating-point numbers across it, and a width whose powers are numbers.
constexpr double numbers_across_panel = 1000;
constexpr double least_panel_width = 1e-70;

/// A corner is sampled at this share of the panel inside it. A function that changes by less than
/// the second share over that distance again has levelled off.
constexpr double corner_inset = 1e-9;
constexpr double level_share = 0.01;

/// Makes panels, and keeps the rules that it has needed.
class PanelMaker {
public:
  explicit PanelMaker(const Locus &locus) : locus(locus) {}

  Panel operator()(const Site &site, Size size) {
    Grid grid;
    ByAxis<const Rule *> own{};
    for (const int axis : all_axes) {
      size[axis] = site.is_pinned(axis) ? 1 : std::max(least_gauss_points, size[axis]);
      own[axis] = &rules.try_emplace(size[axis], size[axis]).first->second;
      grid[axis] =
          site.offsets[axis].middle() + site.offsets[axis].half_width() * own[axis]->points.array();
    }
    const Grid weights{own[0]->weights, own[1]->weights, own[2]->weights};
    const Matrix<double> shares = outer_product(weights);
    const auto mean = [&](const auto &values) {
      return values.matrix().cwiseProduct(shares).sum();
    };
    const Samples samples = locus.samples(site, grid);
    Panel panel{site, size, mean(samples.values)};
    panel.magnitude = mean(samples.values.cwiseAbs().eval());
    panel.variation = mean((samples.values.array() - panel.mean).abs().eval());
    panel.truncation = std::max(std::abs(mean(samples.truncation)),
                                least_uncancelled * mean(samples.truncation.cwiseAbs().eval()));
    panel.sensitivity = mean(samples.sensitivity);
    const Matrix<Complex> rest = samples.values.array() - panel.mean;
    for (const int axis : all_axes)
      if (const Matrix<double> &modes = own[axis]->last_modes; size[axis] > 1) {
        Grid across = weights;
        across[axis].setOnes(modes.rows());
        panel.tails[axis] = mapped_along(rest, size, axis, modes)
                                .cwiseAbs()
                                .cwiseProduct(outer_product(across))
                                .sum();
      }
    add_missed_corners(panel, grid, samples.values);
    for (const Integrand::LevelSet &level_set : site.integrand->level_sets)
      add_level_set(panel, level_set);
    return panel;
  }

private:
  /// A site ends at each of its formula's landmarks, where a narrow peak would escape Gauss's
  /// points. Such a peak levels off toward the corner, unlike a pole.
  void add_missed_corners(Panel &panel, const Grid &points, const Matrix<Complex> &values) const {
    Grid grid = points;
    for (int axis = 0; axis < (panel.site.is_pinned(2) ? 2 : 3); ++axis) {
      const Range &range = panel.site.offsets[axis];
      const double step = panel.site.is_pinned(axis) ? 0
                                                     : std::max(corner_inset * range.half_width(),
                                                                4 * insets_of(locus.problem)[axis]);
      if (range.low + 4 * step > points[axis][0])
        return;
      grid[axis].resize(6);
      grid[axis] << range.low + step, range.low + 2 * step, points[axis][0], range.high - step,
          range.high - 2 * step, points[axis].tail<1>();
    }
    const Matrix<Complex> near =
        locus.unchecked_values(panel.site.integrand->formula, panel.site, grid);
    const double spread = max_norm((values.array() - panel.mean).matrix().eval()) +
                          negligible_tail * (panel.magnitude + panel.sensitivity);
    const Size shape = shape_of(grid);
    for (Index corner = 0; corner < (shape[2] > 1 ? 8 : 4); ++corner) {
      const Size place{corner % 2 * 3, corner / 2 % 2 * 3, corner / 4 * 3};
      const auto change = [&](const Size &other) {
        return std::abs(near(shape.number_of(place)) - near(shape.number_of(other)));
      };
      for (const int axis : all_axes)
        if (const double jump = shape[axis] > 1 ? change(place.with(axis, place[axis] + 2)) : 0;
            jump > 2 * spread &&
            change({place[0] + 1, place[1] + 1, std::min(shape[2] - 1, place[2] + 1)}) <
                level_share * jump)
          panel.tails[axis] += jump / static_cast<double>(panel.size[axis] * panel.size[axis]);
    }
  }

  /// A step may be crossed between two points, or touched between three, with no sign of it in the
  /// values.
  void add_level_set(Panel &panel, const Integrand::LevelSet &level_set) const {
    const Site &site = panel.site;
    Grid grid;
    for (const int axis : all_axes)
      grid[axis] = site.offsets[axis].middle() + (1 - corner_inset) *
                                                     site.offsets[axis].half_width() *
                                                     chebyshev_points(panel.size[axis]).array();
    const Matrix<double> levels = locus.unchecked_values(level_set.level, site, grid).real();
    const Matrix<double> steps = (locus.unchecked_values(level_set.other_branch, site, grid) -
                                  locus.unchecked_values(site.integrand->formula, site, grid))
                                     .cwiseAbs();
    for (const int axis : all_axes) {
      const Matrix<double> level = unfolded(levels, panel.size, axis);
      const Matrix<double> step = unfolded(steps, panel.size, axis);
      for (Index j = 0; j < level.cols(); ++j)
        for (Index i = 1; i < level.rows(); ++i) {
          const double own = std::abs(level(i, j));
          const bool may_touch =
              i + 1 < level.rows() && own < std::abs(level(i - 1, j)) &&
              own <= std::abs(level(i + 1, j)) &&
              own < std::abs(level(i - 1, j) - 2 * level(i, j) + level(i + 1, j));
          if (const double size = std::max(step(i - 1, j), step(i, j));
              (may_touch || level(i - 1, j) * level(i, j) < 0) && std::isfinite(size))
            panel.tails[axis] += size / static_cast<double>(level.size());
        }
    }
  }

  struct Rule {
    explicit Rule(Index n) {
      const GaussRule rule(n);
      points = rule.points;
      weights = rule.weights / 2;
      last_modes = std::sqrt(2 * n) *
                   rule.table(n).rightCols(std::min<Index>(2, n - 1)).transpose() *
                   weights.asDiagonal();
    }
    /// The weights sum to 1.
    Vector<double> points, weights;
    /// From values to the root mean squares of their interpolant's last two Legendre modes.
    Matrix<double> last_modes;
  };

  const Locus &locus;
  std::map<Index, Rule> rules;
};

std::array<Site, 2> halves_of(const Site &site, int axis) {
  std::array halves{site, site};
  halves[0].offsets[axis].high = halves[1].offsets[axis].low = site.offsets[axis].middle();
  return halves;
}

/// A half needs more than half of the points.
Size size_for_halves(Size size, int axis) {
  size[axis] = (size[axis] * 5 + 15) / 16 * 2;
  return size;
}

} // namespace

std::vector<Panel> panels_on(const Locus &locus, const std::vector<Site> &sites) {
  PanelMaker make_panel(locus);
  std::vector<Panel> panels;
  const std::function<void(const Site &, Size)> add = [&](const Site &site, Size size) {
    const bool is_bulky =
        size.count() > most_panel_points &&
        std::ranges::none_of(all_axes, [&](int axis) { return site.is_pinned(axis); });
    for (const int axis : all_axes)
      if (!site.is_pinned(axis) &&
          (size[axis] > most_gauss_points || (is_bulky && size[axis] == std::ranges::max(size)))) {
        for (const Site &half : halves_of(site, axis))
          add(half, size_for_halves(size, axis));
        return;
      }
    panels.push_back(make_panel(site, size));
  };
  for (const Site &site : sites) {
    const Size size = locus.field.tiles[site.tile].size;
    add(site, {size[0] + size[0] / 8 + 6, size[1] + size[1] / 8 + 6, size[2] + size[2] / 8 + 6});
  }
  return panels;
}

std::vector<Panel> resolved(const Locus &locus, std::vector<Panel> panels) {
  PanelMaker make_panel(locus);
  double error = 0;
  double allowed = 0;
  std::priority_queue<std::pair<double, std::size_t>> worst;
  const auto count = [&](std::size_t k, double sign) {
    const Panel &panel = panels[k];
    const double own = negligible_tail * (panel.magnitude + panel.sensitivity) +
                       negligible_share * panel.truncation;
    error += sign * panel.site.measure() * panel.tail();
    allowed += sign * panel.site.measure() * own;
    if (sign > 0 && panel.tail() > own)
      worst.emplace(panel.site.measure() * panel.tail(), k);
  };
  for (std::size_t k = 0; k < panels.size(); ++k)
    count(k, 1);
  double n_points = 0;
  for (int n = 0;
       n < most_halvings && n_points < most_further_points && error > allowed && !worst.empty();
       ++n) {
    const std::size_t k = worst.top().second;
    worst.pop();
    const Panel panel = panels[k];
    const int axis = std::ranges::max(all_axes, {}, [&](int own) { return panel.tails[own]; });
    const Range &range = panel.site.offsets[axis];
    const double place =
        std::max(std::abs(range.middle()),
                 std::abs(range.middle() + locus.field.tiles[panel.site.tile].origin[axis]));
    if (range.half_width() < std::max(least_panel_width * locus.field.span[axis].half_width(),
                                      numbers_across_panel * epsilon * place))
      continue;
    count(k, -1);
    const std::array halves = halves_of(panel.site, axis);
    panels[k] = make_panel(halves[0], size_for_halves(panel.size, axis));
    panels.push_back(make_panel(halves[1], panels[k].size));
    count(k, 1);
    count(panels.size() - 1, 1);
    n_points += static_cast<double>(panel.size.count());
  }
  return panels;
}

} // namespace ultradeal::internal
