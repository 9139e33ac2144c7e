#include "outcome.h"

#include <ultradeal/solution.h>

#include "dealii/parameters/text_file.h"

#include <fmt/format.h>
#include <unistd.h>

#include <iostream>
#include <sstream>

namespace ultradeal::command {

namespace {

Outcome failure(const char *status, const std::string &message) {
  return {{{"status", status}, {"message", message}}, "", true};
}

} // namespace

int Outcome::exit_status() const {
  const std::array statuses{"resolved", "failed", "invalid", "unresolved", "singular"};
  return static_cast<int>(std::ranges::find(statuses, json.value("status", "resolved")) -
                          statuses.begin());
}

Outcome guarded(const internal::ParameterFile *file, const std::function<Outcome()> &work) {
  const auto invalid = [&](const internal::InputError &error) {
    return failure("invalid", file != nullptr ? file->explain(error) : error.what());
  };
  try {
    return work();
  } catch (const internal::InputError &error) {
    return invalid(error);
  } catch (const ExcInvalidInput &error) {
    return invalid(internal::InputError("{}", error.cause).in(error.entry));
  } catch (const ExcSingular &error) {
    return failure("singular", error.what());
  } catch (const ExcUnresolved &error) {
    return failure("unresolved", error.what());
  } catch (const ExcOutputFailed &error) {
    return failure("failed", error.what());
  } catch (const std::bad_alloc &) {
    return failure("failed", "memory ran out. Lower the Size or the Maximum size.");
  } catch (const dealii::ExceptionBase &error) {
    std::ostringstream info;
    error.print_info(info);
    return failure("failed",
                   fmt::format("internal fault in deal.II: {}", internal::trimmed(info.str())));
  } catch (const std::exception &error) {
    return failure("failed", fmt::format("internal fault: {}", error.what()));
  }
}

std::string complaints(const Json &json, const std::string &prefix) {
  std::string text;
  for (const Json &warning : json.value("warnings", Json::array()))
    text += fmt::format("{}warning: {}\n", prefix, warning.get<std::string>());
  if (const std::string message = json.value("message", ""); !message.empty())
    text += fmt::format("{}{}{}\n", prefix,
                        json["status"] == "invalid" ? "" : json["status"].get<std::string>() + ": ",
                        message);
  return internal::printable(text);
}

std::string value_text(const Json &value) {
  if (value.is_null())
    return "-";
  if (!value.is_array())
    return fmt::to_string(value.get<double>());
  const double imaginary = value[1];
  return fmt::format("{} {} {}i", value[0].get<double>(), imaginary < 0 ? '-' : '+',
                     std::abs(imaginary));
}

std::string point_text(const Json &point) {
  return fmt::format("({})", fmt::join(point.get<std::vector<double>>(), ", "));
}

std::string probes_text(const Json &probes) {
  std::string text;
  for (const Json &probe : probes)
    for (const auto &entry : probe["values"].items())
      text += fmt::format("{}{} = {}\n", entry.key(), point_text(probe["point"]),
                          value_text(entry.value()));
  return text;
}

namespace {

/// The probes and the quantities of a solution or an eigenfunction.
std::string numbers_text(const Json &json) {
  std::string text = probes_text(json["probes"]);
  const Json quantities = json.value("quantities", Json::object());
  for (const auto &entry : quantities.items())
    text += fmt::format("{} = {} +- {:.1e}\n", entry.key(), value_text(entry.value()),
                        json["quantity_errors"][entry.key()].get<double>());
  return text;
}

} // namespace

std::string report_text(const Json &json) {
  std::string text;
  const auto line = [&](const char *label, const std::string &value) {
    text += fmt::format("{:<17}{}\n", label, value);
  };
  const auto small = [](const Json &number) { return fmt::format("{:.1e}", number.get<double>()); };
  line("status", json["status"]);
  line("size", fmt::format("{}{}", fmt::join(json["size"].get<std::vector<std::size_t>>(), " x "),
                           json["patches"] > 1 ? fmt::format(" at most, on each of {} patches",
                                                             json["patches"].get<int>())
                                               : ""));
  if (json.contains("cells"))
    line("mesh", fmt::format("{} cells, {} degrees of freedom", json["cells"].get<std::size_t>(),
                             json["degrees_of_freedom"].get<std::size_t>()));
  line(
      "algorithm",
      json["algorithm"].get<std::string>() +
          (json["iterations"] > 0 ? fmt::format(", {} steps", json["iterations"].get<int>()) : "") +
          (json["splitting_rank"] > 0
               ? fmt::format(" (splitting rank {})", json["splitting_rank"].get<int>())
               : ""));
  if (const Json run = json.value("run", Json()); !run.is_null())
    line("run", fmt::format("from {} to {}, in {} steps", run["start"].get<double>(),
                            run["reached"].get<double>(), run["steps"].get<std::size_t>()));
  if (json.contains("newton_residuals"))
    line("Newton steps", fmt::to_string(json["newton_residuals"].size()));
  line("error estimate",
       small(json["error_estimate"]) +
           (json.contains("singular_edges")
                ? ", away from the singular edges and corners"
                : (json.contains("singular_corners") ? ", away from the singular corners" : "")));
  for (const Json &corner : json.value("singular_corners", Json::array()))
    line("",
         fmt::format("{} near {}", small(corner["error_estimate"]), point_text(corner["point"])));
  for (const Json &edge : json.value("singular_edges", Json::array()))
    line("", fmt::format("{} along {} to {}", small(edge["error_estimate"]),
                         point_text(edge["start"]), point_text(edge["end"])));
  if (json.contains("error"))
    line("true error", small(json["error"]));
  line("residual", small(json["residual"]));
  line("boundary error", small(json["boundary_error"]));
  line(json.contains("run") ? "time taken" : "time",
       fmt::format("{:.3g} s", json["seconds"].get<double>()));
  for (const Json &file : json.value("files", Json::array()))
    line("wrote", file);
  if (json.contains("eigenvalue"))
    line("eigenvalue", value_text(json["eigenvalue"]));
  if (!json.contains("eigenvalues"))
    return text + (numbers_text(json).empty() ? "" : "\n") + numbers_text(json);
  text += "\n";
  for (std::size_t k = 0; k < json["eigenvalues"].size(); ++k)
    text += fmt::format("lambda_{} = {}\n", k + 1, value_text(json["eigenvalues"][k])) +
            numbers_text(json["eigenfunctions"][k]);
  return text;
}

void show_progress(const std::string &line) {
  static const bool is_terminal = isatty(STDERR_FILENO) != 0;
  if (is_terminal)
    std::cerr << "\r\x1b[K" << line << std::flush;
}

} // namespace ultradeal::command
