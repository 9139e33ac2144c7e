#include "separable/separable_form.h"

#include <optional>
#include <tuple>

namespace ultradeal::internal {

namespace {

/// What is left of a coefficient after elimination is noise up to this multiple of its accuracy.
constexpr double noise_factor = 16;

/// Gaussian elimination on the matrix whose rows are the pairs (order, degree) in x and whose
/// columns are those in y. Each block, one coefficient, is judged against its own size.
template <typename Scalar>
class Elimination {
public:
  Elimination(const CoefficientTable<Scalar> &table, double accuracy)
      : noise(noise_factor * accuracy) {
    const Orders orders = orders_of(table);
    for (const int axis : {0, 1}) {
      std::vector<Index> lengths(orders[axis] + 1, 0);
      for (const auto &[key, block] : table)
        lengths[key[axis]] = std::max(lengths[key[axis]], axis == 0 ? block.rows() : block.cols());
      starts[axis] = {0};
      for (const Index length : lengths)
        starts[axis].push_back(starts[axis].back() + length);
    }
    entries.setZero(starts[0].back(), starts[1].back());
    scales.setZero(orders[0] + 1, orders[1] + 1);
    for (const auto &[key, values] : table) {
      block(key[0], key[1]).topLeftCorner(values.rows(), values.cols()) = values;
      scales(key[0], key[1]) = max_norm(values);
    }
  }

  SeparableForm<Scalar> run() {
    SeparableForm<Scalar> form;
    while (const std::optional<Size> pivot = choose_pivot()) {
      const Vector<Scalar> column = entries.col((*pivot)[1]);
      const Vector<Scalar> row = entries.row((*pivot)[0]).transpose() / column[(*pivot)[0]];
      form.push_back({as_operator(column, 0), as_operator(row, 1)});
      scales = scales.cwiseMax(block_sizes(column, 0) * block_sizes(row, 1).transpose());
      for (Index j = 0; j < entries.cols(); ++j)
        entries.col(j) -= row[j] * column;
      entries.row((*pivot)[0]).setZero();
      entries.col((*pivot)[1]).setZero();
    }
    return form;
  }

private:
  Index length(int axis, Index order) const {
    return starts[axis][order + 1] - starts[axis][order];
  }

  auto block(Index i, Index j) {
    return entries.block(starts[0][i], starts[1][j], length(0, i), length(1, j));
  }

  Vector<double> block_sizes(const Vector<Scalar> &line, int axis) const {
    return Vector<double>::NullaryExpr(std::ssize(starts[axis]) - 1, [&](Index order) {
      return max_norm(line.segment(starts[axis][order], length(axis, order)));
    });
  }

  /// Among the largest entries of the blocks, the one whose elimination inflates other blocks
  /// least: a small term that grew would lose its digits. Then the highest derivative.
  std::optional<Size> choose_pivot() {
    std::optional<Size> best;
    std::tuple<double, Index, Index> best_merit;
    for (Index i = 0; i < scales.rows(); ++i)
      for (Index j = 0; j < scales.cols(); ++j)
        if (max_norm(block(i, j)) <= noise * scales(i, j))
          block(i, j).setZero();
    for (Index i = 0; i < scales.rows(); ++i)
      for (Index j = 0; j < scales.cols(); ++j) {
        if (block(i, j).isZero(0))
          continue;
        Size at{};
        const double size = block(i, j).cwiseAbs().maxCoeff(at.data(), &at[1]);
        at = {at[0] + starts[0][i], at[1] + starts[1][j]};
        const Matrix<double> fill = block_sizes(entries.col(at[1]), 0) / size *
                                    block_sizes(entries.row(at[0]).transpose(), 1).transpose();
        const double growth = (fill.array() / scales.array().max(1e-200)).maxCoeff();
        if (const std::tuple merit(-std::max(growth, 2.), i + j, i); !best || merit > best_merit) {
          best = at;
          best_merit = merit;
        }
      }
    return best;
  }

  OrdinaryOperator<Scalar> as_operator(const Vector<Scalar> &line, int axis) const {
    OrdinaryOperator<Scalar> ordinary;
    for (Index order = 0; order + 1 < std::ssize(starts[axis]); ++order) {
      const Vector<Scalar> series = line.segment(starts[axis][order], length(axis, order));
      Index kept = series.size();
      for (const double level = epsilon / 2 * max_norm(series);
           kept > 0 && std::abs(series[kept - 1]) <= level;)
        --kept;
      ordinary.push_back(series.head(kept));
    }
    return ordinary;
  }

  double noise;
  std::array<std::vector<Index>, 2> starts;
  Matrix<Scalar> entries;
  Matrix<double> scales;
};

} // namespace

template <typename Scalar>
SeparableForm<Scalar> separate(const CoefficientTable<Scalar> &table, double accuracy) {
  return Elimination<Scalar>(table, accuracy).run();
}

template SeparableForm<double> separate(const CoefficientTable<double> &, double);
template SeparableForm<Complex> separate(const CoefficientTable<Complex> &, double);

} // namespace ultradeal::internal
