#include "patches/open_patches.h"

#include "patches/discrete_patches.h"

namespace ultradeal::internal {

struct OpenPatches::Discretisation {
  Discretisation(const Model &model, const Mesh &mesh)
      : shared{Integrals(model)}, discrete(shared, mesh, false),
        zero(Vector<double>::Zero(std::ssize(discrete.owners()))) {
    discrete.prepare(zero);
    discrete.linearise(zero);
    data = -discrete.evaluate(Quantity::finite_value, zero);
  }

  /// The global unknowns of the coefficients of one unknown along an edge.
  std::vector<Index> dofs_on(std::size_t patch, int edge, unsigned int unknown) const {
    const Space &space = discrete.numbering();
    const Space::Block &block = space.block(patch, unknown);
    std::vector<Index> found(
        space.skeleton.segments[space.skeleton.sides[patch][edge].segment].size);
    for (Index k = 0; k < std::ssize(found); ++k)
      found[k] = space.sole_entry(block.place(edge / 2, edge % 2, k))->first;
    return found;
  }

  Shared<double> shared;
  DiscretePatches<double> discrete;
  Vector<double> zero;
  /// The right side for the model's own data.
  Vector<double> data;
};

OpenPatches::OpenPatches(const Model &model, const Mesh &mesh,
                         const std::vector<bool> &is_interface)
    : own(std::make_unique<Discretisation>(model, mesh)) {
  std::set<Index> fixed;
  std::vector<std::pair<std::size_t, int>> open;
  for (std::size_t patch = 0; patch < mesh.size(); ++patch)
    for (int edge = 0; edge < 4; ++edge) {
      const BoundaryPart *part = own->discrete.numbering().parts[patch][edge];
      if (part != nullptr && is_interface[part - model.boundary.data()])
        open.emplace_back(patch, edge);
      else if (part != nullptr)
        for (const BoundaryCondition &condition : part->conditions)
          if (condition.value)
            std::ranges::copy(own->dofs_on(patch, edge, condition.unknown),
                              std::inserter(fixed, fixed.end()));
    }
  // The interface's own data only stand in for the trace, and must not count at its ends.
  own->data.tail(own->zero.size() - own->discrete.numbering().n_free) =
      prescribed_values<double>(model, mesh, own->discrete.numbering(), own->shared.bases,
                                is_interface)
          .values;
  std::map<Index, Index> places;
  for (const auto &[patch, edge] : open)
    add_edge(patch, edge, fixed, places);
}

OpenPatches::~OpenPatches() = default;

void OpenPatches::add_edge(std::size_t patch, int edge, const std::set<Index> &fixed,
                           std::map<Index, Index> &places) {
  const Space &space = own->discrete.numbering();
  Edge &added = all_edges.emplace_back(Edge{patch, edge, {}, {}});
  for (const BoundaryCondition &condition : space.parts[patch][edge]->conditions) {
    const std::vector<Index> found = own->dofs_on(patch, edge, condition.unknown);
    added.to_legendre = space.block(patch, condition.unknown)
                            .bases[1 - edge / 2]
                            ->to_legendre.topLeftCorner(found.size(), found.size());
    EdgeValues &values = added.values.emplace_back(
        EdgeValues{condition.unknown, {}, {own->data[found[0]], own->data[found[1]]}});
    for (const Index dof : found) {
      if (!fixed.contains(dof) && places.emplace(dof, std::ssize(dofs)).second)
        dofs.push_back(dof);
      values.places.push_back(fixed.contains(dof) ? std::nullopt : std::optional(places.at(dof)));
    }
  }
}

Vector<double> OpenPatches::solve(const Vector<double> &trace, bool with_data) {
  Vector<double> right_side = with_data ? own->data : own->zero;
  right_side(dofs) = trace;
  return own->discrete.solve(right_side, 0);
}

Vector<double> OpenPatches::reactions(const Vector<double> &solution, bool with_data) const {
  return (with_data ? own->discrete.weak_residual(solution) : own->discrete.apply(solution))(dofs);
}

const Matrix<double> &OpenPatches::term_sizes() const {
  return own->discrete.term_sizes();
}

Field<double> OpenPatches::field(const Vector<double> &solution) const {
  return own->discrete.field(solution);
}

} // namespace ultradeal::internal
