#pragma once

#include "algebra/types.h"

#include <memory>
#include <mutex>
#include <string>

namespace ultradeal::internal {

/// An HDF5 file in memory, with named arrays and texts at its root. All of it carries checksums.
/// Reading throws an InputError. HDF5 is not thread-safe, so only one exists at a time.
class Hdf5Image {
public:
  /// Empty, for writing.
  Hdf5Image();
  /// For reading.
  explicit Hdf5Image(const std::string &bytes);
  Hdf5Image(const Hdf5Image &) = delete;
  Hdf5Image &operator=(const Hdf5Image &) = delete;
  ~Hdf5Image();

  void write_attribute(const char *name, int value);
  void write_text(const char *name, const std::string &text);
  template <typename Scalar>
  void write_matrix(const char *name, const Matrix<Scalar> &matrix);

  /// Closes the file, and returns what a file on disk would hold.
  std::string finish();

  bool has_attribute(const char *name) const;
  int read_attribute(const char *name) const;
  std::string read_text(const char *name) const;
  bool is_complex_matrix(const char *name) const;
  template <typename Scalar>
  Matrix<Scalar> read_matrix(const char *name) const;

  struct State;

private:
  std::unique_lock<std::mutex> lock;
  std::unique_ptr<State> state;
};

} // namespace ultradeal::internal
