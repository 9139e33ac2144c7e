#pragma once

#include "expression/parser/scope.h"
#include "outline/coarse_mesh.h"

namespace ultradeal::internal {

/// Those of GridGenerator::generate_from_name_and_arguments that make a mesh in the plane.
std::vector<std::string> generator_names();

/// The arguments are in deal.II's form, but each number may be a constant expression. They are
/// checked first, since deal.II checks them in its debug mode only, and then aborts.
CoarseMesh generate_mesh(const std::string &name, const std::string &arguments, Scope scope);

} // namespace ultradeal::internal
