#pragma once

#include <filesystem>
#include <functional>
#include <ostream>

namespace ultradeal::internal {

/// Writes beside the file, flushes to the disk, and renames, so that a full disk or a killed run
/// leaves an earlier file intact. Throws ExcOutputFailed.
void write_atomically(const std::filesystem::path &file,
                      const std::function<void(std::ostream &)> &write);

/// Creates the directory if need be, and throws ExcOutputFailed unless files can be made in it.
void prepare_directory(const std::filesystem::path &directory);

} // namespace ultradeal::internal
