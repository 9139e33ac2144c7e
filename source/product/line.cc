#include "product/line.h"

#include "algebra/lapack.h"
#include "algebra/partial_lu.h"
#include "chebyshev/fourier.h"

#include <numbers>
#include <span>

namespace ultradeal::internal {
namespace {

/// Orthogonality makes most integrals of two functions zero, but for this share of their terms.
constexpr double rounding_of_integral = 64 * epsilon;

} // namespace

Line::Line(LineFamily family, std::vector<LineInterval> given, bool is_ring)
    : family(family), intervals(std::move(given)) {
  if (family == LineFamily::fourier) {
    n_coefficients = intervals[0].size;
    return;
  }
  const Index shared = family == LineFamily::continuous ? 1 : 0;
  for (const LineInterval &interval : intervals) {
    const Matrix<double> &own =
        references.emplace_back(ReferenceInterval::of(family, interval.size))->to_chebyshev;
    series_table.blocks.push_back({series_table.shape[0], n_coefficients, own});
    series_table.shape[0] += own.rows();
    n_coefficients += own.cols() - shared;
  }
  series_table.shape[1] = n_coefficients + shared;
  n_coefficients += is_ring ? 0 : shared;
  lean_series_table = series_table.without_zeros();
}

Vector<double> Line::reference_points(bool is_fourier, Index size) {
  return is_fourier ? fourier_points(size)
                    : ReferenceInterval::of(LineFamily::continuous, size)->rule.points;
}

Vector<double> Line::weights(LinePart part) const {
  if (part.end)
    return Vector<double>::Ones(1);
  if (const Index count = intervals[0].points.size(); family == LineFamily::fourier)
    return Vector<double>::Constant(count,
                                    2 * intervals[0].half_width / static_cast<double>(count));
  Vector<double> all;
  for (std::size_t k = part.first; k < part.last; ++k) {
    const Vector<double> &own = references[k]->rule.weights;
    all.conservativeResize(all.size() + own.size());
    all.tail(own.size()) = intervals[k].half_width * own;
  }
  return all;
}

Index Line::size_on(std::size_t interval) const {
  return family == LineFamily::fourier ? size() : series_table.blocks[interval].entries.rows();
}

const BlockTable &Line::table(unsigned int order, LinePart part) const {
  const auto [entry, is_new] = tables.try_emplace({order, part});
  BlockTable &result = entry->second;
  for (std::size_t k = part.first; is_new && k < part.last; ++k) {
    if (part.end && k != (*part.end == 0 ? part.first : part.last - 1))
      continue;
    const ReferenceInterval &own = *references[k];
    result.blocks.push_back(
        {result.shape[0], series_table.blocks[k].column,
         (part.end ? Matrix<double>(own.on_ends.at(order).row(*part.end)) : own.inside.at(order)) /
             std::pow(intervals[k].half_width, order)});
    result.shape = {result.shape[0] + result.blocks.back().entries.rows(), series_table.shape[1]};
  }
  return result;
}

Matrix<double> Line::opened_times(const BlockTable &table, const ConstMatrixView<double> &x) const {
  if (table.shape[1] == size())
    return table.times(x);
  Matrix<double> opened(size() + 1, x.cols());
  opened << x, x.row(0);
  return table.times(opened);
}

Matrix<double> Line::closed(Matrix<double> rows) const {
  if (rows.cols() > size()) {
    rows.col(0) += rows.col(size());
    rows.conservativeResize(Eigen::NoChange, size());
  }
  return rows;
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
                            LinePart part) const {
  if (family != LineFamily::fourier) {
    const auto known = folded_tables.find({order, part});
    return opened_times(
        (known != folded_tables.end()
             ? known
             : folded_tables.emplace(std::pair(order, part), table(order, part).folded()).first)
            ->second,
        x);
  }
  return order == 0 ? fourier_values(x) : fourier_values(differentiated(x, order, false));
}

Matrix<double> Line::tested(const ConstMatrixView<double> &values, unsigned int order,
                            LinePart part) const {
  if (family != LineFamily::fourier) {
    const auto [entry, is_new] = weighted_tables.try_emplace({order, part}, table(order, part));
    for (std::size_t k = 0; is_new && k < entry->second.blocks.size(); ++k) {
      Matrix<double> &own = entry->second.blocks[k].entries;
      own = weights({part.first + k, part.first + k + 1, part.end}).asDiagonal() * own;
    }
    if (is_new)
      entry->second = entry->second.folded();
    return closed(entry->second.transposed_times(values));
  }
  Matrix<double> rows = fourier_coefficients(values);
  rows.col(0) *= 2;
  rows *= intervals[0].half_width;
  return order == 0 ? rows : differentiated(rows.transpose(), order, true).transpose();
}

Matrix<double> Line::functional(unsigned int order, LinePart end) const {
  return closed(table(order, end).dense());
}

Matrix<double> Line::projected(const ConstMatrixView<double> &values) const {
  if (family == LineFamily::fourier)
    return fourier_coefficients(values);
  // The mass matrix loses digits, which a second pass wins back.
  Matrix<double> x =
      product(tested(values, 0, whole()), Form::plain, inverse_mass(), Form::transposed);
  const Matrix<double> rest = values - this->values(x.transpose(), 0, whole()).transpose();
  gemm<double>(1, tested(rest, 0, whole()), Form::plain, inverse_mass(), Form::transposed, 1, x);
  return x;
}

Matrix<double> Line::to_series(const ConstMatrixView<double> &x) const {
  return family == LineFamily::fourier ? x.transpose() : opened_times(lean_series_table, x);
}

Matrix<double> Line::fitted_series(const ConstMatrixView<double> &values) const {
  if (family == LineFamily::fourier)
    return fourier_coefficients(values);
  BlockTable table;
  for (const auto &reference : references) {
    table.blocks.push_back({table.shape[0], table.shape[1], reference->from_values});
    table.shape = {table.shape[0] + reference->from_values.rows(),
                   table.shape[1] + reference->from_values.cols()};
  }
  return table.times(values);
}

LineMatrix Line::fourier_integrals(unsigned int order, unsigned int trial_order) const {
  LineMatrix matrix(size(), size());
  matrix.reserve(Eigen::VectorXi::Ones(size()));
  const double half_width = intervals[0].half_width;
  if (order + trial_order == 0)
    matrix.insert(0, 0) = 2 * half_width;
  // Integration by parts leaves all the derivatives on the trial function.
  const Index across = (order + trial_order) % 2;
  Matrix<double> parts = Matrix<double>::Zero(size(), 2);
  for (Index k = 1; k < size(); ++k)
    parts(k, k % 2) = order % 2 == 0 ? half_width : -half_width;
  parts = differentiated(parts, order + trial_order, false);
  for (Index k = 1; k < size(); ++k) {
    const Index column = k + across * (k % 2 == 1 ? 1 : -1);
    matrix.insert(k, column) = parts(k, column % 2);
  }
  matrix.makeCompressed();
  return matrix;
}

LineMatrix Line::integrals(unsigned int order, const Line &trial, unsigned int trial_order,
                           LinePart part, const Vector<double> &coefficient,
                           bool takes_rises) const {
  if (family == LineFamily::fourier)
    return fourier_integrals(order, trial_order);
  const Vector<double> all =
      coefficient.size() > 0 ? weights(part).cwiseProduct(coefficient).eval() : weights(part);
  std::vector<Eigen::Triplet<double>> entries;
  for (std::size_t k = 0; const BlockTable::Block &rows : table(order, part).blocks) {
    const BlockTable::Block &columns = trial.table(trial_order, part).blocks[k++];
    const Matrix<double> weighted =
        all.segment(rows.row, rows.entries.rows()).asDiagonal() * columns.entries;
    const Matrix<double> block = product(rows.entries, Form::transposed, weighted, Form::plain);
    const Matrix<double> terms = product<double>(rows.entries.cwiseAbs(), Form::transposed,
                                                 weighted.cwiseAbs(), Form::plain);
    for (Index j = takes_rises ? 1 : 0; j < block.cols(); ++j)
      for (Index i = 0; i < block.rows(); ++i)
        if (std::abs(block(i, j)) > rounding_of_integral * terms(i, j))
          entries.emplace_back((rows.column + i) % size(), (columns.column + j) % trial.size(),
                               block(i, j));
  }
  LineMatrix matrix(size(), trial.size());
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

std::vector<std::array<Index, 2>> Line::end_values() const {
  std::vector<std::array<Index, 2>> pairs;
  for (const BlockTable::Block &block : series_table.blocks)
    pairs.push_back({block.column, (block.column + block.entries.cols() - 1) % size()});
  return pairs;
}

const Matrix<double> &Line::inverse_mass() const {
  if (inverse.size() == 0) {
    const Matrix<double> mass = integrals(0, *this, 0, whole());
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

std::vector<Index> Line::coefficients_on(LinePart part) const {
  const auto node = [&](std::size_t k) {
    return k < intervals.size() ? series_table.blocks[k].column : series_table.shape[1] - 1;
  };
  const Index first =
      family == LineFamily::fourier ? 0 : node(part.end == 1 ? part.last : part.first);
  const Index last =
      family == LineFamily::fourier ? size() - 1 : node(part.end == 0 ? part.first : part.last);
  std::vector<Index> numbers;
  for (Index k = first; k <= last; ++k)
    numbers.push_back(k % size());
  return numbers;
}

Matrix<double> Line::in_bumps(const ConstMatrixView<double> &values, LinePart part) const {
  if (family == LineFamily::fourier)
    return fourier_coefficients(values);
  BlockTable analysis{{}, {0, 1}};
  for (std::size_t k = part.first; k < part.last; ++k) {
    Matrix<double> own = references[k]->bumps().analysis.transpose();
    own.leftCols(1) /= k > part.first ? 2 : 1;
    own.rightCols(1) /= k + 1 < part.last ? 2 : 1;
    analysis.blocks.push_back({analysis.shape[0], analysis.shape[1] - 1, own});
    analysis.shape = {analysis.shape[0] + own.rows(), analysis.shape[1] + own.cols() - 1};
  }
  return analysis.transposed_times(values);
}

Matrix<double> Line::from_bumps(const ConstMatrixView<double> &x, LinePart part) const {
  if (family == LineFamily::fourier)
    return x.transpose();
  BlockTable synthesis{{}, {x.rows(), x.rows()}};
  for (Index first = 0;
       const auto &reference : std::span(references).subspan(part.first, part.last - part.first)) {
    const Matrix<double> &own = reference->bumps().synthesis;
    const Index n_shared = first + own.rows() < x.rows() ? 1 : 0;
    synthesis.blocks.push_back({first, first, own.topRows(own.rows() - n_shared)});
    first += own.rows() - 1;
  }
  return synthesis.times(x);
}

} // namespace ultradeal::internal
