#include "dealii/finite_elements/matrix_free.h"

#include <ultradeal/solution.h>

#include "elements/diffusion.h"

#include <deal.II/fe/mapping_q_cache.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/matrix_free/fe_evaluation.h>
#include <deal.II/matrix_free/matrix_free.h>
#include <deal.II/multigrid/mg_coarse.h>
#include <deal.II/multigrid/mg_matrix.h>
#include <deal.II/multigrid/mg_smoother.h>
#include <deal.II/multigrid/mg_transfer_matrix_free.h>
#include <deal.II/multigrid/multigrid.h>

namespace ultradeal::internal {
namespace {

using LevelVector = dealii::LinearAlgebra::distributed::Vector<double>;

/// The smoother's degree, the ratio of the eigenvalues that it damps, and the steps that estimate
/// the largest.
constexpr unsigned int smoother_degree = 3;
constexpr double smoothing_range = 15;
constexpr unsigned int eigenvalue_steps = 10;
/// On the coarsest level, the same polynomial solves to this accuracy.
constexpr double coarse_accuracy = 1e-3;

/// The residual falls by this factor, which leaves the error of the mesh alone.
constexpr double multigrid_reduction = 1e-12;
constexpr unsigned int most_multigrid_steps = 1000;

#if DEAL_II_VERSION_GTE(9, 7, 0)
using Observable = dealii::EnableObserverPointer;
#else
using Observable = dealii::Subscriptor;
#endif

/// -div(K grad u) + c u on one level. Each cell is the unit square, since K and c hold its chart.
class LevelOperator : public Observable {
public:
  using value_type = double;

  void initialize(const dealii::Mapping<2> &unit_squares, const dealii::DoFHandler<2> &dofs,
                  const dealii::IndexSet &fixed, unsigned int level,
                  const Matrix<double> &coefficients) {
    dealii::AffineConstraints<double> constraints;
    for (const dealii::types::global_dof_index dof : fixed)
      constraints.add_line(dof);
    constraints.close();
    dealii::MatrixFree<2>::AdditionalData settings;
    settings.tasks_parallel_scheme = dealii::MatrixFree<2>::AdditionalData::none;
    settings.mg_level = level;
    const unsigned int n = dofs.get_fe().degree + 1;
    cells.reinit(unit_squares, dofs, constraints, dealii::QGauss<1>(n), settings);
    terms.reinit(cells.n_cell_batches(), n * n);
    for (unsigned int batch = 0; batch < cells.n_cell_batches(); ++batch)
      for (unsigned int lane = 0; lane < cells.n_active_entries_per_cell_batch(batch); ++lane) {
        const Index first = Index{n} * n * cells.get_cell_iterator(batch, lane)->index();
        for (unsigned int q = 0; q < n * n; ++q)
          for (int k = 0; k < 4; ++k)
            terms(batch, q)[k][lane] = coefficients(first + q, k);
      }
    has_reaction = !coefficients.col(3).isZero(0);
    find_diagonal();
  }

  void vmult(LevelVector &image, const LevelVector &u) const {
    image = 0;
    Evaluation cell(cells);
    const auto parts =
        dealii::EvaluationFlags::gradients |
        (has_reaction ? dealii::EvaluationFlags::values : dealii::EvaluationFlags::nothing);
    for (unsigned int batch = 0; batch < cells.n_cell_batches(); ++batch) {
      cell.reinit(batch);
      cell.gather_evaluate(u, parts);
      for (unsigned int q = 0; q < cell.n_q_points; ++q) {
        const Terms &own = terms(batch, q);
        const auto slope = cell.get_gradient(q);
        dealii::Tensor<1, 2, Lanes> flux;
        flux[0] = own[0] * slope[0] + own[1] * slope[1];
        flux[1] = own[1] * slope[0] + own[2] * slope[1];
        cell.submit_gradient(flux, q);
        if (has_reaction)
          cell.submit_value(own[3] * cell.get_value(q), q);
      }
      cell.integrate_scatter(parts, image);
    }
    for (const unsigned int dof : cells.get_constrained_dofs())
      image.local_element(dof) = u.local_element(dof);
  }
  // NOLINTNEXTLINE(readability-identifier-naming): deal.II's name.
  void Tvmult(LevelVector &image, const LevelVector &u) const { vmult(image, u); }

