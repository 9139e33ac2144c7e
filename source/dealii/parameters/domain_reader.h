#pragma once

#include "dealii/parameters/entries.h"
#include "expression/parser/scope.h"

#include <ultradeal/problem.h>

namespace ultradeal::internal {

/// What Variables, Time and Initial say of a problem's variables.
struct StatedVariables {
  explicit StatedVariables(const Values &values);

  /// Without a time that stands beside them. Ordinary differential equations have t as theirs.
  std::vector<std::string> names;
  bool has_time = false;
  /// Whether the last two numbers of the Domain are the start and the end of that time.
  bool is_time_in_domain = false;
};

/// A problem with the domain that Domain or Mesh gives, and its time, and nothing else yet.
Problem read_domain(const Values &values, Scope &scope, const StatedVariables &variables);

} // namespace ultradeal::internal
