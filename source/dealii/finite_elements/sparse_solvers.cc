#include "dealii/finite_elements/sparse_solvers.h"

#include <ultradeal/solution.h>

#include "dealii/host/collective.h"

#include <deal.II/lac/sparse_direct.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_solver.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/lac/trilinos_vector.h>

#include <fmt/core.h>

namespace ultradeal::internal {
namespace {

namespace trilinos = dealii::TrilinosWrappers;

/// Near rounding error, so that the error of the mesh is all that is left.
constexpr double finest_reduction = 1e-13;
/// A larger residual is no solution, however badly conditioned the matrix is.
constexpr double largest_residual = 1e-6;
constexpr unsigned int most_iterations = 2000;
constexpr unsigned int restart_length = 100;

/// UMFPACK takes its symmetric ordering only if the diagonal has few zeros. For a flow that is
/// nearly three times as fast, so a pressure gets this entry, which is far below rounding error.
constexpr double token_diagonal = 1e-150;

template <typename Scalar>
class Umfpack final : public SparseSolver<Scalar> {
public:
  explicit Umfpack(AssembledMatrix &matrix) {
    for (unsigned int row = 0; row < matrix.pattern.n_rows(); ++row)
      if (matrix.parts[0].diag_element(row) == 0)
        matrix.parts[0].diag_element(row) = token_diagonal;
    this->name = "UMFPACK";
    if constexpr (is_complex<Scalar>) {
      dealii::SparseMatrix<Complex> whole(matrix.pattern);
      auto real = matrix.parts[0].begin();
      auto imaginary = matrix.parts[1].begin();
      for (auto entry = whole.begin(); entry != whole.end(); ++entry, ++real, ++imaginary)
        entry->value() = Complex(real->value(), imaginary->value());
      factors.initialize(whole);
    } else {
      factors.initialize(matrix.parts[0]);
    }
  }

  Vector<Scalar> solve(const Vector<Scalar> &right_side, double /*exact*/) override {
    dealii::Vector<Scalar> x(right_side.data(), right_side.data() + right_side.size());
    factors.solve(x);
    return Vector<Scalar>::Map(x.data(), right_side.size());
  }

private:
  dealii::SparseDirectUMFPACK factors;
};

/// The sum of the processes' matrices. Trilinos takes real numbers, so each complex one is two.
struct SharedMatrix {
  explicit SharedMatrix(const AssembledMatrix &own)
      : communicator(own.communicator), width(own.parts.size()),
        owned(width * own.pattern.n_rows()) {
    owned.add_range(width * own.owned[0], width * own.owned[1]);
    trilinos::SparsityPattern pattern(owned, communicator);
    for_each_row(own, [&](auto row, const auto &columns, const auto & /*values*/) {
      pattern.add_entries(row, columns.begin(), columns.end());
    });
    pattern.compress();
    matrix.reinit(pattern);
    for_each_row(own, [&](auto row, const auto &columns, const auto &values) {
      matrix.add(row, columns, values);
    });
    matrix.compress(dealii::VectorOperation::add);
  }

  template <typename Visit>
  void for_each_row(const AssembledMatrix &own, const Visit &visit) const {
    for (dealii::types::global_dof_index row = 0; row < owned.size(); ++row) {
      // deal.II gives a diagonal entry to the rows of other processes too.
      if (own.pattern.row_length(row / width) == 1 && own.parts[0].diag_element(row / width) == 0)
        continue;
      std::vector<dealii::types::global_dof_index> columns;
      std::vector<double> values;
      for (unsigned int part = 0; part < width; ++part)
        for (auto entry = own.parts[part].begin(row / width);
             entry != own.parts[part].end(row / width); ++entry) {
          columns.push_back(width * entry->column() + (row + part) % width);
          values.push_back(part == 1 && row % 2 == 0 ? -entry->value() : entry->value());
        }
      visit(row, columns, values);
    }
  }

  template <typename Scalar>
  trilinos::MPI::Vector shared(const Vector<Scalar> &whole) const {
    trilinos::MPI::Vector result(owned, communicator);
    auto entry = result.begin();
    for (const dealii::types::global_dof_index k : owned)
      *entry++ = k % width == 0 ? std::real(whole[k / width]) : std::imag(whole[k / width]);
    return result;
  }

  template <typename Scalar>
  Vector<Scalar> whole(const trilinos::MPI::Vector &shared) const {
    Vector<Scalar> result = Vector<Scalar>::Zero(owned.size() / width);
    auto entry = shared.begin();
    for (const dealii::types::global_dof_index k : owned)
      result[k / width] += *entry++ * narrow<Scalar>(k % width == 0 ? 1 : Complex(0, 1));
    add_over_processes(communicator, std::span(result.data(), result.size()));
    return result;
  }

