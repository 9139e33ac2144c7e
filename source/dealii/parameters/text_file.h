#pragma once

#include <filesystem>
#include <string>

namespace ultradeal::internal {

/// All the bytes of a file. Throws an InputError if it cannot be read or is longer than `limit`.
std::string read_bytes(const std::filesystem::path &file, std::size_t limit);

/// Text as UTF-8 with \n for each line end. It may be UTF-8, UTF-16 or UTF-32, with a byte-order
/// mark or without; anything else is taken for Windows-1252.
std::string decode_text(std::string_view bytes);

/// Valid UTF-8 without control characters, for a message or a picture.
std::string printable(std::string_view text);

std::string_view trimmed(std::string_view text);

/// In lower case and with single spaces, for comparing names as people type them.
std::string folded(std::string_view name);

bool is_utf8(std::string_view bytes);

} // namespace ultradeal::internal
