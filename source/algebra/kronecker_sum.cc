#include "algebra/kronecker_sum.h"

#include "algebra/arrays.h"
#include "algebra/lapack.h"

namespace ultradeal::internal {

KroneckerSum::KroneckerSum(ByAxis<Matrix<Complex>> matrices,
                           const ByAxis<std::vector<Index>> &coupled) {
  for (const int axis : all_axes) {
    const Index n = shape[axis] = matrices[axis].rows();
    triangles[axis] = matrices[axis].diagonal().asDiagonal();
    if (coupled[axis].empty())
      continue;
    const SchurForm<Complex> form = schur<Complex>(matrices[axis](coupled[axis], coupled[axis]));
    std::vector<Index> ascending = coupled[axis];
    std::ranges::sort(ascending);
    triangles[axis](ascending, ascending) = form.first;
    bases[axis].setIdentity(n, n);
    bases[axis](coupled[axis], ascending) = form.right;
  }
}

Matrix<Complex> KroneckerSum::turned(Matrix<Complex> array, bool is_inverse) const {
  for (const int axis : all_axes)
    if (bases[axis].size() > 0)
      array = folded(product<Complex>(is_inverse ? bases[axis].adjoint() : bases[axis], Form::plain,
                                      unfolded(array, shape, axis), Form::plain),
                     shape, axis);
  return array;
}

void KroneckerSum::solve_slab(Eigen::Map<Matrix<Complex>> slab, Complex shift) const {
  const Matrix<Complex> &x = triangles[0];
  const Matrix<Complex> &y = triangles[1];
  for (Index j = shape[1] - 1; j >= 0; --j) {
    auto column = slab.col(j);
    if (const Index n_later = shape[1] - 1 - j; bases[1].size() > 0 && n_later > 0)
      gemm<Complex>(-1, slab.rightCols(n_later), Form::plain, y.block(j, j + 1, 1, n_later),
                    Form::transposed, 1, column);
    for (Index i = shape[0] - 1; i >= 0; --i) {
      column[i] /= x(i, i) + y(j, j) + shift;
      if (bases[0].size() > 0)
        column.head(i) -= column[i] * x.col(i).head(i);
    }
  }
}

Matrix<Complex> KroneckerSum::solve(Matrix<Complex> right_side, Complex shift) const {
  Matrix<Complex> array = turned(std::move(right_side), true);
  auto slabs = Matrix<Complex>::Map(array.data(), shape[0] * shape[1], shape[2]);
  const Matrix<Complex> &z = triangles[2];
  for (Index k = shape[2] - 1; k >= 0; --k) {
    if (const Index n_later = shape[2] - 1 - k; bases[2].size() > 0 && n_later > 0)
      gemm<Complex>(-1, slabs.rightCols(n_later), Form::plain, z.block(k, k + 1, 1, n_later),
                    Form::transposed, 1, slabs.col(k));
    solve_slab({slabs.col(k).data(), shape[0], shape[1]}, z(k, k) + shift);
  }
  return turned(std::move(array), false);
}

} // namespace ultradeal::internal
