#include "product/line.h"

#include "algebra/lapack.h"
#include "algebra/partial_lu.h"
#include "chebyshev/fourier.h"
#include "chebyshev/legendre.h"

#include <mutex>
#include <numbers>

namespace ultradeal::internal {
namespace {

/// Orthogonality makes most integrals of two functions zero, but for this share of the largest.
constexpr double rounding_of_integral = 64 * epsilon;

/// What all intervals of one size and family share, on [-1, 1].
struct ReferenceInterval {
  ReferenceInterval(LineFamily family, Index size) : rule(size + 1) {
    // A pressure is stable two degrees below the velocity.
    const Index n = family == LineFamily::pressure ? size - 2 : size;
    Matrix<double> to_legendre = Matrix<double>::Identity(n, n);
    if (family == LineFamily::continuous) {
      const Matrix<double> nodes_first = integrated_legendre(n);
      to_legendre << nodes_first.col(0), nodes_first.rightCols(n - 2), nodes_first.col(1);
    }
    to_chebyshev = product(legendre_to_chebyshev(n), Form::plain, to_legendre, Form::plain);
    for (const unsigned int order : {0, 1}) {
      inside[order] = product(rule.table(n), Form::plain, to_legendre, Form::plain);
      on_ends[order] =
          product(legendre_table(Eigen::Vector2d(-1, 1), n), Form::plain, to_legendre, Form::plain);
      to_legendre = product(legendre_differentiation(n), Form::plain, to_legendre, Form::plain);
    }
    if (family == LineFamily::continuous)
      on_ends[0] = on_ends[0].array().round();
  }

