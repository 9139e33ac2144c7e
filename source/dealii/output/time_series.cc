// The files that show a run: a series of states, and the history of its quantities.

#include "dealii/output/atomic_file.h"
#include "dealii/output/csv_field.h"
#include "dealii/output/report_json.h"
#include "dealii/output/svg_plot.h"
#include "dealii/solution_data.h"
#include "dealii/translation.h"

#include <ultradeal/output.h>

#include <fmt/ranges.h>

namespace ultradeal {

namespace {

/// One real column of a history. A time at which its quantity has no value is left out.
struct HistoryColumn {
  std::string name;
  std::map<double, double> values = {};
};

/// Each quantity, or its two parts, and then its error if that is wanted.
std::vector<HistoryColumn> columns_of(const std::vector<HistoryEntry> &history, bool with_errors) {
  std::set<std::string> complex;
  for (const HistoryEntry &entry : history)
    for (const QuantityValue &own : entry.quantities)
      if (own.value.imag() != 0)
        complex.insert(own.name);

  std::vector<HistoryColumn> columns;
  std::map<std::pair<std::string, std::string>, std::size_t> places;
  for (const HistoryEntry &entry : history)
    for (const QuantityValue &own : entry.quantities) {
      const auto enter = [&](const char *suffix, double value) {
        const auto [place, is_new] = places.try_emplace({own.name, suffix}, columns.size());
        if (is_new)
          columns.push_back({own.name + suffix});
        columns[place->second].values[entry.time] = value;
      };
      enter(complex.contains(own.name) ? "_re" : "", own.value.real());
      if (complex.contains(own.name))
        enter("_im", own.value.imag());
      if (with_errors)
        enter("_error", own.error);
    }
  return columns;
}

std::string history_table(const std::vector<HistoryEntry> &history) {
  const std::vector<HistoryColumn> columns = columns_of(history, true);
  std::string text = "t";
  for (const HistoryColumn &column : columns)
    text += "," + internal::csv_field(column.name);
  for (const HistoryEntry &entry : history) {
    text += fmt::format("\n{}", entry.time);
    for (const HistoryColumn &column : columns)
      text += column.values.contains(entry.time) ? fmt::format(",{}", column.values.at(entry.time))
                                                 : ",";
  }
  return text + "\n";
}

/// A panel for each column, since their units differ.
std::string history_plot(const Report &report, const std::string &title) {
  constexpr double panel_height = 220;
  constexpr std::size_t most_marked_times = 60;
  const std::vector<HistoryColumn> columns = columns_of(report.history, false);
  internal::SvgPlot plot(760, 60 + panel_height * static_cast<double>(columns.size()), title,
                         fmt::format("{}error estimate {:.1e}",
                                     report.resolved ? "" : "UNRESOLVED: ", report.error_estimate));
  for (double top = 60; const HistoryColumn &column : columns) {
    internal::Curve curve{"", {}, column.values.size() <= most_marked_times};
    std::vector<double> values;
    for (const auto &[time, value] : column.values)
      curve.points.push_back({time, values.emplace_back(value)});
    const std::array ends{report.history.front().time, report.history.back().time};
    const internal::Frame frame{100,
                                top,
                                630,
                                panel_height - 55,
                                internal::axis_for(ends, "t"),
                                internal::axis_for(values, column.name).with_room()};
    plot.add_curves(frame, {curve});
    plot.add_axes(frame);
    top += panel_height;
  }
  return plot.finish();
}

} // namespace

template <typename Number>
void write_vtu_series(const Solution<Number> &solution, const std::vector<double> &times,
                      const std::filesystem::path &index) {
  const internal::DefaultArithmetic arithmetic;
  const std::vector<std::string> &variables = solution.variable_names();
  if (!solution.data().evolution &&
      (variables.size() != 2 || std::ranges::count(variables, "t") == 0))
    throw ExcInvalidInput("a series of VTU files needs a solution in space and time.");

  // deal.II's write_pvd_record rounds the times, and does not escape the names.
  std::string entries;
  for (std::size_t k = 0; k < times.size(); ++k) {
    const std::string name = fmt::format("{}_{:04}.vtu", index.stem().string(), k);
    write_vtu(solution.data().evolution ? solution.at_time(times[k])
                                        : internal::section_at(solution, times[k]),
              index.parent_path() / name);
    entries += fmt::format("    <DataSet timestep=\"{}\" part=\"0\" file=\"{}\"/>\n", times[k],
                           internal::xml_text(name));
  }
  internal::write_atomically(index, [&](std::ostream &out) {
    out << "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n  "
           "<Collection>\n"
        << entries << "  </Collection>\n</VTKFile>\n";
  });
}

void write_history(const Report &report, const std::filesystem::path &file) {
  const internal::DefaultArithmetic arithmetic;
  std::string text;
  if (file.extension() == ".json")
    text = internal::as_text(internal::to_json(report.history)) + "\n";
  else if (file.extension() == ".csv")
    text = history_table(report.history);
  else if (file.extension() == ".svg")
    text = history_plot(report, file.stem().string());
  else
    throw ExcInvalidInput("the file of a history must end in .json, .csv or .svg.");
  internal::write_atomically(file, [&](std::ostream &out) { out << text; });
}

template void write_vtu_series(const Solution<double> &, const std::vector<double> &,
                               const std::filesystem::path &);
template void write_vtu_series(const Solution<std::complex<double>> &, const std::vector<double> &,
                               const std::filesystem::path &);

} // namespace ultradeal
