#include "dealii/finite_elements/mesh_sequence.h"

#include "algebra/machine.h"
#include "dealii/finite_elements/cell_marking.h"
#include "dealii/finite_elements/discrete_elements.h"
#include "dealii/finite_elements/element_run.h"
#include "dealii/host/collective.h"
#include "iteration/scales.h"
#include "iteration/stage.h"

#include <chrono>

namespace ultradeal::internal {
namespace {

constexpr unsigned int most_refinements = 14;

/// By the number of variables. Beyond it, the cost of a degree in hp-adaptivity outgrows its gain.
constexpr ByAxis<unsigned int> highest_adapted_degree{10, 10, 6};

/// For Iteration, which asks the eigenvalue iteration for two digits more.
constexpr double iteration_tolerance = 1e-11;

/// Measured: steps whose error is this share of h^(degree + 1) add little to that of the mesh.
/// Below the second number, they would follow rounding error.
constexpr double step_error_share = 1e-3;
constexpr double least_step_error = 1e-12;

/// Measured: the bytes for each node and for each entry of the matrix, factors included.
constexpr double bytes_for_node = 1500;
constexpr double bytes_for_entry = 40;

/// Adds its lifetime to a sum.
class Stopwatch {
public:
  explicit Stopwatch(double &seconds) : seconds(seconds) {}
  Stopwatch(const Stopwatch &) = delete;
  Stopwatch &operator=(const Stopwatch &) = delete;
  ~Stopwatch() {
    seconds += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }

private:
  double &seconds;
  std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
};

template <int Dim, typename Scalar>
class Sequence final : public MeshSequence<Scalar> {
public:
  Sequence(const ElementForm &form, const FiniteElementOptions &options, const Progress &progress)
      : form(form), options(options), communicator(processes_of(options)), progress(progress),
        iteration(form.model, iteration_tolerance, false, progress) {
    const Stopwatch stopwatch(this->seconds);
    // In a communicator of their own, these messages cannot meet any of the program's.
    if (communicator != MPI_COMM_SELF)
      communicator = *own_communicator.emplace(communicator);
    const CoarseGrid grid(form.model.domain, form.model.problem);
    // deal.II 9.4 joins periodic faces only if all cells have one element.
    const unsigned int highest = options.adaptivity == Adaptivity::hp && grid.seams.empty()
                                     ? std::max(options.degree, highest_adapted_degree[Dim - 1])
                                     : options.degree;
    mesh.emplace(form, grid, options.degree, highest, options.adaptivity == Adaptivity::none);
    require_room(options.refinements + (options.estimate_error ? 1 : 0));
    for (unsigned int level = 0; level < options.refinements; ++level)
      mesh->refine_all();
    if (options.adaptivity != Adaptivity::none)
      marking.emplace(*mesh, highest);
  }

  Index n_dofs() override {
    const Stopwatch stopwatch(this->seconds);
    if (!space)
      space = mesh->make_space(communicator);
    return space->n_dofs;
  }

  Stage<Scalar> solve(const Stage<Scalar> *earlier) override {
    const Index count = n_dofs();
    if (progress)
      progress(fmt::format("finite elements, {} unknowns", count));
    std::optional<Stopwatch> stopwatch(std::in_place, this->seconds);
    DiscreteElements<Scalar> discrete(form, mesh->patches, *space, options.linear_solver);
    Stage<Scalar> stage;
    if (form.model.is_linear && !form.model.problem.spectrum) {
      // Iteration would refine this solution and measure its rounding error, which takes time.
      const Vector<Scalar> x = discrete.system.solve_linear();
      stopwatch.reset();
      stage = stage_of(form.model, discrete, x);
    } else {
      stage = iteration.solve(discrete, earlier);
    }
    if (!stage.failure)
      stage.scales = judging_sizes(discrete.term_sizes(), stage.magnitudes);
    stage.is_spectral = false;
    stage.algorithm = options.adaptivity == Adaptivity::hp
                          ? "hp-adaptive FE_Q"
                          : (options.adaptivity == Adaptivity::h ? "adaptive " : "") +
                                name_of_elements(form.families, options.degree);
    if (const auto &solver = discrete.system.solver) {
      stage.algorithm += ", " + solver->name;
      stage.n_steps = static_cast<int>(solver->n_iterations);
    }
    return stage;
  }

