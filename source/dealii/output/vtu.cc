#include <ultradeal/output.h>

#include "algebra/host_state.h"
#include "dealii/output/atomic_file.h"
#include "dealii/output/even_samples.h"
#include "dealii/output/svg_plot.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/data_out.h>

#include <deque>
#include <sstream>

namespace ultradeal {

namespace {

/// A rectangular cell carries this many intervals of the samples, so that DataOut has few patches
/// to build. A curved one would be drawn with straight edges.
constexpr unsigned int subdivisions_of_rectangle = 4;

/// The cells that lie in the domain. Returns for each its block of samples and its first sample
/// there.
template <int Dim, typename Number>
std::vector<std::array<std::size_t, 3>>
make_cells(dealii::Triangulation<Dim> &mesh,
           const std::vector<internal::EvenSamples<Number>> &blocks, unsigned int subdivisions) {
  std::vector<dealii::Point<Dim>> vertices;
  std::vector<dealii::CellData<Dim>> cells;
  std::vector<std::array<std::size_t, 3>> firsts;
  for (std::size_t block = 0; block < blocks.size(); ++block) {
    const internal::EvenSamples<Number> &samples = blocks[block];
    const std::size_t n_across = (samples.points[0].size() - 1) / subdivisions + 1;
    for (std::size_t j = 0; j < samples.points[1].size(); j += subdivisions)
      for (std::size_t i = 0; i < samples.points[0].size(); i += subdivisions) {
        const std::size_t own = vertices.size();
        vertices.emplace_back();
        for (int axis = 0; axis < Dim; ++axis)
          vertices[own][axis] = samples.coordinate(axis, i, j);
        if (i + 1 == samples.points[0].size() ||
            (Dim == 2 && (j + 1 == samples.points[1].size() ||
                          !samples.is_inside(i + subdivisions / 2, j + subdivisions / 2))))
          continue;
        cells.emplace_back();
        for (unsigned int k = 0; k < 2 * Dim; ++k)
          cells.back().vertices[k] = own + k % 2 + k / 2 * n_across;
        firsts.push_back({block, i, j});
      }
  }
  dealii::SubCellData none;
  dealii::GridTools::delete_unused_vertices(vertices, cells, none);
  mesh.create_triangulation(vertices, cells, none);
  return firsts;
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

/// From functions on `dofs`, the vector with those components on `vector_dofs`.
template <int Dim>
dealii::Vector<double> joined(const std::array<const dealii::Vector<double> *, Dim> &components,
                              const dealii::DoFHandler<Dim> &dofs,
                              const dealii::DoFHandler<Dim> &vector_dofs) {
  dealii::Vector<double> result(vector_dofs.n_dofs());
  std::vector<dealii::types::global_dof_index> own(dofs.get_fe().n_dofs_per_cell());
  std::vector<dealii::types::global_dof_index> all(vector_dofs.get_fe().n_dofs_per_cell());
  for (auto cell = dofs.begin_active(), twin = vector_dofs.begin_active(); cell != dofs.end();
       ++cell, ++twin) {
    cell->get_dof_indices(own);
    twin->get_dof_indices(all);
    for (unsigned int k = 0; k < all.size(); ++k) {
      const auto [component, node] = vector_dofs.get_fe().system_to_component_index(k);
      result[all[k]] = (*components.at(component))[own[node]];
    }
  }
  return result;
}

template <int Dim, typename Number>
void write_patches(const SolutionBase<Number> &solution, std::ostream &out) {
  const auto *patches = internal::patches_of(solution);
  const unsigned int subdivisions =
      patches != nullptr && patches->is_mapped() ? 1 : subdivisions_of_rectangle;
  const auto blocks = internal::samples_by_patch(solution, 64, 768, subdivisions);
  dealii::Triangulation<Dim> mesh;
  const std::vector<std::array<std::size_t, 3>> firsts = make_cells(mesh, blocks, subdivisions);
  dealii::DoFHandler<Dim> dofs(mesh);
  dofs.distribute_dofs(dealii::FE_DGQArbitraryNodes<Dim>(
      dealii::QIterated<1>(dealii::QTrapezoid<1>(), subdivisions)));

  // The nodes of a cell are numbered with x running fastest.
  std::vector<std::string> names = internal::part_names(solution);
  std::vector<dealii::Vector<double>> parts(names.size(), dealii::Vector<double>(dofs.n_dofs()));
  std::vector<dealii::types::global_dof_index> indices(dofs.get_fe().n_dofs_per_cell());
  for (const auto &cell : dofs.active_cell_iterators()) {
    cell->get_dof_indices(indices);
    const auto [block, i, j] = firsts[cell->active_cell_index()];
    for (std::size_t part = 0; part < parts.size(); ++part)
      for (unsigned int k = 0; k < indices.size(); ++k)
        parts[part][indices[k]] =
            blocks[block].part(part, i + k % (subdivisions + 1), j + k / (subdivisions + 1));
  }

  dealii::DoFHandler<Dim> vector_dofs(mesh);
  std::deque<dealii::Vector<double>> vectors;
  dealii::DataOut<Dim> data_out;
  dealii::DataOutBase::VtkFlags flags;
  flags.print_date_and_time = false;
#if DEAL_II_VERSION_GTE(9, 5, 0)
  flags.compression_level = dealii::DataOutBase::CompressionLevel::best_speed;
#else
  flags.compression_level = dealii::DataOutBase::VtkFlags::best_speed;
#endif
  data_out.set_flags(flags);
  data_out.attach_dof_handler(dofs);
  for (std::size_t k = 0; k < names.size(); ++k)
    data_out.add_data_vector(parts[k], stand_in(k), dealii::DataOut<Dim>::type_dof_data);
  if (!solution.vector_unknowns().empty())
    vector_dofs.distribute_dofs(dealii::FESystem<Dim>(dofs.get_fe(), Dim));
  const std::size_t n_parts = names.size() / solution.n_components;

  for (const auto &[name, components] : solution.vector_unknowns())
    for (std::size_t part = 0; part < n_parts && components.size() == Dim; ++part) {
      std::array<const dealii::Vector<double> *, Dim> own{};
      for (int axis = 0; axis < Dim; ++axis)
        own.at(axis) = &parts[components[axis] * n_parts + part];
      data_out.add_data_vector(
          vector_dofs, vectors.emplace_back(joined<Dim>(own, dofs, vector_dofs)),
          std::vector<std::string>(Dim, stand_in(names.size())),
          std::vector(Dim, dealii::DataComponentInterpretation::component_is_part_of_vector));
      names.push_back(n_parts == 1 ? name : name + (part == 0 ? "_re" : "_im"));
    }
  data_out.build_patches(subdivisions);
  std::ostringstream text;
  text.imbue(std::locale::classic());
  data_out.write_vtu(text);
  copy_mended(text.view(), names, out);
}

} // namespace

template <typename Number>
void write_vtu(const SolutionBase<Number> &solution, const std::filesystem::path &file) {
  const internal::DefaultArithmetic arithmetic;
  internal::write_atomically(file, [&](std::ostream &out) {
    if (solution.variable_names().size() == 1)
      write_patches<1>(solution, out);
    else
      write_patches<2>(solution, out);
  });
}

template void write_vtu(const SolutionBase<double> &, const std::filesystem::path &);
template void write_vtu(const SolutionBase<std::complex<double>> &, const std::filesystem::path &);

} // namespace ultradeal
