#include "spectral/systems/direct_solver.h"

#include "algebra/constraints.h"
#include "algebra/sparse_lu.h"
#include "chebyshev/functionals.h"
#include "spectral/discretisation/solver_choice.h"

namespace ultradeal::internal {
namespace {

/// Measured, for a separator of s unknowns: UMFPACK's operations in s^3, and its entries in s^2.
constexpr double dissection_operations = 120;
constexpr double dissection_entries = 60;
/// Measured, for assembling one entry.
constexpr double entry_cost = 600;

/// A basis whose later columns all the conditions on one unknown annihilate, so that the
/// conditions' rows are sparse. Also the number of the columns before those.
template <typename Scalar>
std::pair<BandedMatrix<Scalar>, Index> sparse_basis(const System<Scalar> &system,
                                                    unsigned int unknown, int axis, Index n) {
  Matrix<Scalar> functionals(0, n);
  for (const Residual<Scalar> &condition : system.residuals)
    for (const Leaf<Scalar> &leaf : condition.leaves)
      if (condition.axis == axis && leaf.unknown == unknown) {
        const Range &range = system.problem->box[axis];
        const double point = std::clamp(
            range.to_reference(leaf.pin.value_or(range.end(condition.edge.value_or(0) % 2))), -1.,
            1.);
        functionals.conservativeResize(functionals.rows() + 1, Eigen::NoChange);
        if (leaf.weight.size() > 0)
          functionals.bottomRows(1) =
              integral_functional(leaf.weight, leaf.orders[axis], n).transpose();
        else
          functionals.bottomRows(1) =
              point_functional(point, leaf.orders[axis], n).transpose().template cast<Scalar>();
      }
  const Matrix<Scalar> independent = functionals(find_pivots(functionals).rows, Eigen::all);
  const Index k = independent.rows();
  if (k == 0 || 2 * k >= n)
    return {BandedMatrix<Scalar>::identity(n), n};
  const Matrix<Scalar> first = lifting(independent);
  const BandedMatrix<Scalar> rest = recombined_basis(independent);
  BandedMatrix<Scalar> basis(n, n, first.rows(), k + rest.upper());
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; i < first.rows() && j < k; ++j)
      basis.at(i, j) = first(i, j);
    for (Index j = rest.row_begin(i); j < rest.row_end(i); ++j)
      basis.at(i, k + j) = rest(i, j);
  }
  return {basis.section({n, n}), k};
}

template <typename Scalar>
class DirectSolver final : public EquationSolver<Scalar> {
public:
  DirectSolver(const Jacobian<Scalar> &jacobian, Size size, bool is_dense)
      : jacobian(jacobian), rows(jacobian.system.row_shapes(size)),
        columns(jacobian.system.column_shapes(size)) {
    for (unsigned int j = 0; j < columns.shapes.size(); ++j) {
      bases.emplace_back();
      for (const int axis : {0, 1})
        bases[j][axis] = is_dense
                             ? std::pair(BandedMatrix<Scalar>::identity(columns.shapes[j][axis]),
                                         columns.shapes[j][axis])
                             : sparse_basis(jacobian.system, j, axis, columns.shapes[j][axis]);
    }
    if (is_dense) {
      Matrix<Scalar> transposed = Matrix<Scalar>::Zero(rows.size(), rows.size());
      assemble([&](Index row, Index column, Scalar value) { transposed(column, row) += value; });
      dense.emplace(std::move(transposed), rows.size());
      return;
    }
    typename SparseLu<Scalar>::Entries entries;
    assemble([&](Index row, Index column, Scalar value) {
      entries.rows.push_back(row);
      entries.columns.push_back(column);
      entries.values.push_back(value);
    });
    sparse.emplace(rows.size(), std::move(entries));
  }

  Matrix<Scalar> solve(const Matrix<Scalar> &right_side, double /*accuracy*/) override {
    Vector<Scalar> b = rows.pack(jacobian.rows.template unpack<Scalar>(right_side));
    if (dense)
      dense->forward(b);
    Blocks<Scalar> blocks = columns.unpack(dense ? dense->backward(b, {}) : sparse->solve(b));
    for (std::size_t j = 0; j < blocks.size(); ++j)
      blocks[j] = product(bases[j][0].first, blocks[j], bases[j][1].first);
    return jacobian.columns.pack(blocks);
  }

