#include "algebra/constraints.h"

#include "algebra/lapack.h"

#include <algorithm>
#include <numeric>

namespace ultradeal::internal {

namespace {

/// A difference this small, relative to its terms, is rounding error: the terms cancel.
constexpr double cancellation = 64 * epsilon;

/// Finds null vectors of K x (K + 1) matrices, reusing its storage.
template <typename Scalar>
class NullVector {
public:
  explicit NullVector(Index k) : window(k, k + 1), order(k + 1), permuted(k + 1), result(k + 1) {}

  /// Of those columns of the constraints. If there is a choice, it involves the first.
  const Vector<Scalar> &of(const Matrix<Scalar> &constraints, const std::vector<Index> &columns) {
    const Index k = window.rows();
    for (Index i = 0; i < k; ++i) {
      double size = 0;
      for (const Index column : columns)
        size = std::max(size, magnitude(constraints(i, column)));
      const double scale = size > 0 ? std::ldexp(1., -std::ilogb(size)) : 0;
      for (Index j = 0; j <= k; ++j)
        window(i, j) = constraints(i, columns[j]) * scale;
    }
    const Index rank = eliminate();
    permuted.setZero();
    permuted[std::min_element(order.begin() + rank, order.end()) - order.begin()] = 1;
    for (Index i = rank - 1; i >= 0; --i) {
      for (Index j = i + 1; j <= k; ++j)
        permuted[i] -= window(i, j) * permuted[j];
      permuted[i] /= window(i, i);
    }
    for (Index j = 0; j <= k; ++j)
      result[order[j]] = permuted[j];
    return result;
  }

private:
  /// Complete pivoting. Returns the rank.
  Index eliminate() {
    const Index k = window.rows();
    std::iota(order.begin(), order.end(), 0);
    for (Index step = 0; step < k; ++step) {
      Index row = 0;
      Index column = 0;
      if (window.bottomRightCorner(k - step, k + 1 - step).cwiseAbs2().maxCoeff(&row, &column) == 0)
        return step;
      window.row(step).swap(window.row(step + row));
      window.col(step).swap(window.col(step + column));
      std::swap(order[step], order[step + column]);
      for (Index i = step + 1; i < k; ++i) {
        const Scalar factor = window(i, step) / window(step, step);
        for (Index j = step + 1; j <= k; ++j)
          window(i, j) -= factor * window(step, j);
      }
    }
    return k;
  }

  Matrix<Scalar> window;
  std::vector<Index> order;
  Vector<Scalar> permuted, result;
};

} // namespace

template <typename Scalar>
Pivots find_pivots(const Matrix<Scalar> &constraints) {
  const Index k = constraints.rows();
  // The row of a derivative of order p < K grows as j^(2p); the weights must fall faster.
  Matrix<Scalar> work = constraints.transpose();
  Vector<double> weights(work.rows());
  for (Index j = 0; j < work.rows(); ++j)
    weights[j] = std::pow(static_cast<double>(j + k + 1) / static_cast<double>(k + 1),
                          -4. * static_cast<double>(k + 1));
  Matrix<double> bounds = work.cwiseAbs();

  Pivots pivots;
  for (Index i = 0; i < k; ++i) {
    Index column = 0;
    if (work.rows() == 0 || work.col(i).cwiseAbs().cwiseProduct(weights).maxCoeff(&column) == 0)
      continue;
    pivots.rows.push_back(i);
    pivots.columns.push_back(column);
    for (Index later = i + 1; later < k; ++later) {
      const Scalar factor = work(column, later) / work(column, i);
      for (Index j = 0; j < work.rows(); ++j) {
        work(j, later) -= factor * work(j, i);
        bounds(j, later) += magnitude(factor) * bounds(j, i);
        if (magnitude(work(j, later)) <= cancellation * bounds(j, later))
          work(j, later) = 0;
      }
    }
  }
  return pivots;
}

template <typename Scalar>
Matrix<Scalar> lifting(const Matrix<Scalar> &constraints) {
  const Index k = constraints.rows();
  if (k == 0)
    return {};
  const std::vector<Index> columns = find_pivots(constraints).columns;
  eigen_assert(std::ssize(columns) == k);
  Matrix<Scalar> square = constraints(Eigen::all, columns);
  Matrix<Scalar> scales = Matrix<Scalar>::Zero(k, k);
  for (Index i = 0; i < k; ++i) {
    scales(i, i) = 1 / max_norm(square.row(i));
    square.row(i) *= scales(i, i);
  }
  Matrix<Scalar> result = Matrix<Scalar>::Zero(std::ranges::max(columns) + 1, k);
  result(columns, Eigen::all) = solve_dense(square, scales);
  return result;
}

template <typename Scalar>
BandedMatrix<Scalar> recombined_basis(const Matrix<Scalar> &constraints) {
  const Index k = constraints.rows();
  const Index n = constraints.cols();
  // Conditions that all stand at one end give binomial weights, the least being 2^-K of the sum.
  const double threshold = std::ldexp(0.1, -static_cast<int>(k));

  Matrix<Scalar> weights(k + 1, n - k);
  Matrix<Index> modes(k + 1, n - k);
  std::vector<Index> active(k);
  std::iota(active.begin(), active.end(), 0);
  NullVector<Scalar> null_vector(k);
  Index upper = 0;
  for (Index j = 0; j < n - k; ++j) {
    active.push_back(j + k);
    const Vector<Scalar> &vector = null_vector.of(constraints, active);
    const double largest = max_norm(vector);
    for (Index i = 0; i <= k; ++i) {
      weights(i, j) = vector[i] / largest;
      modes(i, j) = active[i];
      if (vector[i] != Scalar(0))
        upper = std::max(upper, j - active[i]);
    }
    // No later column uses the mode retired here, which keeps the columns independent.
    Index retired = 0;
    while (magnitude(weights(retired, j)) < threshold)
      ++retired;
    if (std::real(weights(retired, j)) < 0)
      weights.col(j) *= -1;
    active.erase(active.begin() + retired);
  }

  BandedMatrix<Scalar> basis(n, n - k, k, upper);
  for (Index j = 0; j < n - k; ++j)
    for (Index i = 0; i <= k; ++i)
      if (weights(i, j) != Scalar(0))
        basis.at(modes(i, j), j) = weights(i, j);
  return basis;
}

template Pivots find_pivots(const Matrix<double> &);
template Pivots find_pivots(const Matrix<Complex> &);
template Matrix<double> lifting(const Matrix<double> &);
template Matrix<Complex> lifting(const Matrix<Complex> &);
template BandedMatrix<double> recombined_basis(const Matrix<double> &);
template BandedMatrix<Complex> recombined_basis(const Matrix<Complex> &);

} // namespace ultradeal::internal
