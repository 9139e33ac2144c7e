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

/// -div(K grad u) + c u on one level. Each cell is the unit one, since K and c hold its chart.
template <int Dim>
class LevelOperator : public Observable {
public:
  using value_type = double;

  void initialize(const dealii::Mapping<Dim> &unit_cells, const dealii::DoFHandler<Dim> &dofs,
                  const dealii::IndexSet &fixed, unsigned int level,
                  const Matrix<double> &coefficients) {
    dealii::AffineConstraints<double> constraints;
    for (const dealii::types::global_dof_index dof : fixed)
      constraints.add_line(dof);
    constraints.close();
    typename dealii::MatrixFree<Dim>::AdditionalData settings;
    settings.tasks_parallel_scheme = dealii::MatrixFree<Dim>::AdditionalData::none;
    settings.mg_level = level;
    const unsigned int n = dofs.get_fe().degree + 1;
    cells.reinit(unit_cells, dofs, constraints, dealii::QGauss<1>(n), settings);
    const unsigned int n_points = dealii::Utilities::fixed_power<Dim>(n);
    terms.reinit(cells.n_cell_batches(), n_points);
    for (unsigned int batch = 0; batch < cells.n_cell_batches(); ++batch)
      for (unsigned int lane = 0; lane < cells.n_active_entries_per_cell_batch(batch); ++lane) {
        const Index first = Index{n_points} * cells.get_cell_iterator(batch, lane)->index();
        for (unsigned int q = 0; q < n_points; ++q)
          for (int k = 0; k <= reaction; ++k)
            terms(batch, q)[k][lane] = coefficients(first + q, k);
      }
    has_reaction = !coefficients.col(reaction).isZero(0);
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
        dealii::Tensor<1, Dim, Lanes> flux;
        for (int i = 0; i < Dim; ++i)
          for (int j = 0; j < Dim; ++j)
            flux[i] += own[column_of_entry(i, j)] * slope[j];
        cell.submit_gradient(flux, q);
        if (has_reaction)
          cell.submit_value(own[reaction] * cell.get_value(q), q);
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
  static constexpr int reaction = column_of_entry(0, Dim);
  using Terms = std::array<Lanes, reaction + 1>;
  using Evaluation = dealii::FEEvaluation<Dim, -1>;

  /// From a term's values at the points, its share of the diagonal. That is a product of factors in
  /// one variable each, which have these orders.
  std::vector<Lanes> diagonal_of(std::vector<Lanes> values, Orders orders) const {
    const auto &shapes = cells.get_shape_info().data[0];
    const std::size_t n = shapes.n_q_points_1d;
    const std::size_t n_lines = values.size() / n;
    std::vector<Lanes> next(values.size());
    // Each pass takes the first index and puts it last.
    for (int axis = 0; axis < Dim; ++axis, values.swap(next)) {
      std::ranges::fill(next, Lanes(0.));
      for (std::size_t i = 0; i < n; ++i)
        for (std::size_t q = 0; q < n; ++q) {
          const auto value = shapes.shape_values[i * n + q];
          const auto slope = shapes.shape_gradients[i * n + q];
          const auto factor = shapes.quadrature.weight(q) * (orders[axis] > 0 ? slope : value) *
                              (orders[axis] > 1 ? slope : value);
          for (std::size_t line = 0; line < n_lines; ++line)
            next[line + n_lines * i] += factor * values[q + n * line];
        }
    }
    return values;
  }

  void find_diagonal() {
    std::array<Orders, reaction + 1> orders{};
    for (int j = 0; j < Dim; ++j)
      for (int i = 0; i <= j; ++i) {
        ++orders[column_of_entry(i, j)][i];
        ++orders[column_of_entry(i, j)][j];
      }
    LevelVector inverse;
    cells.initialize_dof_vector(inverse);
    Evaluation cell(cells);
    for (unsigned int batch = 0; batch < cells.n_cell_batches(); ++batch) {
      cell.reinit(batch);
      std::fill_n(cell.begin_dof_values(), cell.n_q_points, Lanes(0.));
      for (int k = 0; k <= reaction; ++k) {
        std::vector<Lanes> values(cell.n_q_points);
        for (unsigned int q = 0; q < cell.n_q_points; ++q)
          values[q] = (std::ranges::max(orders[k]) == 1 ? 2. : 1.) * terms(batch, q)[k];
        for (unsigned int i = 0; const Lanes &share : diagonal_of(std::move(values), orders[k]))
          cell.begin_dof_values()[i++] += share;
      }
      cell.distribute_local_to_global(inverse);
    }
    for (double &entry : inverse)
      entry = entry > 0 ? 1 / entry : 1;
    inverse_diagonal = std::make_shared<dealii::DiagonalMatrix<LevelVector>>();
    inverse_diagonal->reinit(inverse);
  }

  dealii::MatrixFree<Dim> cells;
  dealii::Table<2, Terms> terms;
  bool has_reaction = false;
};

template <int Dim>
class MatrixFreeMultigrid final : public SparseSolver<double> {
public:
  MatrixFreeMultigrid(dealii::DoFHandler<Dim> &dofs,
                      const std::vector<Matrix<double>> &coefficients)
      : finest(coefficients.size() - 1), levels(0, finest), to_level(dofs.n_dofs()) {
    name = "matrix-free multigrid";
    dofs.distribute_mg_dofs();
    fixed.initialize(dofs);
    fixed.make_zero_boundary_constraints(dofs, {1});
    dealii::MappingQCache<Dim> unit_cells(1);
    unit_cells.initialize(dofs.get_triangulation(), [](const auto & /*any*/) {
      std::vector<dealii::Point<Dim>> corners(1U << Dim);
      for (unsigned int k = 0; k < corners.size(); ++k)
        corners[k] = dealii::GeometryInfo<Dim>::unit_cell_vertex(k);
      return corners;
    });
    dealii::MGLevelObject<typename Smoother::AdditionalData> settings(0, finest);
    for (unsigned int level = 0; level <= finest; ++level) {
      levels[level].initialize(unit_cells, dofs, fixed.get_boundary_indices(level), level,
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
  using Smoother = dealii::PreconditionChebyshev<LevelOperator<Dim>, LevelVector>;

  unsigned int finest;
  dealii::MGConstrainedDoFs fixed;
  dealii::MGLevelObject<LevelOperator<Dim>> levels;
  dealii::mg::SmootherRelaxation<Smoother, LevelVector> smoothers;
  dealii::MGTransferMatrixFree<Dim, double> transfer;
  dealii::mg::Matrix<LevelVector> matrices;
  dealii::MGCoarseGridApplySmoother<LevelVector> coarse;
  mutable std::optional<dealii::Multigrid<LevelVector>> cycle;
  /// By active degree of freedom: its number on the finest level.
  std::vector<unsigned int> to_level;
};

} // namespace

template <int Dim>
std::unique_ptr<SparseSolver<double>> make_matrix_free_solver(const ElementForm &form,
                                                              const std::vector<Mesh> &levels,
                                                              dealii::DoFHandler<Dim> &dofs) {
  std::vector<Matrix<double>> coefficients;
  for (const Mesh &patches : levels) {
    std::optional<Matrix<double>> own =
        diffusion_coefficients(form, patches, dofs.get_fe().degree + 1);
    if (!own)
      return nullptr;
    coefficients.push_back(std::move(*own));
  }
  return std::make_unique<MatrixFreeMultigrid<Dim>>(dofs, coefficients);
}

template std::unique_ptr<SparseSolver<double>>
make_matrix_free_solver(const ElementForm &, const std::vector<Mesh> &, dealii::DoFHandler<2> &);
template std::unique_ptr<SparseSolver<double>>
make_matrix_free_solver(const ElementForm &, const std::vector<Mesh> &, dealii::DoFHandler<3> &);

} // namespace ultradeal::internal