  dealii::types::global_dof_index m() const { return inverse_diagonal->m(); }
  /// deal.II asks for the diagonal only.
  double el(unsigned int row, unsigned int /*same*/) const {
    return 1 / inverse_diagonal->get_vector()[row];
  }
  void initialize_dof_vector(LevelVector &vector) const { cells.initialize_dof_vector(vector); }

  std::shared_ptr<dealii::DiagonalMatrix<LevelVector>> inverse_diagonal;

private:
  using Lanes = dealii::VectorizedArray<double>;
  using Terms = std::array<Lanes, 4>;
  using Evaluation = dealii::FEEvaluation<2, -1>;

  /// Each term's share is a product of one-dimensional factors.
  void find_diagonal() {
    const auto &shapes = cells.get_shape_info().data[0];
    const unsigned int n = shapes.n_q_points_1d;
    const auto product = [&](unsigned int order, unsigned int i, unsigned int q) {
      const auto value = shapes.shape_values[i * n + q];
      const auto slope = shapes.shape_gradients[i * n + q];
      return shapes.quadrature.weight(q) * (order > 0 ? slope : value) *
             (order > 1 ? slope : value);
    };
    constexpr std::array<Orders, 4> orders{{{2, 0}, {1, 1}, {0, 2}, {0, 0}}};
    LevelVector inverse;
    cells.initialize_dof_vector(inverse);
    Evaluation cell(cells);
    for (unsigned int batch = 0; batch < cells.n_cell_batches(); ++batch) {
      cell.reinit(batch);
      std::fill_n(cell.begin_dof_values(), n * n, Lanes(0.));
      for (int k = 0; k < 4; ++k)
        for (unsigned int i = 0; i < n; ++i)
          for (unsigned int row = 0; row < n; ++row) {
            Lanes sum = 0.;
            for (unsigned int q = 0; q < n; ++q)
              sum += terms(batch, q + n * row)[k] * product(orders[k][0], i, q);
            for (unsigned int j = 0; j < n; ++j)
              cell.begin_dof_values()[i + n * j] +=
                  (k == 1 ? 2. : 1.) * sum * product(orders[k][1], j, row);
          }
      cell.distribute_local_to_global(inverse);
    }
    for (double &entry : inverse)
      entry = entry > 0 ? 1 / entry : 1;
    inverse_diagonal = std::make_shared<dealii::DiagonalMatrix<LevelVector>>();
    inverse_diagonal->reinit(inverse);
  }

