#pragma once

#include "model/loads.h"
#include "patches/space.h"

#include <deque>

namespace ultradeal::internal {

/// An unknown, or the test function of its equation, as an integral reads it in each variable.
struct Operand {
  unsigned int unknown;
  std::array<Reading, 2> readings;
  double factor = 1;
};

/// Integrands and their test functions: over a patch, one of its edges, or one of its corners.
struct Integral {
  Residual residual;
  /// By axis: the end on which it lies, or none if it spans the patch.
  Ends ends;
  /// For each of the residual's terms and leaves.
  std::vector<Operand> tests, leaves;
  bool is_condition;
};

/// All the integrals of a model's weak form and of its conditions. It refers to the model.
class Integrals {
public:
  explicit Integrals(const Model &model);

  /// The numbers of those that a patch has.
  std::vector<std::size_t> on_patch(const Patch &patch,
                                    const std::array<const BoundaryPart *, 4> &parts) const;

  const Model &model;
  WeakForm form;
  /// The first is the one over the patch.
  std::deque<Integral> all;
  /// Term k is the source of BackEnd::response() in equation k. No patch has it among its own.
  std::size_t generic_load;

private:
  using Numbers = std::vector<std::size_t>;
  struct OnBoundary {
    Numbers on_edge;
    /// Where another patch continues the edge, and at a free corner.
    std::array<Numbers, 2> on_ends;
  };

  /// Adds nothing for no terms. Returns the new integral, if there is one.
  Integral *add(Numbers &numbers, const std::vector<WeakTerm> &terms, Ends ends,
                const std::string &entry = "Problem/Equation");
  /// The same for terms whose derivatives are those in the plane, or in the frame of an edge.
  Integral *add_from_plane(Numbers &numbers, const std::vector<WeakTerm> &terms, Ends ends,
                           std::optional<int> frame = std::nullopt,
                           const std::string &entry = "Problem/Equation");
  void add_transmissions(int edge);
  /// Gives a load's integral, the last one added, to its cells.
  void place(const Load &load);
  void add_fluxes(const BoundaryPart &part, const std::vector<WeakTerm> &twists,
                  OnBoundary &numbers);
  void add_conditions(const BoundaryPart &part, OnBoundary &numbers);

  /// By edge: between any two patches, and between two cells.
  std::array<Numbers, 4> between_patches, between_cells;
  std::vector<OnBoundary> on_boundary;
  /// By cell: the deltas on its edges and corners.
  std::map<std::size_t, Numbers> loads;
};

/// The factor from a remote trace to the leaf that it stands for.
double unit_of(const Leaf &remote, const Range &range, int axis);

} // namespace ultradeal::internal
