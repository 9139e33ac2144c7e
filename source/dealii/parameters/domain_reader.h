#pragma once

#include "dealii/parameters/entries.h"
#include "expression/parser/scope.h"

#include <ultradeal/problem.h>

namespace ultradeal::internal {

/// A problem with the domain that Domain or Mesh gives, and nothing else yet.
Problem read_domain(const Values &values, Scope &scope, const std::vector<std::string> &variables);

} // namespace ultradeal::internal
