#include "algebra/matrix_equation/block_banded.h"

#include "algebra/lapack.h"

#include <map>

namespace ultradeal::internal {

namespace {

/// The shape of sum_k outer_k (x) inner_k, in which the inner index runs fastest.
struct Band {
  Index size, lower, upper;

  double operations() const {
    return 2. * static_cast<double>(size) * static_cast<double>(lower + 1) *
           static_cast<double>(lower + upper + 1);
  }
};

template <typename Scalar>
Band band_of(const Part<Scalar> &inner, const Part<Scalar> &outer) {
  return {inner.size() * outer.size(), outer.lower() * inner.size() + inner.lower(),
          outer.upper() * inner.size() + inner.upper()};
}

template <typename Scalar>
int inner_axis(const Parts<Scalar> &parts) {
  const double x_inner = band_of(parts[0][0], parts[1][0]).operations();
  return x_inner <= band_of(parts[1][0], parts[0][0]).operations() ? 0 : 1;
}

template <typename Scalar>
BandedLu<Scalar> factor_kronecker(const Part<Scalar> &inner, const Part<Scalar> &outer) {
  const Band band = band_of(inner, outer);
  BandedLu<Scalar> lu(band.size, band.lower, band.upper);
  const Index m = inner.size();
  for (std::size_t k = 0; k < inner.factors.size(); ++k) {
    // Transposed, so that the loops run down the columns that LAPACK stores.
    const BandedMatrix<Scalar> a = inner.factors[k].transposed();
    const BandedMatrix<Scalar> c = outer.factors[k].transposed();
    for (Index q = 0; q < c.rows(); ++q)
      for (Index j = 0; j < m; ++j)
        for (Index p = c.row_begin(q); p < c.row_end(q); ++p) {
          const Scalar weight = c(q, p);
          for (Index i = a.row_begin(j); i < a.row_end(j); ++i)
            lu.add(p * m + i, q * m + j, weight * a(j, i));
        }
  }
  lu.factor();
  return lu;
}

template <typename Scalar>
class BlockBandedSolver final : public SubproblemSolver<Scalar> {
public:
  explicit BlockBandedSolver(Parts<Scalar> split)
      : SubproblemSolver<Scalar>(std::move(split)), inner(inner_axis(this->parts)) {}

  std::string name() const override { return "block banded"; }

private:
  Matrix<Scalar> solve_pair(Size pair, Matrix<Scalar> right_side, double /*accuracy*/) override {
    if (!factors.contains(pair))
      factors.emplace(pair, factor_kronecker(this->parts[inner][pair[inner]],
                                             this->parts[1 - inner][pair[1 - inner]]));
    if (inner == 1)
      right_side.transposeInPlace();
    right_side.reshaped() = factors.at(pair).solve(right_side.reshaped());
    if (inner == 1)
      right_side.transposeInPlace();
    return right_side;
  }

  int inner;
  std::map<Size, BandedLu<Scalar>> factors;
};

} // namespace

template <typename Scalar>
BlockBandedCost block_banded_cost(const Parts<Scalar> &parts) {
  const int inner = inner_axis(parts);
  const Band band = band_of(parts[inner][0], parts[1 - inner][0]);
  const auto n_pairs = static_cast<double>(parts[0].size() * parts[1].size());
  return {n_pairs * band.operations() * (is_complex<Scalar> ? 4 : 1),
          n_pairs * static_cast<double>(band.size) *
              static_cast<double>((2 * band.lower + band.upper + 1) * sizeof(Scalar))};
}

template <typename Scalar>
SolverPointer<Scalar> make_block_banded_solver(Parts<Scalar> parts) {
  return std::make_unique<BlockBandedSolver<Scalar>>(std::move(parts));
}

template BlockBandedCost block_banded_cost(const Parts<double> &);
template BlockBandedCost block_banded_cost(const Parts<Complex> &);
template SolverPointer<double> make_block_banded_solver(Parts<double>);
template SolverPointer<Complex> make_block_banded_solver(Parts<Complex>);

} // namespace ultradeal::internal
