#pragma once

#include "algebra/banded_matrix.h"
#include "algebra/columns.h"

#include <vector>

/// The only calls to BLAS and LAPACK. Every status is checked; a failure throws.
namespace ultradeal::internal {

enum class Form { plain, transposed };

/// c = alpha op(a) op(b) + beta c.
template <typename Scalar>
void gemm(double alpha, const ConstMatrixView<Scalar> &a, Form a_form,
          const ConstMatrixView<Scalar> &b, Form b_form, double beta, MatrixView<Scalar> c);

/// c += op(a) op(b), on the caller's own thread.
void add_product(const ConstMatrixView<double> &a, Form a_form, const ConstMatrixView<double> &b,
                 Form b_form, MatrixView<double> c);

/// op(a) op(b).
template <typename Scalar>
Matrix<Scalar> product(const Matrix<Scalar> &a, Form a_form, const Matrix<Scalar> &b, Form b_form) {
  Matrix<Scalar> c = uninitialised<Scalar>(a_form == Form::plain ? a.rows() : a.cols(),
                                           b_form == Form::plain ? b.cols() : b.rows());
  gemm<Scalar>(1, a, a_form, b, b_form, 0, c);
  return c;
}

/// a op(b) for a real b, in real arithmetic even if a is complex.
template <typename Scalar>
Matrix<Scalar> times_real(const Matrix<Scalar> &a, const Matrix<double> &b, Form b_form);

/// The least-squares solution of a x = b that has the least norm. For small matrices.
template <typename Scalar>
Matrix<Scalar> solve_dense(Matrix<Scalar> a, const Matrix<Scalar> &b);

/// The LU factors of a square banded matrix, with rows equilibrated and partial pivoting.
/// A zero pivot is replaced by rounding error, so a singular matrix gives a huge solution.
template <typename Scalar>
class BandedLu {
public:
  explicit BandedLu(const BandedMatrix<Scalar> &matrix);

  /// For a matrix too large to hold twice: all zero, to be filled by add() and then factored.
  BandedLu(Index n, Index lower, Index upper);
  void add(Index i, Index j, const Scalar &value) { factors(lower + upper + i - j, j) += value; }
  void factor();

  Matrix<Scalar> solve(Matrix<Scalar> right_sides, Form form = Form::plain) const;

  /// An estimate, for the equilibrated matrix.
  double reciprocal_condition() const;

  /// The factors as LAPACK leaves them, for sweeps over many right sides at once. Step j swaps
  /// row j with pivot(j), and the entries below the diagonal are its multipliers.
  Index size() const { return factors.cols(); }
  Index n_lower() const { return lower; }
  Index n_upper() const { return lower + upper; }
  double row_scale(Index i) const { return row_scales[i]; }
  Index pivot(Index j) const { return pivots[j] - 1; }
  Scalar entry(Index i, Index j) const { return factors(lower + upper + i - j, j); }

private:
  Index lower;
  Index upper;
  Matrix<Scalar> factors;
  Vector<double> row_scales;
  std::vector<int> pivots;
};

/// Divides by the upper ('U') or the unit lower ('L') triangle of LU factors, or by a Cholesky
/// factor ('C') or its transpose ('T'); from the left ('L') or from the right ('R').
template <typename Scalar>
void solve_triangular(char side, char part, const ConstMatrixView<Scalar> &factors,
                      MatrixView<Scalar> x);

/// Adds alpha a a^T to the lower triangle of c.
void add_gram_matrix(double alpha, const ConstMatrixView<double> &a, MatrixView<double> c);

struct Eigensystem {
  Vector<Complex> values;
  Matrix<Complex> vectors;
};

/// A real matrix has real vectors for its real values, and conjugate pairs side by side.
template <typename Scalar>
Eigensystem eigensystem(Matrix<Scalar> a);

struct ConditionedEigenvalue {
  Complex value;
  /// Wilkinson's: how many times a small change of the matrix it may move. It is 1 if the matrix is
  /// normal.
  double condition;
};

template <typename Scalar>
std::vector<ConditionedEigenvalue> conditioned_eigenvalues(Matrix<Scalar> a);

/// The v of a v = mu b v, for a symmetric a and a positive definite b. They are orthonormal in b,
/// and in the order of ascending mu.
Matrix<double> symmetric_eigenvectors(Matrix<double> a, Matrix<double> b);

/// a = left * first * right^H and b = left * second * right^H, with unitary left and right.
/// `first` and `second` are upper triangular, but for 2 x 2 blocks in a real `first`.
template <typename Scalar>
struct SchurForm {
  Matrix<Scalar> first, second, left, right;
};

/// The Schur form of one matrix. It leaves `second` (the identity) and `left` (= right) empty.
template <typename Scalar>
SchurForm<Scalar> schur(Matrix<Scalar> a);

/// Overwrites c with the x of a x + x b = c, for two `first` matrices of Schur forms.
template <typename Scalar>
void solve_sylvester(const ConstMatrixView<Scalar> &a, const ConstMatrixView<Scalar> &b,
                     MatrixView<Scalar> c);

/// The generalised Schur form, by the QZ algorithm.
template <typename Scalar>
SchurForm<Scalar> generalised_schur(Matrix<Scalar> a, Matrix<Scalar> b);

} // namespace ultradeal::internal
