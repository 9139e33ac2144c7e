#pragma once

#include "dealii/parameters/assignments.h"

namespace dealii {
class ParameterHandler;
}

namespace ultradeal::internal {

/// Has deal.II's own reader read a file, from the decoded texts. Returns whether it takes the file.
bool read_with_deal_ii(dealii::ParameterHandler &prm, const FileContents &contents);

} // namespace ultradeal::internal
