#include <ultradeal/comparison.h>

#include "algebra/host_state.h"
#include "dealii/output/csv_field.h"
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
  return fmt::format("Errors against the spectral solution, whose relative error is about {:.1e}{}",
                     reference->error_estimate,
                     reference->singular_corners.empty() ? "" : " away from its corners");
}

/// The number of the faster of the two rows.
std::size_t winner_of(const FastestRows &best, const std::vector<ComparisonRow> &rows) {
  if (!best.spectral || !best.finite_element)
    return best.spectral ? *best.spectral : *best.finite_element;
  return rows[*best.spectral].seconds <= rows[*best.finite_element].seconds ? *best.spectral
                                                                            : *best.finite_element;
}

void write_summary(std::ostream &out, const Comparison &comparison) {
  const std::vector<ComparisonRow> &rows = comparison.rows;
  out << fmt::format("\nThe fastest to each relative error, of {}:\n",
                     comparison.is_eigenproblem ? "the eigenvalues" : "the root mean square");
  for (const FastestRows &best : comparison.fastest()) {
    const std::size_t first = winner_of(best, rows);
    const std::optional<std::size_t> other =
        first == best.spectral ? best.finite_element : best.spectral;
    out << fmt::format("{:.0e}  {:18}{:9.2e} s   ", best.accuracy, rows[first].method,
                       rows[first].seconds);
    if (other)
      out << fmt::format("{} takes {:.1f} times as long\n", rows[*other].method,
                         rows[*other].seconds / rows[first].seconds);
    else
      out << (first == best.spectral ? "no finite-element row" : "no spectral row")
          << " gets there\n";
  }
}

} // namespace

void Comparison::write_table(std::ostream &out) const {
  const internal::DefaultArithmetic arithmetic;
  const auto shown = std::span(norms).last(is_eigenproblem ? 1 : norms.size());
  const auto width = [&](std::size_t k) {
    return std::max<std::size_t>(11, quantities[k].size() + 2);
  };
  out << describe(reference) << ".\n\n"
      << fmt::format("{:18}{:>9}{:>10}{:>10}", "method", "unknowns", "seconds", "last mesh");
  for (const char *name : is_eigenproblem ? std::vector{"eigenvalue"}
                                          : std::vector{"L2 error", "H1 error", "max error"})
    out << fmt::format("{:>11}{:>6}", name, "rate");
  for (std::size_t k = 0; k < quantities.size(); ++k)
    out << fmt::format("{:>{}}", quantities[k], width(k));
  out << '\n';
  for (const ComparisonRow &row : rows) {
    out << fmt::format("{:18}{:9}{:10.2e}{:10.2e}", row.method, row.n_unknowns, row.seconds,
                       row.last_seconds);
    for (const auto norm : shown)
      out << fmt::format("{:11.2e}{:>6}", row.errors.*norm,
                         row.rates ? fmt::format("{:.1f}", *row.rates.*norm) : "-");
    for (std::size_t k = 0; k < std::min(quantities.size(), row.quantity_errors.size()); ++k)
      out << fmt::format("{:{}.2e}", row.quantity_errors[k], width(k));
    out << '\n';
  }
  write_summary(out, *this);
}

void Comparison::write_csv(std::ostream &out) const {
  out << "method,unknowns,seconds,l2_error,l2_rate,h1_error,h1_rate,max_error,max_rate,"
         "relative_error,last_seconds";
  for (const std::string &name : quantities)
    out << ',' << internal::csv_field(name + "_error");
  out << '\n';
  for (const ComparisonRow &row : rows) {
    out << fmt::format("{},{},{}", internal::csv_field(row.method), row.n_unknowns, row.seconds);
    for (const auto norm : norms)
      out << fmt::format(",{},{}", row.errors.*norm,
                         row.rates ? fmt::to_string(*row.rates.*norm) : "");
    out << fmt::format(",{},{}", row.relative_error, row.last_seconds);
    for (const double error : row.quantity_errors)
      out << ',' << (std::isnan(error) ? "" : fmt::to_string(error));
    out << '\n';
  }
}

void Comparison::write_json(std::ostream &out) const {
  const internal::DefaultArithmetic arithmetic;
  internal::Json json{
      {"status", "resolved"}, {"message", ""}, {"reference", reference ? "spectral" : "exact"}};
  if (reference)
    json["reference_report"] = internal::to_json(*reference);
  json["rows"] = json["fastest"] = internal::Json::array();
  for (const ComparisonRow &row : rows) {
    internal::Json own{{"method", row.method},          {"unknowns", row.n_unknowns},
                       {"seconds", row.seconds},        {"last_seconds", row.last_seconds},
                       {"errors", as_json(row.errors)}, {"relative_error", row.relative_error}};
    if (row.rates)
      own["rates"] = as_json(*row.rates);
    for (std::size_t k = 0; k < std::min(quantities.size(), row.quantity_errors.size()); ++k)
      if (!std::isnan(row.quantity_errors[k]))
        own["quantity_errors"][quantities[k]] = row.quantity_errors[k];
    json["rows"].push_back(own);
  }
  for (const FastestRows &best : fastest()) {
    const ComparisonRow &first = rows[winner_of(best, rows)];
    internal::Json own{
        {"accuracy", best.accuracy}, {"method", first.method}, {"seconds", first.seconds}};
    if (best.spectral)
      own["spectral_row"] = *best.spectral;
    if (best.finite_element)
      own["finite_element_row"] = *best.finite_element;
    json["fastest"].push_back(own);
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
    const std::array point{row.seconds, row.relative_error};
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
  const internal::Frame frame{80, 65, 600, 420, axis(0, "seconds"), axis(1, "relative error")};
  internal::SvgPlot plot(890, 540, title, describe(reference));
  plot.add_curves(frame, curves, true);
  plot.add_axes(frame);
  out << plot.finish();
}

} // namespace ultradeal
