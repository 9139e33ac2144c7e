#include "dealii/output/report_json.h"

namespace ultradeal::internal {

namespace {

Json real_or_pair(std::complex<double> value) {
  return value.imag() == 0 ? Json(value.real()) : Json::array({value.real(), value.imag()});
}

std::complex<double> complex_from(const Json &value) {
  return value.is_array() ? std::complex<double>(value.at(0), value.at(1)) : value.get<double>();
}

/// JSON has no infinity, and a reader must not take a null for a small error.
double finite(double error) {
  return std::isfinite(error) ? error : std::numeric_limits<double>::max();
}

void write_quantities(Json &json, const std::vector<QuantityValue> &quantities) {
  for (const auto &[name, value, error] : quantities) {
    json["quantities"][name] = real_or_pair(value);
    json["quantity_errors"][name] = finite(error);
  }
}

std::vector<QuantityValue> quantities_from(const Json &json) {
  std::vector<QuantityValue> quantities;
  const Json values = json.value("quantities", Json::object());
  for (const auto &entry : values.items())
    quantities.push_back(
        {entry.key(), complex_from(entry.value()), json.at("quantity_errors").at(entry.key())});
  return quantities;
}

void write_singular_places(Json &json, const Report &report) {
  const auto with_errors = [](Json entry, const auto &place) {
    entry.update({{"error_estimate", finite(place.error_estimate)},
                  {"jump", place.jump},
                  {"neighbourhood", place.neighbourhood}});
    return entry;
  };
  for (const SingularCorner &corner : report.singular_corners) {
    Json point = corner.point;
    if (corner.z)
      point.push_back(*corner.z);
    json["singular_corners"].push_back(with_errors({{"point", point}}, corner));
  }
  for (const SingularEdge &edge : report.singular_edges)
    json["singular_edges"].push_back(with_errors({{"start", edge.start}, {"end", edge.end}}, edge));
}

void read_singular_places(Report &report, const Json &json) {
  for (const Json &corner : json.value("singular_corners", Json::array())) {
    const Json &point = corner.at("point");
    report.singular_corners.push_back(
        {point, corner.at("error_estimate"), corner.at("jump"),
         corner.value("neighbourhood", SingularCorner().neighbourhood),
         point.size() > 2 ? std::optional(point.at(2).get<double>()) : std::nullopt});
  }
  for (const Json &edge : json.value("singular_edges", Json::array()))
    report.singular_edges.push_back({edge.at("start"), edge.at("end"), edge.at("error_estimate"),
                                     edge.at("jump"), edge.at("neighbourhood")});
}

RunReport run_from(const Json &json) {
  RunReport run{json.at("start"), json.at("end"), json.at("reached"), json.at("holds_until"),
                json.at("steps")};
  for (const Json &layer : json.value("layers", Json::array()))
    run.layers.push_back({layer.at("start"), layer.at("end"), layer.at("error_estimate")});
  return run;
}

} // namespace

Json to_json(const std::vector<HistoryEntry> &history) {
  Json json = Json::array();
  for (const auto &[time, quantities] : history)
    write_quantities(json.emplace_back(Json{{"time", time},
                                            {"quantities", Json::object()},
                                            {"quantity_errors", Json::object()}}),
                     quantities);
  return json;
}

Json to_json(const Report &report) {
  Json json{{"status", report.resolved ? "resolved" : "unresolved"},
            {"message", report.message},
            {"warnings", report.warnings},
            {"size", report.size},
            {"patches", report.n_patches},
            {"splitting_rank", report.splitting_rank},
            {"algorithm", report.algorithm},
            {"iterations", report.n_iterations},
            {"error_estimate", finite(report.error_estimate)},
            {"residual", finite(report.residual)},
            {"boundary_error", finite(report.boundary_error)},
            {"seconds", report.seconds}};
  if (report.n_cells > 0)
    json.update({{"cells", report.n_cells}, {"degrees_of_freedom", report.n_dofs}});
  if (const auto &value = report.eigenvalue) {
    json["eigenvalue"] = real_or_pair(*value);
    json["eigenvalue_error"] = finite(report.eigenvalue_error);
  }
  for (const double residual : report.newton_residuals)
    json["newton_residuals"].push_back(finite(residual));
  if (report.error)
    json["error"] = finite(*report.error);
  write_singular_places(json, report);
  write_quantities(json, report.quantities);
  if (const auto &run = report.run) {
    json["run"] = {{"start", run->start},
                   {"end", run->end},
                   {"reached", run->reached},
                   {"holds_until", run->holds_until},
                   {"steps", run->n_steps}};
    for (const auto &[start, end, error] : run->layers)
      json["run"]["layers"].push_back(
          {{"start", start}, {"end", end}, {"error_estimate", finite(error)}});
  }
  if (!report.history.empty())
    json["history"] = to_json(report.history);
  for (const auto &[name, error, scale] : report.unknown_errors) {
    json["unknown_errors"][name] = finite(error);
    json["unknown_scales"][name] = finite(scale);
  }
  return json;
}

Report report_from(const Json &json) {
  Report report;
  report.resolved = json.at("status") == "resolved";
  json.at("message").get_to(report.message);
  json.at("warnings").get_to(report.warnings);
  json.at("size").get_to(report.size);
  json.at("splitting_rank").get_to(report.splitting_rank);
  json.at("algorithm").get_to(report.algorithm);
  json.at("iterations").get_to(report.n_iterations);
  json.at("error_estimate").get_to(report.error_estimate);
  json.at("residual").get_to(report.residual);
  json.at("boundary_error").get_to(report.boundary_error);
  json.at("seconds").get_to(report.seconds);
  json.at("patches").get_to(report.n_patches);
  report.n_cells = json.value("cells", std::size_t{0});
  report.n_dofs = json.value("degrees_of_freedom", std::size_t{0});
  json.value("newton_residuals", Json::array()).get_to(report.newton_residuals);
  if (const auto value = json.find("eigenvalue"); value != json.end())
    report.eigenvalue = complex_from(*value);
  report.eigenvalue_error = json.value("eigenvalue_error", 0.);
  if (json.contains("error"))
    report.error = json.at("error").get<double>();
  read_singular_places(report, json);
  report.quantities = quantities_from(json);
  if (json.contains("run"))
    report.run = run_from(json.at("run"));
  for (const Json &entry : json.value("history", Json::array()))
    report.history.push_back({entry.at("time"), quantities_from(entry)});
  const Json errors = json.value("unknown_errors", Json::object());
  for (const auto &entry : errors.items())
    report.unknown_errors.push_back(
        {entry.key(), entry.value(), json.at("unknown_scales").at(entry.key())});
  return report;
}

} // namespace ultradeal::internal
