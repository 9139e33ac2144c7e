#include "product/kronecker.h"

#include "algebra/vectorised.h"

namespace ultradeal::internal {
namespace {

ULTRADEAL_VECTORISED void add_multiple(double *__restrict sum, double factor, const double *x,
                                       Index n) {
  for (Index i = 0; i < n; ++i)
    sum[i] += factor * x[i];
}

ULTRADEAL_VECTORISED void add_scaled(double *__restrict sum, double factor, const double *scales,
                                     const double *x, Index n) {
  for (Index i = 0; i < n; ++i)
    sum[i] += factor * scales[i] * x[i];
}

/// Empty unless the matrix has no other entries.
Vector<double> sole_diagonal(const LineMatrix &matrix) {
  Vector<double> diagonal =
      Vector<double>::Zero(matrix.rows() == matrix.cols() ? matrix.rows() : 0);
  for (Index i = 0; i < diagonal.size(); ++i)
    for (LineMatrix::InnerIterator entry(matrix, i); entry; ++entry) {
      if (entry.col() != i)
        return {};
      diagonal[i] = entry.value();
    }
  return diagonal;
}

} // namespace

void add_terms(const ProductSpace &space, const std::vector<KroneckerTerm> &terms,
               unsigned int time_order, const ConstMatrixView<double> &x, MatrixView<double> rows) {
  for (const KroneckerTerm &term : terms) {
    if (term.time_order != time_order)
      continue;
    const auto given = space.block(term.unknown, x);
    auto result = space.block(term.equation, rows);
    const LineMatrix &left = *term.matrices[0];
    const Vector<double> diagonal = sole_diagonal(left);
    Vector<double> mixed(given.rows());
    for (Index j = 0; j < result.cols(); ++j) {
      LineMatrix::InnerIterator entry(*term.matrices[1], j);
      if (!entry)
        continue;
      if (diagonal.size() > 0) {
        for (; entry; ++entry)
          add_scaled(&result(0, j), term.factor * entry.value(), diagonal.data(),
                     given.col(entry.col()).data(), given.rows());
        continue;
      }
      for (mixed.setZero(); entry; ++entry)
        add_multiple(mixed.data(), term.factor * entry.value(), given.col(entry.col()).data(),
                     given.rows());
      result.col(j).noalias() += left * mixed;
    }
  }
}

} // namespace ultradeal::internal
