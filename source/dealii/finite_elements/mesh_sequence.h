#pragma once

#include <ultradeal/finite_element_solver.h>

#include "elements/element_form.h"
#include "iteration/back_end.h"
#include "stepping/evolve.h"

namespace ultradeal::internal {

/// Solves a form on one finite-element mesh after another, each from the solution before it. With
/// several processes, each call is collective.
template <typename Scalar>
class MeshSequence {
public:
  virtual ~MeshSequence() = default;

  /// On the present mesh.
  virtual Index n_dofs() = 0;
  virtual Stage<Scalar> solve(const Stage<Scalar> *earlier) = 0;
  /// For a real model with a time, on a uniform mesh. The result has no estimate.
  virtual RunOutcome run() = 0;

  /// Both throw an InputError if the new mesh would not fit in memory.
  virtual void refine_all() = 0;
  /// For the last solve's stage. Returns whether any cell has changed.
  virtual bool adapt(const Stage<Scalar> &stage) = 0;

  /// What the meshes, the assemblies, the solves and the marking have taken so far.
  double seconds = 0;
};

/// The first mesh has the options' degree and refinements. With `estimate_error`, the next finer
/// one must fit in memory too. It refers to the form.
template <typename Scalar>
std::unique_ptr<MeshSequence<Scalar>> make_mesh_sequence(const ElementForm &form,
                                                         const FiniteElementOptions &options,
                                                         const Progress &progress = {});

/// Those that share the work; MPI_COMM_SELF if there is only one. Throws if MPI is needed and is
/// not running.
MPI_Comm processes_of(const FiniteElementOptions &options);

} // namespace ultradeal::internal
