#include "algebra/matrix_equation/triangular_sweep.h"

namespace ultradeal::internal {

namespace {

/// Columns solved before one matrix product updates all the earlier ones.
constexpr Index panel_width = 48;

/// Inverting a matrix worse than this leaves refinement too few digits to converge from.
constexpr double least_reciprocal_condition = 1e-11;

/// The size of the entries that act on the lowest modes.
template <typename Scalar>
double leading_size(const BandedMatrix<Scalar> &matrix) {
  const double size = max_norm(matrix.diagonals().topRows(std::min<Index>(3, matrix.rows())));
  return size > 0 ? size : 1;
}

} // namespace

template <typename Scalar>
struct TriangularSweep<Scalar>::Rows {
  Pencil<Scalar> pencil;
  /// For the complex eigenvalues of a real form.
  std::optional<Pencil<Complex>> complex_pencil;
  std::array<BandedMatrix<Scalar>, 2> factors;
};

template <typename Scalar>
TriangularSweep<Scalar>::TriangularSweep(SchurForm<Scalar> schur_form, const Mixture &mixture)
    : form(std::move(schur_form)), mixture(mixture) {
  const auto block = [](const Matrix<Scalar> &matrix, Index j) -> Matrix<Complex> {
    if (matrix.size() == 0)
      return Matrix<Complex>::Identity(2, 2);
    return matrix.block(j, j, 2, 2).template cast<Complex>();
  };
  for (Index j = 0; j + 1 < form.first.cols(); ++j)
    if (form.first(j + 1, j) != Scalar(0))
      pairs[j] = generalised_schur(block(form.first, j), block(form.second, j));
}

template <typename Scalar>
std::optional<TriangularSweep<Scalar>>
TriangularSweep<Scalar>::by_schur(const BandedMatrix<Scalar> &c1, const BandedMatrix<Scalar> &c2) {
  // C = p C_1 + q C_2. The weights are irregular, so that none hits an eigenvalue by symmetry.
  const double ratio = leading_size(c1) / leading_size(c2);
  std::optional<BandedLu<Scalar>> best;
  std::array<double, 2> weights{};
  double best_condition = least_reciprocal_condition;
  for (const auto &[p, q] : std::initializer_list<std::array<double, 2>>{{1, 0},
                                                                         {0, 1},
                                                                         {1, -0.37 * ratio},
                                                                         {1, 0.37 * ratio},
                                                                         {1, -2.3 * ratio},
                                                                         {1, 2.3 * ratio}}) {
    BandedLu<Scalar> factors(c1 * Scalar(p) + c2 * Scalar(q));
    if (const double condition = factors.reciprocal_condition(); condition > 2 * best_condition) {
      best_condition = condition;
      best = std::move(factors);
      weights = {p, q};
    }
  }
  if (!best)
    return std::nullopt;

  const auto [p, q] = weights;
  SchurForm<Scalar> form = schur(best->solve((p == 0 ? c1 : c2).dense()));
  form.left = best->solve(form.right.conjugate(), Form::transposed);
  Mixture mixture = Mixture::Identity();
  if (p != 0)
    mixture << -q, 1, 1, 0;
  return TriangularSweep(std::move(form), mixture);
}

template <typename Scalar>
TriangularSweep<Scalar> TriangularSweep<Scalar>::by_qz(const BandedMatrix<Scalar> &c1,
                                                       const BandedMatrix<Scalar> &c2) {
  SchurForm<Scalar> form = generalised_schur(c1.dense(), c2.dense());
  form.left = form.left.conjugate();
  return TriangularSweep(std::move(form), Mixture::Identity());
}

template <typename Scalar>
void TriangularSweep<Scalar>::solve_block(const Rows &rows, Index column, Index width,
                                          Matrix<Scalar> &y) const {
  if (width == 1) {
    const Scalar beta = form.second.size() == 0 ? Scalar(1) : form.second(column, column);
    rows.pencil.solve(Matrix<Scalar>{{form.first(column, column), beta}}, y.middleCols(column, 1));
  } else if constexpr (!is_complex<Scalar>) {
    const SchurForm<Complex> &pair = pairs.at(column);
    Matrix<Complex> z = y.middleCols(column, 2).lazyProduct(pair.left.conjugate());
    const auto solve_column = [&](Index j) {
      rows.complex_pencil->solve(Matrix<Complex>{{pair.first(j, j), pair.second(j, j)}},
                                 z.middleCols(j, 1));
    };
    solve_column(1);
    Matrix<double> parts(z.rows(), 2);
    parts << z.col(1).real(), z.col(1).imag();
    for (const int k : {0, 1}) {
      const Matrix<double> image = product(rows.factors[k], parts);
      const Complex weight = (k == 0 ? pair.first : pair.second)(0, 1);
      z.col(0) -= weight * image.col(0) + weight * Complex(0, 1) * image.col(1);
    }
    solve_column(0);
    y.middleCols(column, 2) = z.lazyProduct(pair.right.transpose()).real();
  }
}

template <typename Scalar>
Matrix<Scalar> TriangularSweep<Scalar>::solve(const BandedMatrix<Scalar> &a1,
                                              const BandedMatrix<Scalar> &a2,
                                              const Matrix<Scalar> &right_side) const {
  const BandedMatrix<Scalar> first = a1 * mixture(0, 0) + a2 * mixture(0, 1);
  const BandedMatrix<Scalar> second = a1 * mixture(1, 0) + a2 * mixture(1, 1);
  Rows rows{Pencil<Scalar>({first, second}), std::nullopt, {first, second}};
  if (!pairs.empty())
    rows.complex_pencil.emplace(
        std::vector{BandedMatrix<Complex>(first), BandedMatrix<Complex>(second)});

  Matrix<Scalar> y = product(right_side, Form::plain, form.left, Form::plain);
  // Takes the solved columns [begin, end) out of the equations [target, begin).
  const auto subtract = [&](Index target, Index begin, Index end) {
    const Matrix<Scalar> solved = y.middleCols(begin, end - begin);
    for (const int k : {0, 1})
      if (const Matrix<Scalar> &triangle = k == 0 ? form.first : form.second; triangle.size() > 0)
        gemm<Scalar>(-1, product(rows.factors[k], solved), Form::plain,
                     triangle.block(target, begin, begin - target, end - begin), Form::transposed,
                     1, y.middleCols(target, begin - target));
  };
  for (Index panel_end = y.cols(); panel_end > 0;) {
    Index panel_begin = std::max<Index>(0, panel_end - panel_width);
    if (pairs.contains(panel_begin - 1))
      --panel_begin;
    for (Index end = panel_end; end > panel_begin;) {
      const Index begin = end - (pairs.contains(end - 2) ? 2 : 1);
      solve_block(rows, begin, end - begin, y);
      subtract(panel_begin, begin, end);
      end = begin;
    }
    subtract(0, panel_begin, panel_end);
    panel_end = panel_begin;
  }
  return product(y, Form::plain, form.right, Form::transposed);
}

template class TriangularSweep<double>;
template class TriangularSweep<Complex>;

} // namespace ultradeal::internal
