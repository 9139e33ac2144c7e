#include <ultradeal/output.h>

#include "dealii/output/atomic_file.h"
#include "dealii/output/even_samples.h"
#include "dealii/output/svg_plot.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/data_out.h>

namespace ultradeal {

namespace {

/// Each cell carries this many intervals of the samples, so that DataOut has few patches to build.
constexpr unsigned int subdivisions = 4;

template <int Dim, typename Number>
void write_patches(const SolutionBase<Number> &solution, std::ostream &out) {
  const internal::EvenSamples<Number> samples(solution, 64, 768);
  std::vector<unsigned int> n_cells;
  dealii::Point<Dim> low;
  dealii::Point<Dim> high;
  for (int axis = 0; axis < Dim; ++axis) {
    n_cells.push_back(samples.points[axis].size() / subdivisions);
    low[axis] = samples.points[axis].front();
    high[axis] = samples.points[axis].back();
  }
  dealii::Triangulation<Dim> mesh;
  dealii::GridGenerator::subdivided_hyper_rectangle(mesh, n_cells, low, high);
  dealii::DoFHandler<Dim> dofs(mesh);
  dofs.distribute_dofs(dealii::FE_DGQArbitraryNodes<Dim>(
      dealii::QIterated<1>(dealii::QTrapezoid<1>(), subdivisions)));

  // Cells, and the nodes in each, are numbered with x running fastest.
  const std::vector<std::string> names = internal::part_names(solution);
  std::vector<dealii::Vector<double>> parts(names.size(), dealii::Vector<double>(dofs.n_dofs()));
  std::vector<dealii::types::global_dof_index> indices(dofs.get_fe().n_dofs_per_cell());
  for (const auto &cell : dofs.active_cell_iterators()) {
    cell->get_dof_indices(indices);
    const unsigned int number = cell->active_cell_index();
    for (unsigned int k = 0; k < indices.size(); ++k) {
      const Number value =
          samples.values(number % n_cells[0] * subdivisions + k % (subdivisions + 1),
                         number / n_cells[0] * subdivisions + k / (subdivisions + 1));
      parts.back()[indices[k]] = std::imag(value);
      parts.front()[indices[k]] = std::real(value);
    }
  }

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
    data_out.add_data_vector(parts[k], internal::xml_text(names[k]),
                             dealii::DataOut<Dim>::type_dof_data);
  data_out.build_patches(subdivisions);
  data_out.write_vtu(out);
}

} // namespace

template <typename Number>
void write_vtu(const SolutionBase<Number> &solution, const std::filesystem::path &file) {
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
