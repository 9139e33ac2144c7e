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

  const Matrix<Number> stacked = image.read_matrix<Number>("coefficients");
  record.rectangles = read_boxes(image, "domain");
  const std::vector<Box> patches = read_boxes(image, "patches");
  const auto n_series = static_cast<Index>(patches.size() * record.unknowns.size());
  if (record.variables.empty() || record.variables.size() > 2 || n_series == 0 ||
      stacked.rows() % n_series != 0 || (record.variables.size() == 1 && stacked.cols() != 1) ||
      !stacked.allFinite())
    throw InputError("it is damaged: its parts do not fit together.");
  // In version 1, every series fills its block.
  const Eigen::RowVector2d block(stacked.rows() / n_series, stacked.cols());
  const Matrix<double> sizes =
      version == 1 ? block.replicate(n_series, 1) : image.read_matrix<double>("sizes");
  if (sizes.rows() != n_series || sizes.cols() != 2 ||
      !(sizes.array() >= 1 && sizes.array() <= block.replicate(n_series, 1).array()).all())
    throw InputError("it is damaged: its sizes do not fit its coefficients.");
  std::vector<Series<Number>> series;
  for (Index k = 0; k < n_series; ++k)
    series.push_back(
        {patches[k / std::ssize(record.unknowns)],
         stacked.block(k * (stacked.rows() / n_series), 0, static_cast<Index>(sizes(k, 0)),
                       static_cast<Index>(sizes(k, 1)))});
  const bool is_mapped = names.value("is_mapped", false) && record.variables.size() == 2;
  record.field =
      std::make_shared<const Field<Number>>(std::move(series), record.unknowns.size(),
                                            is_mapped ? read_geometry(image, patches) : nullptr);
  record.ids.is_mesh = names.value("is_mesh", false);
  record.ids.edge_ids = names.value("edge_ids", record.ids.edge_ids);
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
  const Matrix<double> sizes =
      Matrix<double>::NullaryExpr(std::ssize(field.all()), 2, [&](Index k, Index axis) {
        return static_cast<double>(field.all()[k].size()[axis]);
      });
  const Size size = field.largest_size();
  Matrix<Number> stacked(size[0] * std::ssize(field.all()), size[1]);
  std::vector<Box> patches;
  for (Index k = 0; k < std::ssize(field.all()); ++k) {
    stacked.middleRows(k * size[0], size[0]) =
        resized(field.all()[k].coefficients, size[0], size[1]);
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
      {"edge_ids", record.ids.edge_ids},
      {"material", material && is_constant(*material) ? Json((*material)->value.real()) : Json()}};
  if (record.is_whole_evolution())
    names["time"] = {{"present", record.time},
                     {"has_parts", record.evolution->is_complex},
                     {"starts_roughly", record.evolution->starts_roughly}};

  std::string bytes;
  try {
    Hdf5Image image;
    image.write_attribute(version_attribute, format_version);
    write_boxes(image, "domain", record.rectangles);
    write_boxes(image, "patches", patches);
    image.write_matrix("sizes", sizes);
    image.write_matrix("coefficients", stacked);
    image.write_text("names", as_text(names));
    if (record.is_whole_evolution())
      write_evolution(image, *record.evolution);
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
SolutionRecord<Number> load_solution(const std::filesystem::path &file) {
  const AnySolution loaded = load_any_solution(file);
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
template SolutionRecord<double> load_solution(const std::filesystem::path &);
template SolutionRecord<Complex> load_solution(const std::filesystem::path &);

} // namespace ultradeal::internal
