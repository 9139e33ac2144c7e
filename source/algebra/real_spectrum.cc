#include "algebra/real_spectrum.h"

#include "algebra/lapack.h"
#include "algebra/pencil.h"
#include "algebra/random.h"
#include "algebra/real_eigenvalues.h"

namespace ultradeal::internal {

namespace {

/// The defect of biorthogonality that iterative refinement removes in a step or two.
constexpr double largest_defect = 1e-7;

/// Two steps of inverse iteration: the first leaves other modes in the small entries.
Matrix<double> eigenvectors(const BandedMatrix<double> &first, const BandedMatrix<double> &second,
                            const Vector<double> &values) {
  const Index n = values.size();
  const Pencil<double> pencil({first, second});
  Matrix<double> weights(n, 2);
  weights << Vector<double>::Ones(n), -values;
  const Vector<double> start =
      Vector<double>::NullaryExpr(n, [](Index i) { return pseudo_random(i); });
  const Matrix<double> image = product<double>(second, start);
  Matrix<double> vectors = uninitialised<double>(n, n);
  for_each_column(vectors, [&](Index j) { vectors.col(j) = image; });
  for (int step = 0; step < 2; ++step) {
    if (step > 0)
      vectors = product(second, vectors);
    pencil.solve(weights, vectors);
    for_each_column(
        vectors, [&](Index j) { vectors.col(j) *= 1 / largest_entry(vectors.col(j).data(), n); });
  }
  flush_tiny(vectors);
  return vectors;
}

} // namespace

std::optional<RealSpectrum> real_spectrum(const BandedMatrix<double> &first,
                                          const BandedMatrix<double> &second) {
  std::optional<Vector<double>> values = real_eigenvalues(first, second);
  if (!values)
    return std::nullopt;

  RealSpectrum spectrum;
  spectrum.values = std::move(*values);
  spectrum.right = eigenvectors(first, second, spectrum.values);
  spectrum.left = eigenvectors(first.transposed(), second.transposed(), spectrum.values);
  const Matrix<double> image = product(second, spectrum.right);
  for_each_column(
      image, [&](Index j) { spectrum.left.col(j) *= 1 / spectrum.left.col(j).dot(image.col(j)); });

  // A vector with decaying entries, as coefficients have, must survive the round trip.
  const Matrix<double> probe = Vector<double>::NullaryExpr(
      first.rows(), [](Index i) { return pseudo_random(i, 1) / static_cast<double>(i + 1); });
  const Matrix<double> modes =
      product(spectrum.left, Form::transposed, product(second, probe), Form::plain);
  if (max_norm(product(spectrum.right, Form::plain, modes, Form::plain) - probe) > largest_defect)
    return std::nullopt;
  return spectrum;
}

} // namespace ultradeal::internal
