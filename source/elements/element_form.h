#pragma once

#include "elements/suitability.h"
#include "geometry/mesh.h"
#include "model/loads.h"

#include <deque>

namespace ultradeal::internal {

/// Integrands and their test functions, in a cell's own coordinates: over the cell, one of its
/// edges, or one of its corners.
struct ElementIntegral {
  Residual residual;
  /// For each of the residual's terms.
  std::vector<Leaf> tests;
  /// By axis: the end on which it lies, or none if it spans the cell.
  Ends ends;
  /// In whose frame it is written, if it lies on the boundary.
  const BoundaryPart *part;
};

/// A condition on values alone.
struct NodalCondition {
  Residual residual;
  /// Whether it prescribes a flow through the boundary.
  bool holds_flow;
};

/// Whether a mesh's cells come from halving those of the model's domain, or are a program's own.
enum class MeshOrigin { domain, program };

/// A model's weak form and conditions, as finite elements take them. It refers to the model.
class ElementForm {
public:
  /// Throws an InputError that says what they do not take.
  explicit ElementForm(const Model &model, MeshOrigin origin = MeshOrigin::domain);

  /// The numbers of the integrals of a cell whose edges lie on these parts of the boundary.
  std::vector<std::size_t> on_cell(const std::array<const BoundaryPart *, 6> &parts) const;
  /// The further ones of a patch of the domain: on interfaces, and from deltas.
  std::vector<std::size_t> on_patch(const Patch &patch) const;

  const std::deque<NodalCondition> &nodal_conditions(const BoundaryPart &part) const {
    return on_boundary[&part - model.boundary.data()].nodal_conditions;
  }

  /// Throws an InputError unless the elements have this degree, and can solve the model with it.
  void check_degree(unsigned int degree) const;

  const Model &model;
  /// Whether the cells' coordinates differ from the problem's variables.
  bool is_pulled_back;
  std::vector<Family> families;
  /// A pressure needs 2, and so does a second derivative.
  unsigned int least_degree = 1;
  /// The first is the one over the cell.
  std::deque<ElementIntegral> integrals;

private:
  using Numbers = std::vector<std::size_t>;
  struct OnBoundary {
    /// By the cell's own number for its edge.
    std::array<Numbers, 6> by_edge;
    std::deque<NodalCondition> nodal_conditions;
  };

  /// Adds nothing for terms that are zero. `frame` is the edge in whose frame they are written.
  void add(Numbers &numbers, std::vector<WeakTerm> terms, Ends ends,
           std::optional<int> frame = std::nullopt, const BoundaryPart *part = nullptr);
  void add_part(const WeakForm &form, const BoundaryPart &part);
  void add_load(const Load &load, const WeakTerm &term, const BoundaryPart *part);

  MeshOrigin origin;
  /// By edge: between any two elements, and between two cells of the domain.
  std::array<Numbers, 6> between_elements, between_cells;
  std::deque<OnBoundary> on_boundary;
  /// By cell of the domain.
  std::map<std::size_t, Numbers> loads;
};

/// By the number of variables. FE_Q is well-conditioned up to the degree 16, but in a box the
/// matrix of one cell grows as the sixth power of the degree.
inline constexpr ByAxis<unsigned int> highest_element_degree{16, 16, 8};

} // namespace ultradeal::internal
