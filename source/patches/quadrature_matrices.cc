#include "algebra/lapack.h"
#include "patches/quadrature.h"

// The members of Quadrature that turn its slopes into matrices.

namespace ultradeal::internal {
namespace {

/// Orthogonality makes most integrals of two basis functions zero, which the factorisation uses.
template <typename Scalar>
Matrix<Scalar> with_exact_zeros(const Matrix<Scalar> &integrals) {
  constexpr double rounding_of_integral = 16 * epsilon;
  return (integrals.array().real().abs() > rounding_of_integral * max_norm(integrals.real()))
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
double Quadrature<Scalar>::unit_on(std::size_t p, unsigned int unknown) const {
  const int order =
      static_cast<int>(std::ranges::max(integrals.form.components[unknown].half_orders));
  return std::ldexp(1., (order - 1) * std::ilogb(std::max(mesh[p].extents[0].width(),
                                                          mesh[p].extents[1].width())));
}

template <typename Scalar>
double Quadrature<Scalar>::factor_of(std::size_t p, const Piece &piece,
                                     const Residual::Slope &slope) const {
  const Integral &integral = integrals.all[piece.integral];
  return piece.tests[slope.term].factor * piece.leaves[slope.leaf].factor *
         unit_on(p, integral.tests[slope.term].unknown) *
         unit_on(p, integral.leaves[slope.leaf].unknown);
}

template <typename Scalar>
Vector<double> Quadrature<Scalar>::symmetrising_weights() const {
  if (is_complex<Scalar>)
    return {};
  const Integral &volume = integrals.all[0];
  using Place = std::pair<unsigned int, std::array<Reading, 2>>;
  std::map<std::pair<Place, Place>, double> entries;
  for (Index column = 0; const Residual::Slope &slope : volume.residual.slopes) {
    const Operand &test = volume.tests[slope.term];
    const Operand &leaf = volume.leaves[slope.leaf];
    entries[{{test.unknown, test.readings}, {leaf.unknown, leaf.readings}}] +=
        std::real(slopes[0](0, column++));
  }
  // Each equation takes its weight from a neighbour that has one. The factorisation checks the
  // result.
  Vector<double> weights = Vector<double>::Zero(space.n_components);
  for (Index start = 0; start < weights.size(); ++start) {
    weights[start] = weights[start] == 0 ? 1 : weights[start];
    for (Index pass = start; pass < weights.size(); ++pass)
      for (const auto &[places, value] : entries)
        if (const auto mirror = entries.find({places.second, places.first});
            mirror != entries.end() && weights[places.second.first] == 0 &&
            std::isnormal(value / mirror->second))
          weights[places.second.first] = weights[places.first.first] * value / mirror->second;
  }
  return weights;
}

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
      auto &sum = sums[{integral.tests[slope.term].unknown, integral.leaves[slope.leaf].unknown}];
      std::array<Matrix<Scalar>, 2> factors;
      const bool is_constant = is_uniform(values);
      if (!is_constant && values.cols() == 1) {
        append<Scalar>(sum[0],
                       product<Scalar>(test.tables[0]->on_traces, Form::transposed,
                                       (factor_of(p, piece, slope) * values.col(0)).asDiagonal() *
                                           trial.tables[0]->on_traces,
                                       Form::plain)
                           .reshaped());
        append(sum[1], outer_products(test.tables[1]->on_traces, trial.tables[1]->on_traces));
        continue;
      }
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
          factor_of(p, piece, slope) * values.topLeftCorner(factors[0].cols(), factors[1].cols());
      append(sum[0], product(factors[0], Form::plain, weights, Form::plain));
      append(sum[1], factors[1]);
    }
  }
  const Index start = space.block(p, 0).start;
  const Space::Block &last = space.block(p, space.n_components - 1);
  Matrix<Scalar> matrix(last.start + last.size() - start, last.start + last.size() - start);
  if (sums.size() < std::size_t{space.n_components} * space.n_components)
    matrix.setZero();
  for (const auto &[unknowns, sum] : sums) {
    const Space::Block &rows = space.block(p, unknowns.first);
    const Space::Block &columns = space.block(p, unknowns.second);
    const Matrix<Scalar> entries = product(sum[0], Form::plain, sum[1], Form::transposed);
    const Size n{rows.bases[0]->dimension(), rows.bases[1]->dimension()};
    for (Index l = 0; l < columns.bases[1]->dimension(); ++l)
      for (Index k = 0; k < columns.bases[0]->dimension(); ++k) {
        Scalar *column = &matrix(rows.start - start, columns.place(0, k, l) - start);
        for (Index j = 0; j < n[1]; ++j)
          std::copy_n(&entries(n[0] * k, n[1] * l + j), n[0], column + n[0] * j);
      }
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
        const double factor = factor_of(p, piece, slope);
        for (Index k = 0; k < count; ++k) {
          const Scalar value = values(k) * factor;
          numbers.push_back(std::real(value));
          if (is_complex<Scalar>)
            numbers.push_back(std::imag(value));
        }
      }
    }
  }
  return result;
}

