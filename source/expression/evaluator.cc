#include "expression/evaluator.h"

#include "algebra/columns.h"
#include "algebra/vectorised.h"
#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "expression/opaque_function.h"

namespace ultradeal::internal {

namespace {

/// Rows evaluated at a time: enough to hide the interpreter, few enough to stay in the cache.
constexpr Index most_rows = 272;
constexpr Index most_register_entries = 1 << 22;

/// Real and imaginary parts are kept apart, so that real nodes need no second part.
struct Lane {
  double *real, *imag;
  Complex operator[](Index i) const { return {real[i], imag[i]}; }
};

double choose(double condition, double then, double otherwise) {
  return std::isnan(condition) ? condition : (condition != 0 ? then : otherwise);
}

ULTRADEAL_VECTORISED void real_arithmetic(Kind kind, const double *a, const double *b,
                                          const double *c, double *__restrict result, Index n) {
  for (Index i = 0; kind == Kind::sum && i < n; ++i)
    result[i] = a[i] + b[i];
  for (Index i = 0; kind == Kind::difference && i < n; ++i)
    result[i] = a[i] - b[i];
  for (Index i = 0; kind == Kind::product && i < n; ++i)
    result[i] = a[i] * b[i];
  for (Index i = 0; kind == Kind::quotient && i < n; ++i)
    result[i] = a[i] / b[i];
  for (Index i = 0; kind == Kind::choice && i < n; ++i)
    result[i] = choose(a[i], b[i], c[i]);
}

ULTRADEAL_VECTORISED void spread_first(double *entries, Index n) {
  const double first = entries[0];
  for (Index i = 0; i < n; ++i)
    entries[i] = first;
}

void complex_arithmetic(const Node &node, Lane a, Lane b, Lane c, Lane result, Index n) {
  const auto store = [&](const auto &formula) {
    for (Index i = 0; i < n; ++i) {
      const Complex value = formula(a[i], b[i]);
      result.real[i] = value.real();
      if (node.is_complex)
        result.imag[i] = value.imag();
    }
  };
  if (node.kind == Kind::product) {
    store(std::multiplies());
  } else if (node.kind == Kind::quotient) {
    store(std::divides());
  } else if (node.kind == Kind::function) {
    store(node.function->complex);
  } else {
    real_arithmetic(node.kind, a.real, b.real, c.real, result.real, n);
    real_arithmetic(node.kind, node.kind == Kind::choice ? a.real : a.imag, b.imag, c.imag,
                    result.imag, n);
  }
}

using OpaqueValues = std::map<std::size_t, Matrix<Complex>>;

} // namespace

/// The values of all steps at some rows of one column.
class Evaluator::Registers {
public:
  /// Scattered points form one column, in which y too changes from row to row.
  Registers(const std::vector<Step> &steps, const Grid &grid, bool is_scattered,
            const OpaqueValues &opaque, Index length)
      : steps(steps), grid(grid), is_scattered(is_scattered), opaque(opaque),
        storage(Matrix<double>::Zero(length, 1 + std::ssize(steps) +
                                                 std::ranges::count_if(steps, [](const Step &step) {
                                                   return step.node->is_complex;
                                                 }))) {
    // Column 0 is the imaginary part of all real nodes.
    for (Index next = 1; const Step &step : steps) {
      double *real = storage.col(next++).data();
      lanes.push_back({real, storage.col(step.node->is_complex ? next++ : 0).data()});
    }
  }

  void run(const std::vector<std::size_t> &stage, Index row, Index n_rows, Index column) {
    for (const std::size_t k : stage) {
      const Node &node = *address(steps[k].node);
      const Index n = varies_by_row(node) ? n_rows : 1;
      if (node.kind == Kind::unknown && !opaque.contains(k)) // The caller has filled its lane.
        continue;
      if (node.arguments.empty())
        load(k, row, n, column);
      else
        compute(k, n);
      if (!varies_by_row(node) && (steps[k].is_spread || node.axes == 0)) {
        spread_first(lanes[k].real, storage.rows());
        if (node.is_complex)
          spread_first(lanes[k].imag, storage.rows());
      }
    }
  }

  Lane result() const { return lanes.back(); }
  Lane lane(std::size_t step) const { return lanes[step]; }

private:
  bool varies_by_row(const Node &node) const {
    return is_scattered ? node.axes != 0 : node.depends_on(0);
  }

