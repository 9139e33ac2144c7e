#include "product/kronecker.h"

#include "algebra/columns.h"
#include "algebra/vectorised.h"

namespace ultradeal::internal {

ULTRADEAL_VECTORISED void add_multiple(double *__restrict sum, double factor, const double *x,
                                       Index n) {
  for (Index i = 0; i < n; ++i)
    sum[i] += factor * x[i];
}

/// In real arithmetic, which has no checks for infinity and so is vectorised.
ULTRADEAL_VECTORISED void add_multiple(Complex *__restrict sum, Complex factor, const Complex *x,
                                       Index n) {
  for (Index i = 0; i < n; ++i)
    sum[i] += Complex(factor.real() * x[i].real() - factor.imag() * x[i].imag(),
                      factor.real() * x[i].imag() + factor.imag() * x[i].real());
}

namespace {

/// As add_multiple() for three columns, with a third of the stores.
ULTRADEAL_VECTORISED void add_multiples(double *__restrict sum,
                                        const std::pair<double, const double *> *three, Index n) {
  const auto [a, x] = three[0];
  const auto [b, y] = three[1];
  const auto [c, z] = three[2];
  for (Index i = 0; i < n; ++i)
    sum[i] += a * x[i] + b * y[i] + c * z[i];
}

ULTRADEAL_VECTORISED void add_scaled(double *__restrict sum, double factor, const double *scales,
                                     const double *x, Index n) {
  for (Index i = 0; i < n; ++i)
    sum[i] += factor * scales[i] * x[i];
}

/// Adds a compressed matrix times x, whose entries are `Width` numbers each.
template <int Width>
void add_sparse(double *__restrict sum, const LineMatrix &matrix, const double *x) {
  const int *starts = matrix.outerIndexPtr();
  const int *columns = matrix.innerIndexPtr();
  const double *values = matrix.valuePtr();
  for (Index i = 0; i < matrix.rows(); ++i) {
    std::array<double, Width> own{};
    for (int k = starts[i]; k < starts[i + 1]; ++k)
      for (int part = 0; part < Width; ++part)
        own[part] += values[k] * x[Width * columns[k] + part];
    for (int part = 0; part < Width; ++part)
      sum[Width * i + part] += own[part];
  }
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

/// Puts each interval's rise in place of the value at its right end.
template <typename Scalar>
void take_rises(Matrix<Scalar> &array, Size shape, int axis, const Line &line) {
  const std::vector<std::array<Index, 2>> pairs = line.end_values();
  const Index stride = shape.number_of(Size{0, 0, 0}.with(axis, 1));
  for (Scalar *slab = array.data(); slab < array.data() + array.size();
       slab += stride * shape[axis])
    for (Index i = 0; i < stride; ++i)
      for (Scalar before = slab[i]; const auto &[left, right] : pairs) {
        Scalar &value = slab[i + right * stride];
        const Scalar rise = value - before;
        before = std::exchange(value, rise);
      }
}

} // namespace

KroneckerTerm KroneckerTerms::operator()(const ConstantTerm &term, const LineParts &parts,
                                         const Grid &profiles) {
  KroneckerTerm result{term, {}, parts == space.whole()};
  for (const int axis : all_axes) {
    const Line &test = space.line(term.equation, axis);
    const Line &trial = space.line(term.unknown, axis);
    const auto make = [&](bool takes_rises) {
      LineMatrixPointer own;
      LineMatrixPointer &matrix = profiles[axis].size() > 0
                                      ? own
                                      : matrices[{axis, test.family, trial.family, term.test[axis],
                                                  term.trial[axis], parts[axis], takes_rises}];
      if (!matrix)
        matrix = std::make_shared<const LineMatrix>(test.integrals(
            term.test[axis], trial, term.trial[axis], parts[axis], profiles[axis], takes_rises));
      return matrix;
    };
    result.matrices[axis] = make(false);
    if (term.trial[axis] > 0 && trial.intervals.size() > 1)
      result.for_rises[axis] = make(true);
  }
  return result;
}

template <typename Scalar>
void add_term(const ProductSpace &space, const KroneckerTerm &term, Scalar weight,
              const ConstMatrixView<Scalar> &x, MatrixView<Scalar> rows) {
  constexpr int width = is_complex<Scalar> ? 2 : 1;
  ByAxis<LineMatrixPointer> matrices = term.matrices;
  Matrix<Scalar> rises;
  for (const int axis : all_axes)
    if (term.for_rises[axis]) {
      matrices[axis] = term.for_rises[axis];
      if (rises.size() == 0)
        rises = evaluated(space.block(term.unknown, x));
      take_rises(rises, space.shape(term.unknown), axis, space.line(term.unknown, axis));
    }
  const ConstMatrixView<Scalar> given = rises.size() > 0
                                            ? ConstMatrixView<Scalar>(rises)
                                            : ConstMatrixView<Scalar>(space.block(term.unknown, x));
  auto result = space.block(term.equation, rows);
  const Index n = given.rows();
  const Index n_given = space.shape(term.unknown)[1];
  const Index n_result = space.shape(term.equation)[1];
  const LineMatrix &left = *matrices[0];
  const Vector<double> diagonal = is_complex<Scalar> ? Vector<double>() : sole_diagonal(left);
  const auto real = [](const auto &column) {
    return reinterpret_cast<const double *>(column.data());
  };
  parallel_for(
      result.cols(), static_cast<double>(4 * left.nonZeros()), [&](Index begin, Index end) {
        Vector<Scalar> mixed(n);
        std::vector<std::pair<double, const double *>> columns;
        for (Index column = begin; column < end; ++column) {
          auto *sum = reinterpret_cast<double *>(result.col(column).data());
          columns.clear();
          for (LineMatrix::InnerIterator c(*matrices[2], column / n_result); c; ++c)
            for (LineMatrix::InnerIterator b(*matrices[1], column % n_result); b; ++b)
              columns.emplace_back(b.value() * c.value() *
                                       (is_complex<Scalar> ? 1 : std::real(weight)),
                                   real(given.col(b.col() + n_given * c.col())));
          if (diagonal.size() > 0 || columns.empty()) {
            for (const auto &[factor, own] : columns)
              add_scaled(sum, factor, diagonal.data(), own, n);
            continue;
          }
          mixed.setZero();
          for (std::size_t k = 0; k < columns.size(); k += k + 2 < columns.size() ? 3 : 1)
            if (k + 2 < columns.size())
              add_multiples(real_view(mixed).data(), &columns[k], width * n);
            else
              add_multiple(real_view(mixed).data(), columns[k].first, columns[k].second, width * n);
          if constexpr (is_complex<Scalar>)
            mixed *= weight;
          add_sparse<width>(sum, left, real(mixed));
        }
      });
}

template void add_term(const ProductSpace &, const KroneckerTerm &, double,
                       const ConstMatrixView<double> &, MatrixView<double>);
template void add_term(const ProductSpace &, const KroneckerTerm &, Complex,
                       const ConstMatrixView<Complex> &, MatrixView<Complex>);

} // namespace ultradeal::internal
