#include "algebra/arnoldi.h"

#include "algebra/random.h"

#include <arpack/arpack.h>

#include <algorithm>
#include <mutex>
#include <span>

namespace ultradeal::internal {
namespace {

constexpr double rough_ritz_tolerance = 1e-3;
constexpr int most_restarts = 40;
constexpr double noise_for_tolerance = 1e6;
/// A Ritz vector that adds less than this to the basis is in it already.
constexpr double least_novelty = 1e-10;
/// Measured: a value that rounding error alone has made may show a condition as low as this.
constexpr double condition_of_artefact = 1e9;

/// The arrays of one run of ARPACK.
template <typename Scalar>
class Arpack {
public:
  Arpack(Vector<Scalar> start, int count, int n_spare, double tolerance)
      : n(static_cast<int>(start.size())), n_vectors(std::min(n - 1, 2 * count + n_spare)),
        count(std::min(count, n_vectors - 2)), n_small(3 * n_vectors * (n_vectors + 2)),
        tolerance(tolerance), residual(std::move(start)), large(3 * n), small(n_small),
        vectors(n, n_vectors), reals(n_vectors) {}

  /// Returns whether input() is to be multiplied into output().
  bool step() {
    if constexpr (is_complex<Scalar>)
      znaupd_c(&request, "I", n, "LM", count, tolerance, raw(residual), n_vectors, raw(vectors), n,
               settings.data(), places.data(), raw(large), raw(small), n_small, reals.data(),
               &status);
    else
      dnaupd_c(&request, "I", n, "LM", count, tolerance, raw(residual), n_vectors, raw(vectors), n,
               settings.data(), places.data(), raw(large), raw(small), n_small, &status);
    return std::abs(request) == 1;
  }
  auto input() { return large.segment(places[0] - 1, n); }
  auto output() { return large.segment(places[1] - 1, n); }

  /// The Hessenberg matrix of the last Krylov space, which finish() overwrites.
  Matrix<Scalar> projection() const {
    if (status < 0 || settings[4] == 0)
      return {};
    Matrix<Scalar> h =
        small.segment(places[4] - 1, n_vectors * n_vectors).reshaped(n_vectors, n_vectors);
    h(2, 0) = 0; // ARPACK keeps the residual's norm there.
    return h;
  }

  /// The converged Ritz vectors, with a conjugate pair as two real ones, and the largest value.
  std::pair<Matrix<Scalar>, double> finish() {
    if (status < 0 || settings[4] == 0)
      return {Matrix<Scalar>(n, 0), 0};
    std::vector<int> selected(n_vectors);
    Matrix<Scalar> values = Matrix<Scalar>::Zero(n_vectors, 2);
    Matrix<Scalar> ritz(n, count + 2);
    Vector<Scalar> work(3 * n_vectors);
    if constexpr (is_complex<Scalar>)
      zneupd_c(1, "A", selected.data(), raw(values), raw(ritz), n, 0, raw(work), "I", n, "LM",
               count, tolerance, raw(residual), n_vectors, raw(vectors), n, settings.data(),
               places.data(), raw(large), raw(small), n_small, reals.data(), &status);
    else
      dneupd_c(1, "A", selected.data(), raw(values), values.col(1).data(), raw(ritz), n, 0, 0,
               raw(work), "I", n, "LM", count, tolerance, raw(residual), n_vectors, raw(vectors), n,
               settings.data(), places.data(), raw(large), raw(small), n_small, &status);
    if (status != 0)
      return {Matrix<Scalar>(n, 0), 0};
    const int n_found = std::min(settings[4], count + 1);
    return {ritz.leftCols(n_found), values.topRows(n_found).rowwise().norm().maxCoeff()};
  }

private:
  template <typename Array>
  static auto raw(Array &array) {
    if constexpr (is_complex<Scalar>)
      return reinterpret_cast<__complex__ double *>(array.data());
    else
      return array.data();
  }

