#include "dealii/output/saved_solution.h"

#include "algebra/machine.h"
#include "dealii/output/atomic_file.h"
#include "dealii/output/hdf5_image.h"
#include "dealii/output/report_json.h"
#include "dealii/output/saved_evolution.h"
#include "dealii/output/saved_geometry.h"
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

/// `about` is the entry "time" of the names.
template <typename Number>
void read_evolution(SolutionRecord<Number> &record, const Hdf5Image &image, const Json &about) {
  const bool has_parts = about.at("has_parts");
  record.evolution = std::make_shared<const Evolution>(
      Evolution{read_slabs(image, (has_parts ? 2 : 1) * record.unknowns.size(),
                           record.variables.size(), record.field->index().atlas()),
                has_parts, about.at("starts_roughly")});
  about.at("present").get_to(record.time);
  if (!record.report.run || (has_parts && !is_complex<Number>) ||
      !record.evolution->time().contains(record.time))
    throw InputError("it is damaged: its run does not fit its report.");
}

/// Each series has a block of "coefficients", which is as large as the largest of them.
template <typename Number>
std::vector<Series<Number>> read_series(const Hdf5Image &image, int version,
                                        const SolutionRecord<Number> &record,
                                        const std::vector<Box> &patches) {
  const Matrix<Number> stacked = image.read_matrix<Number>("coefficients");
  const auto n_series = static_cast<Index>(patches.size() * record.unknowns.size());
  if (n_series == 0 || stacked.rows() % n_series != 0 ||
      (record.dimension() == 1 && stacked.cols() != 1) || !stacked.allFinite())
    throw InputError("it is damaged: its parts do not fit together.");

  // In version 1, every series fills its block.
  const Index n_rows = stacked.rows() / n_series;
  const Matrix<double> sizes =
      version == 1 ? Eigen::RowVector2d(n_rows, stacked.cols()).replicate(n_series, 1)
                   : image.read_matrix<double>("sizes");
  const auto reject_unless = [](bool fits) {
    if (!fits)
      throw InputError("it is damaged: its sizes do not fit its coefficients.");
  };
  reject_unless(sizes.rows() == n_series && sizes.cols() == record.n_axes() &&
                (sizes.array() >= 1 && sizes.array() <= static_cast<double>(stacked.size())).all());
  const Eigen::Matrix<Index, Eigen::Dynamic, Eigen::Dynamic> counts = sizes.cast<Index>();
  const Index depth = record.dimension() == 3 ? counts.col(2).maxCoeff() : 1;
  const Size block{n_rows, stacked.cols() / depth, depth};
  reject_unless(block.n_columns() == stacked.cols() && counts.col(0).maxCoeff() <= block[0] &&
                counts.col(1).maxCoeff() <= block[1]);

  std::vector<Series<Number>> series;
  for (Index k = 0; k < n_series; ++k)
    series.push_back(Series<Number>{patches[k / std::ssize(record.unknowns)],
                                    stacked.middleRows(k * n_rows, n_rows), depth}
                         .resized({counts(k, 0), counts(k, 1), depth > 1 ? counts(k, 2) : 1}));
  return series;
}

template <typename Number>
SolutionRecord<Number> read_record(const Hdf5Image &image, int version) {
  SolutionRecord<Number> record;
  const Json names = parse_shallow(image.read_text("names"));
  names.at("variables").get_to(record.variables);
  names.at("unknowns").get_to(record.unknowns);
  for (const Json &vector : names.value("vectors", Json::array())) {
    const VectorUnknown &own =
        record.vectors.emplace_back(VectorUnknown{vector.at("name"), vector.at("components")});
    if (own.components.size() > record.variables.size() ||
        std::ranges::any_of(own.components,
                            [&](unsigned int k) { return k >= record.unknowns.size(); }))
      throw InputError("it is damaged: a vector's components are not among its unknowns.");
  }
  record.report = report_from(parse_shallow(image.read_text("report")));
  record.problem_text = image.read_text("problem");

  if (record.variables.empty() || record.dimension() > most_axes ||
      (record.dimension() == 3 && record.report.size.size() < 3))
    throw InputError("it is damaged: its parts do not fit together.");
  record.rectangles = read_boxes(image, "domain", record.n_axes());
  const std::vector<Box> patches = read_boxes(image, "patches", record.n_axes());
  std::vector<Series<Number>> series = read_series(image, version, record, patches);
  const bool is_mapped = names.value("is_mapped", false) && record.variables.size() == 2;
  record.field =
      std::make_shared<const Field<Number>>(std::move(series), record.unknowns.size(),
                                            is_mapped ? read_geometry(image, patches) : nullptr);
  record.ids.is_mesh = names.value("is_mesh", false);
  for (int edge = 0; edge < 2 * record.n_axes() && names.contains("edge_ids"); ++edge)
    names.at("edge_ids").at(edge).get_to(record.ids.edge_ids.at(edge));
  if (const Json material = names.value("material", Json()); !material.is_null())
    record.ids.material = material.get<double>();
  if (names.contains("time"))
    read_evolution(record, image, names.at("time"));
  return record;
}

} // namespace