template <typename Scalar>
bool Quadrature<Scalar>::is_near(std::size_t p, const ElementKey &key, const ElementKey &earlier,
                                 const Vector<double> &scales) const {
  // Newton's method then still gains about three digits in a step.
  constexpr double near_slopes = 1e-3;
  if (key.first != earlier.first || key.second.size() != earlier.second.size())
    return false;
  std::size_t place = 0;
  for (const Piece &piece : pieces[p]) {
    const Integral &integral = integrals.all[piece.integral];
    // By equation: the largest change of a term, and the largest term in its own unknown.
    Matrix<double> sizes = Matrix<double>::Zero(space.n_components, 2);
    for (const Residual::Slope &slope : integral.residual.slopes) {
      if (key.second[place] != earlier.second[place])
        return false;
      const auto count = static_cast<Index>(key.second[place++]) * (is_complex<Scalar> ? 2 : 1);
      const auto values = Vector<double>::Map(&key.second[place], count);
      const unsigned int equation = integral.tests[slope.term].unknown;
      const unsigned int unknown = integral.leaves[slope.leaf].unknown;
      const double scale = scales[unknown] / unit_on(p, unknown);
      sizes(equation, 0) =
          std::max(sizes(equation, 0),
                   scale * max_norm(values - Vector<double>::Map(&earlier.second[place], count)));
      sizes(equation, 1) =
          std::max(sizes(equation, 1), unknown == equation ? scale * max_norm(values) : 0);
      place += count;
    }
    if ((sizes.col(0).array() > near_slopes * sizes.col(1).array()).any())
      return false;
  }
  return true;
}

template double Quadrature<double>::unit_on(std::size_t, unsigned int) const;
template double Quadrature<Complex>::unit_on(std::size_t, unsigned int) const;
template Vector<double> Quadrature<double>::symmetrising_weights() const;
template Vector<double> Quadrature<Complex>::symmetrising_weights() const;
template bool Quadrature<double>::is_near(std::size_t, const ElementKey &, const ElementKey &,
                                          const Vector<double> &) const;
template bool Quadrature<Complex>::is_near(std::size_t, const ElementKey &, const ElementKey &,
                                           const Vector<double> &) const;
template Matrix<double> Quadrature<double>::assemble(std::size_t) const;
template std::array<Matrix<double>, 2> Quadrature<double>::averaged(unsigned int, int) const;
template std::vector<ElementKey> Quadrature<double>::keys() const;
template Matrix<Complex> Quadrature<Complex>::assemble(std::size_t) const;
template std::array<Matrix<Complex>, 2> Quadrature<Complex>::averaged(unsigned int, int) const;
template std::vector<ElementKey> Quadrature<Complex>::keys() const;

} // namespace ultradeal::internal
