#include "dealii/output/saved_solution.h"

#include "algebra/machine.h"
#include "dealii/output/atomic_file.h"
#include "dealii/output/hdf5_image.h"
#include "dealii/output/report_json.h"
#include "dealii/parameters/text_file.h"
#include "expression/input_error.h"

namespace ultradeal::internal {

namespace {

constexpr const char *version_attribute = "ultradeal_format_version";

/// Reading holds the bytes, HDF5's copy of them, and the coefficients in two orders.
constexpr double copies_in_memory = 4;

/// The JSON in a file is flat, and copying a deep tree would overflow the stack.
Json parse_shallow(const std::string &text) {
  return Json::parse(text, [](int depth, Json::parse_event_t /*event*/, const Json & /*value*/) {
    if (depth > 8)
      throw InputError("it is damaged.");
    return true;
  });
}

template <typename Number>
SolutionRecord<Number> read_record(const Hdf5Image &image) {
  SolutionRecord<Number> record;
  const Json names = parse_shallow(image.read_text("names"));
  names.at("variables").get_to(record.variables);
  names.at("unknowns").get_to(record.unknowns);
  record.report = report_from(parse_shallow(image.read_text("report")));
  record.problem_text = image.read_text("problem");

  Series<Number> series{{}, image.read_matrix<Number>("coefficients")};
  const Matrix<double> domain = image.read_matrix<double>("domain");
  const Index dimension = std::ssize(record.variables);
  if (dimension > 2 || domain.rows() != dimension || domain.cols() != 2 ||
      record.unknowns.size() != 1 || (dimension == 1 && series.size()[1] != 1) ||
      !domain.allFinite() || !series.coefficients.allFinite() ||
      !(domain.col(0).array() < domain.col(1).array()).all())
    throw InputError("it is damaged: its parts do not fit together.");
  for (Index axis = 0; axis < dimension; ++axis)
    series.box[axis] = {domain(axis, 0), domain(axis, 1)};
  record.series = std::make_shared<const Series<Number>>(std::move(series));
  return record;
}

} // namespace

template <typename Number>
void save_solution(const SolutionRecord<Number> &record, const std::filesystem::path &file) {
  Matrix<double> domain(record.variables.size(), 2);
  for (Index axis = 0; axis < domain.rows(); ++axis)
    domain.row(axis) << record.series->box[axis].low, record.series->box[axis].high;
  std::string bytes;
  try {
    Hdf5Image image;
    image.write_attribute(version_attribute, format_version);
    image.write_matrix("domain", domain);
    image.write_matrix("coefficients", record.series->coefficients);
    image.write_text("names",
                     as_text({{"variables", record.variables}, {"unknowns", record.unknowns}}));
    image.write_text("report", as_text(to_json(record.report)));
    image.write_text("problem", record.problem_text);
    bytes = image.finish();
  } catch (const InputError &) {
    throw std::runtime_error(fmt::format("HDF5 could not build '{}' in memory", file.string()));
  }
  write_atomically(file, [&](std::ostream &out) { out << bytes; });
}

AnySolution decode_solution(const std::string &bytes) {
  const Hdf5Image image(bytes);
  if (!image.has_attribute(version_attribute))
    throw InputError("it is an HDF5 file, but not a solution saved by ultradeal.");
  if (const int version = image.read_attribute(version_attribute); version != format_version)
    throw InputError("its format version is {}, and this ultradeal reads up to version {}.{}",
                     version, format_version,
                     version > format_version ? " Use a newer ultradeal." : "");
  try {
    if (image.is_complex_matrix("coefficients"))
      return read_record<Complex>(image);
    return read_record<double>(image);
  } catch (const Json::exception &) {
    throw InputError("it is damaged: its names or its report cannot be read.");
  }
}

AnySolution load_any_solution(const std::filesystem::path &file) {
  const std::string bytes =
      read_bytes(file, static_cast<std::size_t>(memory_limit() / copies_in_memory));
  try {
    return decode_solution(bytes);
  } catch (const InputError &error) {
    throw InputError("cannot load '{}': {}", file.string(), error.what());
  }
}

template <typename Number>
SolutionRecord<Number> load_solution(const std::filesystem::path &file) {
  const AnySolution loaded = load_any_solution(file);
  if (const auto *same = std::get_if<SolutionRecord<Number>>(&loaded))
    return *same;
  if constexpr (is_complex<Number>) {
    const auto &real = std::get<SolutionRecord<double>>(loaded);
    return {as_complex(*real.series), real.variables, real.unknowns, real.report,
            real.problem_text};
  } else {
    throw InputError(
        "cannot load '{}': it is complex, so it needs a Solution<std::complex<double>>.",
        file.string());
  }
}

template void save_solution(const SolutionRecord<double> &, const std::filesystem::path &);
template void save_solution(const SolutionRecord<Complex> &, const std::filesystem::path &);
template SolutionRecord<double> load_solution(const std::filesystem::path &);
template SolutionRecord<Complex> load_solution(const std::filesystem::path &);

} // namespace ultradeal::internal