  GaussRule rule;
  Matrix<double> to_chebyshev;
  /// By the order of the derivative.
  std::array<Matrix<double>, 2> inside, on_ends;
};

const ReferenceInterval &reference_interval(LineFamily family, Index size) {
  static std::mutex mutex;
  static std::map<std::pair<LineFamily, Index>, ReferenceInterval> known;
  const std::lock_guard lock(mutex);
  return known.try_emplace({family, size}, family, size).first->second;
}

} // namespace

Matrix<double> BlockTable::times(const ConstMatrixView<double> &x) const {
  Matrix<double> result(x.cols(), shape[0]);
  for (const auto &[row, column, entries] : blocks)
    gemm<double>(1, x.middleRows(column, entries.cols()), Form::transposed, entries,
                 Form::transposed, 0, result.middleCols(row, entries.rows()));
  return result;
}

Matrix<double> BlockTable::transposed_times(const ConstMatrixView<double> &x) const {
  Matrix<double> result = Matrix<double>::Zero(x.cols(), shape[1]);
  for (const auto &[row, column, entries] : blocks)
    gemm<double>(1, x.middleRows(row, entries.rows()), Form::transposed, entries, Form::plain, 1,
                 result.middleCols(column, entries.cols()));
  return result;
}

Line::Line(LineFamily family, std::vector<LineInterval> given)
    : family(family), intervals(std::move(given)) {
  if (family == LineFamily::fourier) {
    const Index count = intervals[0].points.size();
    n_coefficients = intervals[0].size;
    weights.setConstant(count, 2 * intervals[0].half_width / static_cast<double>(count));
    return;
  }
  const Index shared = family == LineFamily::continuous ? 1 : 0;
  for (const LineInterval &interval : intervals) {
    const ReferenceInterval &own = reference_interval(family, interval.size);
    series_table.blocks.push_back({series_table.shape[0], n_coefficients, own.to_chebyshev});
    series_table.shape[0] += own.to_chebyshev.rows();
    n_coefficients += own.to_chebyshev.cols() - shared;
    weights.conservativeResize(weights.size() + own.rule.weights.size());
    weights.tail(own.rule.weights.size()) = interval.half_width * own.rule.weights;
  }
  series_table.shape[1] = n_coefficients += shared;
}

Vector<double> Line::reference_points(bool is_fourier, Index size) {
  return is_fourier ? fourier_points(size)
                    : reference_interval(LineFamily::continuous, size).rule.points;
}

Index Line::size_on(std::size_t interval) const {
  return family == LineFamily::fourier ? size() : series_table.blocks[interval].entries.rows();
}

const BlockTable &Line::table(unsigned int order, std::optional<int> end) const {
  const auto [entry, is_new] = tables.try_emplace({order, end});
  BlockTable &result = entry->second;
  for (std::size_t k = 0; is_new && k < intervals.size(); ++k) {
    if (end && k != (*end == 0 ? 0 : intervals.size() - 1))
      continue;
    const ReferenceInterval &own = reference_interval(family, intervals[k].size);
    result.blocks.push_back(
        {result.shape[0], series_table.blocks[k].column,
         (end ? Matrix<double>(own.on_ends.at(order).row(*end)) : own.inside.at(order)) /
             std::pow(intervals[k].half_width, order)});
    result.shape = {result.shape[0] + result.blocks.back().entries.rows(), size()};
  }
  return result;
}

Matrix<double> Line::differentiated(Matrix<double> x, unsigned int order, bool is_adjoint) const {
  const double unit = (is_adjoint ? -1 : 1) * std::numbers::pi / intervals[0].half_width;
  for (unsigned int count = 0; count < order; ++count)
    for (auto column : x.colwise()) {
      column[0] = 0;
      for (Index k = 1; 2 * k < column.size(); ++k) {
        const double wave = unit * static_cast<double>(k);
        column[2 * k] = -wave * std::exchange(column[2 * k - 1], wave * column[2 * k]);
      }
    }
  return x;
}

Matrix<double> Line::values(const ConstMatrixView<double> &x, unsigned int order,
                            std::optional<int> end) const {
  if (family != LineFamily::fourier)
    return table(order, end).times(x);
  return order == 0 ? fourier_values(x) : fourier_values(differentiated(x, order, false));
}

Matrix<double> Line::tested(const ConstMatrixView<double> &values, unsigned int order,
                            std::optional<int> end) const {
  if (family != LineFamily::fourier)
    return end ? table(order, end).transposed_times(values)
               : table(order, end).transposed_times(weights.asDiagonal() * values);
  Matrix<double> rows = fourier_coefficients(values);
  rows.col(0) *= 2;
  rows *= intervals[0].half_width;
  return order == 0 ? rows : differentiated(rows.transpose(), order, true).transpose();
}

Matrix<double> Line::projected(const ConstMatrixView<double> &values) const {
  if (family == LineFamily::fourier)
    return fourier_coefficients(values);
  // The mass matrix loses digits, which a second pass wins back.
  Matrix<double> x = product(tested(values, 0, {}), Form::plain, inverse_mass(), Form::transposed);
  const Matrix<double> rest = values - this->values(x.transpose(), 0, {}).transpose();
  gemm<double>(1, tested(rest, 0, {}), Form::plain, inverse_mass(), Form::transposed, 1, x);
  return x;
}

Matrix<double> Line::to_series(const ConstMatrixView<double> &x) const {
  return family == LineFamily::fourier ? x.transpose() : series_table.times(x);
}

LineMatrix Line::integrals(unsigned int order, const Line &trial, unsigned int trial_order,
                           std::optional<int> end, const Vector<double> &coefficient) const {
  std::vector<Eigen::Triplet<double>> entries;
  if (family == LineFamily::fourier) {
    const double half_width = intervals[0].half_width;
    if (order + trial_order == 0)
      entries.emplace_back(0, 0, 2 * half_width);
    // Integration by parts leaves all the derivatives on the trial function.
    const Index across = (order + trial_order) % 2;
    Matrix<double> parts = Matrix<double>::Zero(size(), 2);
    for (Index k = 1; k < size(); ++k)
      parts(k, k % 2) = order % 2 == 0 ? half_width : -half_width;
    parts = differentiated(parts, order + trial_order, false);
    for (Index k = 1; k < size(); ++k) {
      const Index column = k + across * (k % 2 == 1 ? 1 : -1);
      entries.emplace_back(k, column, parts(k, column % 2));
    }
  }
  for (std::size_t k = 0; family != LineFamily::fourier && k < table(order, end).blocks.size();
       ++k) {
    const BlockTable::Block &rows = table(order, end).blocks[k];
    const BlockTable::Block &columns = trial.table(trial_order, end).blocks[k];
    Vector<double> own = end ? Vector<double>::Ones(1)
                             : Vector<double>(weights.segment(rows.row, rows.entries.rows()));
    if (coefficient.size() > 0)
      own.array() *= coefficient.segment(rows.row, own.size()).array();
    const Matrix<double> block = product<double>(rows.entries, Form::transposed,
                                                 own.asDiagonal() * columns.entries, Form::plain);
    for (Index j = 0; j < block.cols(); ++j)
      for (Index i = 0; i < block.rows(); ++i)
        if (std::abs(block(i, j)) > rounding_of_integral * rows.entries.col(i)
                                                               .cwiseProduct(columns.entries.col(j))
                                                               .cwiseProduct(own)
                                                               .cwiseAbs()
                                                               .sum())
          entries.emplace_back(rows.column + i, columns.column + j, block(i, j));
  }
  LineMatrix matrix(size(), trial.size());
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

const Matrix<double> &Line::inverse_mass() const {
  if (inverse.size() == 0) {
    const Matrix<double> mass = integrals(0, *this, 0, {});
    const Vector<double> scales = mass.diagonal().cwiseSqrt().cwiseInverse();
    const PartialLu<double> factors(scales.asDiagonal() * mass * scales.asDiagonal(), size());
    Matrix<double> work = scales.asDiagonal();
    inverse.setZero(size(), size());
    factors.forward(work);
    factors.backward(work, inverse);
    inverse = scales.asDiagonal() * inverse;
  }
  return inverse;
}

Vector<double> Line::bump_at_end(int end) const {
  const Index n = intervals[end == 0 ? 0 : intervals.size() - 1].size;
  const Index first = end * (size() - n);
  Matrix<double> conditions = integrals(0, *this, 0, {}).block(first, first, n, n);
  // The values at the two ends take the places of the moments of this end and of the highest
  // degree.
  const Index own = end * (n - 1);
  conditions.row(own) = Vector<double>::Unit(n, own);
  conditions.row(n - 2) = Vector<double>::Unit(n, n - 1 - own);
  const Vector<double> scales = conditions.rowwise().norm().cwiseInverse();
  Vector<double> bump = Vector<double>::Zero(size());
  bump.segment(first, n) =
      solve_dense<double>(scales.asDiagonal() * conditions, Vector<double>::Unit(n, own));
  return bump;
}

} // namespace ultradeal::internal