template <typename Number>
void save_solution(const SolutionRecord<Number> &record, const std::filesystem::path &file) {
  const Field<Number> &field = *record.field;
  const Matrix<double> sizes = Matrix<double>::NullaryExpr(
      std::ssize(field.all()), record.n_axes(),
      [&](Index k, Index axis) { return static_cast<double>(field.all()[k].size()[axis]); });
  const Size size = field.largest_size();
  Matrix<Number> stacked(size[0] * std::ssize(field.all()), size.n_columns());
  std::vector<Box> patches;
  for (Index k = 0; k < std::ssize(field.all()); ++k) {
    stacked.middleRows(k * size[0], size[0]) = field.all()[k].resized(size).coefficients;
    if (k % field.n_components() == 0)
      patches.push_back(field.all()[k].box);
  }
  Json vectors = Json::array();
  for (const auto &[name, components] : record.vectors)
    vectors.push_back({{"name", name}, {"components", components}});
  const std::optional<Expression> &material = record.ids.material;
  Json names{
      {"variables", record.variables},
      {"unknowns", record.unknowns},
      {"vectors", vectors},
      {"is_mapped", field.is_mapped()},
      {"is_mesh", record.ids.is_mesh},
      {"edge_ids",
       std::vector(record.ids.edge_ids.begin(), record.ids.edge_ids.begin() + 2 * record.n_axes())},
      {"material", material && is_constant(*material) ? Json((*material)->value.real()) : Json()}};
  if (record.is_whole_evolution())
    names["time"] = {{"present", record.time},
                     {"has_parts", record.evolution->is_complex},
                     {"starts_roughly", record.evolution->starts_roughly}};

  std::string bytes;
  try {
    Hdf5Image image;
    image.write_attribute(version_attribute, format_version);
    write_boxes(image, "domain", record.rectangles, record.n_axes());
    write_boxes(image, "patches", patches, record.n_axes());
    image.write_matrix("sizes", sizes);
    image.write_matrix("coefficients", stacked);
    image.write_text("names", as_text(names));
    if (record.is_whole_evolution())
      write_evolution(image, *record.evolution, record.n_axes());
    if (field.is_mapped())
      write_geometry(image, field.index(), field.n_patches());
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
  const int version = image.read_attribute(version_attribute);
  if (version < 1 || version > format_version)
    throw InputError("its format version is {}, and this ultradeal reads up to version {}.{}",
                     version, format_version,
                     version > format_version ? " Use a newer ultradeal." : "");
  try {
    if (image.is_complex_matrix("coefficients"))
      return read_record<Complex>(image, version);
    return read_record<double>(image, version);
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
SolutionRecord<Number> load_solution(const std::filesystem::path &file, bool is_box) {
  const AnySolution loaded = load_any_solution(file);
  if (std::visit([](const auto &record) { return record.dimension() == 3; }, loaded) != is_box)
    throw InputError("cannot load '{}': it has {}three variables, so it needs a {}.", file.string(),
                     is_box ? "fewer than " : "", is_box ? "Solution" : "BoxSolution");
  if (const auto *same = std::get_if<SolutionRecord<Number>>(&loaded))
    return *same;
  if constexpr (is_complex<Number>) {
    const auto &real = std::get<SolutionRecord<double>>(loaded);
    return {as_complex(*real.field), real.rectangles, real.variables, real.unknowns,  real.report,
            real.problem_text,       real.vectors,    real.ids,       real.evolution, real.time};
  } else {
    throw InputError(
        "cannot load '{}': it is complex, so it needs a Solution<std::complex<double>>.",
        file.string());
  }
}

template void save_solution(const SolutionRecord<double> &, const std::filesystem::path &);
template void save_solution(const SolutionRecord<Complex> &, const std::filesystem::path &);
template SolutionRecord<double> load_solution(const std::filesystem::path &, bool);
template SolutionRecord<Complex> load_solution(const std::filesystem::path &, bool);

} // namespace ultradeal::internal
