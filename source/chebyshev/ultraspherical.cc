#include "chebyshev/ultraspherical.h"

namespace ultradeal::internal {

namespace {

/// The diagonal of the map from C^(basis) to C^(basis + 1). Two places above it stands its
/// negative.
double conversion_entry(unsigned int basis, Index j) {
  if (basis == 0)
    return j == 0 ? 1 : 0.5;
  return basis / static_cast<double>(basis + j);
}

/// In the bases C^(0) and C^(1), multiplication is Toeplitz plus Hankel.
template <typename Scalar>
BandedMatrix<Scalar> toeplitz_plus_hankel(unsigned int basis, const Vector<Scalar> &a, Index n) {
  const auto half = [&](Index k) { return k < a.size() ? 0.5 * a[k] : Scalar(0); };
  BandedMatrix<Scalar> result(n, n, a.size() - 1, a.size() - 1);
  for (Index i = 0; i < n; ++i)
    for (Index j = result.row_begin(i); j < result.row_end(i); ++j) {
      const Scalar toeplitz = i == j ? a[0] : half(std::abs(i - j));
      const Scalar hankel = basis == 1 ? -half(i + j + 2) : (i > 0 ? half(i + j) : Scalar(0));
      result.at(i, j) = toeplitz + hankel;
    }
  return result;
}

} // namespace

BandedMatrix<double> differentiation(unsigned int order, Index n) {
  if (order == 0)
    return BandedMatrix<double>::identity(n);
  double factor = 1;
  for (unsigned int k = 1; k < order; ++k)
    factor *= 2 * k;
  BandedMatrix<double> result(n, n, 0, order);
  for (Index j = order; j < n; ++j)
    result.at(j - order, j) = factor * static_cast<double>(j);
  return result;
}

BandedMatrix<double> conversion(unsigned int from, unsigned int to, Index n) {
  BandedMatrix<double> result = BandedMatrix<double>::identity(n);
  for (unsigned int basis = from; basis < to; ++basis) {
    BandedMatrix<double> step(n, n, 0, 2);
    for (Index j = 0; j < n; ++j) {
      step.at(j, j) = conversion_entry(basis, j);
      if (j >= 2)
        step.at(j - 2, j) = -conversion_entry(basis, j);
    }
    result = step * result;
  }
  return result;
}

template <typename Scalar>
BandedMatrix<Scalar> multiplication(unsigned int basis, const Vector<Scalar> &a, Index n) {
  if (a.size() == 1)
    return BandedMatrix<Scalar>::identity(n) * a[0];
  // M' S = S M gives each basis from the one before, along each row, in O(n) for each diagonal.
  // The last two rows lack their neighbours each time, so the work starts from a larger size.
  const Index size = n + 2 * static_cast<Index>(basis);
  BandedMatrix<Scalar> current = toeplitz_plus_hankel(std::min(basis, 1U), a, size);
  for (unsigned int from = 1; from < basis; ++from) {
    BandedMatrix<Scalar> next(size, size, current.lower(), current.upper());
    for (Index i = 0; i < size; ++i)
      for (Index j = next.row_begin(i); j < next.row_end(i); ++j)
        next.at(i, j) = next(i, j - 2) + (conversion_entry(from, i) * current(i, j) -
                                          conversion_entry(from, i + 2) * current(i + 2, j)) /
                                             conversion_entry(from, j);
    current = std::move(next);
  }
  return current.section({n, n});
}

template <typename Scalar>
BandedMatrix<Scalar> truncation(Index n, unsigned int basis, unsigned int test) {
  const Index n_all = n + basis;
  const Index reach = 2 * static_cast<Index>(basis - test);
  BandedMatrix<Scalar> rows(n, n_all, 0, reach == 0 ? 0 : reach + basis);
  const BandedMatrix<double> change = conversion(test, basis, n_all);
  for (Index i = 0; i < n; ++i) {
    rows.at(i, i) = 1;
    // The later coefficients are chosen to cancel what the dropped test modes add to this one.
    for (Index j = n; i + reach >= n && j < n_all; ++j) {
      Scalar sum = change(i, j);
      for (Index k = n; k < j; ++k)
        sum += rows(i, k) * change(k, j);
      rows.at(i, j) = -sum / change(j, j);
    }
  }
  return rows;
}

template <typename Scalar>
BandedMatrix<Scalar> discretise(const OrdinaryOperator<Scalar> &ordinary, unsigned int basis,
                                Index n_rows, Index n) {
  // Conversion reads two rows further for each basis, so the section of the product is exact.
  const Index size = std::max(n, n_rows) + 2 * static_cast<Index>(basis);
  BandedMatrix<Scalar> sum(size, size, 0, 0);
  for (unsigned int k = 0; k < ordinary.size(); ++k)
    if (!ordinary[k].isZero(0))
      sum = sum + BandedMatrix<Scalar>(conversion(k, basis, size)) *
                      (multiplication(k, ordinary[k], size) *
                       BandedMatrix<Scalar>(differentiation(k, size)));
  return sum.section({n_rows, n});
}

template BandedMatrix<double> truncation(Index, unsigned int, unsigned int);
template BandedMatrix<Complex> truncation(Index, unsigned int, unsigned int);
template BandedMatrix<double> multiplication(unsigned int, const Vector<double> &, Index);
template BandedMatrix<Complex> multiplication(unsigned int, const Vector<Complex> &, Index);
template BandedMatrix<double> discretise(const OrdinaryOperator<double> &, unsigned int, Index,
                                         Index);
template BandedMatrix<Complex> discretise(const OrdinaryOperator<Complex> &, unsigned int, Index,
                                          Index);

} // namespace ultradeal::internal
