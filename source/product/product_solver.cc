#include "product/product_solver.h"

#include "algebra/lapack.h"
#include "algebra/vectorised.h"

#include <Eigen/SparseLU>

namespace ultradeal::internal {
namespace {

/// An eigenvalue is wrong by the rounding error of the largest, so those below this share of it are
/// found again among themselves.
constexpr double resolved_eigenvalue = 1e-7;

/// The second derivative of the first unknown in one variable, with its Robin conditions.
LineMatrix stiffness_of(const ProductSpace &space, int axis) {
  const Line &line = space.line(0, axis);
  LineMatrix stiffness = line.integrals(1, line, 1, {});
  const auto factor_in = [&](const ProductIntegral &integral, unsigned int order) {
    double sum = 0;
    for (const ConstantTerm &term : integral.constant_terms)
      sum += term.equation == 0 && term.unknown == 0 && term.trial[axis] == order &&
                     term.trial[1 - axis] == 0
                 ? term.factor
                 : 0;
    return sum;
  };
  for (const ProductIntegral &integral : space.form.integrals)
    if (const double ratio = factor_in(integral, 0) / factor_in(space.form.integrals[0], 1);
        integral.ends[axis] && ratio > 0 && ratio < infinity)
      stiffness += ratio * line.integrals(0, line, 0, integral.ends[axis]);
  return stiffness;
}

Matrix<double> eigenfunctions_of(const ProductSpace &space, int axis) {
  const Line &line = space.line(0, axis);
  const LineMatrix mass = line.integrals(0, line, 0, {});
  // The shift makes it definite without conditions too.
  const LineMatrix stiffness = stiffness_of(space, axis) + mass / std::pow(line.weights.sum(), 2);
  const Index first = space.form.prescriptions[2 * axis][0] != nullptr ? 1 : 0;
  const Index count =
      line.size() - first - (space.form.prescriptions[2 * axis + 1][0] != nullptr ? 1 : 0);
  const Vector<double> scales = stiffness.diagonal().cwiseSqrt().cwiseInverse();
  Matrix<double> all = Matrix<double>(scales.asDiagonal()).middleCols(first, count);
  for (Index n = count; n > 1;) {
    const Matrix<double> some = all.leftCols(n);
    all.leftCols(n) =
        product(some, Form::plain,
                symmetric_eigenvectors(
                    product<double>(some, Form::transposed, mass * some, Form::plain),
                    product<double>(some, Form::transposed, stiffness * some, Form::plain)),
                Form::plain);
    const Vector<double> values =
        all.leftCols(n).cwiseProduct(mass * all.leftCols(n)).colwise().sum();
    n = (values.array() < resolved_eigenvalue * values[n - 1]).count();
  }
  return all;
}

Complex power_of(Complex shift, unsigned int order) {
  return order == 0 ? 1 : shift * power_of(shift, order - 1);
}

/// These two are in real arithmetic, which has no checks for infinity and so is vectorised.
ULTRADEAL_VECTORISED void add_complex_multiple(Complex *__restrict sum, Complex factor,
                                               const Complex *x, Index n) {
  for (Index i = 0; i < n; ++i)
    sum[i] += Complex(factor.real() * x[i].real() - factor.imag() * x[i].imag(),
                      factor.real() * x[i].imag() + factor.imag() * x[i].real());
}

ULTRADEAL_VECTORISED void invert_entries(Complex *entries, Index n) {
  for (Index i = 0; i < n; ++i)
    entries[i] =
        std::conj(entries[i]) *
        (1 / (entries[i].real() * entries[i].real() + entries[i].imag() * entries[i].imag()));
}

/// Inverts a small matrix for each mode, by Gauss and Jordan's method with partial pivoting. Column
/// i + m j holds entry (i, j) for all of them.
void invert_each(Matrix<Complex> &entries, Index m) {
  if (m == 1) {
    invert_entries(entries.data(), entries.size());
    return;
  }
  Matrix<Complex> both(2 * m, m);
  for (Index mode = 0; mode < entries.rows(); ++mode) {
    // It works on the transpose, so that each equation is a column.
    for (Index i = 0; i < m; ++i)
      for (Index j = 0; j < m; ++j) {
        both(j, i) = entries(mode, i + m * j);
        both(m + j, i) = i == j ? 1 : 0;
      }
    for (Index j = 0; j < m; ++j) {
      Index pivot = j;
      for (Index i = j + 1; i < m; ++i)
        pivot = magnitude(both(j, i)) > magnitude(both(j, pivot)) ? i : pivot;
      const Complex reciprocal = 1. / both(j, pivot);
      for (Index k = j; k < 2 * m; ++k)
        both(k, j) = reciprocal * std::exchange(both(k, pivot), both(k, j));
      for (Index i = 0; i < m; ++i)
        for (Index k = 2 * m - 1; i != j && k >= j; --k)
          both(k, i) -= both(j, i) * both(k, j);
    }
    for (Index i = 0; i < m; ++i)
      for (Index j = 0; j < m; ++j)
        entries(mode, i + m * j) = both(m + j, i);
  }
}

} // namespace

ProductSolver::ProductSolver(const ProductSpace &space) : space(space) {
  for (int axis = 0; axis < 2 && !space.form.is_fourier(0) && !space.form.is_fourier(1); ++axis)
    eigenfunctions[axis] = eigenfunctions_of(space, axis);
}

ShiftedSolver ProductSolver::factor(const std::vector<KroneckerTerm> &terms, Complex shift) {
  return space.form.is_fourier(0) == space.form.is_fourier(1) ? factor_by_modes(terms, shift)
                                                              : factor_by_waves(terms, shift);
}

ShiftedSolver ProductSolver::factor_by_waves(const std::vector<KroneckerTerm> &terms,
                                             Complex shift) const {
  Vector<double> is_free = Vector<double>::Ones(space.size());
  is_free(space.prescribed).setZero();
  std::vector<Eigen::Triplet<Complex>> entries;
  for (const Index place : space.prescribed)
    entries.emplace_back(place, place, 1);
  for (const auto &[equation, unknown, time_order, factor, matrices] : terms)
    for (Index j = 0; j < matrices[1]->rows(); ++j)
      for (LineMatrix::InnerIterator b(*matrices[1], j); b; ++b)
        for (Index i = 0; i < matrices[0]->rows(); ++i)
          for (LineMatrix::InnerIterator a(*matrices[0], i); a; ++a)
            if (const Index row = space.starts[equation] + i + matrices[0]->rows() * j,
                column = space.starts[unknown] + a.col() + matrices[0]->cols() * b.col();
                is_free[row] * is_free[column] > 0)
              entries.emplace_back(row, column,
                                   factor * a.value() * b.value() * power_of(shift, time_order));
  // The pivots must not depend on the units of the equations.
  Vector<double> scales = Vector<double>::Zero(space.size());
  for (const Eigen::Triplet<Complex> &entry : entries)
    scales[entry.row()] = std::max(scales[entry.row()], magnitude(entry.value()));
  for (Eigen::Triplet<Complex> &entry : entries)
    entry = {entry.row(), entry.col(), entry.value() / scales[entry.row()]};
  Eigen::SparseMatrix<Complex> matrix(space.size(), space.size());
  matrix.setFromTriplets(entries.begin(), entries.end());
  const auto factors =
      std::make_shared<const Eigen::SparseLU<Eigen::SparseMatrix<Complex>>>(matrix);
  return [factors, weights = is_free.cwiseQuotient(scales).eval()](
             const Vector<Complex> &right_side) -> Vector<Complex> {
    if (factors->info() != Eigen::Success)
      return Vector<Complex>::Constant(right_side.size(), infinity);
    return factors->solve(weights.cwiseProduct(right_side).eval());
  };
}

const Vector<Complex> &ProductSolver::symbol(const std::shared_ptr<const LineMatrix> &matrix,
                                             int axis) {
  const auto [entry, is_new] = symbols.try_emplace(matrix);
  Vector<Complex> &values = entry->second;
  if (is_new && !space.form.is_fourier(axis))
    values = eigenfunctions[axis]
                 .cwiseProduct(*matrix * eigenfunctions[axis])
                 .colwise()
                 .sum()
                 .transpose()
                 .cast<Complex>();
  if (is_new && space.form.is_fourier(axis)) {
    values = matrix->diagonal().cast<Complex>();
    for (Index k = 1; k < values.size(); ++k)
      values[k].imag(matrix->coeff(k, k % 2 == 1 ? k + 1 : k - 1));
  }
  return values;
}

/// A cosine and a sine with the coefficients (1, i) and (1, -i) are Fourier's two modes.
Matrix<Complex> ProductSolver::to_modes(const Matrix<Complex> &rows, int axis) const {
  if (!space.form.is_fourier(axis))
    return times_real(rows, eigenfunctions[axis], Form::plain).transpose();
  Matrix<Complex> modes = rows.transpose();
  for (auto column : modes.colwise())
    for (Index k = 2; k < column.size(); k += 2) {
      const Complex turned(-column[k].imag(), column[k].real());
      column[k] = (column[k - 1] + turned) / 2.;
      column[k - 1] = (column[k - 1] - turned) / 2.;
    }
  return modes;
}

Matrix<Complex> ProductSolver::from_modes(const Matrix<Complex> &modes, int axis) const {
  if (!space.form.is_fourier(axis))
    return times_real(modes, eigenfunctions[axis], Form::transposed).transpose();
  Matrix<Complex> x = modes.transpose();
  for (auto column : x.colwise())
    for (Index k = 2; k < column.size(); k += 2) {
      const Complex difference = column[k - 1] - column[k];
      column[k - 1] += column[k];
      column[k] = {-difference.imag(), difference.real()};
    }
  return x;
}

ShiftedSolver ProductSolver::factor_by_modes(const std::vector<KroneckerTerm> &terms,
                                             Complex shift) {
  const Index m = std::ssize(space.form.families);
  const auto count = [&](int axis) {
    return space.form.is_fourier(axis) ? space.line(0, axis).size() : eigenfunctions[axis].cols();
  };
  const Size n{count(0), count(1)};
  Matrix<Complex> inverses = Matrix<Complex>::Zero(n[0] * n[1], m * m);
  // Without odd derivatives, each cosine and each sine is a mode by itself.
  bool needs_modes = !space.form.is_fourier(0);
  for (const auto &[equation, unknown, time_order, factor, matrices] : terms) {
    const Vector<Complex> &x = symbol(matrices[0], 0);
    const Vector<Complex> &y = symbol(matrices[1], 1);
    needs_modes = needs_modes || !x.imag().isZero(0) || !y.imag().isZero(0);
    for (Index j = 0; j < n[1]; ++j)
      add_complex_multiple(&inverses(j * n[0], equation + m * unknown),
                           factor * power_of(shift, time_order) * y[j], x.data(), n[0]);
  }
  invert_each(inverses, m);

  return [this, m, n, needs_modes,
          inverses = std::move(inverses)](const Vector<Complex> &right_side) {
    Matrix<Complex> modes(inverses.rows(), m);
    for (unsigned int k = 0; k < m && needs_modes; ++k)
      modes.col(k) = to_modes(to_modes(space.block(k, right_side), 1), 0).reshaped();
    const Complex *given = needs_modes ? modes.data() : right_side.data();
    Vector<Complex> x(right_side.size());
    Matrix<Complex> own(n[0], n[1]);
    for (unsigned int k = 0; k < m; ++k) {
      auto sum = Vector<Complex>::Map(needs_modes ? own.data() : &x[space.starts[k]], own.size());
      sum = inverses.col(k).cwiseProduct(Vector<Complex>::Map(given, own.size()));
      for (Index j = 1; j < m; ++j)
        sum += inverses.col(k + m * j).cwiseProduct(
            Vector<Complex>::Map(given + j * own.size(), own.size()));
      if (needs_modes)
        space.block(k, x) = from_modes(from_modes(own, 1), 0);
    }
    return x;
  };
}

} // namespace ultradeal::internal
