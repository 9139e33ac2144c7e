#include "elements/coarse_grid.h"

#include <boost/pending/disjoint_sets.hpp>

namespace ultradeal::internal {
namespace {

/// A longer cell keeps long pieces, as a thin layer does.
constexpr double most_pieces = 16;

/// A point on the upper end of a period lies beyond this place in [-1, 1].
constexpr double upper_end = 1 - 1e-7;

/// What a vertex lies on: a vertex, a face or a cell of the domain; its number; the place on that;
/// and a bit for each variable in which it lies on the upper end of the period.
/// In a box, its coordinates alone name it.
using VertexKey = std::tuple<int, std::size_t, Size, unsigned int, Coordinates>;

unsigned int upper_ends_of(const ProblemData &problem, const Coordinates &point) {
  unsigned int bits = 0;
  for (const int axis : all_axes)
    if (problem.periodic[axis] && problem.box[axis].to_reference(point[axis]) > upper_end)
      bits |= 1U << axis;
  return bits;
}

/// A box is cut to its shortest side. The cells of a strip get the same count along it.
std::vector<Size> count_pieces_of_box(const Domain &domain) {
  const double shortest = std::ranges::min(domain.box, {}, &Range::half_width).half_width();
  std::vector<Size> counts(domain.cells.size());
  for (std::size_t k = 0; k < counts.size(); ++k)
    for (const int axis : all_axes)
      counts[k][axis] = std::lround(
          std::clamp(domain.cells[k].chart.box[axis].half_width() / shortest, 1., most_pieces));
  return counts;
}

/// By cell and axis. Opposite edges have the same count, so it holds for a whole ribbon of cells.
std::vector<Size> count_pieces(const Domain &domain, const ProblemData &problem) {
  std::vector<Size> counts(domain.cells.size(), {1, 1});
  if (domain.dimension != 2)
    return domain.dimension == 1 ? counts : count_pieces_of_box(domain);
  boost::disjoint_sets_with_storage<> ribbons(domain.faces.size());
  for (const Cell &cell : domain.cells)
    for (const int axis : {0, 1})
      ribbons.union_set(cell.faces[2 * axis], cell.faces[2 * axis + 1]);
  // Rectangles are cut to the shortest side of those that the user gave.
  double shortest = infinity;
  for (const Cell &cell :
       domain.is_mapped() ? std::vector<Cell>() : Domain(problem, Cuts::none).cells)
    shortest = std::min({shortest, cell.chart.box[0].half_width(), cell.chart.box[1].half_width()});
  std::map<std::size_t, double> ratios;
  std::map<std::array<std::pair<std::size_t, unsigned int>, 2>, std::set<std::size_t>> by_ends;
  for (const Cell &cell : domain.cells)
    for (int edge = 0; edge < 4; ++edge) {
      const Box &box = cell.chart.box;
      double &ratio = ratios.emplace(ribbons.find_set(cell.faces[edge]), most_pieces).first->second;
      ratio = std::min(ratio, box[1 - edge / 2].half_width() /
                                  (domain.is_mapped() ? box[edge / 2].half_width() : shortest));
      const auto end = [&](int which) {
        const int corner = corner_on(edge, which);
        return std::pair(cell.vertices[corner],
                         upper_ends_of(problem, as_array(cell.chart.corner(corner))));
      };
      by_ends[{std::min(end(0), end(1)), std::max(end(0), end(1))}].insert(cell.faces[edge]);
    }
  // deal.II knows an edge by its ends, so two with the same ends, as on a slit, need a middle.
  for (const auto &[ends, faces] : by_ends)
    for (const std::size_t face : faces)
      if (double &ratio = ratios[ribbons.find_set(face)]; faces.size() > 1)
        ratio = std::max(ratio, 2.);
  for (std::size_t k = 0; k < counts.size(); ++k)
    for (const int axis : {0, 1})
      counts[k][axis] =
          std::max(1L, std::lround(ratios[ribbons.find_set(domain.cells[k].faces[2 - 2 * axis])]));
  return counts;
}

Station station_among(Index k, Index count) {
  return {static_cast<double>(k) / static_cast<double>(count),
          static_cast<double>(count - k) / static_cast<double>(count)};
}

VertexKey key_of(const Domain &domain, std::size_t number, Size place, Size counts) {
  const Cell &cell = domain.cells[number];
  const std::array is_end{place[0] % counts[0] == 0, place[1] % counts[1] == 0};
  if (is_end[0] && is_end[1])
    return {0, cell.vertices[place[0] / counts[0] + 2 * (place[1] / counts[1])], {}, 0, {}};
  for (const int axis : {0, 1})
    if (is_end[axis])
      return {1, cell.faces[2 * axis + place[axis] / counts[axis]], {place[1 - axis], 0}, 0, {}};
  return {2, number, place, 0, {}};
}

} // namespace

CoarseGrid::CoarseGrid(const Domain &domain, const ProblemData &problem) {
  const std::vector<Size> counts = count_pieces(domain, problem);
  std::map<VertexKey, std::size_t> numbers;
  std::vector<std::size_t> firsts;
  for (std::size_t cell = 0; cell < counts.size(); ++cell) {
    const Size n = counts[cell];
    firsts.push_back(pieces.size());
    for (Index k = 0; k < n.count(); ++k) {
      const Size low = n.place_of(k);
      Patch &piece = pieces.emplace_back(Patch{cell});
      for (const int axis : all_axes)
        piece.extents[axis] = {station_among(low[axis], n[axis]),
                               station_among(low[axis] + 1, n[axis])};
      corners.emplace_back();
      for (int corner = 0; corner < 1 << domain.dimension; ++corner) {
        const Coordinates point = domain.cells[cell].point_at({piece.extents[0].end(corner % 2),
                                                               piece.extents[1].end(corner / 2 % 2),
                                                               piece.extents[2].end(corner / 4)},
                                                              domain.dimension);
        VertexKey key = domain.dimension == 3
                            ? VertexKey{0, 0, {}, 0, point}
                            : key_of(domain, cell, {low[0] + corner % 2, low[1] + corner / 2}, n);
        std::get<3>(key) = upper_ends_of(problem, point);
        const auto [entry, is_new] = numbers.emplace(key, vertices.size());
        if (is_new)
          vertices.push_back(point);
        corners.back()[corner] = entry->second;
      }
    }
  }

  for (const Incidences &face : domain.faces) {
    if (face.size() != 2)
      continue;
    const Size on_face = counts[face[0].first].with(face[0].second / 2, 1);
    for (Index k = 0; k < on_face.count(); ++k) {
      const auto side = [&](int which) {
        const auto [cell, edge] = face[which];
        // Two mapped cells may meet with different axes.
        const Size place = counts[cell]
                               .with(edge / 2, 1)
                               .place_of(k)
                               .with(edge / 2, (edge % 2) * (counts[cell][edge / 2] - 1));
        return Side{firsts[cell] + counts[cell].number_of(place), edge};
      };
      const auto start = [&](const Side &own) {
        return corners[own.first][(own.second % 2) << (own.second / 2)];
      };
      if (start(side(0)) != start(side(1)))
        seams.push_back({side(0), side(1)});
    }
  }
}

} // namespace ultradeal::internal
