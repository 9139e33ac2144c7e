#pragma once

#include "charts/field.h"
#include "geometry/mesh.h"
#include "model/model.h"

namespace ultradeal::internal {

/// A real linear model on one mesh, factored once for any values on an interface. The interface is
/// some parts of the boundary, whose conditions prescribe all the unknowns of the second order. The
/// polynomials there are given by a *trace*: their values at the ends of the patches' edges, and
/// their further coefficients. It refers to the model.
class OpenPatches {
public:
  OpenPatches(const Model &model, const Mesh &mesh, const std::vector<bool> &is_interface);
  OpenPatches(const OpenPatches &) = delete;
  OpenPatches &operator=(const OpenPatches &) = delete;
  ~OpenPatches();

  /// One unknown on an edge of a patch on the interface.
  struct EdgeValues {
    unsigned int unknown;
    /// Of its coefficients in the trace, with the two ends first. An end that another part of the
    /// boundary prescribes has none, but a value.
    std::vector<std::optional<Index>> places;
    std::array<double, 2> fixed_ends;
  };
  struct Edge {
    std::size_t patch;
    int edge;
    /// From the coefficients to Legendre's.
    Matrix<double> to_legendre;
    std::vector<EdgeValues> values;
  };

  const std::vector<Edge> &edges() const { return all_edges; }
  Index trace_size() const { return std::ssize(dofs); }

  /// The coefficients of the solution with this trace, and with or without the model's own data.
  Vector<double> solve(const Vector<double> &trace, bool with_data);
  /// For such a solution: the flux through the interface, tested with each function of the trace.
  Vector<double> reactions(const Vector<double> &solution, bool with_data) const;
  Field<double> field(const Vector<double> &solution) const;
  /// See DiscreteProblem.
  const Matrix<double> &term_sizes() const;

private:
  struct Discretisation;
  void add_edge(std::size_t patch, int edge, const std::set<Index> &fixed,
                std::map<Index, Index> &places);

  std::unique_ptr<Discretisation> own;
  std::vector<Edge> all_edges;
  /// By entry of the trace: its global unknown.
  std::vector<Index> dofs;
};

} // namespace ultradeal::internal
