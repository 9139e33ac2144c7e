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

/// The samples for each eigenvalue after which the spectrum is taken not to be real.
constexpr Index most_samples_each = 48;
/// In bits: a dip that rounding cannot explain, and one that a single eigenvalue seldom does.
constexpr double least_dip = 0.05;
constexpr double deep_dip = 3;
/// This many changes of sign within twice as many intervals are a crowd.
constexpr std::size_t crowd = 4;

/// Over this relative span the determinant is straight enough to trust a short secant step, and the
/// error after such a step is below rounding. Over a longer span, a steep secant means nothing.
constexpr double straight_span = 1e-8;
constexpr double last_step = 1e-12;
constexpr double steepest_secant = 1e6;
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
  Determinant determinant;
};

bool changes_sign(const Sample &a, const Sample &b) {
  return a.determinant.fraction * b.determinant.fraction < 0;
}

/// Closes in on the one eigenvalue between two samples, as Dekker's method does: by the secant
/// while that converges, and otherwise by bisection.
class Bracket {
public:
  Bracket(const Sample &low, const Sample &high)
      : low(low), high(high), last(high), before(low), trial(halfway(low.shift, high.shift)) {}

  /// Where to sample next, or the eigenvalue once the bracket is closed.
  double shift() const { return trial; }
  bool is_open() const { return trial > low.shift && trial < high.shift; }

  void add(const Determinant &determinant) {
    const double earlier_step = std::abs(last.shift - before.shift);
    before = std::exchange(last, {trial, determinant});
    (changes_sign(low, last) ? high : low) = last;
    const double ratio =
        std::ldexp(before.determinant.fraction / determinant.fraction,
                   static_cast<int>(std::clamp<Index>(
                       before.determinant.exponent - determinant.exponent, -200, 200)));
    const double span = last.shift - before.shift;
    const double step = span / (ratio - 1);
    const double size = std::abs(last.shift);
    if (std::abs(span) <= straight_span * size && std::abs(step) <= last_step * size) {
      trial = low.shift = high.shift = std::clamp(last.shift + step, low.shift, high.shift);
      return;
    }
    trial = last.shift + step;
    if (!is_open() || !(2 * std::abs(step) < earlier_step) ||
        (std::abs(ratio) > steepest_secant && std::abs(span) > straight_span * size))
      trial = halfway(low.shift, high.shift);
  }

private:
  Sample low, high, last, before;
  double trial;
};

void add_samples(const Pencil<double> &pencil, const std::vector<double> &shifts,
                 std::vector<Sample> &samples) {
  const std::vector<Determinant> determinants = pencil.determinants(shifts);
  const auto n_old = static_cast<Index>(samples.size());
  for (std::size_t k = 0; k < shifts.size(); ++k)
    samples.push_back({shifts[k], determinants[k]});
  std::ranges::inplace_merge(samples, samples.begin() + n_old, {}, &Sample::shift);
}

/// Between real eigenvalues, log |determinant| is concave in log |shift|. So a sample that lies
/// below the line through its neighbours has eigenvalues beside it.
bool is_dip(const Sample &low, const Sample &middle, const Sample &high) {
  const double below = std::log(middle.shift / low.shift);
  const double above = std::log(high.shift / middle.shift);
  const auto rise = [&](const Sample &other) {
    return std::log2(std::abs(other.determinant.fraction / middle.determinant.fraction)) +
           static_cast<double>(other.determinant.exponent - middle.determinant.exponent);
  };
  const bool is_explained = changes_sign(low, middle) || changes_sign(middle, high);
  return (above * rise(low) + below * rise(high)) / (above + below) >
         (is_explained ? deep_dip : least_dip);
}

/// For each sample, whether eigenvalues may hide between it and the next: beside a dip, or where
/// the sign changes so often that changes may have cancelled.
std::vector<bool> suspect_intervals(const std::vector<Sample> &samples) {
  std::vector<bool> suspects(samples.size());
  std::vector<std::size_t> changes;
  for (std::size_t k = 0; k + 1 < samples.size(); ++k) {
    if (k > 0 && is_dip(samples[k - 1], samples[k], samples[k + 1]))
      suspects[k - 1] = suspects[k] = true;
    if (!changes_sign(samples[k], samples[k + 1]))
      continue;
    changes.push_back(k);
    if (changes.size() >= crowd && k - changes[changes.size() - crowd] < 2 * crowd)
      for (std::size_t j = changes[changes.size() - crowd]; j <= k; ++j)
        suspects[j] = true;
  }
  return suspects;
}

