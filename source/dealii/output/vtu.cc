#include <ultradeal/output.h>

#include "algebra/host_state.h"
#include "dealii/output/atomic_file.h"
#include "dealii/output/even_samples.h"
#include "dealii/output/svg_plot.h"

#include <deal.II/base/data_out_base.h>

#include <sstream>

namespace ultradeal {

namespace {

using internal::Index;
using internal::Size;

/// Each of deal.II's patches carries this many intervals of the samples in the plane. They are
/// squares, so that those outside the domain can be left out.
constexpr Index intervals_of_square = 4;

/// The data of a file: the parts of a solution, and then its vectors.
struct Columns {
  std::vector<std::string> names;
  /// For each row of a patch: which part it holds, and under which name.
  std::vector<std::size_t> parts, name_numbers;
  std::vector<std::tuple<unsigned int, unsigned int, std::string,
                         dealii::DataComponentInterpretation::DataComponentInterpretation>>
      vectors;
};

/// The cube of samples with n intervals that starts at `first`.
template <int Dim, typename Number>
dealii::DataOutBase::Patch<Dim> patch_of(const internal::EvenSamples<Number> &samples, Size first,
                                         Index n, const std::vector<std::size_t> &parts) {
  const Size counts{n + 1, Dim > 1 ? n + 1 : 1, Dim > 2 ? n + 1 : 1};
  dealii::DataOutBase::Patch<Dim> patch;
  patch.reference_cell = dealii::ReferenceCells::get_hypercube<Dim>();
  patch.n_subdivisions = n;
  patch.points_are_available = true;
  patch.data.reinit(parts.size() + Dim, counts.count());
  for (Index k = 0; k < counts.count(); ++k) {
    const Size place = counts.place_of(k);
    const Index own =
        samples.shape().number_of({first[0] + place[0], first[1] + place[1], first[2] + place[2]});
    for (std::size_t row = 0; row < parts.size(); ++row)
      patch.data(row, k) = static_cast<float>(samples.part(parts[row], own));
    for (int axis = 0; axis < Dim; ++axis)
      patch.data(parts.size() + axis, k) = static_cast<float>(samples.point(own)[axis]);
  }
  return patch;
}

template <int Dim, typename Number>
std::vector<dealii::DataOutBase::Patch<Dim>> patches_for(const SolutionBase<Number> &solution,
                                                         const std::vector<std::size_t> &parts) {
  std::vector<dealii::DataOutBase::Patch<Dim>> patches;
  for (const auto &samples : internal::samples_by_patch(solution, 64, 768, intervals_of_square)) {
    const Size shape = samples.shape();
    const Index n = Dim == 2 ? intervals_of_square : shape[0] - 1;
    for (Index j = 0; j < (Dim == 2 ? shape[1] - 1 : 1); j += n)
      for (Index i = 0; i < shape[0] - 1; i += n)
        if (Dim != 2 || samples.is_inside(shape.number_of({i + n / 2, j + n / 2, 0}))) {
          patches.push_back(patch_of<Dim>(samples, {i, j, 0}, n, parts));
          patches.back().patch_index = patches.size() - 1;
        }
  }
  return patches;
}

/// deal.II takes few characters in a name, so it is given one of these in place of each.
std::string stand_in(std::size_t part) {
  return "part_" + std::to_string(part);
}

/// Copies deal.II's text with the parts' real names, and without any separators that the program's
/// locale has put into its counts. Quotes stand only around attributes.
void copy_mended(std::string_view text, const std::vector<std::string> &names, std::ostream &out) {

  for (std::size_t open = 0; (open = text.find('"')) != std::string_view::npos;) {
    const std::string_view before = text.substr(0, open);
    const std::size_t close = text.find('"', open + 1);
    std::string value(text.substr(open + 1, close - open - 1));
    if (before.ends_with("NumberOfPoints=") || before.ends_with("NumberOfCells="))
      std::erase_if(value, [](char c) { return c < '0' || c > '9'; });
    for (std::size_t part = 0; part < names.size() && before.ends_with("Name="); ++part)
      if (value == stand_in(part)) {
        value = internal::xml_text(names[part]);
        break;
      }
    out << before << '"' << value << '"';
    text.remove_prefix(close + 1);
  }
  out << text;
}

template <typename Number>
Columns columns_for(const SolutionBase<Number> &solution) {
  Columns columns;
  columns.names = internal::part_names(solution);
  for (std::size_t k = 0; k < columns.names.size(); ++k) {
    columns.parts.push_back(k);
    columns.name_numbers.push_back(k);
  }
  const std::size_t n_parts = columns.names.size() / solution.n_components;
  for (const auto &[name, components] : solution.vector_unknowns())
    for (std::size_t part = 0;
         part < n_parts && components.size() == solution.variable_names().size(); ++part) {
      columns.vectors.emplace_back(
          columns.parts.size(), columns.parts.size() + components.size() - 1,
          stand_in(columns.names.size()),
          dealii::DataComponentInterpretation::component_is_part_of_vector);
      for (const unsigned int component : components) {
        columns.parts.push_back(component * n_parts + part);
        columns.name_numbers.push_back(columns.names.size());
      }
      columns.names.push_back(n_parts == 1 ? name : name + (part == 0 ? "_re" : "_im"));
    }
  return columns;
}

template <int Dim, typename Number>
void write_patches(const SolutionBase<Number> &solution, std::ostream &out) {
  const Columns columns = columns_for(solution);
  std::vector<std::string> stand_ins(columns.parts.size());
  std::ranges::transform(columns.name_numbers, stand_ins.begin(), stand_in);
  dealii::DataOutBase::VtkFlags flags;
  flags.print_date_and_time = false;
#if DEAL_II_VERSION_GTE(9, 5, 0)
  flags.compression_level = dealii::DataOutBase::CompressionLevel::best_speed;
#else
  flags.compression_level = dealii::DataOutBase::VtkFlags::best_speed;
#endif
  std::ostringstream text;
  text.imbue(std::locale::classic());
  dealii::DataOutBase::write_vtu(patches_for<Dim>(solution, columns.parts), stand_ins,
                                 columns.vectors, flags, text);
  copy_mended(text.view(), columns.names, out);
}

} // namespace

template <typename Number>
void write_vtu(const SolutionBase<Number> &solution, const std::filesystem::path &file) {
  const internal::DefaultArithmetic arithmetic;
  internal::write_atomically(file, [&](std::ostream &out) {
    if (solution.variable_names().size() == 1)
      write_patches<1>(solution, out);
    else if (solution.variable_names().size() == 2)
      write_patches<2>(solution, out);
    else
      write_patches<3>(solution, out);
  });
}

template void write_vtu(const SolutionBase<double> &, const std::filesystem::path &);
template void write_vtu(const SolutionBase<std::complex<double>> &, const std::filesystem::path &);

} // namespace ultradeal