  int n, n_vectors, count, n_small;
  double tolerance;
  int request = 0;
  /// 1 says that `residual` holds the start.
  int status = 1;
  std::array<int, 11> settings{1, 0, most_restarts, 1, 0, 0, 1};
  std::array<int, 14> places{};
  Vector<Scalar> residual, large, small;
  Matrix<Scalar> vectors;
  Vector<double> reals;
};

/// The largest Ritz values of a projection, each with the multiple of the accuracy by which it may
/// be off.
template <typename Scalar>
std::vector<ConditionedEigenvalue> leading_conditions(const Matrix<Scalar> &projection, Index count,
                                                      double accuracy) {
  std::vector<ConditionedEigenvalue> all = conditioned_eigenvalues(projection);
  std::ranges::stable_sort(all, std::greater{},
                           [](const ConditionedEigenvalue &one) { return std::abs(one.value); });
  for (ConditionedEigenvalue &own : std::span(all).first(count)) {
    // Errors that large would have parted it further from its neighbour. That spares the copies of
    // a multiple eigenvalue, whose vectors are arbitrary. An artefact may be off by all of the gap.
    double gap = 1;
    for (const ConditionedEigenvalue &other : all)
      if (&other != &own)
        gap = std::min(gap, std::abs(other.value / own.value - 1.));
    if (own.condition > std::min(condition_of_artefact, gap / accuracy))
      own.condition = std::max(1., gap / accuracy);
  }
  all.resize(count);
  return all;
}

/// ARPACK keeps its state in static variables.
std::mutex arpack_mutex;

} // namespace

template <typename Scalar>
Vector<Scalar> DominantSubspace<Scalar>::deflated(Vector<Scalar> vector) const {
  for (int pass = 0; pass < 2; ++pass)
    for (const auto &column : basis.colwise())
      vector -= column.dot(vector) * column;
  return vector;
}

template <typename Scalar>
auto DominantSubspace<Scalar>::run(Index count, double tolerance, const Matrix<Scalar> &guesses)
    -> Found {
  ++n_runs;
  Vector<Scalar> start = Vector<Scalar>::NullaryExpr(
      basis.rows(), [&](Index i) { return Scalar(pseudo_random(i, n_runs)); });
  Vector<Scalar> mixture = Vector<Scalar>::Zero(start.size());
  for (Index k = 0; k < guesses.cols(); ++k)
    mixture += (1.5 + pseudo_random(k, n_runs)) * guesses.col(k).stableNormalized();
  // An eigenvalue that the guesses lack must still show above the tolerance.
  start = deflated(mixture) + noise_for_tolerance * tolerance * start.normalized();
  start = deflated(matrix(start.stableNormalized()));
  // ARPACK's test of convergence is absolute for small eigenvalues, so they are scaled to about 1.
  const double scale = start.stableNorm();
  if (!std::isnormal(scale) || basis.rows() - basis.cols() < 4)
    return {Matrix<Scalar>(basis.rows(), 0), 0};

  const std::lock_guard lock(arpack_mutex);
  Arpack<Scalar> arpack(start / scale, static_cast<int>(count),
                        guesses.cols() > 0 ? 6 : (tolerance < rough_ritz_tolerance ? 14 : 10),
                        tolerance);
  while (arpack.step()) {
    arpack.output() = deflated(matrix(deflated(arpack.input()))) / scale;
    if (!arpack.output().allFinite())
      return {Matrix<Scalar>(basis.rows(), 0), 0};
  }
  Matrix<Scalar> projection = scale * arpack.projection();
  auto [vectors, largest] = arpack.finish();
  return {std::move(vectors), scale * largest, std::move(projection)};
}

template <typename Scalar>
bool DominantSubspace<Scalar>::extend(Index count, const Matrix<Scalar> &guesses) {
  const Index before = dimension();
  const Found found = run(count, accuracy, guesses);
  if (found.vectors.cols() == 0)
    return false;
  std::ranges::copy(leading_conditions(found.projection, found.vectors.cols(), accuracy),
                    std::back_inserter(conditions));
  for (const auto &column : found.vectors.colwise()) {
    const Vector<Scalar> vector = deflated(column.normalized());
    if (!(vector.norm() > least_novelty))
      continue;
    basis.conservativeResize(Eigen::NoChange, basis.cols() + 1);
    images.conservativeResize(Eigen::NoChange, basis.cols());
    basis.rightCols(1) = vector.normalized();
    images.rightCols(1) = matrix(basis.rightCols(1));
  }
  return dimension() > before;
}

template <typename Scalar>
bool DominantSubspace<Scalar>::holds(const Matrix<Scalar> &vectors) const {
  constexpr double largest_share_outside = 0.03;
  for (const auto &column : vectors.colwise())
    if (!(deflated(column.stableNormalized()).norm() < largest_share_outside))
      return false;
  return true;
}

template <typename Scalar>
double DominantSubspace<Scalar>::largest_missing() {
  return run(1, rough_ritz_tolerance, {}).largest;
}

template <typename Scalar>
double DominantSubspace<Scalar>::condition_of(Complex value) const {
  return std::ranges::min(
             conditions, {},
             [&](const ConditionedEigenvalue &one) { return std::abs(one.value - value); })
      .condition;
}

template <typename Scalar>
Eigensystem DominantSubspace<Scalar>::eigenpairs() const {
  Eigensystem pairs =
      eigensystem(product<Scalar>(basis.conjugate(), Form::transposed, images, Form::plain));
  pairs.vectors =
      product<Complex>(images.template cast<Complex>(), Form::plain, pairs.vectors, Form::plain);
  return pairs;
}

template class DominantSubspace<double>;
template class DominantSubspace<Complex>;

} // namespace ultradeal::internal
