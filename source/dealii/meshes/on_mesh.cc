#include "dealii/host/collective.h"
#include "dealii/meshes/box_mesh.h"
#include "dealii/meshes/triangulation.h"
#include "dealii/translation.h"
#include "problem/on_outline.h"

#include <boost/serialization/vector.hpp>
#include <deal.II/base/mpi.h>
#include <ultradeal/mesh.h>

namespace ultradeal {

namespace {

using namespace internal;

template <int Dim>
void require_cells(const dealii::Triangulation<Dim> &mesh) {
  if (mesh.n_levels() == 0)
    throw InputError("the mesh is empty.");
}

/// For each cell in ascending order: its ends, their boundary ids or -1, and its material id.
std::vector<std::vector<double>> sorted_cells(const dealii::Triangulation<1> &mesh) {
  std::vector<std::vector<double>> cells;
  for (const auto &cell : mesh.active_cell_iterators())
    if (const auto id =
            [&](int end) { return cell->at_boundary(end) ? cell->face(end)->boundary_id() : -1.; };
        cell->is_locally_owned())
      cells.push_back(
          {cell->vertex(0)[0], cell->vertex(1)[0], id(0), id(1), 1. * cell->material_id()});
  if (MPI_Comm communicator = communicator_of(mesh); communicator != MPI_COMM_SELF)
    for (const auto &some :
         dealii::Utilities::MPI::all_gather(communicator, std::exchange(cells, {})))
      cells.insert(cells.end(), some.begin(), some.end());
  std::ranges::sort(cells);
  return cells;
}

} // namespace

Problem detail::problem_on(const dealii::Triangulation<1> &mesh,
                           const std::array<std::string, 3> &names) {
  return translating([&] {
    require_cells(mesh);
    const std::vector<std::vector<double>> cells = sorted_cells(mesh);
    auto data = std::make_shared<ProblemData>(
        Problem(Interval{cells.front()[0], cells.back()[1]}, names[0]).data());
    data->material = cells.back()[4];
    for (std::size_t k = cells.size(); k-- > 0;) {
      const bool is_last = k + 1 == cells.size();
      if (!(cells[k][0] < cells[k][1]))
        throw InputError("the cell from {} to {} is inverted or flat.", cells[k][0], cells[k][1]);
      if (!is_last && (cells[k][1] != cells[k + 1][0] || cells[k][3] >= 0))
        throw InputError("the mesh is not one interval: its cells part or overlap at {}.",
                         cells[k][1]);
      if (!is_last && cells[k][4] != cells[k + 1][4])
        data->material = if_else(variable(0) < cells[k][1], cells[k][4], *data->material);
    }
    data->is_mesh = true;
    data->edge_ids[0] = static_cast<unsigned int>(cells.front()[2]);
    data->edge_ids[1] = static_cast<unsigned int>(cells.back()[3]);
    return Problem(data);
  });
}

Problem detail::problem_on(const dealii::Triangulation<2> &mesh,
                           const std::array<std::string, 3> &names) {
  return translating([&] {
    require_cells(mesh);
    return problem_on_mesh(outline_of(mesh), {names[0], names[1]});
  });
}

Problem detail::problem_on(const dealii::Triangulation<3> &mesh,
                           const std::array<std::string, 3> &names) {
  return translating([&] {
    require_cells(mesh);
    const Box box = box_filled_by(mesh);
    auto data = std::make_shared<ProblemData>(Problem(cuboid_of(box), names).data());
    data->is_mesh = true;
    data->edge_ids = ids_of_faces(mesh, box);
    data->material = material_in_blocks(mesh, box);
    return Problem(data);
  });
}

} // namespace ultradeal
