#pragma once

#include "iteration/back_end.h"
#include "model/edge_powers.h"
#include <deque>

namespace ultradeal::internal {

/// How far a solution is from meeting an equation or a condition.
struct Defect {
  /// The largest residual, relative to the size of the terms.
  double relative = 0;
  /// The least relative error of the solution that could leave such a residual, by Bernstein's
  /// and Markov's bounds on the derivatives of a polynomial.
  double implied_error = 0;

  void include(const Defect &other) {
    relative = std::max(relative, other.relative);
    implied_error = std::max(implied_error, other.implied_error);
  }
};

struct Defects {
  Defect equations, conditions;
  double implied_error() const {
    return std::max(equations.implied_error, conditions.implied_error);
  }
};

/// A function to be checked.
template <typename Scalar>
struct Candidate {
  const Mesh &mesh;
  const Field<Scalar> &field;
  /// By unknown.
  Vector<double> scales;
  /// The vertices whose neighbourhoods are left out.
  const std::vector<bool> &is_singular;
  Scalar eigenvalue = 0;
  /// Whether it is to solve a linear problem with all the data left out.
  bool is_homogeneous = false;
  /// For a model with a time. The field's components are then the unknowns and each of their
  /// derivatives in time, one of which can magnify an error by `rate`.
  double time = 0, rate = 0;
};

/// Checks that do not depend on the discretisation: they put a solution into the user's own
/// expressions, at points off its grid and at the peaks and poles that the formulas show.
class DefectCheck {
public:
  /// It refers to the model.
  explicit DefectCheck(const Model &model);

  template <typename Scalar>
  Defects everywhere(const Candidate<Scalar> &candidate) const;

  /// For each patch, the implied error on the boundary and at such peaks and poles.
  template <typename Scalar>
  std::vector<Coordinates> by_patch(const Candidate<Scalar> &candidate) const;

  /// The errors that these cause show in no defect.
  const std::vector<EdgePower> &edge_powers() const { return powers; }

private:
  struct Item {
    const Residual *residual;
    /// Null for an equation.
    const BoundaryPart *part;
    Grid landmarks;
    bool is_prescribed = false;
    /// On mapped cells: where the landmarks lie, by cell.
    std::multimap<std::size_t, std::array<double, 2>> places = {};
  };

  /// With derivatives by the cells' own coordinates.
  void add_mapped(const Expression &e, const Residual &stated, const BoundaryPart *part,
                  bool is_prescribed);
  std::vector<Grid> grids_on(const Item &item, const Mesh &mesh, const Patch &patch,
                             bool only_landmarks) const;

  /// By patch.
  template <typename Scalar>
  std::vector<Defect> check(const Item &item, const Candidate<Scalar> &candidate,
                            bool only_landmarks) const;

  const Model &model;
  std::vector<EdgePower> powers;
  std::vector<Item> items;
  std::deque<Residual> pulled;
};

} // namespace ultradeal::internal
