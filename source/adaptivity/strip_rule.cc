#include "adaptivity/strip_rule.h"
#include "algebra/columns.h"

namespace ultradeal::internal {
namespace {

/// Each ring is so many times as wide as the next. Its coefficients then fall by a third each, and
/// a digit costs fewer of them than it does with halves.
constexpr double ring_ratio = 4;
constexpr Index size_of_ring = 8;
constexpr Index least_size_of_ring = 6;
/// Coefficients of a ring that fall more slowly are the pollution of the innermost strip.
constexpr double slowest_rate_of_ring = 0.5;
/// A strip at an end is this share of the neighbourhood, and at least the second of its parent.
constexpr double share_of_neighbourhood = 0.98;
constexpr double narrowest_cut = 1. / 64;
/// No narrower strip has digits left in its width.
constexpr double narrowest_strip = 1e-40;
/// Until it is measured, the error of the innermost strip is taken to go as this power of its
/// width. A measured one is believed down to the second.
constexpr double usual_exponent = 4;
constexpr double least_strip_exponent = 0.3;
/// A cut costs about so many coefficients. Beside a singularity that is only near, it gains once
/// they fall more slowly than the rate, which shows from the size on.
constexpr double cost_of_cut = 10;
constexpr double rate_for_cut = 0.85;
constexpr Index size_for_cut = 24;
/// No strip's coefficients are expected to fall faster.
constexpr double fastest_rate = 0.2;
/// The step that refines all divides each error by this, unless it is below the second share of the
/// target.
constexpr double gain_of_check = 8;
constexpr double negligible_error = 0.01;
/// Coefficients below this share of the target are dropped.
constexpr double share_for_trimming = 0.1;
/// An error below this share of the largest may be the pollution of that.
constexpr double waiting_share = 1e-3;
/// While the solution changes, a strip whose error is below the first multiple of the target stays.
/// One above the second has been outgrown, and gets so many coefficients more than it needs.
constexpr double settled_ratio = 3;
constexpr double outgrown_ratio = 5;
constexpr double room_to_change = 4;
/// A peak gets a strip that reaches so many of its widths to each side, and has this size.
constexpr double widths_round_peak = 6;
constexpr Index size_for_peak = 24;

/// Takes the part within a share of the cells from one end of a strip.
Strip split_off(Strip &rest, int end, double width, Index size) {
  const Station &from = rest.extent.end(end);
  const double step = (1 - 2 * end) * width;
  const Station cut{from.from_low + step, from.from_high - step};
  Strip piece = rest;
  piece.size = size;
  (end == 0 ? piece.extent.high : piece.extent.low) = cut;
  (end == 0 ? rest.extent.low : rest.extent.high) = cut;
  return piece;
}

Index size_at_end(double target) {
  return std::clamp<Index>(std::lround(-std::log10(target)), least_size_of_ring, 2 * size_of_ring);
}

Index size_of_innermost(double target) {
  return std::min(size_of_ring, size_at_end(target));
}

void sort_strips(std::vector<Strip> &strips) {
  std::ranges::sort(strips, [](const Strip &a, const Strip &b) {
    return std::tie(a.cell.low, a.extent.low) < std::tie(b.cell.low, b.extent.low);
  });
}

/// Cuts the strip that holds a coordinate, unless an end of that is within a distance.
void cut_at(std::vector<Strip> &strips, double x, double distance) {
  for (Strip &strip : strips) {
    const double length = 2 * strip.cell.half_width();
    const double offset = x - strip.cell.low - length * strip.extent.low.from_low;
    if (offset > distance && offset < length * strip.extent.width() - distance) {
      strips.push_back(split_off(strip, 0, offset / length, strip.size));
      return;
    }
  }
}

/// A strip that has been cut may no longer need the coefficients that it had.
Index trimmed_size(const Vector<double> &profile, double level) {
  const Index needed = std::max(size_of_ring, support_of<double>(profile, level)[0] + 2);
  return 5 * needed < 4 * profile.size() ? needed : profile.size();
}

/// Cuts the innermost strip into rings until it has about this width. They shrink from `size`.
void add_rings(std::vector<Strip> &pieces, int end, double width, Index size, Index innermost) {
  const auto inner =
      std::ranges::find_if(pieces, [&](const Strip &own) { return own.extent.touches(end); });
  Index least = inner->size;
  for (Strip rest = *inner; rest.extent.width() > std::sqrt(ring_ratio) * width; --size) {

    Strip next = split_off(rest, end, rest.extent.width() / ring_ratio, innermost);
    // A layer that it held is not to be lost.
    rest.size = std::max({std::exchange(least, least / 2), size, innermost});
    *std::ranges::find_if(pieces, [&](const Strip &own) { return own.extent.touches(end); }) = next;
    pieces.push_back(std::exchange(rest, std::move(next)));
  }
}

} // namespace

StripRule::StripRule(const Model &model, ByAxis<bool> has_waves)
    : model(model), has_waves(has_waves) {
  const Points points = model.sample_points(2);
  Coordinates sums{};
  for (unsigned int k = 0; k < model.n_unknowns(); ++k) {
    const Symbol symbol = model.symbol(k, points);
    Coordinates own{};
    for (const int axis : all_axes)
      own[axis] =
          symbol.contains(along_axis(axis, 2)) ? symbol.at(along_axis(axis, 2)).abs().mean() : 0;
    for (const int axis : all_axes)
      sums[axis] += std::isnormal(own[axis]) ? own[axis] / std::ranges::max(own) : 0;
  }
  for (const int axis : all_axes)
    metric[axis] = sums[axis] > 0 ? 1 / std::sqrt(sums[axis]) : 1;
}

double StripRule::neighbourhood_at(const Strip &strip, int axis, int end) const {
  const Domain &domain = model.domain;
  double least = 1;
  for (std::size_t cell = 0; cell < domain.cells.size(); ++cell)
    for (int corner = 0; corner < count_corners(domain.dimension) &&
                         domain.cells[cell].chart.box[axis] == strip.cell;
         ++corner)
      if (ends_of_corner(corner)[axis] == end)
        least = std::min(least, domain.neighbourhood(cell, corner, axis));
  return share_of_neighbourhood * least;
}

Mesh StripRule::first(double tolerance, const std::vector<bool> &is_singular,
                      const std::vector<Peak> &peaks) const {
  const Domain &domain = model.domain;
  Strips strips = strips_of(
      domain, coarse_mesh(domain, domain.uniform_size(size_at_end(tolerance) + size_of_ring)));
  for (int axis = 0; axis < domain.dimension; ++axis) {
    std::set<std::pair<double, int>> singular_ends;
    for (const Cell &cell : domain.cells)
      for (int corner = 0; corner < count_corners(domain.dimension); ++corner)
        if (const std::optional<int> end = ends_of_corner(corner)[axis];
            end && is_singular[cell.vertices[corner]])
          singular_ends.emplace(cell.chart.box[axis].low, *end);
    std::vector<Strip> pieces;
    for (Strip &strip : strips[axis]) {
      // A short cell needs fewer.
      strip.size =
          std::max(size_of_ring,
                   std::lround(static_cast<double>(strip.size) *
                               std::cbrt(strip.cell.half_width() / domain.box[axis].half_width())));
      for (const int end : {0, 1})
        if (singular_ends.contains({strip.cell.low, end}) && !has_waves[axis])
          pieces.push_back(split_off(strip, end,
                                     std::max(narrowest_cut, neighbourhood_at(strip, axis, end)),
                                     size_of_innermost(tolerance)));
      pieces.push_back(strip);
    }
    for (const Peak &peak : has_waves[axis] ? std::vector<Peak>() : peaks)
      if (const double reach = widths_round_peak * peak.widths[axis]; reach < infinity) {
        for (const double side : {-1, 1})
          cut_at(pieces, peak.centre[axis] + side * reach, reach / 2);
        for (Strip &strip : pieces)
          if (const double share =
                  (peak.centre[axis] - strip.cell.low) / (2 * strip.cell.half_width());
              share >= strip.extent.low.from_low && share <= strip.extent.high.from_low)
            strip.size = std::max(strip.size, size_for_peak);
      }
    sort_strips(strips[axis] = std::move(pieces));
  }
  return grid_of(domain, strips);
}

void StripRule::learn(StripErrors given) {
  last = std::move(given);
  largest_regular = 0;
  for (int axis = 0; axis < model.domain.dimension; ++axis)
    for (std::size_t k = 0; k < last.strips[axis].size(); ++k)
      largest_regular =
          std::max(largest_regular, polluting_end(axis, k) ? 0 : last.errors[axis][k].error);
  for (const int axis : all_axes)
    for (std::size_t k = 0; k < last.strips[axis].size(); ++k)
      for (const int end : {0, 1}) {
        const Strip &strip = last.strips[axis][k];
        const Grading now{strip.extent.width(), last.errors[axis][k].error};
        if (!strip.extent.touches(end) || now.error == 0 ||
            now.width > neighbourhood_at(strip, axis, end) / 2)
          continue;
        Grading &known = gradings.try_emplace({axis, strip.cell.low, end}, now).first->second;
        known = {now.width, now.error,
                 now.width < known.width ? std::clamp(std::log(now.error / known.error) /
                                                          std::log(now.width / known.width),
                                                      least_strip_exponent, usual_exponent)
                                         : known.exponent};
      }
}

double StripRule::gain_for(const StripError &own, const StripAim &aim) const {
  if (aim.refines_all)
    return own.error > negligible_error * aim.target
               ? std::max(own.error / aim.target, gain_of_check)
               : 1;
  const bool waits =
      own.error < (aim.is_changing ? settled_ratio * aim.target : waiting_share * largest_regular);
  return waits ? 1 : std::max(1., own.error / aim.target);
}

std::optional<int> StripRule::polluting_end(int axis, std::size_t k) const {
  const Strip &strip = last.strips[axis][k];
  const StripError &own = last.errors[axis][k];
  const int end = strip.extent.nearer_end();
  const bool is_inner = strip.extent.end(1 - end).from_end(end) * share_of_neighbourhood <
                        neighbourhood_at(strip, axis, end);
  return is_inner && own.holds_singularity &&
                 (strip.extent.touches(end) ||
                  (strip.size > size_of_ring + 4 &&
                   own.decay.rate(axis, strip.size) > slowest_rate_of_ring))
             ? std::optional(end)
             : std::nullopt;
}

std::size_t StripRule::innermost(const CellEnd &end) const {
  const std::vector<Strip> &strips = last.strips[std::get<0>(end)];
  return std::ranges::find_if(strips,
                              [&](const Strip &own) {
                                return own.cell.low == std::get<1>(end) &&
                                       own.extent.touches(std::get<2>(end));
                              }) -
         strips.begin();
}

auto StripRule::wanted_widths(const StripAim &aim) const -> std::map<CellEnd, double> {
  std::map<CellEnd, double> widths;
  for (int axis = 0; axis < model.domain.dimension; ++axis)
    for (std::size_t k = 0; k < last.strips[axis].size(); ++k)
      if (const std::optional<int> end = polluting_end(axis, k)) {
        const CellEnd key{axis, last.strips[axis][k].cell.low, *end};
        const Strip &inner = last.strips[axis][innermost(key)];
        const double width = inner.extent.width();
        const auto known = gradings.find(key);
        const double exponent = known != gradings.end()
                                    ? known->second.exponent.value_or(usual_exponent)
                                    : usual_exponent;
        // The exponent is only a guess, so the depth doubles at most.
        const double gain = gain_for(last.errors[axis][k], aim);
        const double factor = std::clamp(
            std::pow(gain, 1 / exponent), ring_ratio,
            std::max(ring_ratio, ring_ratio * neighbourhood_at(inner, axis, *end) / width));
        double &wanted = widths.try_emplace(key, width).first->second;
        if (gain > 1)
          wanted = std::max(narrowest_strip, std::min(wanted, width / factor));
      }
  match_widths(widths);
  return widths;
}

void StripRule::match_widths(std::map<CellEnd, double> &widths) const {
  const Domain &domain = model.domain;
  const std::map<CellEnd, double> own = widths;
  for (const Cell &cell : domain.cells)
    for (int corner = 0; corner < count_corners(domain.dimension); ++corner) {
      std::vector<std::pair<CellEnd, double>> ends;
      double least = infinity;
      for (const int axis : all_axes)
        if (const std::optional<int> end = ends_of_corner(corner)[axis]) {
          const CellEnd key{axis, cell.chart.box[axis].low, *end};
          const double length = metric[axis] * cell.chart.box[axis].half_width();
          if (own.contains(key)) {
            ends.emplace_back(key, length);
            least = std::min(least, length * own.at(key));
          }
        }
      for (const auto &[key, length] : ends)
        if (last.is_singular[cell.vertices[corner]])
          widths[key] = std::min(widths[key], least / length);
    }
}

std::vector<Strip> StripRule::refined(int axis, std::size_t k, const StripAim &aim) const {
  const Strip &strip = last.strips[axis][k];
  const StripError &own = last.errors[axis][k];
  const auto n = static_cast<double>(strip.size);
  const double gain = gain_for(own, aim);
  Strip rest = strip;
  if (const std::optional<int> end = polluting_end(axis, k); end || gain <= 1) {
    // Deep in a neighbourhood, a ring has no say in the difference outside.
    const int nearer = strip.extent.nearer_end();
    const bool is_deep =
        own.holds_singularity && ring_ratio * strip.extent.end(1 - nearer).from_end(nearer) <
                                     neighbourhood_at(strip, axis, nearer);
    if ((gain > 1 || (aim.refines_all && !is_deep)) && !(end && strip.extent.touches(*end)))
      rest.size += has_waves[axis] ? strip.size / 4 + 4 : 2;
    else if (!aim.refines_all && !aim.is_changing && last.strips[axis].size() > 1)
      rest.size = trimmed_size(own.decay.profiles[axis],
                               std::max(share_for_trimming * aim.target, last.noise));
    return {rest};
  }

  // The last coefficients of a series that is far from resolved fall deceptively fast.
  const double mean_rate = std::max(fastest_rate, own.decay.rate(axis, strip.size));
  const double rate = std::max(fastest_rate, std::clamp(own.decay.final_rate(axis, strip.size),
                                                        std::pow(mean_rate, 1.5), mean_rate));
  const double more = rate < 1 ? std::log(gain) / -std::log(rate) : infinity;
  const bool is_slow = strip.size >= size_for_cut && mean_rate > rate_for_cut && more > n / 2;
  std::vector<Strip> pieces;
  for (const int end : {0, 1}) {
    // At the end of a cell it may be a singularity, which no degree resolves.
    const double width = rest.extent.width();
    const double neighbourhood = neighbourhood_at(strip, axis, end);
    const bool is_outer = strip.extent.touches(end) && width > 2 * neighbourhood;
    const bool is_singular =
        is_outer && more > cost_of_cut && is_power_law(own.decay, axis, strip.size);
    if (!has_waves[axis] && own.trouble.is_at_end[end] && (is_singular || is_slow) &&
        width > narrowest_strip)
      pieces.push_back(split_off(rest, end,
                                 is_outer ? std::max(neighbourhood, narrowest_cut * width)
                                          : width / 2 / ring_ratio,
                                 is_singular ? size_at_end(aim.target) : size_for_peak));
  }
  if (pieces.empty() && is_slow && own.trouble.place && !has_waves[axis])
    pieces.push_back(
        split_off(rest, 0, strip.extent.width() * (1 + *own.trouble.place) / 2, strip.size));

  if (pieces.empty()) {
    const double room = aim.is_changing && gain > outgrown_ratio ? room_to_change : 0;
    rest.size += std::lround(std::ceil(std::clamp(more + room, has_waves[axis] ? n / 4 + 4 : 2,
                                                  std::max(n / 2 + 4, std::min(n, 40.)))));
  } else if (const double share = 1 - rest.extent.width() / strip.extent.width();
             share < 0.5 / ring_ratio && !is_slow) {
    // What is left has the singularity just beyond its end.
    rest.size += std::lround(std::min(
        more, 0.25 * std::log(gain) / std::sqrt(share / static_cast<double>(pieces.size()))));
  } else if (aim.refines_all) {
    rest.size += 2;
  }
  pieces.push_back(std::move(rest));
  return pieces;
}

Mesh StripRule::next(const StripAim &aim) const {
  const std::map<CellEnd, double> widths = wanted_widths(aim);
  Strips strips;
  for (const int axis : all_axes) {
    const std::vector<Strip> &present = last.strips[axis];
    for (std::size_t k = 0; k < present.size(); ++k) {
      std::vector<Strip> pieces =
          axis < model.domain.dimension ? refined(axis, k, aim) : std::vector{present[k]};
      for (const int end : {0, 1})
        if (const auto wanted = widths.find({axis, present[k].cell.low, end});
            wanted != widths.end() && present[k].extent.touches(end)) {
          const Strip &beside = present[end == 0 ? k + 1 : k - 1];
          add_rings(pieces, end, wanted->second, std::min(beside.size - 1, size_at_end(aim.target)),
                    size_of_innermost(aim.target));
        }
      std::ranges::move(pieces, std::back_inserter(strips[axis]));
    }
    sort_strips(strips[axis]);
  }
  return grid_of(model.domain, strips);
}

} // namespace ultradeal::internal
