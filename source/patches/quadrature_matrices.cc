#include "algebra/lapack.h"
#include "patches/quadrature.h"

// The members of Quadrature that turn its slopes into matrices.

namespace ultradeal::internal {
namespace {

/// Orthogonality makes most integrals of two basis functions zero, which the factorisation uses.
template <typename Scalar>
Matrix<Scalar> with_exact_zeros(const Matrix<Scalar> &integrals) {
  constexpr double rounding_of_integral = 16 * epsilon;
  return (integrals.array().abs() > rounding_of_integral * max_norm(integrals))
      .select(integrals, 0);
}

/// Column p holds the products of each entry of row p of `test` with each of row p of `trial`.
template <typename Scalar>
Matrix<Scalar> outer_products(const Matrix<Scalar> &test, const Matrix<Scalar> &trial) {
  const Matrix<Scalar> columns = test.transpose();
  Matrix<Scalar> result(test.cols() * trial.cols(), test.rows());
  for (Index p = 0; p < test.rows(); ++p)
    for (Index k = 0; k < trial.cols(); ++k)
      result.col(p).segment(k * test.cols(), test.cols()) = trial(p, k) * columns.col(p);
  return result;
}

template <typename Scalar>
void append(Matrix<Scalar> &columns, const Matrix<Scalar> &more) {
  columns.conservativeResize(more.rows(), columns.cols() + more.cols());
  columns.rightCols(more.cols()) = more;
}

} // namespace

template <typename Scalar>
Matrix<Scalar> Quadrature<Scalar>::assemble(std::size_t p) const {
  // Each block is a sum of Kronecker products, whose factors are gathered as columns.
  std::map<std::pair<unsigned int, unsigned int>, std::array<Matrix<Scalar>, 2>> sums;
  for (const Piece &piece : pieces[p]) {
    const Integral &integral = integrals.all[piece.integral];
    for (Index column = 0; const Residual::Slope &slope : integral.residual.slopes) {
      const auto values = piece.in(slopes[piece.integral], column++);
      const Product &test = piece.tests[slope.term];
      const Product &trial = piece.leaves[slope.leaf];
      if (values.isZero(0))
        continue;
      std::array<Matrix<Scalar>, 2> factors;
      const bool is_constant = is_uniform(values);
      for (const int axis : {0, 1})
        if (is_constant)
          factors[axis] =
              with_exact_zeros<Scalar>(product(test.tables[axis]->on_traces, Form::transposed,
                                               trial.tables[axis]->on_traces, Form::plain)
                                           .reshaped());
        else
          factors[axis] =
              outer_products(test.tables[axis]->on_traces, trial.tables[axis]->on_traces);
      const Matrix<Scalar> weights =
          test.factor * trial.factor * values.topLeftCorner(factors[0].cols(), factors[1].cols());
      auto &sum = sums[{integral.tests[slope.term].unknown, integral.leaves[slope.leaf].unknown}];
      append(sum[0], product(factors[0], Form::plain, weights, Form::plain));
      append(sum[1], factors[1]);
    }
  }
  const Index start = space.block(p, 0).start;
  const Space::Block &last = space.block(p, space.n_components - 1);
  Matrix<Scalar> matrix =
      Matrix<Scalar>::Zero(last.start + last.size() - start, last.start + last.size() - start);
  for (const auto &[unknowns, sum] : sums) {
    const Space::Block &rows = space.block(p, unknowns.first);
    const Space::Block &columns = space.block(p, unknowns.second);
    const Matrix<Scalar> entries = product(sum[0], Form::plain, sum[1], Form::transposed);
    const Size n{rows.bases[0]->dimension(), rows.bases[1]->dimension()};
    for (Index l = 0; l < columns.bases[1]->dimension(); ++l)
      for (Index k = 0; k < columns.bases[0]->dimension(); ++k)
        Matrix<Scalar>::Map(&matrix(rows.start - start, columns.place(0, k, l) - start), n[0],
                            n[1]) = entries.block(n[0] * k, n[1] * l, n[0], n[1]);
  }
  return matrix;
}

template <typename Scalar>
std::array<Matrix<Scalar>, 2> Quadrature<Scalar>::averaged(unsigned int unknown, int axis) const {
  const std::array bases = space.block(0, unknown).bases;
  const Matrix<double> values = bases[axis]->table({});
  const Matrix<Scalar> mass =
      product<double>(values, Form::transposed, bases[axis]->rule.weights.asDiagonal() * values,
                      Form::plain)
          .cast<Scalar>();
  Matrix<Scalar> sum = Matrix<Scalar>::Zero(mass.rows(), mass.cols());
  for (const Piece &piece : pieces[0])
    for (Index column = 0;
         const Residual::Slope &slope : integrals.all[piece.integral].residual.slopes) {
      const Operand &test = integrals.all[piece.integral].tests[slope.term];
      const Operand &trial = integrals.all[piece.integral].leaves[slope.leaf];
      const auto entries = piece.in(slopes[piece.integral], column++);
      const auto is_plain = [&](int a) {
        return test.readings[a] == Reading{} && trial.readings[a] == Reading{};
      };
      if (test.unknown != unknown || trial.unknown != unknown || !is_plain(1 - axis))
        continue;
      const Vector<Scalar> weights = bases[1 - axis]->rule.weights.cast<Scalar>() / 2;
      Vector<Scalar> mean = axis == 0 ? Vector<Scalar>(entries.lazyProduct(weights))
                                      : Vector<Scalar>(entries.transpose().lazyProduct(weights));
      if (axis == 1 && is_plain(1))
        mean.array() -= bases[1]->rule.weights.dot(mean) / 2.;
      const Product &rows = piece.tests[slope.term];
      const Product &columns = piece.leaves[slope.leaf];
      gemm<Scalar>(rows.factor * columns.factor, rows.tables[axis]->on_traces, Form::transposed,
                   Matrix<Scalar>(mean.asDiagonal() * columns.tables[axis]->on_traces), Form::plain,
                   1, sum);
    }
  return {sum, mass};
}

template <typename Scalar>
std::vector<ElementKey> Quadrature<Scalar>::keys() const {
  std::vector<ElementKey> result(pieces.size());
  for (std::size_t p = 0; p < pieces.size(); ++p) {
    auto &[operands, numbers] = result[p];
    for (unsigned int k = 0; k < space.n_components; ++k)
      operands.insert(operands.end(), {space.block(p, k).bases[0], space.block(p, k).bases[1]});
    for (const Piece &piece : pieces[p]) {
      operands.push_back(&integrals.all[piece.integral]);
      for (Index column = 0;
           const Residual::Slope &slope : integrals.all[piece.integral].residual.slopes) {
        const auto values = piece.in(slopes[piece.integral], column++);
        const Index count = is_uniform(values) ? 1 : values.size();
        numbers.push_back(static_cast<double>(count));
        for (Index k = 0; k < count; ++k) {
          const Scalar value =
              values(k) * piece.tests[slope.term].factor * piece.leaves[slope.leaf].factor;
          numbers.push_back(std::real(value));
          if (is_complex<Scalar>)
            numbers.push_back(std::imag(value));
        }
      }
    }
  }
  return result;
}

template Matrix<double> Quadrature<double>::assemble(std::size_t) const;
template std::array<Matrix<double>, 2> Quadrature<double>::averaged(unsigned int, int) const;
template std::vector<ElementKey> Quadrature<double>::keys() const;
template Matrix<Complex> Quadrature<Complex>::assemble(std::size_t) const;
template std::array<Matrix<Complex>, 2> Quadrature<Complex>::averaged(unsigned int, int) const;
template std::vector<ElementKey> Quadrature<Complex>::keys() const;

} // namespace ultradeal::internal
