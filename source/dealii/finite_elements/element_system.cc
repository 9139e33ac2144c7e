#include "dealii/finite_elements/element_system.h"

#include "algebra/machine.h"
#include "algebra/random.h"
#include "dealii/host/collective.h"
#include "iteration/scales.h"
#include "model/gauge.h"
#include "model/well_posedness.h"

#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/full_matrix.h>

namespace ultradeal::internal {
namespace {

/// Products that differ by less than this show a symmetric matrix.
constexpr double asymmetry_of_rounding = 1e-10;

/// Measured, for the degrees 1, 2, and 3 or more: with so many degrees of freedom, matrix-free
/// multigrid is quicker than UMFPACK.
constexpr std::array<Index, 3> least_matrix_free_dofs{1'000'000, 50'000, 4000};
/// The same for either multigrid in a box, whose factors fill in much faster.
constexpr Index least_multigrid_dofs_in_box = 3000;

using DofIndices = std::vector<dealii::types::global_dof_index>;

/// Collective.
std::vector<NodalEquation> constraining_equations(const ElementForm &form,
                                                  const ElementSpace &space,
                                                  const std::vector<Index> &open_dofs,
                                                  std::optional<double> time = std::nullopt) {
  std::vector<NodalEquation> own;
  together(space.communicator, [&] {
    own = nodal_equations(form, space.mesh, time.value_or(form.model.problem.generic_time()));
  });
  std::vector<NodalEquation> all = space.links;
  std::ranges::move(solved_by_node(gathered(own, space.communicator), space.mesh.least_corner),
                    std::back_inserter(all));
  for (const Index dof : open_dofs)
    all.push_back({{{dof, 1}}});
  return all;
}

/// Which of an element's test functions meet which of its shape functions in some integral.
dealii::Table<2, bool> couplings_of(const ElementForm &form, const Element &element) {
  dealii::Table<2, bool> mask(element.n_dofs(), element.n_dofs());
  for (const ElementIntegral &integral : form.integrals)
    for (const Residual::Slope &slope : integral.residual.slopes) {
      const ShapeFunctions &rows = element.unknowns[integral.tests[slope.term].unknown];
      const ShapeFunctions &columns =
          element.unknowns[integral.residual.leaves[slope.leaf].unknown];
      for (Index i = rows.first; i < rows.first + rows.count() && !mask(i, columns.first); ++i)
        for (Index j = columns.first; j < columns.first + columns.count(); ++j)
          mask(i, j) = true;
    }
  return mask;
}

} // namespace

bool suits_multigrid(const ElementForm &form, bool is_complex) {
  return !is_complex && !form.model.problem.spectrum &&
         std::ranges::count(form.families, Family::continuous) == form.model.n_unknowns();
}

template <typename Scalar>
ElementSystem<Scalar>::ElementSystem(const ElementForm &form, const ElementSpace &space,
                                     LinearSolver choice, Attachment given)
    : constraints(constraining_equations(form, space, given.open_dofs), space.n_dofs), form(form),
      space(space), choice(choice), attachment(std::move(given)),
      sign(stiffness_sign(form.model, std::ranges::find(form.families, Family::continuous) -
                                          form.families.begin())) {
  if (!attachment.open_dofs.empty())
    own_constraints.emplace(constraining_equations(form, space, {}), space.n_dofs);
  together(space.communicator, [&] { quadrature.emplace(form, space.mesh, space.n_dofs); });
  Vector<double> unknowns = Vector<double>::Zero(space.n_dofs);
  for (const ElementCell &cell : space.mesh.cells)
    for (double k = 0; const ShapeFunctions &shapes : cell.element->unknowns) {
      for (const Index dof : std::span(cell.dofs).subspan(shapes.first, shapes.count()))
        unknowns[dof] = dof >= space.owned[0] && dof < space.owned[1] ? k : 0;
      ++k;
    }
  add_over_processes(space.communicator, std::span(unknowns.data(), unknowns.size()));
  owners.assign(unknowns.begin(), unknowns.end());
}

template <typename Scalar>
void ElementSystem<Scalar>::set_time(double time) {
  together(space.communicator, [&] { quadrature->set_time(time); });
  if (std::ranges::any_of(form.model.boundary, [&](const BoundaryPart &part) {
        return std::ranges::any_of(form.nodal_conditions(part), [](const NodalCondition &own) {
          return own.residual.has_time();
        });
      }))
    constraints.take_values({constraining_equations(form, space, {}, time), space.n_dofs});
}

template <typename Scalar>
Vector<Scalar> ElementSystem<Scalar>::summed(Vector<Scalar> rows) const {
  add_over_processes(space.communicator, std::span(rows.data(), rows.size()));
  return rows;
}

template <typename Scalar>
Vector<Scalar> ElementSystem<Scalar>::completed(Vector<Scalar> rows,
                                                const Vector<Scalar> &x) const {
  rows = summed(std::move(rows));
  if (!attachment.dofs.empty())
    rows(attachment.dofs) += attachment.matrix.lazyProduct(x(attachment.dofs).eval());
  constraints.condense(rows);
  for (Index k = 0; k < sources.cols(); ++k)
    rows += x[multipliers[k].place] * sources.col(k);
  return rows;
}

template <typename Scalar>
Vector<Scalar> ElementSystem<Scalar>::evaluate(Quantity quantity, const Vector<Scalar> &x,
                                               Scalar lambda) const {
  Vector<Scalar> rows;
  together(space.communicator, [&] { rows = quadrature->evaluate(quantity, x, lambda); });
  if (quantity == Quantity::mass || quantity == Quantity::noise)
    return completed(std::move(rows), Vector<Scalar>::Zero(x.size()));
  if (is_first_process())
    rows(attachment.dofs) += attachment.offset;
  rows = completed(std::move(rows), x);
  Vector<Scalar> constrained = x;
  constraints.distribute(constrained, true);
  constraints.copy_constrained<Scalar>(x - constrained, rows);
  return rows;
}

template <typename Scalar>
bool ElementSystem<Scalar>::keep_slopes(const Vector<Scalar> &x, Scalar lambda) {
  if (collective_max(space.communicator, quadrature->linearise(x, lambda) ? 0 : 1) > 0)
    return false;
  auto [sums, area] = quadrature->term_sums();
  add_over_processes(space.communicator, std::span(sums.data(), sums.size()));
  term_sizes = sums / collective_sum(space.communicator, area);
  return true;
}

template <typename Scalar>
bool ElementSystem<Scalar>::prepare(const Vector<Scalar> &x, Scalar lambda) {
  if (!keep_slopes(x, lambda))
    return false;
  if (attachment.dofs.empty())
    choose_multipliers();
  return true;
}

/// A mode's load on a node is about its value there times the node's area. So Gaussian elimination
/// among the loads finds nodes of large cells, on which no combination of the modes is zero.
template <typename Scalar>
void ElementSystem<Scalar>::choose_multipliers() {
  const std::vector<FreeMode> &modes = form.model.free_modes;
  multipliers.clear();
  sources.resize(space.n_dofs, std::ssize(modes));
  Matrix<Scalar> loads = Matrix<Scalar>::Zero(space.n_dofs, sources.cols());
  for (Index j = 0; j < loads.cols(); ++j) {
    const FreeMode &mode = modes[j];
    const double source = own_stiffness(term_sizes, mode.owner);
    for (unsigned int k = 0; k < form.model.n_unknowns(); ++k) {
      if (!mode.moves(k))
        continue;
      Vector<Scalar> own = summed(quadrature->load(k, mode.parts[k]));
      constraints.condense(own);
      loads.col(j) += own;
      if (k == mode.owner)
        sources.col(j) = source * own;
    }
    for (Index i = 0; i < j; ++i)
      loads.col(j) -=
          loads(multipliers[i].place, j) / loads(multipliers[i].place, i) * loads.col(i);
    Index place = 0;
    Vector<double>::NullaryExpr(space.n_dofs, [&](Index dof) {
      return owners[dof] == mode.owner ? std::abs(loads(dof, j)) : 0;
    }).maxCoeff(&place);
    multipliers.push_back({place, source});
  }
}

template <typename Scalar>
Vector<Scalar> ElementSystem<Scalar>::assemble(AssembledMatrix &matrix) const {
  const DofIndices attached(attachment.dofs.begin(),
                            is_first_process() ? attachment.dofs.end() : attachment.dofs.begin());
  DofIndices indices;
  {
    dealii::DynamicSparsityPattern pattern(space.n_dofs);
    std::map<const Element *, dealii::Table<2, bool>> masks;
    for (const ElementCell &cell : space.mesh.cells) {
      if (!cell.is_owned)
        continue;
      if (form.model.n_unknowns() > 1 && !masks.contains(cell.element))
        masks[cell.element] = couplings_of(form, *cell.element);
      indices.assign(cell.dofs.begin(), cell.dofs.end());
      constraints.real.add_entries_local_to_global(indices, pattern, false, masks[cell.element]);
    }
    if (!attached.empty())
      constraints.real.add_entries_local_to_global(attached, pattern, false);
    matrix.pattern.copy_from(pattern);
  }
  matrix.parts.resize(is_complex<Scalar> ? 2 : 1);
  for (dealii::SparseMatrix<double> &part : matrix.parts)
    part.reinit(matrix.pattern);
  dealii::FullMatrix<double> full;
  const auto add = [&](const auto &local, const DofIndices &places, std::size_t part) {
    full.reinit(local.rows(), local.cols(), true);
    Matrix<double>::Map(&full(0, 0), local.cols(), local.rows()) = sign * local.transpose();
    constraints.real.distribute_local_to_global(full, places, matrix.parts[part]);
  };
  Vector<Scalar> additions = Vector<Scalar>::Zero(std::ssize(multipliers));
  quadrature->for_each_matrix([&](const ElementCell &cell, MatrixView<Scalar> local) {
    for (Index k = 0; k < additions.size(); ++k)
      if (const Index i = std::ranges::find(cell.dofs, multipliers[k].place) - cell.dofs.begin();
          i < local.rows() && additions[k] == 0.)
        local(i, i) += additions[k] = sign * own_stiffness(local.cwiseAbs(), i);
    indices.assign(cell.dofs.begin(), cell.dofs.end());
    add(local.real(), indices, 0);
    if constexpr (is_complex<Scalar>)
      add(local.imag(), indices, 1);
  });
  if (!attached.empty())
    add(attachment.matrix, attached, 0);
  return summed(additions);
}

template <typename Scalar>
std::unique_ptr<SparseSolver<Scalar>>
ElementSystem<Scalar>::choose_solver(AssembledMatrix &matrix) const {
  const bool is_suited = suits_multigrid(form, is_complex<Scalar>);
  const bool is_box = form.model.domain.dimension == 3;
  const bool is_quicker = is_box ? is_mpi_running() && space.n_dofs >= least_multigrid_dofs_in_box
                                 : space.communicator != MPI_COMM_SELF &&
                                       form.model.n_unknowns() == 1 && attachment.dofs.empty();
  if (choice == LinearSolver::multigrid && !is_suited)
    throw InputError("multigrid takes real problems with no pressure, no mixed form and no "
                     "eigenvalue. Use auto.")
        .in("Solver/Finite element/Linear solver");
  if constexpr (!is_complex<Scalar>)
    if (choice == LinearSolver::multigrid ||
        (choice == LinearSolver::automatic && is_suited && is_quicker)) {
      const bool is_definite =
          collective_max(space.communicator, quadrature->has_negative_reaction() ? 1 : 0) == 0;
      Matrix<double> probes = Matrix<double>::NullaryExpr(
          space.n_dofs, 2, [](Index i, Index j) { return pseudo_random(i, j); });
      Matrix<double> images(probes.rows(), 2);
      for (const Index k : {0, 1}) {
        Vector<double> own = probes.col(k);
        constraints.distribute(own, false);
        images.col(k) = summed(quadrature->apply(probes.col(k) = own));
      }
      const bool is_symmetric =
          std::abs(probes.col(0).dot(images.col(1)) - probes.col(1).dot(images.col(0))) <
          asymmetry_of_rounding * images.stableNorm();
      if (is_definite || choice == LinearSolver::multigrid)
        return make_multigrid_solver(
            matrix, {is_definite && is_symmetric,
                     space.mesh.cells.empty() ? 1 : space.mesh.cells[0].element->degree, owners});
    }
  if (const double bytes = bytes_of_factors_in_box(static_cast<double>(space.n_dofs));
      is_box && space.communicator == MPI_COMM_SELF && bytes > memory_limit())
    throw InputError("the mesh is too large for a direct solver: it needs about {:.3g} GB of "
                     "memory, and the limit here is {:.3g} GB.",
                     bytes / 1e9, memory_limit() / 1e9)
        .in("Solver/Finite element/Refinements");
  return make_direct_solver<Scalar>(matrix);
}

template <typename Scalar>
std::unique_ptr<SparseSolver<Scalar>> ElementSystem<Scalar>::matrix_free_solver() const {
  std::unique_ptr<SparseSolver<Scalar>> found;
  if constexpr (!is_complex<Scalar>)
    if (space.make_matrix_free && multipliers.empty() && !form.model.problem.time &&
        (choice == LinearSolver::matrix_free ||
         (choice == LinearSolver::automatic &&
          space.n_dofs >= (form.model.domain.dimension == 3
                               ? least_multigrid_dofs_in_box
                               : least_matrix_free_dofs.at(
                                     std::min(space.mesh.cells[0].element->degree, 3U) - 1)))) &&
        !quadrature->has_matrices_on_edges())
      found = space.make_matrix_free();
  if (!found && choice == LinearSolver::matrix_free)
    throw InputError(
        "matrix-free multigrid takes one steady, real, linear equation -div(K*grad(u)) + c*u = f "
        "with K "
        "about isotropic and c >= 0, and values or fluxes on the boundary that fix the constant. "
        "The mesh must be uniform, in two or three variables, with no period and on one process. "
        "Use auto.")
        .in("Solver/Finite element/Linear solver");
  return found;
}

template <typename Scalar>
bool ElementSystem<Scalar>::linearise(const Vector<Scalar> &x, Scalar lambda) {
  solver.reset();
  if (!keep_slopes(x, lambda))
    return false;
  if ((solver = matrix_free_solver()))
    return true;
  AssembledMatrix matrix{{}, {}, space.communicator, space.owned};
  const Vector<Scalar> additions = assemble(matrix);
  solver = choose_solver(matrix);
  corrections = sources;
  for (Index k = 0; solver && k < sources.cols(); ++k) {
    corrections(multipliers[k].place, k) -= additions[k];
    corrections.col(k) = sign * solver->solve(corrections.col(k), 0);
  }
  return true;
}

template <typename Scalar>
Vector<Scalar> ElementSystem<Scalar>::solve_free(const Vector<Scalar> &right_side,
                                                 double accuracy) {
  Vector<Scalar> x = sign * solver->solve(right_side, accuracy);
  std::vector<Index> places;
  for (const Multiplier &multiplier : multipliers)
    places.push_back(multiplier.place);
  if (const Index n = std::ssize(places); n > 0)
    x -= corrections.lazyProduct(solve_for_multiples<Scalar>(
        Matrix<Scalar>::Identity(n, n) + corrections(places, Eigen::all), x(places)));
  constraints.distribute(x, false);
  return x;
}

template <typename Scalar>
Vector<Scalar> ElementSystem<Scalar>::solve(const Vector<Scalar> &right_side, double accuracy) {
  if (!solver)
    return Vector<Scalar>::Constant(space.n_dofs, std::numeric_limits<double>::quiet_NaN());
  Vector<Scalar> lift = Vector<Scalar>::Zero(space.n_dofs);
  constraints.copy_constrained(right_side, lift);
  if (lift.isZero(0))
    return solve_free(right_side, accuracy);
  return lift + solve_free(right_side - lift - completed(quadrature->apply(lift), lift), accuracy);
}

template <typename Scalar>
Vector<Scalar> ElementSystem<Scalar>::solve_linear() {
  Vector<Scalar> x = Vector<Scalar>::Zero(space.n_dofs);
  constraints.distribute(x, true);
  const Vector<Scalar> residual = evaluate(Quantity::finite_value, x, 0);
  if (!prepare(x, 0) || !linearise(x, 0))
    throw InputError("a coefficient of the problem is not finite.").in("Problem/Equation");
  return x - solve(residual, 0);
}

template <typename Scalar>
Vector<Scalar> ElementSystem<Scalar>::response_to(Vector<Scalar> open_values) {
  own_constraints->distribute(open_values, false);
  return open_values + solve(-completed(quadrature->apply(open_values), open_values), 0);
}

template class ElementSystem<double>;
template class ElementSystem<Complex>;

} // namespace ultradeal::internal
