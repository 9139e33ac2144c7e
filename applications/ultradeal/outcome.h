#pragma once

#include "dealii/output/report_json.h"
#include "dealii/parameters/parameter_file.h"

namespace ultradeal::command {

using internal::Json;

/// What a command has to say: the object for --json, and the same for people.
struct Outcome {
  Json json;
  std::string text = {};
  /// Whether an exception cut the work short.
  bool is_fault = false;

  int exit_status() const;
};

/// The outcome of `work`, or of the exception that it throws. The file, if there is one yet,
/// gives errors their line.
Outcome guarded(const internal::ParameterFile *file, const std::function<Outcome()> &work);

/// The lines for standard error: the warnings, and the message if there is one.
std::string complaints(const Json &json, const std::string &prefix = "");

/// A number or [re, im], with all its digits; or a dash for none.
std::string value_text(const Json &value);

/// In parentheses.
std::string point_text(const Json &point);

/// A solve's report, with its probes and files.
std::string report_text(const Json &json);

/// A line for each probe.
std::string probes_text(const Json &probes);

/// Shows one line of progress on standard error, if that is a terminal. An empty one erases it.
void show_progress(const std::string &line);

} // namespace ultradeal::command
