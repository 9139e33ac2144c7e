#pragma once

#include "support/scratch.h"

#include <fmt/core.h>
#include <gmock/gmock.h>
#include <nlohmann/json.hpp>
#include <sys/wait.h>

namespace ultradeal::testing {

using ::testing::HasSubstr;
using Json = nlohmann::json;

inline const std::string examples = ULTRADEAL_SOURCE_DIR "/applications/examples/";

struct Result {
  int status;
  std::string out, err;
  Json json() const { return Json::parse(out); }
};

/// Runs the built programs in a scratch directory.
class Shell : public ::testing::Test {
protected:
  Result run(const std::string &command) const {
    const int status =
        std::system(fmt::format("cd '{}' && PATH='{}':$PATH && ({}) >.out 2>.err </dev/null",
                                scratch.path.string(), ULTRADEAL_BINARY_DIR "/bin", command)
                        .c_str());
    return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, contents_of(scratch / ".out"),
            contents_of(scratch / ".err")};
  }

  Scratch scratch;
};

inline double probe(const Json &report, int k = 0) {
  return report.at("probes").at(k).at("values").at("u");
}

} // namespace ultradeal::testing
