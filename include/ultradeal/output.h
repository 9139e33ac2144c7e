#pragma once

#include <ultradeal/box_solution.h>

#include <filesystem>

/// Each file is written whole or not at all; a failure throws ExcOutputFailed. The solution is
/// sampled on an even grid that is fine enough to show it: in a VTU file, one for each patch.
namespace ultradeal {

/// For ParaView or VisIt, in single precision.
template <typename Number>
void write_vtu(const SolutionBase<Number> &solution, const std::filesystem::path &file);

/// A VTU file for each of the times, and an index of them that ParaView opens, such as heat.pvd for
/// heat_0000.vtu and on. The solution has a time, or t is one of its two variables.
template <typename Number>
void write_vtu_series(const Solution<Number> &solution, const std::vector<double> &times,
                      const std::filesystem::path &index);

/// A report's history: as JSON, CSV or an SVG plot, as the file's extension says.
void write_history(const Report &report, const std::filesystem::path &file);

/// A header, and then a line for each point, with all digits.
template <typename Number>
void write_csv(const SolutionBase<Number> &solution, const std::filesystem::path &file);

/// A picture of the real part, and of a spectral solution's coefficients and patches. A run on an
/// interval is shown whole, and any other at its present time.
template <typename Number>
void write_svg(const SolutionBase<Number> &solution, const std::filesystem::path &file,
               const std::string &title = "");

/// The same in three variables. The picture shows a slice across each of them.
template <typename Number>
void write_vtu(const BoxSolution<Number> &solution, const std::filesystem::path &file) {
  write_vtu(solution.carrier(), file);
}
template <typename Number>
void write_vtu_series(const BoxSolution<Number> &solution, const std::vector<double> &times,
                      const std::filesystem::path &index) {
  write_vtu_series(solution.carrier(), times, index);
}
template <typename Number>
void write_csv(const BoxSolution<Number> &solution, const std::filesystem::path &file) {
  write_csv(solution.carrier(), file);
}
template <typename Number>
void write_svg(const BoxSolution<Number> &solution, const std::filesystem::path &file,
               const std::string &title = "") {
  write_svg(solution.carrier(), file, title);
}

} // namespace ultradeal
