#include "spectral/systems/space.h"

#include "algebra/lapack.h"
#include "chebyshev/series.h"
#include "chebyshev/transform.h"
#include "chebyshev/ultraspherical.h"

#include <numbers>

namespace ultradeal::internal {

template <typename Scalar>
Space<Scalar>::Space(Size size, Orders basis, bool is_inner)
    : size(size), basis(basis), is_inner(is_inner) {
  for (const int axis : {0, 1}) {
    // The product of two polynomials of this size is not aliased in the modes that are kept.
    const Index wanted = size[axis] == 1 ? 1 : size[axis] + size[axis] / 2 + 2 * basis[axis];
    const Index n = is_inner ? wanted : fast_size(wanted);
    reference[axis] = chebyshev_points(n);
    if (is_inner) {
      const auto angle = [&](Index point) {
        return std::numbers::pi * static_cast<double>(point) / static_cast<double>(2 * n);
      };
      synthesis[axis] = Matrix<double>::NullaryExpr(
          n, n, [&](Index p, Index k) { return std::cos(angle(k * (2 * p + 1) % (4 * n))); });
      analysis[axis] = synthesis[axis].transpose() * (2 / static_cast<double>(n));
      analysis[axis].row(0) /= 2;
      reference[axis] =
          Vector<double>::NullaryExpr(n, [&](Index p) { return std::sin(angle(n - 2 * p - 1)); });
    }
    conversions[axis] =
        BandedMatrix<Scalar>(conversion(0, basis[axis], n).section({size[axis], n}));
    for (unsigned int order = 0; order <= basis[axis]; ++order) {
      OrdinaryOperator<Scalar> derivative(order + 1);
      derivative[order] = Vector<Scalar>::Ones(1);
      derivatives[axis].push_back(discretise(derivative, basis[axis], size[axis], size[axis]));
    }
  }
}

template <typename Scalar>
Grid Space<Scalar>::points(const Box &box) const {
  return {reference[0].unaryExpr([&](double s) { return box[0].from_reference(s); }),
          reference[1].unaryExpr([&](double s) { return box[1].from_reference(s); })};
}

template <typename Scalar>
Matrix<Scalar> Space<Scalar>::transform(Matrix<Scalar> matrix,
                                        const std::array<Matrix<double>, 2> &maps) const {
  for (const int axis : {1, 0}) {
    if (matrix.cols() > 1)
      matrix = times_real<Scalar>(matrix, maps[axis].leftCols(matrix.cols()), Form::transposed);
    matrix.transposeInPlace();
  }
  return matrix;
}

template <typename Scalar>
Matrix<Scalar> Space<Scalar>::to_values(const Matrix<Scalar> &coefficients) const {
  if (is_inner)
    return transform(coefficients, synthesis);
  return internal::to_values(resized(coefficients,
                                     coefficients.rows() == 1 ? 1 : reference[0].size(),
                                     coefficients.cols() == 1 ? 1 : reference[1].size()));
}

template <typename Scalar>
Matrix<Scalar> Space<Scalar>::to_coefficients(Matrix<Scalar> values) const {
  return is_inner ? transform(std::move(values), analysis)
                  : internal::to_coefficients(std::move(values));
}

template <typename Scalar>
Matrix<Scalar> Space<Scalar>::converted(const Matrix<Scalar> &coefficients) const {
  const BandedMatrix<Scalar> one = BandedMatrix<Scalar>::identity(1);
  const BandedMatrix<Scalar> &left = coefficients.rows() == 1 ? one : conversions[0];
  const BandedMatrix<Scalar> &right = coefficients.cols() == 1 ? one : conversions[1];
  return product(left, coefficients, right);
}

template <typename Scalar>
void Space<Scalar>::add_derivative(Matrix<Scalar> &image, Scalar factor,
                                   const Matrix<Scalar> &coefficients, Orders orders) const {
  if (coefficients.rows() == 1 || coefficients.cols() == 1) {
    const int axis = coefficients.rows() == 1 ? 1 : 0;
    const BandedMatrix<Scalar> &matrix = derivatives[axis][orders[axis]];
    for (Index i = 0; i < matrix.rows(); ++i)
      for (Index j = matrix.row_begin(i); j < matrix.row_end(i); ++j)
        image(i) += factor * matrix.diagonals()(i, j - i + matrix.lower()) * coefficients(j);
  } else if constexpr (is_complex<Scalar>) {
    add_product(image, 1., derivatives[0][orders[0]], coefficients,
                derivatives[1][orders[1]] * factor);
  } else {
    add_product(image, factor, derivatives[0][orders[0]], coefficients, derivatives[1][orders[1]]);
  }
}

template class Space<double>;
template class Space<Complex>;

} // namespace ultradeal::internal
