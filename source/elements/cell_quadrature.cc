#include "elements/cell_quadrature.h"

#include "algebra/arrays.h"
#include "algebra/lapack.h"
#include "algebra/random.h"
#include "chebyshev/legendre.h"
#include "expression/pull_back.h"

namespace ultradeal::internal {
namespace {

/// The matrices of a batch's cells have at most this many entries, which stay in the cache.
constexpr Index batch_entries = Index{1} << 15;
/// With fewer cells, the evaluation of the formulas would be mostly overhead.
constexpr Index least_batch_cells = 8;

/// A condition on the flux cancels the boundary term, but for this share of the diffusion.
constexpr double cancelled_flux = 1e-13;

/// A product of three factors needs a point more than a linear form.
GaussRule rule_for(const Model &model, const Element &element) {
  return GaussRule(element.degree + (model.is_linear ? 1 : 2));
}

} // namespace

template <typename Scalar>
CellQuadrature<Scalar>::CellQuadrature(const ElementForm &form, const ElementMesh &mesh,
                                       Index n_dofs)
    : form(form), mesh(mesh), n_dofs(n_dofs) {
  std::map<std::pair<std::size_t, unsigned int>, std::vector<std::size_t>> groups;
  for (std::size_t k = 0; k < mesh.cells.size(); ++k)
    if (const ElementCell &cell = mesh.cells[k]; cell.is_owned)
      for (const std::size_t integral : cell.integrals)
        groups[{integral, cell.element->degree}].push_back(k);
  for (const auto &[key, cells] : groups) {
    const Index n = mesh.cells[cells[0]].element->n_dofs();
    const auto step = static_cast<std::size_t>(std::max(least_batch_cells, batch_entries / n / n));
    for (std::size_t first = 0; first < cells.size(); first += step)
      add_batch(key.first, std::span(cells).subspan(first, std::min(step, cells.size() - first)));
  }
}

template <typename Scalar>
void CellQuadrature<Scalar>::add_batch(std::size_t number, std::span<const std::size_t> cells) {
  const ElementIntegral &integral = form.integrals[number];
  Batch &batch = batches.emplace_back();
  batch.integral = &integral;
  batch.element = mesh.cells[cells[0]].element;
  batch.cells.assign(cells.begin(), cells.end());
  batch.points = mesh.points(cells,
                             grid_at(integral.ends, rule_for(form.model, *batch.element).points,
                                     form.model.domain.dimension),
                             integral.part, ElementMesh::Side::inside);
  batch.inputs = integral.residual.inputs_at<Scalar>(batch.points);
  for (const Leaf &leaf : integral.residual.leaves)
    batch.leaves.push_back(&table(batch, leaf, false));
  for (const Leaf &leaf : integral.tests)
    batch.tests.push_back(&table(batch, leaf, true));
  // load() tests each equation with the values, whichever terms it has.
  for (unsigned int k = 0; number == 0 && k < form.model.n_unknowns(); ++k)
    table(batch, {k, {}}, true);
}

template <typename Scalar>
void CellQuadrature<Scalar>::set_time(double time) {
  for (Batch &batch : batches) {
    const Matrix<Scalar> timed =
        batch.integral->residual.template timed_inputs<Scalar>(batch.points, time);
    batch.inputs.rightCols(timed.cols()) = timed;
  }
}

template <typename Scalar>
const Matrix<Scalar> &CellQuadrature<Scalar>::table(const Batch &batch, const Leaf &leaf,
                                                    bool is_test) {
  const ShapeFunctions &shapes = batch.element->unknowns[leaf.unknown];
  const auto &ends = batch.integral->ends;
  const auto [entry, is_new] = tables.try_emplace({&shapes, ends, leaf.orders, is_test});
  if (!is_new)
    return entry->second;
  const GaussRule rule = rule_for(form.model, *batch.element);
  const Grid grid = grid_at(ends, rule.points, form.model.domain.dimension);
  Matrix<double> values = shapes.table(grid, leaf.orders);
  ByAxis<Vector<double>> weights;
  for (const int axis : all_axes)
    weights[axis] = grid[axis].size() > 1 ? (rule.weights / 2).eval() : Vector<double>::Ones(1);
  if (is_test)
    values.array().colwise() *= outer_product(weights).reshaped().array();
  return entry->second = values.cast<Scalar>();
}

template <typename Scalar>
Vector<double> CellQuadrature<Scalar>::factors(const Batch &batch, Orders orders,
                                               bool is_test) const {
  Vector<double> result = Vector<double>::Ones(batch.n_cells());
  for (Index c = 0; c < result.size(); ++c)
    for (const int axis : all_axes) {
      const double width = mesh.cells[batch.cells[c]].widths[axis];
      result[c] *= is_test && !batch.integral->ends[axis] ? width : 1;
      for (unsigned int k = 0; k < orders[axis]; ++k)
        result[c] /= width;
    }
  return result;
}

template <typename Scalar>
void CellQuadrature<Scalar>::read(const Batch &batch, const Vector<Scalar> &x) const {
  const Index n = batch.element->n_dofs();
  const Index n_orders = x.size() / n_dofs;
  Matrix<Scalar> local(n * n_orders, batch.n_cells());
  for (Index c = 0; c < local.cols(); ++c)
    for (Index order = 0, i = 0; order < n_orders; ++order)
      for (const Index dof : mesh.cells[batch.cells[c]].dofs)
        local(i++, c) = x[order * n_dofs + dof];
  for (Index k = 0; const Leaf &leaf : batch.integral->residual.leaves) {
    const ShapeFunctions &shapes = batch.element->unknowns[leaf.unknown];
    auto values = Matrix<Scalar>::Map(&batch.inputs(0, k), batch.n_points(), batch.n_cells());
    gemm<Scalar>(
        n_orders > 1 ? 1 : std::pow(shift, leaf.time_order), *batch.leaves[k++], Form::plain,
        local.middleRows((n_orders > 1 ? n * leaf.time_order : 0) + shapes.first, shapes.count()),
        Form::plain, 0, values);
    if (leaf.orders != Orders{})
      values *= factors(batch, leaf.orders, false).asDiagonal();
  }
}

template <typename Scalar>
void CellQuadrature<Scalar>::test(const Batch &batch, const Leaf &leaf, const Matrix<Scalar> &table,
                                  Matrix<Scalar> values, Vector<Scalar> &rows) const {
  values.resize(batch.n_points(), batch.n_cells());
  const Matrix<Scalar> local = product(table, Form::transposed, values, Form::plain);
  const Vector<double> own = factors(batch, leaf.orders, true);
  const Index first = batch.element->unknowns[leaf.unknown].first;
  for (Index c = 0; c < local.cols(); ++c)
    for (Index i = 0; i < local.rows(); ++i)
      rows[mesh.cells[batch.cells[c]].dofs[first + i]] += own[c] * local(i, c);
}

template <typename Scalar>
void CellQuadrature<Scalar>::test_all(const Batch &batch, const Matrix<Scalar> &terms,
                                      Vector<Scalar> &rows) const {
  for (Index k = 0; k < terms.cols(); ++k)
    if (!terms.col(k).isZero(0))
      test(batch, batch.integral->tests[k], *batch.tests[k], terms.col(k), rows);
}

template <typename Scalar>
Matrix<Scalar> CellQuadrature<Scalar>::linear_terms(const Batch &batch,
                                                    bool takes_magnitudes) const {
  Matrix<Scalar> terms = Matrix<Scalar>::Zero(batch.inputs.rows(), std::ssize(batch.tests));
  for (Index k = 0; const Residual::Slope &slope : batch.integral->residual.slopes) {
    const Vector<Scalar> own = batch.slopes.col(k++).cwiseProduct(batch.inputs.col(slope.leaf));
    terms.col(slope.term) += takes_magnitudes ? own.cwiseAbs().template cast<Scalar>().eval() : own;
  }
  return terms;
}

template <typename Scalar>
Vector<Scalar> CellQuadrature<Scalar>::evaluate(Quantity quantity, const Vector<Scalar> &x,
                                                Scalar lambda) const {
  Vector<Scalar> rows = Vector<Scalar>::Zero(n_dofs);
  for (const Batch &batch : batches) {
    const Residual &residual = batch.integral->residual;
    if (quantity == Quantity::mass && !residual.has_mass)
      continue;
    read(batch, x);
    Matrix<Scalar> terms = quantity == Quantity::mass ? residual.masses(batch.inputs, lambda)
                                                      : residual.values(batch.inputs, lambda);
    if (quantity == Quantity::finite_value)
      require_finite_terms(terms, residual, batch.points, form.model.problem);
    if (quantity == Quantity::noise) {
      const Matrix<Scalar> sizes = linear_terms(batch, true);
      for (Index i = 0; i < terms.size(); ++i)
        terms(i) = epsilon * pseudo_random(i, static_cast<Index>(batch.cells[0])) *
                   (std::abs(terms(i)) + sizes(i));
    }
    test_all(batch, terms, rows);
  }
  return rows;
}

template <typename Scalar>
Vector<Scalar> CellQuadrature<Scalar>::load(unsigned int equation,
                                            const Series<Complex> &source) const {
  const Evaluator area(form.is_pulled_back ? area_element() : 1);
  Vector<Scalar> rows = Vector<Scalar>::Zero(n_dofs);
  for (const Batch &batch : batches)
    if (batch.integral == &form.integrals[0])
      test(batch, {equation, {}}, tables.at({&batch.element->unknowns[equation], {}, {}, true}),
           values_at(source, batch.points)
               .unaryExpr(&narrow<Scalar>)
               .cwiseProduct(area.values_at(batch.points)),
           rows);
  return rows;
}

template <typename Scalar>
bool CellQuadrature<Scalar>::linearise(const Vector<Scalar> &x, Scalar lambda) {
  for (Batch &batch : batches) {
    if (!form.model.is_linear)
      read(batch, x);
    if (!(batch.slopes = batch.integral->residual.slope_values(batch.inputs, lambda)).allFinite())
      return false;
  }
  return true;
}

template <typename Scalar>
Vector<Scalar> CellQuadrature<Scalar>::apply(const Vector<Scalar> &x) const {
  Vector<Scalar> rows = Vector<Scalar>::Zero(n_dofs);
  for (const Batch &batch : batches) {
    read(batch, x);
    test_all(batch, linear_terms(batch, false), rows);
  }
  return rows;
}

template <typename Scalar>
void CellQuadrature<Scalar>::for_each_matrix(
    const std::function<void(const ElementCell &, MatrixView<Scalar>)> &visit) const {
  Matrix<Scalar> matrices;
  Matrix<Scalar> weighted;
  for (const Batch &batch : batches) {
    const Residual &residual = batch.integral->residual;
    if (residual.slopes.empty())
      continue;
    // The cells' matrices stand side by side, so one product serves a term on all of them.
    const Index n = batch.element->n_dofs();
    const Index n_points = batch.n_points();
    matrices.setZero(n, n * batch.n_cells());
    for (Index k = 0; k < std::ssize(residual.slopes);) {
      const Index term = residual.slopes[k].term;
      const Leaf &tested = batch.integral->tests[term];
      weighted.setZero(n_points, matrices.cols());
      for (; k < std::ssize(residual.slopes) && residual.slopes[k].term == term; ++k) {
        const Leaf &leaf = residual.leaves[residual.slopes[k].leaf];
        const Matrix<Scalar> &values = *batch.leaves[residual.slopes[k].leaf];
        const Vector<double> own =
            std::pow(shift, leaf.time_order) *
            factors(batch, leaf.orders, false).cwiseProduct(factors(batch, tested.orders, true));
        for (Index c = 0; c < own.size(); ++c)
          weighted.middleCols(n * c + batch.element->unknowns[leaf.unknown].first, values.cols()) +=
              (own[c] * batch.slopes.col(k).segment(c * n_points, n_points)).asDiagonal() * values;
      }
      const ShapeFunctions &shapes = batch.element->unknowns[tested.unknown];
      gemm<Scalar>(1, *batch.tests[term], Form::transposed, weighted, Form::plain, 1,
                   matrices.middleRows(shapes.first, shapes.count()));
    }
    for (Index c = 0; c < batch.n_cells(); ++c)
      visit(mesh.cells[batch.cells[c]], matrices.middleCols(n * c, n));
  }
}

template <typename Scalar>
std::pair<Matrix<double>, double> CellQuadrature<Scalar>::term_sums() const {
  const Model &model = form.model;
  const ElementIntegral &volume = form.integrals[0];
  Matrix<double> sums = Matrix<double>::Zero(model.n_unknowns(), model.n_unknowns());
  double area = 0;
  for (const Batch &batch : batches) {
    if (batch.integral != &volume)
      continue;
    const Vector<double> areas = factors(batch, {}, true);
    area += areas.sum();
    for (Index k = 0; const Residual::Slope &slope : volume.residual.slopes) {
      const Leaf &tested = volume.tests[slope.term];
      const Leaf &leaf = volume.residual.leaves[slope.leaf];
      double sum = Matrix<Scalar>::Map(&batch.slopes(0, k++), batch.n_points(), batch.n_cells())
                       .cwiseAbs()
                       .colwise()
                       .mean()
                       .dot(areas);
      for (int axis = 0; axis < model.domain.dimension; ++axis)
        sum /=
            std::pow(model.domain.span[axis].half_width(), tested.orders[axis] + leaf.orders[axis]);
      sums(tested.unknown, leaf.unknown) += sum * model.generic_rate(leaf.time_order);
    }
  }
  return {sums, area};
}

template <typename Scalar>
bool CellQuadrature<Scalar>::has_negative_reaction() const {
  const ElementIntegral &volume = form.integrals[0];
  const auto column_of = [&](unsigned int unknown, Orders orders) {
    return std::ranges::find_if(volume.residual.slopes,
                                [&](const Residual::Slope &slope) {
                                  const Leaf &tested = volume.tests[slope.term];
                                  const Leaf &leaf = volume.residual.leaves[slope.leaf];
                                  return tested.unknown == unknown && leaf.unknown == unknown &&
                                         tested.orders == orders && leaf.orders == orders;
                                }) -
           volume.residual.slopes.begin();
  };
  for (unsigned int k = 0; k < form.model.n_unknowns(); ++k) {
    const std::array columns{column_of(k, {}), column_of(k, {1, 0})};
    for (const Batch &batch : batches)
      if (batch.integral == &volume &&
          std::ranges::max(columns) < std::ssize(volume.residual.slopes) &&
          (batch.slopes.col(columns[0]).real().array() *
               batch.slopes.col(columns[1]).real().array() <
           0)
              .any())
        return true;
  }
  return false;
}

template <typename Scalar>
bool CellQuadrature<Scalar>::has_matrices_on_edges() const {
  double diffusion = infinity;
  double on_edges = 0;
  for (const Batch &batch : batches) {
    const Residual &residual = batch.integral->residual;
    for (Index k = 0; k < std::ssize(residual.slopes); ++k) {
      const Orders orders = residual.leaves[residual.slopes[k].leaf].orders;
      const double size = max_norm(batch.slopes.col(k));
      if (batch.integral != &form.integrals[0])
        on_edges = std::max(on_edges, orders == Orders{} && size > 0 ? infinity : size);
      else if (orders != Orders{} &&
               orders == batch.integral->tests[residual.slopes[k].term].orders)
        diffusion = std::min(diffusion, size);
    }
  }
  return on_edges > cancelled_flux * diffusion;
}

template class CellQuadrature<double>;
template class CellQuadrature<Complex>;

} // namespace ultradeal::internal
