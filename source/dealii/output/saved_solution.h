#pragma once

#include "dealii/solution_data.h"

#include <filesystem>
#include <variant>

/// The HDF5 file of a solution. doc/command.md gives its layout.
namespace ultradeal::internal {

inline constexpr int format_version = 2;

template <typename Number>
void save_solution(const SolutionRecord<Number> &record, const std::filesystem::path &file);

using AnySolution = std::variant<SolutionRecord<double>, SolutionRecord<Complex>>;

/// From a file's bytes. Throws an InputError if they are truncated, damaged, foreign or newer.
AnySolution decode_solution(const std::string &bytes);

AnySolution load_any_solution(const std::filesystem::path &file);

/// Throws an InputError unless it has three variables just if `is_box`.
template <typename Number>
SolutionRecord<Number> load_solution(const std::filesystem::path &file, bool is_box);

} // namespace ultradeal::internal