  RunOutcome run() override {
    if constexpr (is_complex<Scalar>) {
      throw std::logic_error("a complex model was stepped in time");
    } else {
      n_dofs();
      DiscreteElements<double> discrete(form, mesh->patches, *space, options.linear_solver);
      const double width = std::pow(static_cast<double>(mesh->patches.size()), -1. / Dim);
      RunOutcome outcome = run_on_elements(
          form.model, discrete,
          std::max(least_step_error, step_error_share * std::pow(width, options.degree + 1)),
          options, progress);
      outcome.algorithm = name_of_elements(form.families, options.degree) + ", IDA";
      outcome.n_dofs = space->n_dofs;
      return outcome;
    }
  }

  void refine_all() override {
    const Stopwatch stopwatch(this->seconds);
    require_room(1);
    space.reset();
    mesh->refine_all();
  }

  bool adapt(const Stage<Scalar> &stage) override {
    const Stopwatch stopwatch(this->seconds);
    space.reset();
    const bool has_changed = marking->refine(stage.fields, stage.scales);
    require_room(0);
    return has_changed;
  }

private:
  /// For the mesh after so many more uniform refinements.
  void require_room(unsigned int refinements) const {
    const double width = (is_complex<Scalar> ? 2. : 1.) * form.model.n_unknowns();
    const double n_processes =
        communicator == MPI_COMM_SELF ? 1 : dealii::Utilities::MPI::n_mpi_processes(communicator);
    double nodes = 0;
    double bytes = 0;
    for (const Patch &patch : mesh->patches) {
      const double own = width * std::pow(std::ldexp(patch.size[0] - 1, refinements), Dim);
      nodes += own;
      const double n_entries = options.linear_solver == LinearSolver::matrix_free
                                   ? 0
                                   : width * std::pow(patch.size[0] + 1, Dim);
      bytes += own * (bytes_for_node + bytes_for_entry * n_entries / n_processes);
    }
    if (Dim == 3 && (options.linear_solver == LinearSolver::direct ||
                     !suits_multigrid(form, is_complex<Scalar>)))
      bytes += bytes_of_factors_in_box(nodes) / n_processes;
    together(communicator, [&] {
      if (refinements > most_refinements || bytes > memory_limit() ||
          nodes > std::numeric_limits<int>::max())
        throw InputError("the mesh is too large: it needs at least {:.3g} GB of memory, and the "
                         "limit here is {:.3g} GB.",
                         bytes / 1e9, memory_limit() / 1e9)
            .in(marking ? "Solver/Finite element/Maximum unknowns"
                        : "Solver/Finite element/Refinements");
    });
  }

  const ElementForm &form;
  FiniteElementOptions options;
  std::optional<dealii::Utilities::MPI::DuplicatedCommunicator> own_communicator;
  MPI_Comm communicator;
  Progress progress;
  Iteration<Scalar> iteration;
  std::optional<DomainTriangulation<Dim>> mesh;
  std::optional<CellMarking<Dim>> marking;
  std::optional<ElementSpace> space;
};

} // namespace

template <typename Scalar>
std::unique_ptr<MeshSequence<Scalar>> make_mesh_sequence(const ElementForm &form,
                                                         const FiniteElementOptions &options,
                                                         const Progress &progress) {
  form.check_degree(options.degree);
  if (form.model.domain.dimension == 1)
    return std::make_unique<Sequence<1, Scalar>>(form, options, progress);
  if (form.model.domain.dimension == 2)
    return std::make_unique<Sequence<2, Scalar>>(form, options, progress);
  return std::make_unique<Sequence<3, Scalar>>(form, options, progress);
}

MPI_Comm processes_of(const FiniteElementOptions &options) {
  if ((options.distributed || options.linear_solver == LinearSolver::multigrid) &&
      !is_mpi_running())
    throw InputError("Trilinos needs MPI: create a dealii::Utilities::MPI::MPI_InitFinalize first.")
        .in("Solver/Finite element/Linear solver");
  if (options.distributed && options.communicator == MPI_COMM_NULL)
    throw InputError("the communicator is MPI_COMM_NULL: only its own processes may call.");
  return options.distributed && dealii::Utilities::MPI::n_mpi_processes(options.communicator) > 1
             ? options.communicator
             : MPI_COMM_SELF;
}

template std::unique_ptr<MeshSequence<double>>
make_mesh_sequence(const ElementForm &, const FiniteElementOptions &, const Progress &);
template std::unique_ptr<MeshSequence<Complex>>
make_mesh_sequence(const ElementForm &, const FiniteElementOptions &, const Progress &);

} // namespace ultradeal::internal
