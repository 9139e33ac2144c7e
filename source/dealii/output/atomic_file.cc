#include "dealii/output/atomic_file.h"

#include <ultradeal/exceptions.h>

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cstring>
#include <fstream>
#include <random>

namespace ultradeal::internal {

namespace {

[[noreturn]] void fail(const std::filesystem::path &target, int error) {
  throw ExcOutputFailed(fmt::format("cannot write '{}': {}.", target.string(),
                                    std::strerror(error != 0 ? error : EIO)));
}

/// A new, hidden file, which is removed unless it has been renamed.
class TemporaryFile {
public:
  TemporaryFile(const std::filesystem::path &directory, const std::filesystem::path &target)
      : path(directory / fmt::format(".ultradeal-{}-{:x}.part", getpid(), std::random_device()())),
        descriptor(open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666)) {
    if (descriptor < 0)
      fail(target, errno);
  }
  TemporaryFile(const TemporaryFile &) = delete;
  TemporaryFile &operator=(const TemporaryFile &) = delete;
  ~TemporaryFile() {
    close(descriptor);
    unlink(path.c_str());
  }

  std::filesystem::path path;
  int descriptor;
};

} // namespace

void write_atomically(const std::filesystem::path &file,
                      const std::function<void(std::ostream &)> &write) {
  const TemporaryFile temporary(file.parent_path(), file);
  errno = 0;
  std::ofstream out(temporary.path, std::ios::binary);
  out.imbue(std::locale::classic());
  try {
    write(out);
  } catch (const std::exception &) {
    if (out) // Otherwise the writer has only noticed the failure that is reported below.
      throw;
  }
  out.close();
  if (!out || fsync(temporary.descriptor) != 0 ||
      std::rename(temporary.path.c_str(), file.c_str()) != 0)
    fail(file, errno);
}

void prepare_directory(const std::filesystem::path &directory) {
  std::error_code error;
  std::filesystem::create_directories(directory, error);
  if (error)
    fail(directory, error.value());
  const TemporaryFile trial(directory, directory);
}

} // namespace ultradeal::internal
