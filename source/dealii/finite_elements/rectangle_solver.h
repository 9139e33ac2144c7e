#pragma once

#include <ultradeal/finite_element_solver.h>

#include "dealii/finite_elements/nodal_function.h"
#include "dealii/finite_elements/scalar_form.h"

namespace ultradeal::internal {

struct NodalSolution {
  std::shared_ptr<const NodalFunction> function;
  std::string linear_solver;
  unsigned int n_iterations;
};

/// Meshes the form's rectangles, assembles and solves. It reads all the options but estimate_error.
NodalSolution solve_on_rectangle(const ScalarForm &form, const FiniteElementOptions &options);

/// Those that share the work; MPI_COMM_SELF if it is not distributed. Throws if MPI is needed and
/// is not running.
MPI_Comm processes_of(const FiniteElementOptions &options);

} // namespace ultradeal::internal
