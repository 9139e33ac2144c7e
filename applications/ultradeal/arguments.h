#pragma once

#include <string>
#include <vector>

namespace ultradeal::command {

struct Arguments {
  /// solve, compare, sweep, evaluate, template, help or version.
  std::string command;
  std::string file;
  /// The words after the file.
  std::vector<std::string> rest;
  std::vector<std::string> overrides;
  /// 0 for one on each core.
  unsigned int n_threads = 0;
};

/// Throws an InputError at a mistake.
Arguments parse_arguments(const std::vector<std::string> &words);

extern const char *const help_text;

} // namespace ultradeal::command
