#pragma once

#include "algebra/factor_store.h"
#include "algebra/matrix_equation/matrix_equation.h"
#include "algebra/real_spectrum.h"

#include <optional>

namespace ultradeal::internal {

/// The even modes of a Side, the odd ones, or all of them, with the constraints built in.
template <typename Scalar>
struct Part {
  /// The side's factors times the basis.
  std::vector<BandedMatrix<Scalar>> factors;
  BandedMatrix<Scalar> basis;
  /// The part takes every stride-th equation and mode from these on.
  Index first_equation, first_mode, stride;

  Index size() const { return factors[0].rows(); }
  bool is_real() const { return std::ranges::all_of(factors, &BandedMatrix<Scalar>::is_real); }
  /// The band that holds all the factors.
  Index lower() const;
  Index upper() const;
  /// Of the first two factors. None unless they and it are real.
  std::optional<RealSpectrum> spectrum() const;
  FactorKey key_of_factors() const;
};

/// For each side, two parts if its even and odd modes decouple, or else one.
template <typename Scalar>
using Parts = std::array<std::vector<Part<Scalar>>, 2>;

template <typename Scalar>
Parts<Scalar> split_by_parity(const MatrixEquation<Scalar> &equation);

/// Solves for each pair of parts separately. A pair whose right side is zero is never factored,
/// so it costs nothing and may be singular.
template <typename Scalar>
class SubproblemSolver : public EquationSolver<Scalar> {
public:
  explicit SubproblemSolver(Parts<Scalar> parts) : parts(std::move(parts)) {}

  Matrix<Scalar> solve(const Matrix<Scalar> &right_side, double accuracy) final;
  ImplicitMatrix<Scalar> solve_implicitly(const Matrix<Scalar> &right_side, double accuracy) final;

protected:
  /// Solves sum_k A_k Z C_k^T = F with the factors of parts[0][pair[0]] and parts[1][pair[1]].
  virtual Matrix<Scalar> solve_pair(Size pair, Matrix<Scalar> right_side, double accuracy) = 0;
  virtual ImplicitMatrix<Scalar> solve_pair_implicitly(Size pair, Matrix<Scalar> right_side,
                                                       double accuracy) {
    return implicit(solve_pair(pair, std::move(right_side), accuracy));
  }

  Parts<Scalar> parts;
  /// If set, pairs that differ in their part of this side may be solved at the same time.
  std::optional<int> independent_side;

private:
  /// The shape of X.
  Size size() const;
  /// Calls work(pair, its part of the right side), unless that is zero.
  template <typename Work>
  void for_each_pair(const Matrix<Scalar> &right_side, const Work &work) const;
};

} // namespace ultradeal::internal