/// Of the chosen intervals, those that can still be split.
std::vector<double> middles_of(const std::vector<Sample> &samples,
                               const std::vector<bool> &chosen) {
  std::vector<double> middles;
  for (std::size_t k = 0; k + 1 < samples.size(); ++k)
    if (const double middle = halfway(samples[k].shift, samples[k + 1].shift);
        chosen[k] && middle != samples[k].shift && middle != samples[k + 1].shift)
      middles.push_back(middle);
  return middles;
}

/// An interval around each eigenvalue, or none at all.
std::vector<Bracket> isolate(const Pencil<double> &pencil, double scale) {
  std::vector<double> shifts;
  for (int exponent = -widest_exponent; exponent <= widest_exponent; exponent += 12)
    for (const double sign : {-1., 1.})
      shifts.push_back(sign * std::ldexp(scale, exponent));
  std::ranges::sort(shifts);
  std::vector<Sample> samples;
  while (!shifts.empty() && std::ssize(samples) < most_samples_each * (pencil.size() + 16)) {
    add_samples(pencil, shifts, samples);
    std::vector<Bracket> brackets;
    for (std::size_t k = 1; k < samples.size(); ++k)
      if (changes_sign(samples[k - 1], samples[k]))
        brackets.emplace_back(samples[k - 1], samples[k]);
    if (std::ssize(brackets) >= pencil.size())
      return std::ssize(brackets) == pencil.size() ? brackets : std::vector<Bracket>{};
    shifts = middles_of(samples, suspect_intervals(samples));
    if (shifts.empty()) // With no suspect left, every interval is split.
      shifts = middles_of(samples, std::vector<bool>(samples.size(), true));
  }
  return {};
}

Vector<double> close_in(const Pencil<double> &pencil, std::vector<Bracket> brackets) {
  for (;;) {
    std::vector<Bracket *> open;
    std::vector<double> shifts;
    for (Bracket &bracket : brackets)
      if (bracket.is_open()) {
        open.push_back(&bracket);
        shifts.push_back(bracket.shift());
      }
    if (open.empty())
      break;
    const std::vector<Determinant> determinants = pencil.determinants(shifts);
    for (std::size_t k = 0; k < open.size(); ++k)
      open[k]->add(determinants[k]);
  }
  Vector<double> values(pencil.size());
  std::ranges::transform(brackets, values.begin(), &Bracket::shift);
  return values;
}

/// Two steps of inverse iteration: the first leaves other modes in the small entries.
Matrix<double> eigenvectors(const BandedMatrix<double> &first, const BandedMatrix<double> &second,
                            const Vector<double> &values) {
  const Index n = values.size();
  const Pencil<double> pencil(first, second);
  const Vector<double> start =
      Vector<double>::NullaryExpr(n, [](Index i) { return pseudo_random(i); });
  const Matrix<double> image = product<double>(second, start);
  Matrix<double> vectors = uninitialised<double>(n, n);
  for_each_column(vectors, [&](Index j) { vectors.col(j) = image; });
  for (int step = 0; step < 2; ++step) {
    if (step > 0)
      vectors = product(second, vectors);
    pencil.solve(Vector<double>::Ones(n), -values, vectors);
    for_each_column(
        vectors, [&](Index j) { vectors.col(j) *= 1 / largest_entry(vectors.col(j).data(), n); });
  }
  flush_tiny(vectors);
  return vectors;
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
  spectrum.values = close_in(pencil, std::move(brackets));
  spectrum.right = eigenvectors(first, second, spectrum.values);
  spectrum.left = eigenvectors(first.transposed(), second.transposed(), spectrum.values);
  const Matrix<double> image = product(second, spectrum.right);
  for_each_column(
      image, [&](Index j) { spectrum.left.col(j) *= 1 / spectrum.left.col(j).dot(image.col(j)); });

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
