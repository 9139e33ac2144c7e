#include "expression/parser/lexer.h"

#include <algorithm>
#include <array>
#include <charconv>

namespace ultradeal::internal {

namespace {

struct Spelling {
  std::string_view written, plain;
};

// clang-format off
/// Longer spellings come first.
const std::vector<Spelling> symbols{
  {"**", "^"}, {"<=", "<="}, {">=", ">="}, {"==", "=="}, {"!=", "!="}, {"&&", "&&"}, {"||", "||"},
  {"&", "&&"}, {"|", "||"}, {"+", "+"}, {"-", "-"}, {"*", "*"}, {"/", "/"}, {"^", "^"}, {"(", "("},
  {")", ")"}, {"[", "["}, {"]", "]"}, {",", ","}, {";", ";"}, {"=", "="}, {"<", "<"}, {">", ">"}, {"?", "?"}, {":", ":"},
  {"−", "-"}, {"–", "-"}, {"—", "-"}, {"‐", "-"}, {"‑", "-"}, {"×", "*"}, {"·", "*"}, {"⋅", "*"},
  {"∙", "*"}, {"∗", "*"}, {"÷", "/"}, {"∕", "/"}, {"⁄", "/"}, {"≤", "<="}, {"≥", ">="}, {"≠", "!="}};

const std::vector<Spelling> spaces{
  {" ", ""}, {"\t", ""}, {"\n", ""}, {"\r", ""}, {"\u00a0", ""}, {"\u2002", ""}, {"\u2003", ""},
  {"\u2007", ""}, {"\u2009", ""}, {"\u200a", ""}, {"\u200b", ""}, {"\u202f", ""}, {"\u3000", ""},
  {"\ufeff", ""}};

const std::vector<Spelling> superscripts{
  {"⁰", "0"}, {"¹", "1"}, {"²", "2"}, {"³", "3"}, {"⁴", "4"}, {"⁵", "5"}, {"⁶", "6"}, {"⁷", "7"},
  {"⁸", "8"}, {"⁹", "9"}, {"⁻", "-"}};

const std::vector<Spelling> greek{
  {"α", "alpha"}, {"β", "beta"}, {"γ", "gamma"}, {"δ", "delta"}, {"ε", "epsilon"}, {"ϵ", "epsilon"},
  {"ζ", "zeta"}, {"η", "eta"}, {"θ", "theta"}, {"ϑ", "theta"}, {"ι", "iota"}, {"κ", "kappa"},
  {"λ", "lambda"}, {"μ", "mu"}, {"µ", "mu"}, {"ν", "nu"}, {"ξ", "xi"}, {"ο", "omicron"}, {"π", "pi"},
  {"ρ", "rho"}, {"σ", "sigma"}, {"τ", "tau"}, {"υ", "upsilon"}, {"φ", "phi"}, {"ϕ", "phi"},
  {"χ", "chi"}, {"ψ", "psi"}, {"ω", "omega"}, {"Γ", "Gamma"}, {"Δ", "Delta"}, {"Θ", "Theta"},
  {"Λ", "Lambda"}, {"Ξ", "Xi"}, {"Π", "Pi"}, {"Σ", "Sigma"}, {"Φ", "Phi"}, {"Ψ", "Psi"},
  {"Ω", "Omega"}, {"ħ", "hbar"}};
// clang-format on

bool is_digit(char c) {
  return c >= '0' && c <= '9';
}
bool is_letter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
}

class Lexer {
public:
  explicit Lexer(std::string_view text) : text(text) {}

  std::vector<Token> run() {
    while (position < text.size()) {
      start = position;
      if (is_digit(peek()) || (peek() == '.' && is_digit(peek(1))))
        read_number();
      else if (const std::string name = read_name(); !name.empty())
        add(Token::Type::name, name);
      else if (const Spelling *symbol = take(symbols))
        add(Token::Type::symbol, std::string(symbol->plain));
      else if (take(spaces) == nullptr && !read_superscript())
        reject_character();
    }
    start = position;
    add(Token::Type::end, "");
    return std::move(tokens);
  }

private:
  char peek(std::size_t ahead = 0) const {
    return position + ahead < text.size() ? text[position + ahead] : '\0';
  }

  const Spelling *take(const std::vector<Spelling> &table) {
    for (const Spelling &spelling : table)
      if (peek() == spelling.written[0] && text.substr(position).starts_with(spelling.written)) {
        position += spelling.written.size();
        return &spelling;
      }
    return nullptr;
  }

  void add(Token::Type type, std::string plain, double number = 0) {
    tokens.push_back({type, std::move(plain), number, {start, position}});
  }

  void add_number(const std::string &digits) {
    double number = 0;
    const char *end = digits.data() + digits.size();
    const auto result = std::from_chars(digits.data(), end, number);
    if (result.ec == std::errc::result_out_of_range)
      throw InputError("this number is out of range.").at({start, position});
    if (result.ec != std::errc() || result.ptr != end)
      throw InputError("this is not a number.").at({start, position});
    add(Token::Type::number, digits, number);
  }

  void read_number() {
    std::string digits;
    while (is_digit(peek()) || peek() == '.')
      digits += text[position++];
    if (const std::size_t mantissa_end = position; peek() == 'e' || peek() == 'E') {
      ++position;
      const Spelling *sign = take(symbols);
      if (is_digit(peek()) && (sign == nullptr || sign->plain == "-" || sign->plain == "+")) {
        digits.append("e").append(sign != nullptr ? sign->plain : "");
        while (is_digit(peek()))
          digits += text[position++];
      } else {
        position = mantissa_end;
      }
    }
    add_number(digits);
  }

  std::string read_name() {
    std::string name;
    for (;;)
      if (is_letter(peek()) || (is_digit(peek()) && !name.empty()))
        name += text[position++];
      else if (const Spelling *letter = take(greek))
        name += letter->plain;
      else
        return name;
  }

  bool read_superscript() {
    std::string digits;
    while (const Spelling *digit = take(superscripts))
      digits += digit->plain;
    if (digits.empty())
      return false;
    add(Token::Type::symbol, "^");
    add_number(digits);
    return true;
  }

  [[noreturn]] void reject_character() {
    const auto first = static_cast<unsigned char>(text[position++]);
    while ((static_cast<unsigned char>(peek()) & 0xc0U) == 0x80U && position < start + 4)
      ++position;
    const std::string_view character = text.substr(start, position - start);
    if (first < ' ' || first == 0x7f)
      throw InputError("unexpected control character {:#04x}.", first).at({start, position});
    std::string_view hint;
    if (std::string_view("{}").find(character) != std::string_view::npos)
      hint = " Only round brackets group.";
    else if (character == "'" || character == "′" || character == "∂" || character == "∇")
      hint = " Write derivatives as u_x, diff(u, x) or lap(u).";
    throw InputError("unexpected character '{}'.{}", character, hint).at({start, position});
  }

  std::string_view text;
  std::size_t start = 0, position = 0;
  std::vector<Token> tokens;
};

} // namespace

std::vector<Token> tokenise(std::string_view text) {
  return Lexer(text).run();
}

} // namespace ultradeal::internal
