#include "evaluation.h"

#include "measurement.h"

#include <ultradeal/mesh.h>
#include <ultradeal/solve.h>

#include <deal.II/base/function_lib.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/numerics/vector_tools.h>

#include <fmt/ranges.h>

#include <iostream>
#include <random>

namespace ultradeal::benchmark {
namespace {

constexpr auto evaluation_columns = "{:<12}{:<14}{:>8}{:>8}{:>10}{:>7}{:>7}{:>9}{:>10}\n";

/// The nanoseconds for Function::value, at the cells' centres in a random order.
template <int Dim>
double time_of_value(const dealii::Function<Dim> &function,
                     const dealii::Triangulation<Dim> &mesh) {
  std::vector<dealii::Point<Dim>> points;
  for (const auto &cell : mesh.active_cell_iterators())
    points.push_back(cell->center());
  std::seed_seq seed{1};
  std::ranges::shuffle(points, std::mt19937(seed));
  std::vector<double> values(points.size());
  return 1e9 / static_cast<double>(points.size()) * best_time([&] {
           std::ranges::transform(points, values.begin(),
                                  [&](const auto &p) { return function.value(p); });
         });
}

/// The elements and their mapping have the degree 2, and the rule has four points in each variable.
/// The solution is a smooth one, or that of the torsion problem, whose corners are singular.
template <int Dim>
void print_evaluation(const std::string &name, dealii::Triangulation<Dim> &mesh,
                      unsigned int refinements, bool is_smooth) {
  Problem problem = Problem::on_mesh(mesh);
  const Expression u = problem.add_unknown("u");
  Expression product = 1;
  for (int axis = 0; axis < Dim; ++axis)
    product = product * problem.variable(axis);
  const Expression data = is_smooth ? sin(10 * product + 3 * problem.variable(0)) : 0;
  problem.add_equation(lap(u) == (is_smooth ? lap(data) : -1));
  problem.add_condition(Edge::all, u == data);
  const auto reference = solve<Dim>(problem);

  mesh.refine_global(refinements);
  dealii::DoFHandler<Dim> dofs(mesh);
  dofs.distribute_dofs(dealii::FE_Q<Dim>(2));
  const dealii::Vector<double> computed(dofs.n_dofs());
  dealii::Vector<double> errors(mesh.n_active_cells());
  const dealii::MappingQ<Dim> mapping(2);
  const auto time_for = [&](const dealii::Function<Dim> &exact,
                            dealii::VectorTools::NormType norm) {
    return best_time([&] {
      dealii::VectorTools::integrate_difference(mapping, dofs, computed, exact, errors,
                                                dealii::QGauss<Dim>(4), norm);
    });
  };
  const dealii::Functions::CosineFunction<Dim> closed_form;
  const double closed = time_for(closed_form, dealii::VectorTools::L2_norm);
  const double own = time_for(reference, dealii::VectorTools::L2_norm);
  const double with_gradient = time_for(reference, dealii::VectorTools::H1_norm) /
                               time_for(closed_form, dealii::VectorTools::H1_norm);
  const Report &report = reference.report();
  std::cout << fmt::format(evaluation_columns, name, fmt::format("{}", fmt::join(report.size, "x")),
                           report.n_patches, mesh.n_active_cells(), fmt::format("{:.3f}", closed),
                           fmt::format("{:.2f}", own / closed),
                           fmt::format("{:.2f}", with_gradient),
                           fmt::format("{:.0f}", time_of_value(reference, mesh)),
                           fmt::format("{:.0f}", time_of_value(closed_form, mesh)))
            << std::flush;
}

} // namespace

void evaluation() {
  std::cout << "L2 and H1 are times over those for a closed form. The last two are nanoseconds.\n"
            << fmt::format(evaluation_columns, "domain", "size", "patches", "cells", "closed, s",
                           "L2", "H1", "value", "closed");
  for (const bool is_smooth : {true, false}) {
    dealii::Triangulation<2> square;
    dealii::GridGenerator::hyper_cube(square, -1, 1);
    print_evaluation(is_smooth ? "square" : "torsion", square, 7, is_smooth);
  }
  dealii::Triangulation<2> l_shape;
  dealii::GridGenerator::hyper_L(l_shape);
  print_evaluation("L", l_shape, 6, false);
  dealii::Triangulation<2> disc;
  dealii::GridGenerator::hyper_ball(disc);
  print_evaluation("disc", disc, 6, true);
  dealii::Triangulation<3> cube;
  dealii::GridGenerator::hyper_cube(cube, -1, 1);
  print_evaluation("cube", cube, 5, true);
}

} // namespace ultradeal::benchmark