  void load(std::size_t k, Index row, Index n, Index column) {
    const Node &node = *address(steps[k].node);
    const Index n_y = grid[1].size();
    const Size place = is_scattered ? Size{row, row, row} : Size{row, column % n_y, column / n_y};
    if (node.kind == Kind::variable) {
      std::copy_n(&grid[node.index][place[node.index]], n, lanes[k].real);
      return;
    }
    const Index own_column =
        is_scattered ? 0
                     : (node.depends_on(1) ? place[1] : 0) +
                           (node.depends_on(2) ? place[2] * (node.depends_on(1) ? n_y : 1) : 0);
    const Complex *source = node.kind == Kind::constant
                                ? &node.value
                                : &opaque.at(k)(varies_by_row(node) ? row : 0, own_column);
    for (Index i = 0; i < n; ++i) {
      lanes[k].real[i] = source[i].real();
      if (node.is_complex)
        lanes[k].imag[i] = source[i].imag();
    }
  }

  void compute(std::size_t k, Index n) {
    const Node &node = *address(steps[k].node);
    const auto [a, b, c] = steps[k].operands;
    if (node.is_complex || steps[a].node->is_complex)
      complex_arithmetic(node, lanes[a], lanes[b], lanes[c], lanes[k], n);
    else if (node.kind == Kind::function)
      node.function->real(lanes[a].real, lanes[b].real, lanes[k].real, n);
    else
      real_arithmetic(node.kind, lanes[a].real, lanes[b].real, lanes[c].real, lanes[k].real, n);
  }

