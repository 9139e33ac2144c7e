#include "product/line_modes.h"

#include "algebra/lapack.h"

namespace ultradeal::internal {
namespace {

/// An eigenvalue is wrong by the rounding error of the largest, so those below this share of it are
/// found again among themselves.
constexpr double resolved_eigenvalue = 1e-5;
/// The ratio of the eigenvalues among the low modes. Lower terms hardly couple the others.
constexpr double range_of_low_modes = 1e11;

/// They are orthonormal in the stiffness, with the highest first.
Matrix<double> eigenfunctions_of(const Matrix<double> &stiffness, const Matrix<double> &mass) {
  const auto between = [](const Matrix<double> &basis, const Matrix<double> &matrix) {
    return product(basis, Form::transposed, product(matrix, Form::plain, basis, Form::plain),
                   Form::plain);
  };
  Matrix<double> all = stiffness.diagonal().cwiseSqrt().cwiseInverse().asDiagonal();
  for (Index n = all.cols(); n > 1;) {
    Matrix<double> some = all.leftCols(n);
    some =
        product(some, Form::plain,
                symmetric_eigenvectors(between(some, mass), between(some, stiffness)), Form::plain);
    all.leftCols(n) = some;
    const Vector<double> values =
        some.cwiseProduct(product(mass, Form::plain, some, Form::plain)).colwise().sum();
    n = (values.array() < resolved_eigenvalue * values[n - 1]).count();
  }
  return all;
}

/// Calls visit(first mode, second mode) for each entry of each wave along an axis.
template <typename Visit>
void for_each_wave(Matrix<Complex> &array, Size shape, int axis, const Visit &visit) {
  const Index stride = shape.number_of(Size{0, 0, 0}.with(axis, 1));
  for (Complex *slab = array.data(); slab < array.data() + array.size();
       slab += stride * shape[axis])
    for (Index k = 2; k < shape[axis]; k += 2)
      for (Index i = 0; i < stride; ++i)
        visit(slab[i + (k - 1) * stride], slab[i + k * stride]);
}

} // namespace

LineModes::LineModes(const Matrix<double> &stiffness, const Matrix<double> &mass, Index first,
                     Index count)
    : eigenvalues(count), n_modes(count), table{{}, {mass.rows(), count}} {
  // Coefficients that are not coupled, as even and odd ones may not be, make blocks of their own.
  for (Index start = first, end = first + 1, row = first; row < first + count; ++row) {
    for (Index column = end; column < first + count; ++column)
      end = stiffness(column, row) != 0 || mass(column, row) != 0 ? column + 1 : end;
    if (row + 1 < end)
      continue;
    const Index n = end - start;
    const Matrix<double> own_mass = mass.block(start, start, n, n);
    const Matrix<double> own = eigenfunctions_of(stiffness.block(start, start, n, n), own_mass);
    auto values = eigenvalues.segment(start - first, n);
    values = own.cwiseProduct(product(own_mass, Form::plain, own, Form::plain))
                 .colwise()
                 .sum()
                 .cwiseAbs()
                 .cwiseInverse();
    table.blocks.push_back({start, start - first, own * values.cwiseSqrt().asDiagonal()});
    start = end++;
  }
  columns = table.dense();
}

Index LineModes::lowest() const {
  Index mode = 0;
  if (!is_fourier())
    eigenvalues.minCoeff(&mode);
  return mode;
}

Vector<Complex> LineModes::symbol(const LineMatrix &matrix) const {
  if (!is_fourier())
    return columns.cwiseProduct(matrix * columns).colwise().sum().transpose().cast<Complex>();
  Vector<Complex> values = matrix.diagonal().cast<Complex>();
  for (Index k = 1; k < values.size(); ++k)
    values[k].imag(matrix.coeff(k, k % 2 == 1 ? k + 1 : k - 1));
  return values;
}

Matrix<double> LineModes::projected(const LineMatrix &matrix, const LineModes &trial) const {
  return product<double>(columns, Form::transposed, matrix * trial.columns, Form::plain);
}

std::vector<Index> LineModes::low_modes() const {
  std::vector<Index> modes;
  for (Index k = 0; k < size(); ++k)
    if (eigenvalues[k] < range_of_low_modes * eigenvalues[lowest()])
      modes.push_back(k);
  std::ranges::sort(modes, std::greater(), [&](Index k) { return eigenvalues[k]; });
  return modes;
}

void LineModes::diagonalise(const Matrix<double> &matrix) {
  const std::vector<Index> low = low_modes();
  const Matrix<double> turn = symmetric_eigenvectors(
      -matrix(low, low), Matrix<double>::Identity(std::ssize(low), std::ssize(low)));
  columns(Eigen::all, low) =
      product<double>(columns(Eigen::all, low), Form::plain, turn, Form::plain);
  table.blocks = {{0, 0, columns}};
}

void to_complex_waves(Matrix<Complex> &array, Size shape, int axis) {
  for_each_wave(array, shape, axis, [](Complex &cosine, Complex &sine) {
    const Complex turned(-sine.imag(), sine.real());
    sine = (cosine + turned) / 2.;
    cosine = (cosine - turned) / 2.;
  });
}

void from_complex_waves(Matrix<Complex> &array, Size shape, int axis) {
  for_each_wave(array, shape, axis, [](Complex &first, Complex &second) {
    const Complex difference = first - second;
    first += second;
    second = {-difference.imag(), difference.real()};
  });
}

} // namespace ultradeal::internal
