#include "chebyshev/point_evaluator.h"

#include "algebra/lapack.h"

#include <numbers>

namespace ultradeal::internal {
namespace {

/// The terms of a tile in each variable: in the plane, and in space.
constexpr Index tile_terms = 24;
constexpr Index tile_terms_in_space = 12;
/// Tiles get more terms until all of them together have no more coefficients than this multiple of
/// the series', or than their share of the second number.
constexpr double tile_overhead = 6;
constexpr double affordable_tiles = 1e7;
/// Relative to the largest coefficient: a bound on what a tile loses of each term. It is several
/// times the true loss.
constexpr double tile_loss = 4 * epsilon;
/// Likewise: the terms that a tile then leaves out.
constexpr double negligible_term = epsilon / 16;

/// For tiles of equal angles with m terms. There, T_k has coefficients like Bessel's J_j(z), with z
/// half its change of phase, and the first that is lost is below (z / 2)^m / m!.
Index count_tiles(const Vector<double> &profile, Index m, double level) {
  if (2 * profile.size() <= 3 * m)
    return 1;
  const auto terms = static_cast<double>(m);
  double count = 2;
  for (Index k = m; k < profile.size(); ++k)
    if (profile[k] > level) {
      const double z = 2 * terms / std::numbers::e * std::pow(level / profile[k], 1 / terms);
      count = std::max(count, std::numbers::pi / 2 * static_cast<double>(k) / z);
    }
  return std::lround(std::ceil(count));
}

/// Maps n coefficients to the first m of the same polynomial on a part of [-1, 1].
Matrix<double> restriction_to(const Range &part, Index n, Index m) {
  const Vector<double> roots = chebyshev_roots(m);
  // Without its value at the middle, a term that hardly varies leaves no rounding error in the high
  // modes.
  Matrix<double> values =
      chebyshev_table(roots.unaryExpr([&](double s) { return part.from_reference(s); }), n);
  const Matrix<double> middle = values.row(m / 2);
  values.rowwise() -= middle.row(0);
  Matrix<double> map = product(analysis_at_roots(m), Form::transposed, values, Form::plain);
  map.row(0) += middle;
  return map;
}

} // namespace

template <typename Scalar>
PointEvaluator<Scalar>::PointEvaluator(const Series<Scalar> &series, double share)
    : box(series.box) {
  const double largest = largest_entry(series.coefficients);
  level = negligible_term * largest;
  Series<Scalar> chopped = series.chopped(epsilon / 256 * largest);
  const Size full = chopped.size();
  const ByAxis<Vector<double>> profiles{chopped.profile(0), chopped.profile(1), chopped.profile(2)};
  const double allowed =
      std::max(tile_overhead * static_cast<double>(full.count()), share * affordable_tiles);
  Size counts;
  for (Index m = full[2] > 1 ? tile_terms_in_space : tile_terms;;
       m += PackedSeries::in_whole_vectors(m / 3)) {
    double total = 1;
    for (const int axis : all_axes) {
      counts[axis] = count_tiles(profiles[axis], m, tile_loss * largest);
      size[axis] = counts[axis] > 1 ? m : full[axis];
      total *= static_cast<double>(counts[axis] * size[axis]);
    }
    if (total <= allowed)
      break;
  }
  for (const int axis : all_axes) {
    slacks[axis] = 2 * epsilon * (box[axis].half_width() + std::abs(box[axis].middle()));
    const Vector<double> ends = chebyshev_points(counts[axis] + 1).reverse();
    cuts[axis].assign(ends.begin(), ends.end());
  }
  fill(whole, std::move(chopped), most_axes);
}

template <typename Scalar>
void PointEvaluator<Scalar>::fill(Piece &piece, Series<Scalar> series, int n_axes) const {
  while (n_axes > 0 && cuts[n_axes - 1].size() == 2)
    --n_axes;
  if (n_axes > 0) {
    piece.series = std::move(series);
    piece.parts = std::make_unique<Piece[]>(cuts[n_axes - 1].size() - 1);
    return;
  }
  piece.tiles[0] = {series.coefficients.real(), size, level};
  if constexpr (is_complex<Scalar>)
    piece.tiles[1] = {series.coefficients.imag(), size, level};
}

template <typename Scalar>
auto PointEvaluator<Scalar>::tile_at(Size place) const -> const Piece & {
  Piece *piece = &whole;
  for (int axis = most_axes - 1; axis >= 0; --axis)
    if (const std::vector<double> &ends = cuts[axis]; ends.size() > 2) {
      const Series<Scalar> &series = piece->series;
      piece = &piece->parts[place[axis]];
      std::call_once(piece->once, [&] {
        const Range part{ends[place[axis]], ends[place[axis] + 1]};
        fill(*piece, series.mapped(axis, restriction_to(part, series.size()[axis], size[axis])),
             axis);
      });
    }
  return *piece;
}

template <typename Scalar>
void PointEvaluator<Scalar>::plan_visits(std::span<const Coordinates> points,
                                         std::vector<Visit> &visits) const {
  visits.clear();
  Size place{0, 0, 0};
  bool is_mixed = false;
  for (std::size_t p = 0; p < points.size(); ++p) {
    for (const int axis : all_axes) {
      const std::vector<double> &ends = cuts[axis];
      if (ends.size() == 2)
        continue;
      Index &k = place[axis];
      if (const double s = reference(points[p][axis], axis); !(s >= ends[k] && s < ends[k + 1])) {
        k = std::upper_bound(ends.begin() + 1, ends.end() - 1, s) - ends.begin() - 1;
        is_mixed = p > 0;
      }
    }
    visits.emplace_back(place, p);
  }
  // In the plane a tile's sums cost less than the sorting.
  if (is_mixed && size[2] > 1)
    std::sort(visits.begin(), visits.end());
}

template <typename Scalar>
void PointEvaluator<Scalar>::evaluate(std::span<const Coordinates> points,
                                      std::span<Scalar> values) const {
  const Index n_sums = PackedSeries::size_of_sums(size);
  thread_local std::vector<double> sums;
  sums.resize(std::max<std::size_t>(sums.size(), n_parts * n_sums));

  const Piece *tile = nullptr;
  Size place;
  Coordinates last{};
  Coordinates local{};
  thread_local std::vector<Visit> visits;
  plan_visits(points, visits);
  for (const auto &[own_place, p] : visits) {
    const bool is_new = tile == nullptr || own_place != place;
    if (is_new)
      tile = &tile_at(place = own_place);
    bool is_on_line = !is_new;
    for (const int axis : all_axes) {
      // A mapping rounds the same coordinate differently from one row of points to the next.
      if (size[axis] == 1 || (!is_new && std::abs(points[p][axis] - last[axis]) <= slacks[axis]))
        continue;
      is_on_line = is_on_line && axis == 0;
      const std::vector<double> &ends = cuts[axis];
      local[axis] = reference(last[axis] = points[p][axis], axis);
      if (ends.size() > 2)
        local[axis] = Range{ends[place[axis]], ends[place[axis] + 1]}.to_reference(local[axis]);
    }
    for (int part = 0; part < n_parts; ++part)
      reinterpret_cast<double *>(&values[p])[part] =
          tile->tiles[part].value(local, is_on_line, &sums[part * n_sums]);
  }
}

template class PointEvaluator<double>;
template class PointEvaluator<Complex>;

} // namespace ultradeal::internal