  const std::vector<Step> &steps;
  const Grid &grid;
  bool is_scattered;
  const OpaqueValues &opaque;
  Matrix<double> storage;
  std::vector<Lane> lanes;
};

Evaluator::Evaluator(const Expression &expression) {
  fold_graph<std::size_t>(share(without_fluxes(expression)), [&](const Expression &node,
                                                                 const auto &operands) {
    if (node->kind == Kind::integral || node->kind == Kind::reduction ||
        node->kind == Kind::normal || node->kind == Kind::is_spatial || node->kind == Kind::time)
      throw std::logic_error("an expression was evaluated before it was complete");
    if (node->kind == Kind::list) {
      items = operands;
      return steps.size();
    }
    Step step{node, {}, false};
    for (std::size_t k = 0; k < 3 && !operands.empty(); ++k) {
      Step &operand = steps[step.operands[k] = operands[std::min(k, operands.size() - 1)]];
      operand.is_spread =
          operand.is_spread || (node->depends_on(0) && !operand.node->depends_on(0));
    }
    stages[node->axes % 2 + (node->axes > 1 ? 2 : 0)].push_back(steps.size());
    steps.push_back(step);
    return steps.size() - 1;
  });
  for (const std::size_t k : items.empty() ? std::vector{steps.size() - 1} : items)
    steps[k].is_spread = !steps[k].node->depends_on(0);
}

OpaqueValues Evaluator::sample_opaque(const Grid &grid, const Points *list, const Inputs &inputs,
                                      bool has_unknowns) const {
  const bool is_scattered = list != nullptr;
  OpaqueValues opaque;
  for (std::size_t k = 0; k < steps.size(); ++k)
    if (const Expression &node = steps[k].node;
        (node->kind == Kind::unknown && has_unknowns) || node->kind == Kind::eigenvalue ||
        (is_cell_leaf(*address(node)) && !is_scattered && inputs)) {
      opaque[k] = inputs(*address(node));
    } else if (is_cell_leaf(*address(node))) {
      opaque[k] =
          (is_scattered ? list->values_of(*address(node)) : Points().values_of(*address(node)))
              .cast<Complex>();
    } else if (node->kind == Kind::opaque) {
      Grid points = grid;
      for (const int axis : all_axes)
        if (axis >= node->opaque->dimension())
          points[axis].resize(0);
        else if (node->pins[axis])
          points[axis].setConstant(is_scattered ? grid[0].size() : 1, *node->pins[axis]);
      if (is_scattered)
        opaque[k] = node->opaque->values_at(points, node->orders);
      else
        opaque[k] = node->opaque->values(points, node->orders);
    }
  return opaque;
}

Index Evaluator::rows_at_once(Index n_rows) const {
  return std::min(n_rows,
                  std::clamp<Index>(most_register_entries / std::ssize(steps), 4, most_rows));
}

template <typename Scalar>
Vector<Scalar> Evaluator::values_at(const Points &points, const Inputs &inputs) const {
  Vector<Scalar> result(points[0].size());
  if (result.size() == 0)
    return result;
  const OpaqueValues opaque = sample_opaque(points, &points, inputs, true);
  const Index length = rows_at_once(result.size());
  Registers registers(steps, points, true, opaque, length);
  registers.run(stages[0], 0, 1, 0);
  for (Index row = 0; row < result.size(); row += length) {
    const Index n = std::min(length, result.size() - row);
    for (const int stage : {1, 2, 3})
      registers.run(stages[stage], row, n, 0);
    for (Index i = 0; i < n; ++i)
      result[row + i] = narrow<Scalar>(registers.result()[i]);
  }
  return result;
}

template <typename Scalar>
Matrix<Scalar> Evaluator::columns_at(const Points &points, const Matrix<Scalar> &inputs,
                                     Scalar eigenvalue) const {
  const Index n_points = std::max(points[0].size(), inputs.rows());
  Matrix<Scalar> result(n_points, std::ssize(items));
  if (n_points == 0)
    return result;
  const OpaqueValues opaque = sample_opaque(
      points, &points, [&](const Node &) { return Matrix<Complex>::Constant(1, 1, eigenvalue); },
      false);
  const Index length = rows_at_once(n_points);
  parallel_for(n_points, static_cast<double>(steps.size()), [&](Index begin, Index end) {
    Registers registers(steps, points, true, opaque, length);
    registers.run(stages[0], 0, 1, 0);
    for (Index row = begin; row < end; row += length) {
      const Index n = std::min(length, end - row);
      for (const std::size_t k : stages[3])
        if (const Expression &node = steps[k].node; node->kind == Kind::unknown) {
          const auto input = inputs.col(node->index).segment(row, n);
          Vector<double>::Map(registers.lane(k).real, n) = input.real();
          if (node->is_complex)
            Vector<double>::Map(registers.lane(k).imag, n) = input.imag();
        }
      for (const int stage : {1, 2, 3})
        registers.run(stages[stage], row, n, 0);
      for (Index item = 0; item < result.cols(); ++item) {
        const Lane lane = registers.lane(items[item]);
        for (Index i = 0; i < n; ++i)
          result(row + i, item) = narrow<Scalar>(lane[i]);
      }
    }
  });
  return result;
}

template <typename Scalar>
void Evaluator::run_on_grid(const Grid &grid, const OpaqueValues &opaque,
                            const std::vector<std::size_t> &wanted, Scalar *results) const {
  const Size shape = shape_of(grid);
  const Index length = rows_at_once(shape[0]);
  const auto cost = static_cast<double>(shape[0] * std::ssize(stages[3]));
  parallel_for(shape.n_columns(), cost, [&](Index begin, Index end) {
    Registers registers(steps, grid, false, opaque, length);
    registers.run(stages[0], 0, 1, 0);
    for (Index row = 0; row < shape[0]; row += length) {
      const Index n = std::min(length, shape[0] - row);
      registers.run(stages[1], row, n, 0);
      for (Index column = begin; column < end; ++column) {
        registers.run(stages[2], row, n, column);
        registers.run(stages[3], row, n, column);
        for (Index item = 0; const std::size_t k : wanted) {
          const Lane lane = registers.lane(k);
          Scalar *own = results + row + shape[0] * column + shape.count() * item++;
          for (Index i = 0; i < n; ++i)
            own[i] = narrow<Scalar>(lane[i]);
        }
      }
    }
  });
}

template <typename Scalar>
Matrix<Scalar> Evaluator::values(const Grid &grid, const Inputs &inputs) const {
  Matrix<Scalar> result = uninitialised<Scalar>(grid[0].size(), shape_of(grid).n_columns());
  if (result.size() == 0)
    return result;
  const OpaqueValues opaque = sample_opaque(grid, nullptr, inputs, true);
  // Column by column, a single row would not fill the vectors.
  if (result.rows() == 1 && opaque.empty() && !steps.back().node->is_complex)
    return values_at<Scalar>(listed(grid)).transpose();
  run_on_grid(grid, opaque, {steps.size() - 1}, result.data());
  return result;
}

template <typename Scalar>
Matrix<Scalar> Evaluator::columns_on(const Grid &grid) const {
  Matrix<Scalar> result = uninitialised<Scalar>(shape_of(grid).count(), std::ssize(items));
  if (result.size() > 0)
    run_on_grid(grid, sample_opaque(grid, nullptr, {}, false), items, result.data());
  return result;
}

template Matrix<double> Evaluator::columns_on(const Grid &) const;
template Matrix<Complex> Evaluator::columns_on(const Grid &) const;
template Vector<double> Evaluator::values_at(const Points &, const Inputs &) const;
template Vector<Complex> Evaluator::values_at(const Points &, const Inputs &) const;
template Matrix<double> Evaluator::columns_at(const Points &, const Matrix<double> &, double) const;
template Matrix<Complex> Evaluator::columns_at(const Points &, const Matrix<Complex> &,
                                               Complex) const;
template Matrix<double> Evaluator::values(const Grid &, const Inputs &) const;
template Matrix<Complex> Evaluator::values(const Grid &, const Inputs &) const;

} // namespace ultradeal::internal
