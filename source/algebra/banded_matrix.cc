#include "algebra/banded_matrix.h"

#include "algebra/machine.h"
#include "algebra/vectorised.h"

#include <vector>

namespace ultradeal::internal {

namespace {

/// The offsets j - i of the diagonals that hold anything: parity leaves every second one empty.
template <typename Scalar>
std::vector<Index> occupied_offsets(const BandedMatrix<Scalar> &matrix) {
  std::vector<Index> offsets;
  for (Index d = 0; d < matrix.diagonals().cols(); ++d)
    if ((matrix.diagonals().col(d).array() != Scalar(0)).any())
      offsets.push_back(d - matrix.lower());
  return offsets;
}

/// A weight, or a diagonal of weights, and the entries that it multiplies.
template <typename Weight, typename Scalar>
using Terms = std::vector<std::pair<Weight, const Scalar *>>;

template <typename Scalar>
ULTRADEAL_INLINE Scalar weight_at(const Scalar *diagonal, Index i) {
  return diagonal[i];
}
template <typename Scalar>
ULTRADEAL_INLINE Scalar weight_at(Scalar weight, Index /*i*/) {
  return weight;
}

/// Sets or adds to n entries. Terms are taken four at a time, which spares loads and stores.
template <typename Weight, typename Scalar>
ULTRADEAL_VECTORISED void sum_terms(Scalar *__restrict result, bool is_fresh,
                                    const Terms<Weight, Scalar> &terms, Index n) {
  std::size_t k = 0;
  for (; k + 4 <= terms.size(); k += 4, is_fresh = false) {
    const auto [a, p] = terms[k];
    const auto [b, q] = terms[k + 1];
    const auto [c, r] = terms[k + 2];
    const auto [d, s] = terms[k + 3];
    for (Index i = 0; i < n; ++i)
      result[i] = (is_fresh ? Scalar(0) : result[i]) + weight_at<Scalar>(a, i) * p[i] +
                  weight_at<Scalar>(b, i) * q[i] + weight_at<Scalar>(c, i) * r[i] +
                  weight_at<Scalar>(d, i) * s[i];
  }
  for (; k + 2 <= terms.size(); k += 2, is_fresh = false) {
    const auto [a, p] = terms[k];
    const auto [b, q] = terms[k + 1];
    for (Index i = 0; i < n; ++i)
      result[i] = (is_fresh ? Scalar(0) : result[i]) + weight_at<Scalar>(a, i) * p[i] +
                  weight_at<Scalar>(b, i) * q[i];
  }
  if (k < terms.size()) {
    const auto [a, p] = terms[k];
    for (Index i = 0; i < n; ++i)
      result[i] = (is_fresh ? Scalar(0) : result[i]) + weight_at<Scalar>(a, i) * p[i];
  }
}

} // namespace

template <typename Scalar>
BandedMatrix<Scalar>::BandedMatrix(Index n_rows, Index n_columns, Index lower, Index upper)
    : n_columns(n_columns), n_lower(std::max<Index>(0, std::min(lower, n_rows - 1))),
      entries(Matrix<Scalar>::Zero(
          n_rows, n_lower + std::max<Index>(0, std::min(upper, n_columns - 1)) + 1)) {}

template <typename Scalar>
BandedMatrix<Scalar> BandedMatrix<Scalar>::identity(Index n) {
  BandedMatrix result(n, n, 0, 0);
  result.entries.setOnes();
  return result;
}

template <typename Scalar>
void BandedMatrix<Scalar>::trim() {
  const std::vector<Index> offsets = occupied_offsets(*this);
  const Index first = offsets.empty() ? 0 : std::min<Index>(0, offsets.front());
  const Index last = offsets.empty() ? 0 : std::max<Index>(0, offsets.back());
  if (last - first + 1 < entries.cols())
    entries = entries.middleCols(first + n_lower, last - first + 1).eval();
  n_lower = -first;
}

template <typename Scalar>
BandedMatrix<Scalar> BandedMatrix<Scalar>::section(Size size, Size first, Index stride) const {
  const Index shift = first[1] - first[0];
  BandedMatrix result(size[0], size[1], (lower() + shift) / stride, (upper() - shift) / stride);
  for (Index i = 0; i < size[0]; ++i)
    for (Index j = result.row_begin(i); j < result.row_end(i); ++j)
      result.at(i, j) = (*this)(first[0] + stride * i, first[1] + stride * j);
  result.trim();
  return result;
}

template <typename Scalar>
BandedMatrix<Scalar> BandedMatrix<Scalar>::transposed() const {
  BandedMatrix result(cols(), rows(), upper(), lower());
  for (Index i = 0; i < rows(); ++i)
    for (Index j = row_begin(i); j < row_end(i); ++j)
      result.at(j, i) = (*this)(i, j);
  return result;
}

template <typename Scalar>
Matrix<Scalar> BandedMatrix<Scalar>::dense() const {
  Matrix<Scalar> result = Matrix<Scalar>::Zero(rows(), cols());
  for (Index i = 0; i < rows(); ++i)
    for (Index j = row_begin(i); j < row_end(i); ++j)
      result(i, j) = (*this)(i, j);
  return result;
}

template <typename Scalar>
BandedMatrix<double> BandedMatrix<Scalar>::magnitudes(double least_share) const {
  BandedMatrix<double> result(rows(), cols(), lower(), upper());
  result.entries = entries.unaryExpr([](const Scalar &entry) { return magnitude(entry); });
  const Vector<double> floors = least_share * result.entries.rowwise().maxCoeff();
  for (auto diagonal : result.entries.colwise())
    diagonal = (diagonal.array() < floors.array()).select(0, diagonal);
  return result;
}

template <typename Scalar>
BandedMatrix<double> BandedMatrix<Scalar>::real_part() const {
  BandedMatrix<double> result(rows(), cols(), lower(), upper());
  result.entries = entries.real();
  return result;
}

template <typename Scalar>
BandedMatrix<Scalar> BandedMatrix<Scalar>::operator+(const BandedMatrix &other) const {
  BandedMatrix result(rows(), cols(), std::max(lower(), other.lower()),
                      std::max(upper(), other.upper()));
  for (const BandedMatrix *term : {this, &other})
    result.entries.middleCols(result.lower() - term->lower(), term->entries.cols()) +=
        term->entries;
  result.trim();
  return result;
}

template <typename Scalar>
BandedMatrix<Scalar> BandedMatrix<Scalar>::operator*(const BandedMatrix &other) const {
  BandedMatrix result(rows(), other.cols(), lower() + other.lower(), upper() + other.upper());
  const std::vector<Index> other_offsets = occupied_offsets(other);
  for (const Index a : occupied_offsets(*this)) {
    const Index begin = std::max<Index>(0, -a);
    const Index length = std::min(rows(), other.rows() - a) - begin;
    for (const Index b : other_offsets)
      if (length > 0 && a + b >= -result.lower() && a + b <= result.upper())
        result.entries.col(a + b + result.lower()).segment(begin, length) +=
            entries.col(a + lower())
                .segment(begin, length)
                .cwiseProduct(other.entries.col(b + other.lower()).segment(begin + a, length));
  }
  result.trim();
  return result;
}

template <typename Scalar>
BandedMatrix<Scalar> BandedMatrix<Scalar>::operator*(const Scalar &factor) const {
  BandedMatrix result = *this;
  result.entries *= factor;
  return result;
}

namespace {

/// Gives use(j, add) the columns of factor * left * x * right^T that may not be zero. add(target,
/// is_fresh) adds one to an array, or sets that. Each thread calls make_use() once.
template <typename Scalar, typename MakeUse>
void columns_of_product(double factor, const BandedMatrix<Scalar> &left, const Matrix<Scalar> &x,
                        const BandedMatrix<Scalar> &right, const MakeUse &make_use) {
  eigen_assert(left.cols() == x.rows() && right.cols() == x.cols());
  const std::vector<Index> offsets = occupied_offsets(left);
  // Symmetry leaves every second column empty, and a lift nearly all.
  std::vector<char> is_empty(x.cols());
  for_each_column(x, [&](Index j) {
    const auto entries = real_view(x).col(j);
    is_empty[j] = entries.head(std::min<Index>(4, entries.size())).isZero(0) &&
                  largest_entry(entries.data(), entries.size()) == 0;
  });
  const Index cost = x.rows() * (left.diagonals().cols() + right.diagonals().cols());
  parallel_for(
      offsets.empty() ? 0 : right.rows(), static_cast<double>(cost), [&](Index begin, Index end) {
        // A column of x right^T, between zeros for the diagonals that reach past its ends.
        const Index n_rows = std::min(left.rows(), x.rows() + left.lower());
        Vector<Scalar> margined =
            Vector<Scalar>::Zero(left.lower() + std::max(x.rows(), n_rows + left.upper()));
        Scalar *mixed = margined.data() + left.lower();
        Terms<const Scalar *, Scalar> diagonals;
        for (const Index offset : offsets)
          diagonals.emplace_back(left.diagonals().col(offset + left.lower()).data(),
                                 mixed + offset);
        Terms<Scalar, Scalar> columns;
        auto use = make_use();
        for (Index j = begin; j < end; ++j) {
          columns.clear();
          for (Index k = right.row_begin(j); k < right.row_end(j); ++k)
            if (const Scalar weight = factor * right(j, k); weight != Scalar(0) && !is_empty[k])
              columns.emplace_back(weight, x.col(k).data());
          if (columns.empty())
            continue;
          sum_terms(mixed, true, columns, x.rows());
          use(j, [&](Scalar *target, bool is_fresh) {
            sum_terms(target, is_fresh, diagonals, n_rows);
          });
        }
      });
}

} // namespace

template <typename Scalar>
void add_product(Matrix<Scalar> &result, double factor, const BandedMatrix<Scalar> &left,
                 const Matrix<Scalar> &x, const BandedMatrix<Scalar> &right) {
  eigen_assert(left.rows() == result.rows() && right.rows() == result.cols());
  columns_of_product(factor, left, x, right, [&] {
    return [&](Index j, const auto &add) { add(result.col(j).data(), false); };
  });
}

template <typename Scalar>
void visit_product(const BandedMatrix<Scalar> &left, const Matrix<Scalar> &x,
                   const BandedMatrix<Scalar> &right, const ColumnVisitor<Scalar> &visit) {
  columns_of_product(1, left, x, right, [&] {
    return [&, column = std::vector<Scalar>(left.rows())](Index j, const auto &add) mutable {
      add(column.data(), true);
      visit(j, column.data());
    };
  });
}

template void visit_product(const BandedMatrix<double> &, const Matrix<double> &,
                            const BandedMatrix<double> &, const ColumnVisitor<double> &);
template void visit_product(const BandedMatrix<Complex> &, const Matrix<Complex> &,
                            const BandedMatrix<Complex> &, const ColumnVisitor<Complex> &);
template class BandedMatrix<double>;
template class BandedMatrix<Complex>;
template void add_product(Matrix<double> &, double, const BandedMatrix<double> &,
                          const Matrix<double> &, const BandedMatrix<double> &);
template void add_product(Matrix<Complex> &, double, const BandedMatrix<Complex> &,
                          const Matrix<Complex> &, const BandedMatrix<Complex> &);

} // namespace ultradeal::internal
