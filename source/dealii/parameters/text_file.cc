#include "dealii/parameters/text_file.h"

#include "expression/input_error.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <fstream>
#include <locale>

namespace ultradeal::internal {

namespace {

using namespace std::literals;

constexpr std::array blanks{" "sv,      "\t"sv,     "\n"sv,     "\r"sv,     "\f"sv,     "\v"sv,
                            "\u00a0"sv, "\u2009"sv, "\u200b"sv, "\u202f"sv, "\u3000"sv, "\ufeff"sv};

/// To UTF-8; nothing if the bytes are not valid in the encoding.
std::optional<std::string> convert(std::string_view bytes, const char *encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1)
    throw std::runtime_error(fmt::format("this system cannot decode {}", encoding));
  std::string input(bytes);
  std::string output(3 * bytes.size(), '\0');
  char *in = input.data();
  char *out = output.data();
  std::size_t in_left = input.size();
  std::size_t out_left = output.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  output.resize(output.size() - out_left);
  return in_left == 0 ? std::optional(output) : std::nullopt;
}

/// By the byte-order mark, or by the zeros beside a first ASCII character.
const char *wide_encoding(std::string_view bytes) {
  const auto is_zero = [&](std::size_t k) { return k < bytes.size() && bytes[k] == '\0'; };
  if (is_zero(2) && is_zero(3))
    return "UTF-32LE";
  if (is_zero(0) && is_zero(1))
    return "UTF-32BE";
  if (bytes.starts_with("\xff\xfe") || is_zero(1))
    return "UTF-16LE";
  return bytes.starts_with("\xfe\xff") || is_zero(0) ? "UTF-16BE" : nullptr;
}

std::size_t blank_at_start(std::string_view text) {
  const auto *found =
      std::ranges::find_if(blanks, [&](std::string_view blank) { return text.starts_with(blank); });
  return found == blanks.end() ? 0 : found->size();
}

} // namespace

bool is_utf8(std::string_view bytes) {
  // The C library lets code points beyond Unicode's through.
  const auto is_beyond = [](unsigned char a, unsigned char b) {
    return a > 0xf4 || (a == 0xf4 && b > 0x8f);
  };
  return convert(bytes, "UTF-8") && std::ranges::adjacent_find(bytes, is_beyond) == bytes.end();
}

std::string read_bytes(const std::filesystem::path &file, std::size_t limit) {
  std::error_code ignored;
  if (std::filesystem::is_directory(file, ignored))
    throw InputError("'{}' is a directory, not a file.", file.string());
  std::ifstream in(file, std::ios::binary);
  if (!in)
    throw InputError("cannot read '{}': {}.", file.string(), std::strerror(errno));
  const std::uintmax_t size = std::filesystem::file_size(file, ignored);
  const bool is_too_long = !ignored && size > limit;
  std::string bytes;
  std::array<char, 1 << 16> buffer{};
  while (!is_too_long && bytes.size() <= limit &&
         in.read(buffer.data(), buffer.size()).gcount() > 0)
    bytes.append(buffer.data(), in.gcount());
  if (is_too_long || bytes.size() > limit)
    throw InputError("'{}' is larger than the limit of {} MB.", file.string(), limit / 1'000'000);
  if (in.bad())
    throw InputError("cannot read '{}' to its end.", file.string());
  return bytes;
}

std::string decode_text(std::string_view bytes) {
  std::optional<std::string> text;
  if (const char *encoding = wide_encoding(bytes))
    text = convert(bytes, encoding);
  else
    text = is_utf8(bytes) ? std::string(bytes)
                          : convert(bytes.substr(bytes.starts_with("\ufeff") ? 3 : 0), "CP1252");
  if (!text || text->find('\0') != std::string::npos)
    throw InputError("this is not a text file in UTF-8, UTF-16 or Windows-1252.");

  std::string_view rest = *text;
  rest.remove_prefix(rest.starts_with("\ufeff") ? 3 : 0);
  rest.remove_suffix(rest.ends_with('\x1a') ? 1 : 0); // The end-of-file mark of DOS.
  std::string lines;
  while (!rest.empty()) {
    std::size_t length = 0;
    for (const std::string_view end :
         {"\r\r\n"sv, "\r\n"sv, "\r"sv, "\u0085"sv, "\u2028"sv, "\u2029"sv})
      if (length == 0 && rest[0] == end[0] && rest.starts_with(end))
        length = end.size();
    lines += length > 0 ? '\n' : rest[0];
    rest.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return lines;
}

std::string printable(std::string_view text) {
  const bool is_valid = is_utf8(text);
  std::string result(text);
  for (char &c : result)
    if (const auto byte = static_cast<unsigned char>(c);
        (byte < ' ' && c != '\n') || byte == 0x7f || (byte > 0x7f && !is_valid))
      c = c == '\t' ? ' ' : '?';
  return result;
}

std::string_view trimmed(std::string_view text) {
  while (const std::size_t length = blank_at_start(text))
    text.remove_prefix(length);
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view blank : blanks)
      text.remove_suffix(text.ends_with(blank) ? blank.size() : 0);
  }
  return text;
}

std::string folded(std::string_view name) {
  std::string result;
  for (std::string_view rest = trimmed(name); !rest.empty();) {
    const std::size_t blank = blank_at_start(rest);
    if (blank == 0)
      result += std::tolower(rest[0], std::locale::classic());
    else if (result.back() != ' ')
      result += ' ';
    rest.remove_prefix(std::max<std::size_t>(blank, 1));
  }
  return result;
}

} // namespace ultradeal::internal