  std::string name() const override { return dense ? "dense lu" : "sparse lu"; }

private:
  template <typename Add>
  void assemble(const Add &add) const {
    for (std::size_t i = 0; i < rows.shapes.size(); ++i)
      for (unsigned int j = 0; j < columns.shapes.size(); ++j) {
        const Size shape = rows.shapes[i];
        const bool is_equation = i < columns.shapes.size();
        const Orders spare = is_equation ? jacobian.system.basis : Orders{};
        KroneckerSum<Scalar> sum = jacobian.locals[i].derivative(
            j, {shape[0] + spare[0], shape[1] + spare[1]}, columns.shapes[j]);
        for (int axis = 0; is_equation && axis < 2; ++axis)
          for (const BandedMatrix<Scalar> cut = jacobian.system.cut(i, axis, shape[axis]);
               auto &term : sum)
            term[axis] = cut * term[axis];
        if (i == j && jacobian.multiplier_weights[j] != 0) {
          sum.emplace_back();
          for (const int axis : {0, 1}) {
            sum.back()[axis] =
                BandedMatrix<Scalar>(rows.shapes[i][axis], columns.shapes[j][axis], 0, 0);
            sum.back()[axis].at(0, 0) = axis == 0 ? jacobian.multiplier_weights[j] : 1;
          }
        }
        for (auto &term : sum)
          for (const int axis : {0, 1})
            term[axis] =
                in_basis(term[axis], bases[j][axis], jacobian.locals[i].stated().axis == axis);
        for_each_entry(sum, [&](Index row, Index column, Scalar value) {
          add(rows.starts[i] + row, columns.starts[j] + column, value);
        });
      }
  }

  static BandedMatrix<Scalar> in_basis(const BandedMatrix<Scalar> &factor,
                                       const std::pair<BandedMatrix<Scalar>, Index> &basis,
                                       bool is_functional) {
    BandedMatrix<Scalar> result = factor * basis.first;
    for (Index j = basis.second; is_functional && j < result.row_end(0); ++j)
      result.at(0, j) = 0;
    return result;
  }

  const Jacobian<Scalar> &jacobian;
  Packing rows, columns;
  std::vector<std::array<std::pair<BandedMatrix<Scalar>, Index>, 2>> bases;
  std::optional<PartialLu<Scalar>> dense;
  std::optional<SparseLu<Scalar>> sparse;
};

} // namespace

template <typename Scalar>
DirectCost direct_cost(const Jacobian<Scalar> &jacobian, Size size) {
  const auto m = static_cast<double>(jacobian.system.n_unknowns());
  const double n = m * static_cast<double>(size[0] * size[1]);
  std::array<double, 2> reach{};
  bool is_constant = true;
  for (const LocalResidual<Scalar> &local : jacobian.locals) {
    is_constant = is_constant && local.slope_size() == Size{1, 1};
    for (const int axis : {0, 1})
      reach[axis] = std::max<double>(
          reach[axis],
          std::min<Index>(size[axis], local.slope_size()[axis] + jacobian.system.basis[axis]));
  }
  const double separator = m * std::min(reach[0] * static_cast<double>(size[1]),
                                        reach[1] * static_cast<double>(size[0]));
  const double entries = n * m * 4 * reach[0] * reach[1] / (is_constant ? 8 : 1);
  // Constant slopes leave every second diagonal empty, which about halves the separators.
  const double thinned = separator * (is_constant ? 0.5 : 1);
  const double length =
      std::max(1., n / (separator * static_cast<double>(std::min(size[0], size[1])) /
                        std::min(reach[0], reach[1])));
  const double arithmetic = is_complex<Scalar> ? 4 : 1;
  const DirectCost sparse{
      arithmetic * dissection_operations * length * std::pow(thinned, 3) + 3 * entry_cost * entries,
      sizeof(Scalar) * dissection_entries * length * thinned * thinned + 60 * entries, false};
  const DirectCost dense{arithmetic * n * n * n + entry_cost * std::min(entries, n * n),
                         sizeof(Scalar) * n * n * 2, true};
  return dense.operations < sparse.operations ? dense : sparse;
}

template <typename Scalar>
SolverPointer<Scalar> make_direct_solver(const Jacobian<Scalar> &jacobian, Size size) {
  const DirectCost cost = direct_cost(jacobian, size);
  require_memory(cost.bytes);
  return std::make_unique<DirectSolver<Scalar>>(jacobian, size, cost.is_dense);
}

template DirectCost direct_cost(const Jacobian<double> &, Size);
template DirectCost direct_cost(const Jacobian<Complex> &, Size);
template SolverPointer<double> make_direct_solver(const Jacobian<double> &, Size);
template SolverPointer<Complex> make_direct_solver(const Jacobian<Complex> &, Size);

} // namespace ultradeal::internal
