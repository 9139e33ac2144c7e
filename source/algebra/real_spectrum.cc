#include "algebra/real_spectrum.h"

#include "algebra/lapack.h"
#include "algebra/pencil.h"
#include "algebra/random.h"

#include <algorithm>
#include <bit>

namespace ultradeal::internal {

namespace {

/// Eigenvalues are sought between these powers of two times the pencil's own scale, which
/// covers a spread of n^16 at n = 2^11.
constexpr int widest_exponent = 180;

/// Rounds of subdivision without a new change of sign before every interval is split, and the
/// samples for each eigenvalue after which the spectrum is taken not to be real.
constexpr int patience = 6;
constexpr Index most_samples_each = 24;

/// The defect of biorthogonality that iterative refinement removes in a step or two.
constexpr double largest_defect = 1e-7;

/// Halfway in the order of the floating-point numbers: geometric for a wide interval, so that
/// 64 steps reach any number.
double halfway(double a, double b) {
  if (a < 0 && b > 0)
    return 0;
  const auto bits = [](double value) { return std::bit_cast<std::uint64_t>(std::abs(value)); };
  const auto middle = std::bit_cast<double>((bits(a) + bits(b)) / 2);
  return a < 0 ? -middle : middle;
}

struct Sample {
  double shift;
  Index count;
};

struct Bracket {
  double low, high;
  Index count_at_low;
};

bool changes_sign(Index count, Index other_count) {
  return (count - other_count) % 2 != 0;
}

void add_samples(const Pencil<double> &pencil, const std::vector<double> &shifts,
                 std::vector<Sample> &samples) {
  const std::vector<Index> counts = pencil.count_negative_pivots(shifts);
  const auto n_old = static_cast<Index>(samples.size());
  for (std::size_t k = 0; k < shifts.size(); ++k)
    samples.push_back({shifts[k], counts[k]});
  std::ranges::inplace_merge(samples, samples.begin() + n_old, {}, &Sample::shift);
}

/// An interval around each eigenvalue, or none at all. For a symmetric pencil the counts of
/// pivots would number the eigenvalues; here they only say where to look.
std::vector<Bracket> isolate(const Pencil<double> &pencil, double scale) {
  std::vector<double> shifts;
  for (int exponent = -widest_exponent; exponent <= widest_exponent; exponent += 12)
    for (const double sign : {-1., 1.})
      shifts.push_back(sign * std::ldexp(scale, exponent));
  std::ranges::sort(shifts);

  std::vector<Sample> samples;
  std::size_t n_found = 0;
  int idle_rounds = 0;
  while (std::ssize(samples) < most_samples_each * (pencil.size() + 16)) {
    add_samples(pencil, shifts, samples);
    std::vector<Bracket> brackets;
    std::vector<double> crowded;
    shifts.clear();
    for (std::size_t k = 1; k < samples.size(); ++k) {
      const Sample &low = samples[k - 1];
      const Sample &high = samples[k];
      if (changes_sign(low.count, high.count))
        brackets.push_back({low.shift, high.shift, low.count});
      const double middle = halfway(low.shift, high.shift);
      if (middle == low.shift || middle == high.shift)
        continue;
      shifts.push_back(middle);
      if (std::abs(high.count - low.count) > 1)
        crowded.push_back(middle);
    }
    if (std::ssize(brackets) == pencil.size())
      return brackets;
    if (std::ssize(brackets) > pencil.size())
      break;
    idle_rounds = brackets.size() > n_found ? 0 : idle_rounds + 1;
    n_found = brackets.size();
    if (!crowded.empty() && (idle_rounds == 0 || idle_rounds % patience != 0))
      shifts = crowded;
  }
  return {};
}

Vector<double> bisect(const Pencil<double> &pencil, std::vector<Bracket> brackets) {
  for (;;) {
    std::vector<Bracket *> open;
    std::vector<double> shifts;
    for (Bracket &bracket : brackets)
      if (const double middle = halfway(bracket.low, bracket.high);
          middle != bracket.low && middle != bracket.high) {
        open.push_back(&bracket);
        shifts.push_back(middle);
      }
    if (open.empty())
      break;
    const std::vector<Index> counts = pencil.count_negative_pivots(shifts);
    for (std::size_t k = 0; k < open.size(); ++k)
      (changes_sign(open[k]->count_at_low, counts[k]) ? open[k]->high : open[k]->low) = shifts[k];
  }
  Vector<double> values(pencil.size());
  std::ranges::transform(brackets, values.begin(), &Bracket::low);
  return values;
}

/// Two steps of inverse iteration: the first leaves other modes in the small entries.
Matrix<double> eigenvectors(const BandedMatrix<double> &first, const BandedMatrix<double> &second,
                            const Vector<double> &values) {
  const Index n = values.size();
  const Pencil<double> pencil(first, second);
  const Vector<double> start =
      Vector<double>::NullaryExpr(n, [](Index i) { return pseudo_random(i); });
  Matrix<double> vectors = start.replicate(1, n);
  for (int step = 0; step < 2; ++step) {
    vectors = product(second, vectors);
    pencil.solve(Vector<double>::Ones(n), -values, vectors);
    for (auto column : vectors.colwise())
      column *= 1 / column.cwiseAbs().maxCoeff();
  }
  // Products of such entries would be subnormal numbers, which are slow.
  return (vectors.array().abs() < 1e-100).select(0, vectors);
}

} // namespace

std::optional<RealSpectrum> real_spectrum(const BandedMatrix<double> &first,
                                          const BandedMatrix<double> &second) {
  const double scale = max_norm(first.diagonals()) / max_norm(second.diagonals());
  if (!std::isnormal(scale))
    return std::nullopt;
  const Pencil<double> pencil(first, second);
  std::vector<Bracket> brackets = isolate(pencil, scale);
  if (brackets.empty())
    return std::nullopt;

  RealSpectrum spectrum;
  spectrum.values = bisect(pencil, std::move(brackets));
  spectrum.right = eigenvectors(first, second, spectrum.values);
  spectrum.left = eigenvectors(first.transposed(), second.transposed(), spectrum.values);
  const Matrix<double> image = product(second, spectrum.right);
  for (Index j = 0; j < pencil.size(); ++j)
    spectrum.left.col(j) *= 1 / spectrum.left.col(j).dot(image.col(j));

  // A vector with decaying entries, as coefficients have, must survive the round trip.
  const Matrix<double> probe = Vector<double>::NullaryExpr(
      pencil.size(), [](Index i) { return pseudo_random(i, 1) / static_cast<double>(i + 1); });
  const Matrix<double> modes =
      product(spectrum.left, Form::transposed, product(second, probe), Form::plain);
  if (max_norm(product(spectrum.right, Form::plain, modes, Form::plain) - probe) > largest_defect)
    return std::nullopt;
  return spectrum;
}

} // namespace ultradeal::internal