  dealii::MatrixFree<2> cells;
  dealii::Table<2, Terms> terms;
  bool has_reaction = false;
};

class MatrixFreeMultigrid final : public SparseSolver<double> {
public:
  MatrixFreeMultigrid(dealii::DoFHandler<2> &dofs, const std::vector<Matrix<double>> &coefficients)
      : finest(coefficients.size() - 1), levels(0, finest), to_level(dofs.n_dofs()) {
    name = "matrix-free multigrid";
    dofs.distribute_mg_dofs();
    fixed.initialize(dofs);
    fixed.make_zero_boundary_constraints(dofs, {1});
    dealii::MappingQCache<2> unit_squares(1);
    unit_squares.initialize(dofs.get_triangulation(), [](const auto & /*any*/) {
      return std::vector<dealii::Point<2>>{{0, 0}, {1, 0}, {0, 1}, {1, 1}};
    });
    dealii::MGLevelObject<Smoother::AdditionalData> settings(0, finest);
    for (unsigned int level = 0; level <= finest; ++level) {
      levels[level].initialize(unit_squares, dofs, fixed.get_boundary_indices(level), level,
                               coefficients[level]);
      settings[level].preconditioner = levels[level].inverse_diagonal;
      settings[level].smoothing_range = level > 0 ? smoothing_range : coarse_accuracy;
      settings[level].degree = level > 0 ? smoother_degree : dealii::numbers::invalid_unsigned_int;
      settings[level].eig_cg_n_iterations = level > 0 ? eigenvalue_steps : levels[0].m();
    }
    smoothers.initialize(levels, settings);
    transfer.initialize_constraints(fixed);
    transfer.build(dofs);
    std::vector<dealii::types::global_dof_index> own(dofs.get_fe().n_dofs_per_cell());
    std::vector<dealii::types::global_dof_index> on_level = own;
    for (const auto &cell : dofs.active_cell_iterators()) {
      cell->get_dof_indices(own);
      cell->get_mg_dof_indices(on_level);
      for (std::size_t k = 0; k < own.size(); ++k)
        to_level[own[k]] = on_level[k];
    }
    matrices.initialize(levels);
    coarse.initialize(smoothers);
    cycle.emplace(matrices, coarse, transfer, smoothers, smoothers, 0, finest);
    cycle->defect.resize(0, finest);
    for (unsigned int level = 0; level <= finest; ++level)
      levels[level].initialize_dof_vector(cycle->defect[level]);
  }

  Vector<double> solve(const Vector<double> &right_side, double /*finest*/) override {
    LevelVector given = cycle->defect[finest];
    LevelVector solution = given;
    solution = 0;
    for (Index k = 0; k < right_side.size(); ++k)
      given.local_element(to_level[k]) = right_side[k];
    dealii::SolverControl control(most_multigrid_steps, multigrid_reduction * given.l2_norm(),
                                  false, false);
    try {
      dealii::SolverCG<LevelVector>(control).solve(levels[finest], solution, given, *this);
    } catch (const dealii::SolverControl::NoConvergence &) {
      throw ExcUnresolved("Matrix-free multigrid does not converge. Try the direct linear solver.");
    }
    n_iterations = std::max(n_iterations, control.last_step());
    return Vector<double>::NullaryExpr(
        right_side.size(), [&](Index k) { return solution.local_element(to_level[k]); });
  }

  /// One V-cycle.
  void vmult(LevelVector &correction, const LevelVector &residual) const {
    for (unsigned int level = 0; level < finest; ++level)
      cycle->defect[level] = 0;
    cycle->defect[finest] = residual;
    cycle->cycle();
    correction = cycle->solution[finest];
  }

private:
  using Smoother = dealii::PreconditionChebyshev<LevelOperator, LevelVector>;

  unsigned int finest;
  dealii::MGConstrainedDoFs fixed;
  dealii::MGLevelObject<LevelOperator> levels;
  dealii::mg::SmootherRelaxation<Smoother, LevelVector> smoothers;
  dealii::MGTransferMatrixFree<2, double> transfer;
  dealii::mg::Matrix<LevelVector> matrices;
  dealii::MGCoarseGridApplySmoother<LevelVector> coarse;
  mutable std::optional<dealii::Multigrid<LevelVector>> cycle;
  /// By active degree of freedom: its number on the finest level.
  std::vector<unsigned int> to_level;
};

} // namespace

std::unique_ptr<SparseSolver<double>> make_matrix_free_solver(const ElementForm &form,
                                                              const std::vector<Mesh> &levels,
                                                              dealii::DoFHandler<2> &dofs) {
  std::vector<Matrix<double>> coefficients;
  for (const Mesh &patches : levels) {
    std::optional<Matrix<double>> own =
        diffusion_coefficients(form, patches, dofs.get_fe().degree + 1);
    if (!own)
      return nullptr;
    coefficients.push_back(std::move(*own));
  }
  return std::make_unique<MatrixFreeMultigrid>(dofs, coefficients);
}

} // namespace ultradeal::internal