  MPI_Comm communicator;
  unsigned int width;
  dealii::IndexSet owned;
  trilinos::SparseMatrix matrix;
};

template <typename Scalar>
class AmesosSolver final : public SparseSolver<Scalar> {
public:
  explicit AmesosSolver(const AssembledMatrix &own)
      : system(own), has_mumps(Amesos().Query("Amesos_Mumps")),
        factors(control, trilinos::SolverDirect::AdditionalData(false, has_mumps ? "Amesos_Mumps"
                                                                                 : "Amesos_Klu")) {
    this->name = has_mumps ? "MUMPS" : "KLU";
    factors.initialize(system.matrix);
  }

  Vector<Scalar> solve(const Vector<Scalar> &right_side, double /*exact*/) override {
    const trilinos::MPI::Vector shared = system.shared(right_side);
    trilinos::MPI::Vector solution(system.owned, system.communicator);
    factors.solve(solution, shared);
    // Unlike UMFPACK, it does no iterative refinement by itself.
    trilinos::MPI::Vector residual(solution);
    trilinos::MPI::Vector correction(solution);
    system.matrix.residual(residual, solution, shared);
    factors.solve(correction, residual);
    return system.whole<Scalar>(solution += correction);
  }

private:
  SharedMatrix system;
  bool has_mumps;
  dealii::SolverControl control{1, 0, false, false};
  trilinos::SolverDirect factors;
};

class AlgebraicMultigrid final : public SparseSolver<double> {
public:
  AlgebraicMultigrid(const AssembledMatrix &own, const MultigridTraits &traits)
      : system(own), takes_cg(traits.is_symmetric_and_definite) {
    name = "algebraic multigrid";
    trilinos::PreconditionAMG::AdditionalData settings;
    settings.elliptic = takes_cg;
    settings.higher_order_elements = traits.degree > 1;
    settings.smoother_type = takes_cg ? "Chebyshev" : "ILU";
    const unsigned int last = std::ranges::max(traits.owners);
    for (unsigned int k = 0; last > 0 && k <= last; ++k) {
      std::vector<bool> &constant = settings.constant_modes.emplace_back();
      for (const dealii::types::global_dof_index row : system.owned)
        constant.push_back(traits.owners[row] == k);
    }
    multigrid.initialize(system.matrix, settings);
  }

  Vector<double> solve(const Vector<double> &right_side, double accuracy) override {
    // AztecOO has absolute thresholds, so the system is solved for a right side of norm 1.
    const double norm = right_side.stableNorm();
    if (norm == 0 || !std::isfinite(norm))
      return right_side;
    const trilinos::MPI::Vector unit = system.shared<double>(right_side / norm);
    trilinos::MPI::Vector solution(system.owned, system.communicator);
    const double reduction = std::max(accuracy, finest_reduction);
    dealii::SolverControl control(most_iterations, reduction, false, false);
    try {
      if (takes_cg)
        trilinos::SolverCG(control).solve(system.matrix, solution, unit, multigrid);
      else
        trilinos::SolverGMRES(control, trilinos::SolverGMRES::AdditionalData(false, restart_length))
            .solve(system.matrix, solution, unit, multigrid);
    } catch (const dealii::ExceptionBase &) {
      // AztecOO also gives up at rounding level, so the residual decides.
    }
    trilinos::MPI::Vector residual(solution);
    const double left = system.matrix.residual(residual, solution, unit);
    const double rounding = epsilon * system.matrix.linfty_norm() * solution.l2_norm();
    if (!(left <= 10 * reduction + std::min(10 * rounding, largest_residual)))
      throw ExcUnresolved(fmt::format("Algebraic multigrid left a residual of {:.1e}. It suits "
                                      "definite problems; try the direct linear solver.",
                                      left));
    if (control.last_step() <= most_iterations)
      n_iterations = std::max(n_iterations, control.last_step());
    return norm * system.whole<double>(solution);
  }

private:
  SharedMatrix system;
  bool takes_cg;
  trilinos::PreconditionAMG multigrid;
};

} // namespace

template <typename Scalar>
std::unique_ptr<SparseSolver<Scalar>> make_direct_solver(AssembledMatrix &matrix) {
  try {
    if (matrix.communicator == MPI_COMM_SELF)
      return std::make_unique<Umfpack<Scalar>>(matrix);
    return std::make_unique<AmesosSolver<Scalar>>(matrix);
  } catch (const dealii::SparseDirectUMFPACK::ExcUMFPACKError &) {
    return nullptr;
  } catch (const trilinos::SolverDirect::ExcTrilinosError &) {
    return nullptr;
  }
}

std::unique_ptr<SparseSolver<double>> make_multigrid_solver(const AssembledMatrix &matrix,
                                                            const MultigridTraits &traits) {
  return std::make_unique<AlgebraicMultigrid>(matrix, traits);
}

template std::unique_ptr<SparseSolver<double>> make_direct_solver(AssembledMatrix &);
template std::unique_ptr<SparseSolver<Complex>> make_direct_solver(AssembledMatrix &);

} // namespace ultradeal::internal
