#pragma once

#include "outline/coarse_mesh.h"

#include <deal.II/grid/tria.h>

namespace ultradeal::internal {

/// The coarse cells of a mesh, with the curves of their manifolds.
CoarseMesh coarse_mesh_of(const dealii::Triangulation<2> &mesh);

/// From the active faces that bound a mesh or part its materials. Collective.
Outline outline_of(const dealii::Triangulation<2> &mesh);

/// Runs a function of deal.II, and turns its exceptions into an InputError that starts with
/// `context`.
void with_deal_ii_errors(const std::string &context, const std::function<void()> &work);

} // namespace ultradeal::internal
