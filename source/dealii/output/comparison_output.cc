#include <ultradeal/comparison.h>

#include "algebra/host_state.h"
#include "dealii/output/report_json.h"
#include "dealii/output/svg_plot.h"

#include <fmt/format.h>

namespace ultradeal {

namespace {

constexpr std::array norms{&ErrorNorms::l2, &ErrorNorms::h1, &ErrorNorms::max};

/// An exact result is drawn here.
constexpr double least_error_drawn = 1e-300;

internal::Json as_json(const ErrorNorms &values) {
  return {{"l2", values.l2}, {"h1", values.h1}, {"max", values.max}};
}

std::string describe(const std::optional<Report> &reference) {
  if (!reference)
    return "Errors against the exact solution";
  return fmt::format(
      "Errors against the spectral solution of size {}, whose relative error is about {:.1e}{}",
      fmt::join(reference->size, " x "), reference->error_estimate,
      reference->singular_corners.empty() ? "" : " away from its corners");
}

} // namespace

void Comparison::write_table(std::ostream &out) const {
  out << describe(reference) << ".\n\n"
      << fmt::format("{:9}{:>10}{:>11}{:>11}{:>6}{:>11}{:>6}{:>11}{:>6}\n", "method", "unknowns",
                     "seconds", "L2 error", "rate", "H1 error", "rate", "max error", "rate");
  for (const ComparisonRow &row : rows) {
    out << fmt::format("{:9}{:10}{:11.2e}", row.method, row.n_unknowns, row.seconds);
    for (const auto norm : norms)
      out << fmt::format("{:11.2e}{:>6}", row.errors.*norm,
                         row.rates ? fmt::format("{:.1f}", *row.rates.*norm) : "-");
    out << '\n';
  }
}

void Comparison::write_csv(std::ostream &out) const {
  out << "method,unknowns,seconds,l2_error,l2_rate,h1_error,h1_rate,max_error,max_rate\n";
  for (const ComparisonRow &row : rows) {
    out << fmt::format("{},{},{}", row.method, row.n_unknowns, row.seconds);
    for (const auto norm : norms)
      out << fmt::format(",{},{}", row.errors.*norm,
                         row.rates ? fmt::to_string(*row.rates.*norm) : "");
    out << '\n';
  }
}

void Comparison::write_json(std::ostream &out) const {
  internal::Json json{
      {"status", "resolved"}, {"message", ""}, {"reference", reference ? "spectral" : "exact"}};
  if (reference)
    json["reference_report"] = internal::to_json(*reference);
  json["rows"] = internal::Json::array();
  for (const ComparisonRow &row : rows) {
    json["rows"].push_back({{"method", row.method},
                            {"unknowns", row.n_unknowns},
                            {"seconds", row.seconds},
                            {"errors", as_json(row.errors)}});
    if (row.rates)
      json["rows"].back()["rates"] = as_json(*row.rates);
  }
  out << internal::as_text(json) << '\n';
}

void Comparison::write_svg(std::ostream &out, const std::string &title) const {
  const internal::DefaultArithmetic arithmetic;
  std::vector<internal::Curve> curves;
  std::array<double, 2> least{1e300, 1e300};
  std::array<double, 2> most{least_error_drawn, least_error_drawn};
  for (const ComparisonRow &row : rows) {
    if (curves.empty() || curves.back().name != row.method)
      curves.push_back({row.method, {}, true});
    const std::array point{row.seconds, row.errors.max};
    curves.back().points.push_back(point);
    for (const int axis : {0, 1})
      if (point[axis] > 0) {
        least[axis] = std::min(least[axis], point[axis]);
        most[axis] = std::max(most[axis], point[axis]);
      }
  }
  const auto axis = [&](int k, const char *label) {
    return internal::logarithmic_axis(std::min(least[k], most[k]), most[k], label);
  };
  const internal::Frame frame{80, 65, 600, 420, axis(0, "seconds"), axis(1, "largest error")};
  internal::SvgPlot plot(780, 540, title, describe(reference));
  plot.add_curves(frame, curves, true);
  plot.add_axes(frame);
  out << plot.finish();
}

} // namespace ultradeal
