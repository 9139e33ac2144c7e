#include "solver/mortar.h"

#include "algebra/lapack.h"
#include "chebyshev/legendre.h"
#include "expression/input_error.h"

namespace ultradeal::internal {
namespace {

/// For one edge: from its values at the two ends, and from its first Legendre coefficients, to its
/// coefficients after the ends.
struct InnerCoefficients {
  explicit InnerCoefficients(const Matrix<double> &to_legendre) {
    const Index n = to_legendre.rows() - 2;
    from_moments =
        solve_dense<double>(to_legendre.topRightCorner(n, n), Matrix<double>::Identity(n, n));
    from_ends = -from_moments.lazyProduct(to_legendre.topLeftCorner(n, 2));
  }

  /// What a function's value at one point gives to them.
  Vector<double> share_of(const InterfacePoint &point) const {
    if (point.weight == 0)
      return from_ends.col(static_cast<Index>(point.place));
    const Index n = from_moments.rows();
    const Vector<double> moments =
        legendre_table(Vector<double>::Constant(1, 2 * point.place - 1), n)
            .transpose()
            .cwiseProduct(Vector<double>::LinSpaced(n, 1, static_cast<double>(2 * n - 1)));
    return point.weight * from_moments.lazyProduct(moments);
  }

  Matrix<double> from_moments, from_ends;
};

} // namespace

std::vector<InterfacePoint> interface_points(const OpenRegion &region,
                                             const std::vector<std::set<double>> &breaks,
                                             Index degree) {
  std::vector<InterfacePoint> points;
  for (std::size_t e = 0; e < breaks.size(); ++e) {
    const Arc &arc = region.interface->arcs[e];
    for (const int end : {0, 1})
      points.push_back({e, 1. * end, 0, arc.end(end)});
    const GaussRule rule((region.patches->edges()[e].to_legendre.rows() + degree) / 2 + 1);
    std::set<double> ends = breaks[e];
    ends.insert({0, 1});
    for (auto low = ends.begin(), high = std::next(low); high != ends.end(); low = high++)
      for (Index k = 0; k < rule.points.size(); ++k) {
        const Range range{*low, *high};
        const double place = range.from_reference(rule.points[k]);
        if (const double weight = range.half_width() * rule.weights[k]; weight > 0)
          points.push_back({e, place, weight, arc.at(place)});
      }
  }
  return points;
}

MortarProjection::MortarProjection(const OpenRegion &region,
                                   const std::vector<InterfacePoint> &points,
                                   const std::vector<ShapeValue> &values) {
  std::map<Index, unsigned int> distinct;
  for (const ShapeValue &value : values)
    distinct.emplace(value.dof, value.unknown);
  if (distinct.size() > most_interface_dofs)
    throw InputError("the mesh has {} degrees of freedom at the interface, above the limit of {}.",
                     distinct.size(), most_interface_dofs);
  for (const auto &[dof, unknown] : distinct) {
    dofs.push_back(dof);
    unknowns.push_back(unknown);
  }
  const std::vector<OpenPatches::Edge> &edges = region.patches->edges();
  matrix.setZero(region.patches->trace_size(), std::ssize(dofs));
  offset.setZero(matrix.rows());
  std::vector<InnerCoefficients> inner;
  Vector<double> n_edges = Vector<double>::Zero(matrix.rows());
  for (const OpenPatches::Edge &edge : edges) {
    inner.emplace_back(edge.to_legendre);
    for (const OpenPatches::EdgeValues &own : edge.values)
      for (const int end : {0, 1})
        if (own.places[end])
          ++n_edges[*own.places[end]];
        else
          offset.segment(*own.places[2], inner.back().from_ends.rows()) +=
              own.fixed_ends[end] * inner.back().from_ends.col(end);
  }
  std::vector<Vector<double>> shares;
  shares.reserve(points.size());
  for (const InterfacePoint &point : points)
    shares.push_back(inner[point.edge].share_of(point));
  for (const auto &[number, unknown, dof, value] : values) {
    const InterfacePoint &point = points[number];
    const OpenPatches::EdgeValues &own =
        *std::ranges::find(edges[point.edge].values, unknown, &OpenPatches::EdgeValues::unknown);
    auto column = matrix.col(std::ranges::lower_bound(dofs, dof) - dofs.begin());
    if (point.weight == 0) {
      const std::optional<Index> end = own.places[static_cast<std::size_t>(point.place)];
      if (!end)
        continue;
      column[*end] += value / n_edges[*end];
    }
    column.segment(*own.places[2], shares[number].size()) += value * shares[number];
  }
}

InterfaceFlux::InterfaceFlux(OpenRegion &region, const MortarProjection &projection) {
  OpenPatches &patches = *region.patches;
  // It takes one solve for each function of the trace, or for each shape function if those are
  // fewer.
  const Index n = projection.matrix.rows();
  const bool takes_traces = n < projection.matrix.cols();
  Matrix<double> reactions = takes_traces ? Matrix<double>::Identity(n, n) : projection.matrix;
  for (auto column : reactions.colwise())
    column = patches.reactions(patches.solve(column, false), false);
  if (takes_traces)
    reactions = product(reactions, Form::plain, projection.matrix, Form::plain);
  matrix = product(projection.matrix, Form::transposed, reactions, Form::plain);
  offset = projection.matrix.transpose().lazyProduct(
      patches.reactions(patches.solve(projection.offset, true), true));
}

} // namespace ultradeal::internal
