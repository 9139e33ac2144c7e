#pragma once

#include <ultradeal/solution_base.h>

#include <filesystem>

/// Each file is written whole or not at all; a failure throws ExcOutputFailed. The solution is
/// sampled on an even grid that is fine enough to show it: in a VTU file, one for each patch.
namespace ultradeal {

/// For ParaView or VisIt, in single precision.
template <typename Number>
void write_vtu(const SolutionBase<Number> &solution, const std::filesystem::path &file);

/// A header, and then a line for each point, with all digits.
template <typename Number>
void write_csv(const SolutionBase<Number> &solution, const std::filesystem::path &file);

/// A picture of the real part, and of a spectral solution's coefficients and patches.
template <typename Number>
void write_svg(const SolutionBase<Number> &solution, const std::filesystem::path &file,
               const std::string &title = "");

} // namespace ultradeal
