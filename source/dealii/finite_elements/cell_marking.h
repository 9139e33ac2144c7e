#pragma once

#include "dealii/finite_elements/domain_triangulation.h"

#include <deal.II/fe/fe_series.h>

namespace ultradeal::internal {

/// Chooses the cells to refine with deal.II's estimators, as its tutorials step-6 and step-27 do:
/// by Kelly's indicator, and between h and p by the decay of Legendre coefficients. It refers to
/// the triangulation.
template <int Dim>
class CellMarking {
public:
  CellMarking(DomainTriangulation<Dim> &mesh, unsigned int highest_degree);

  /// Refines the triangulation for some functions on its patches, whose unknowns have these scales.
  /// Returns whether any cell has changed.
  template <typename Scalar>
  bool refine(const std::vector<FieldPointer<Scalar>> &fields, const Vector<double> &scales);

private:
  /// One real part of one unknown, from its values at the nodes of each patch.
  using NodeValues = std::function<Matrix<double>(std::size_t patch, const Grid &nodes)>;

  dealii::Vector<double> as_vector(const NodeValues &values) const;
  bool refine_for(const std::vector<NodeValues> &parts);
  void choose_degrees(const std::vector<dealii::Vector<double>> &vectors,
                      const std::vector<dealii::Vector<float>> &errors);

  DomainTriangulation<Dim> &mesh;
  /// The estimators read each unknown by itself.
  ElementCollection<Dim> elements;
  dealii::DoFHandler<Dim> dofs;
  std::optional<dealii::FESeries::Legendre<Dim>> legendre;
};

} // namespace ultradeal::internal
