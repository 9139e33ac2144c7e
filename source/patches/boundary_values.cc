#include "patches/boundary_values.h"

#include "algebra/lapack.h"
#include "expression/graph.h"
#include "expression/input_error.h"
#include "model/patch_values.h"
#include "patches/integrals.h"

namespace ultradeal::internal {
namespace {

/// Coefficients below this multiple of the rounding of one sample are noise, or more far
/// from the origin, where the points themselves are rounded.
constexpr double loudest_sampling_noise = 100;

/// The data on one edge of one patch.
template <typename Scalar>
struct EdgeValues {
  const Basis *basis;
  Vector<Scalar> legendre;
  /// The prescribed unknown of each coefficient.
  std::vector<Index> unknowns;
  /// The rounding error of the data.
  double noise;
};

template <typename Scalar>
void add_edge_values(std::vector<EdgeValues<Scalar>> &edges, const Model &model, const Mesh &mesh,
                     const Space &space, Bases &bases, const BoundaryPart &part,
                     const BoundaryCondition &condition, std::optional<double> time) {
  const int axis = part.edge / 2;
  const SampledFunction data(time ? at_time(*condition.value, *time) : *condition.value,
                             model.problem, "the condition's data");
  for (std::size_t p = 0; p < mesh.size(); ++p) {
    if (space.parts[p][part.edge] != &part)
      continue;
    const Space::Block &block = space.block(p, condition.unknown);
    const Basis &basis = *block.bases[1 - axis];
    // With twice the points, the last coefficients show the data's noise.
    const Index n_points = model.domain.dimension == 2 ? 2 * basis.key.size : 1;
    const Basis &finer = bases[{n_points, n_points, false, {}}];
    Grid grid{finer.rule.points, finer.rule.points};
    grid[axis] = Vector<double>::Constant(1, 2 * (part.edge % 2) - 1);
    const Vector<Scalar> values =
        data.values_on<Scalar>(lattice_on(model, mesh[p], grid)).reshaped();
    // Without its mean, a function that hardly varies leaves no rounding error in the high modes.
    EdgeValues<Scalar> &edge = edges.emplace_back(
        EdgeValues<Scalar>{&basis,
                           finer.from_values.lazyProduct((values.array() - values[0]).matrix()),
                           {},
                           epsilon * max_norm(values)});
    edge.legendre[0] += values[0];
    const Range &range = model.domain.box[1 - axis];
    const double offset = 1 + std::abs(range.middle()) / range.half_width();
    // A pressure or a moment would magnify that noise.
    const Vector<double> sizes = edge.legendre.cwiseAbs().cwiseQuotient(
        Vector<double>::LinSpaced(n_points, 1, static_cast<double>(n_points)).cwiseSqrt());
    if (const double last = max_norm(sizes.tail(n_points / 4));
        last < loudest_sampling_noise * offset * edge.noise)
      edge.noise = std::max(edge.noise, last);
    for (Index k = n_points - 1; k > 0 && sizes[k] <= 2 * edge.noise; --k)
      edge.legendre[k] = 0;
    for (Index k = 0; k < basis.key.size; ++k)
      edge.unknowns.push_back(space.sole_entry(block.place(axis, part.edge % 2, k))->first -
                              space.n_free);
  }
}

/// Maps the coefficients of a polynomial on one extent to those of its projection onto another
/// that overlaps it. Outside its own extent, the polynomial counts as zero.
Matrix<double> projection(const Basis &from, const Extent &source, const Basis &to,
                          const Extent &target) {
  const Extent &common = source.width() < target.width() ? source : target;
  const GaussRule rule(std::max(from.key.size, to.key.size));
  const auto table = [&](const Extent &extent, Index n) {
    const Range range = extent.range_of(common);
    return legendre_table(rule.points.unaryExpr([&](double s) { return range.from_reference(s); }),
                          n);
  };
  Matrix<double> moments = table(target, to.key.size).transpose() *
                           (common.width() / target.width() * rule.weights).asDiagonal();
  for (Index k = 0; k < moments.rows(); ++k)
    moments.row(k) *= static_cast<double>(k) + 0.5;
  return to.from_legendre.lazyProduct(moments).eval().lazyProduct(
      table(source, from.key.size).lazyProduct(from.to_legendre).eval());
}

template <typename Scalar>
void add_links(std::vector<Link<Scalar>> &links, const Model &model, const Mesh &mesh,
               const Space &space, std::size_t p, int edge, const Leaf &leaf, unsigned int number) {
  const int axis = edge / 2;
  const Space::Block &own = space.block(p, leaf.unknown);
  const Index n = own.bases[1 - axis]->key.size;
  std::vector<Index> trace(n);
  for (Index k = 0; k < n; ++k)
    trace[k] = own.place(axis, *own.bases[axis]->place_of(number, edge % 2, true), k);
  links.push_back({trace, Matrix<Scalar>::Identity(n, n)});
  double covered = 0;
  for (std::size_t q = 0; q < mesh.size(); ++q) {
    const Space::Block &other = space.block(q, leaf.unknown);
    const Basis &across = *other.bases[axis];
    const auto functional = share_lines(model, mesh[p], mesh[q], axis)
                                ? line_functional(model, leaf, axis, mesh[q], across.key.size)
                                : std::nullopt;
    if (!functional)
      continue;
    covered += std::min(mesh[p].extents[1 - axis].width(), mesh[q].extents[1 - axis].width());
    const Vector<Complex> weights = across.to_chebyshev.transpose().lazyProduct(*functional) /
                                    unit_of(leaf, model.domain.box[axis], axis);
    const Matrix<double> along = projection(*other.bases[1 - axis], mesh[q].extents[1 - axis],
                                            *own.bases[1 - axis], mesh[p].extents[1 - axis]);
    const Index size = n + weights.size() * along.cols();
    Link<Scalar> &link = links.emplace_back(Link<Scalar>{trace, Matrix<Scalar>::Zero(size, size)});
    for (Index j = 0; j < along.cols(); ++j)
      for (Index i = 0; i < weights.size(); ++i) {
        link.matrix.col(std::ssize(link.places)).head(n) =
            -narrow<Scalar>(weights[i]) * along.col(j);
        link.places.push_back(other.place(axis, i, j));
      }
  }
  if (leaf.pin && covered < mesh[p].extents[1 - axis].width())
    throw InputError("the line {} = {} leaves the domain.", model.problem.variables[axis],
                     *leaf.pin)
        .in("Problem/Conditions");
}

} // namespace

template <typename Scalar>
PrescribedValues<Scalar> prescribed_values(const Model &model, const Mesh &mesh, const Space &space,
                                           Bases &bases, const std::vector<bool> &is_left_out,
                                           std::optional<double> time) {
  std::vector<EdgeValues<Scalar>> edges;
  for (const BoundaryPart &part : model.boundary)
    for (const BoundaryCondition &condition : part.conditions)
      if (condition.value && (is_left_out.empty() || !is_left_out[&part - model.boundary.data()]))
        blaming(condition.imposed.entry,
                [&] { add_edge_values(edges, model, mesh, space, bases, part, condition, time); });
  Vector<Scalar> values = Vector<Scalar>::Zero(space.gather.cols() - space.n_free);
  Vector<double> counts = Vector<double>::Zero(values.size());
  for (const auto &[basis, legendre, unknowns, noise] : edges)
    for (int end = 0; end < 2 && basis->key.is_continuous; ++end) {
      const Scalar limit = legendre_table(Vector<double>::Constant(1, 2 * end - 1), legendre.size())
                               .row(0)
                               .dot(legendre);
      values[unknowns[end]] += (limit - values[unknowns[end]]) / ++counts[unknowns[end]];
    }
  for (const auto &[basis, legendre, unknowns, noise] : edges) {
    const Index n = basis->key.size;
    if (!basis->key.is_continuous) {
      values(unknowns) = legendre.head(n);
      continue;
    }
    // Ends that differ from the data by noise alone must not put it into every coefficient.
    Vector<Scalar> own = basis->from_legendre.lazyProduct(legendre.head(n));
    if (max_norm(own.head(2) - values(unknowns).head(2)) > static_cast<double>(n) * noise) {
      own.head(2) = values(unknowns).head(2);
      // Each Legendre coefficient below the last two gives the basis function two places on.
      for (Index k = 2; k < n; ++k)
        own[k] = (legendre[k - 2] - basis->to_legendre.row(k - 2).head(k).dot(own.head(k))) /
                 basis->to_legendre(k - 2, k);
    }
    values(unknowns).tail(n - 2) = own.tail(n - 2);
  }
  Vector<double> errors = Vector<double>::Zero(values.size());
  for (const auto &[basis, legendre, unknowns, noise] : edges)
    for (Index k = 0; k < basis->key.size; ++k)
      errors[unknowns[k]] =
          legendre[k] == Scalar(0) && k > 1 ? 0 : 2 * noise * basis->from_legendre(k, k);
  return {values, errors};
}

template <typename Scalar>
std::vector<Link<Scalar>> remote_links(const Model &model, const Mesh &mesh, const Space &space) {
  std::vector<Link<Scalar>> links;
  for (std::size_t p = 0; p < mesh.size(); ++p)
    for (const BoundaryPart *part : space.parts[p])
      for (unsigned int number = 0;
           const Leaf *leaf : part != nullptr ? remote_leaves(*part) : std::vector<const Leaf *>())
        add_links(links, model, mesh, space, p, part->edge, *leaf, number++);
  return links;
}

template PrescribedValues<double> prescribed_values(const Model &, const Mesh &, const Space &,
                                                    Bases &, const std::vector<bool> &,
                                                    std::optional<double>);
template PrescribedValues<Complex> prescribed_values(const Model &, const Mesh &, const Space &,
                                                     Bases &, const std::vector<bool> &,
                                                     std::optional<double>);
template std::vector<Link<double>> remote_links(const Model &, const Mesh &, const Space &);
template std::vector<Link<Complex>> remote_links(const Model &, const Mesh &, const Space &);

} // namespace ultradeal::internal
