#pragma once

#include "expression/evaluator.h"
#include "problem/problem_data.h"
#include "quantities/tiles.h"

#include <memory>
#include <set>

namespace ultradeal::internal {

/// A formula of the solution.
struct Integrand {
  /// A step or a kink whose place depends on the solution: a function that is zero there, and the
  /// formula with the other branch of that step.
  struct LevelSet {
    Evaluator level, other_branch;
  };

  Evaluator formula;
  std::vector<LevelSet> level_sets;
  bool may_jump;
};

/// A box, a segment or a point within one tile, on which a formula of the solution has no known
/// jump.
struct Site {
  std::shared_ptr<const Integrand> integrand;
  std::size_t tile;
  /// A range whose ends are equal pins that variable.
  Box offsets;
  /// The formula's own variables are kept within these coordinates, and so on one side of a jump.
  Box region;
  /// For a straight line through a mapped tile, the offsets are the coordinates in the plane.
  bool is_in_plane = false;

  bool is_pinned(int axis) const { return offsets[axis].low == offsets[axis].high; }
  /// The volume, the area or the length, and 1 for a point.
  double measure() const {
    return (is_pinned(0) ? 1 : 2 * offsets[0].half_width()) *
           (is_pinned(1) ? 1 : 2 * offsets[1].half_width()) *
           (is_pinned(2) ? 1 : 2 * offsets[2].half_width());
  }
};

/// A formula on a grid, with what shows how far to trust it.
struct Samples {
  Matrix<Complex> values;
  /// Their change when the solution loses its last coefficients.
  Matrix<Complex> truncation;
  /// Their change for a smooth error of the solution, over that error's relative size.
  Matrix<double> sensitivity;
};

/// The part of the domain that a reduction runs over, with its argument, which must hold no other
/// reduction. It refers to the problem and the field.
class Locus {
public:
  Locus(const Expression &reduction, const ProblemData &problem, const TiledField &field);

  /// Where a pinned line runs between two tiles, `side` chooses the lower or the upper one. None
  /// takes both. Throws an InputError if there are no sites.
  std::vector<Site> sites(std::optional<int> side) const;
  /// The same for the whole of each tile near one vertex.
  std::vector<Site> sites_near(const Pins &vertex) const;
  /// Whether the two sides may differ.
  bool has_sides() const { return reduction->pins != Pins{}; }

  /// A place on a site as one in its tile's own offsets, and as a point of the plane.
  std::pair<Site, Coordinates> on_tile(Site site, Coordinates place) const;
  Coordinates point_at(const Site &site, Coordinates place) const;

  /// On a grid of offsets. The last two throw an InputError at a value that is not finite.
  Matrix<Complex> unchecked_values(const Evaluator &formula, const Site &site,
                                   const Grid &offsets) const;
  Matrix<Complex> values(const Site &site, const Grid &offsets) const;
  Samples samples(const Site &site, const Grid &offsets) const;

  const ProblemData &problem;
  const TiledField &field;

private:
  /// The argument with one normal, and the coordinates at which it jumps or has a narrow feature.
  struct Formula {
    std::shared_ptr<const Integrand> integrand;
    ByAxis<std::vector<double>> switches, breaks;
    /// On mapped cells, these take the place of those coordinates.
    std::vector<Location> landmarks = {};
  };

  void choose_edges();
  std::vector<Site> sites_on_line(std::optional<int> side) const;
  /// Calls visit(site, grid, k) for each point of a grid on such a line, as on_tile() gives it.
  void for_each_point(const Site &site, const Grid &grid,
                      const std::function<void(const Site &, const Grid &, Index)> &visit) const;
  bool runs_along(const Tile &tile, int edge) const;
  Formula formula_for(std::optional<int> edge) const;
  void add_sites(std::vector<Site> &sites, const Formula &formula, std::size_t tile,
                 const Box &offsets) const;
  void add_mapped_sites(std::vector<Site> &sites, const Formula &formula, std::size_t tile,
                        const Box &offsets) const;
  std::optional<Box> pinned(const Tile &tile, std::optional<int> side) const;
  Matrix<Complex> evaluate(const Evaluator &formula, const Site &site, const Grid &offsets,
                           const Evaluator::Inputs &inputs) const;

  Expression reduction;
  /// Its own, the end of time, and the middle of each dummy axis.
  Pins pins;
  /// Where a point lies among mapped cells; and the ids of the boundary that is meant, or none for
  /// all of it.
  std::vector<Location> locations;
  std::set<unsigned int> ids;
  std::map<std::optional<int>, Formula> formulas;
};

} // namespace ultradeal::internal
