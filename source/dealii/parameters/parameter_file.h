#pragma once

#include "dealii/parameters/assignments.h"
#include "dealii/parameters/entries.h"

#include <memory>

namespace ultradeal::internal {

/// The command's parameters, in a ParameterHandler. deal.II's own reader rejects or misreads
/// files as people save and type them, so they are read here and then set entry by entry. A
/// file that deal.II takes too, but with other values, is refused.
class ParameterFile {
public:
  /// `overrides` have the form "Solver/Tolerance=1e-8". Throws a FileError.
  ParameterFile(std::string_view bytes, std::filesystem::path file,
                const std::vector<std::string> &overrides = {});
  ParameterFile(const ParameterFile &) = delete;
  ParameterFile &operator=(const ParameterFile &) = delete;
  ~ParameterFile();

  /// It refers to this object.
  Values values() const;

  const std::filesystem::path &path() const { return file; }

  /// The decoded text, followed by that of included files and by the overrides.
  const std::string &text() const { return texts; }

  /// The whole message for an error in an entry: file, line, entry, cause and excerpt.
  std::string explain(const InputError &error) const;

private:
  void record(const Assignment &assignment, const std::string &entry);
  void store(dealii::ParameterHandler &handler, const std::string &entry) const;
  void compare_with_deal_ii(const FileContents &contents) const;

  std::filesystem::path file;
  std::string texts;
  std::unique_ptr<dealii::ParameterHandler> prm;
  /// By the declared path.
  std::map<std::string, Assignment> assignments;
};

} // namespace ultradeal::internal
