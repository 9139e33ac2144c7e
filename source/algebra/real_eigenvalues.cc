#include "algebra/real_eigenvalues.h"

#include "algebra/pencil.h"

#include <algorithm>
#include <bit>

namespace ultradeal::internal {

namespace {

/// Eigenvalues are sought between these powers of two times the pencil's own scale, which
/// covers a spread of n^16 at n = 2^11.
constexpr int widest_exponent = 180;
/// Keeps the samples off the roots, of which the scale itself may be one.
constexpr double irregular = 1.2345;

/// One more factor leaves a product of this size in range.
constexpr double widest_divisor = 1e200;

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
/// Beside another root it is not, and the steps shrink by less than this until they are noise.
constexpr double fast_shrinking = 1e-3;
constexpr double noisy_step = 16 * epsilon;
constexpr double steepest_secant = 1e6;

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
  /// In bits: the magnitudes of the shift and of the polynomial there.
  double place, height;
  bool is_negative;
};

bool changes_sign(const Sample &a, const Sample &b) {
  return a.is_negative != b.is_negative;
}

/// The determinant, divided by the factors of the eigenvalues that are known (Maehly's deflation).
/// Those can hide no others.
class CharacteristicPolynomial {
public:
  CharacteristicPolynomial(const BandedMatrix<double> &first, const BandedMatrix<double> &second)
      : scale(max_norm(first.diagonals()) / max_norm(second.diagonals())), pencil({first, second}) {
  }

  Index degree() const { return pencil.size() - std::ssize(known_roots); }

  std::vector<Sample> samples_at(const std::vector<double> &shifts) {
    n_samples += std::ssize(shifts);
    std::vector<Sample> samples;
    samples.reserve(shifts.size());
    for (std::size_t k = 0; auto [fraction, exponent] : pencil.determinants(shifts)) {
      const double shift = shifts[k++];
      double divisor = 1;
      for (const double root : known_roots) {
        divisor *= shift == root ? epsilon : (shift - root) * (1 / scale);
        if (!(std::abs(divisor) > 1 / widest_divisor && std::abs(divisor) < widest_divisor)) {
          int power = 0;
          divisor = std::frexp(divisor, &power);
          exponent -= power;
        }
      }
      fraction /= divisor;
      samples.push_back({shift, std::log2(std::abs(shift)),
                         std::log2(std::abs(fraction)) + static_cast<double>(exponent),
                         fraction < 0});
    }
    return samples;
  }

  bool is_exhausted() const { return n_samples > most_samples_each * (pencil.size() + 64); }

  /// Of a typical root.
  double scale;
  std::vector<double> known_roots;

private:
  Pencil<double> pencil;
  Index n_samples = 0;
};

/// Closes in on the one root between two samples, as Dekker's method does: by the secant while that
/// converges, and otherwise by bisection.
class Bracket {
public:
  /// The other roots make the polynomial vary as this power of the shift, which is divided out.
  Bracket(const Sample &low, const Sample &high, double power)
      : low(low), high(high), last(high), before(low), power(power) {
    choose_trial(infinity);
  }

  /// Where to sample next, or the root once the bracket is closed.
  double shift() const { return trial; }
  bool is_open() const { return trial > low.shift && trial < high.shift; }

  void add(const Sample &sample) {
    const double earlier_step = std::abs(last.shift - before.shift);
    before = std::exchange(last, sample);
    (changes_sign(low, last) ? high : low) = last;
    choose_trial(earlier_step);
  }

private:
  void choose_trial(double earlier_step) {
    const double trend = power == 0 ? 0 : power * (before.place - last.place);
    const double ratio = (changes_sign(before, last) ? -1 : 1) *
                         std::exp2(std::clamp(before.height - last.height - trend, -200., 200.));
    const double span = last.shift - before.shift;
    const double step = span / (ratio - 1);
    const double size = std::abs(last.shift);
    if (std::abs(span) <= straight_span * size &&
        std::abs(step) <=
            std::clamp(fast_shrinking * std::abs(span), noisy_step * size, last_step * size)) {
      trial = low.shift = high.shift = std::clamp(last.shift + step, low.shift, high.shift);
      return;
    }
    trial = last.shift + step;
    if (!is_open() || !(2 * std::abs(step) < earlier_step) ||
        (std::abs(ratio) > steepest_secant && std::abs(span) > straight_span * size))
      trial = halfway(low.shift, high.shift);
  }

  Sample low, high, last, before;
  double power, trial = 0;
};

/// Between real roots, the height is concave in the place. So a sample that lies below the line
/// through its neighbours has roots beside it.
bool is_dip(const Sample &low, const Sample &middle, const Sample &high) {
  const double below = middle.place - low.place;
  const double above = high.place - middle.place;
  const bool is_explained = changes_sign(low, middle) || changes_sign(middle, high);
  return (low.shift < 0) == (high.shift < 0) &&
         (above * (low.height - middle.height) + below * (high.height - middle.height)) /
                 (above + below) >
             (is_explained ? deep_dip : least_dip);
}

/// The samples after which the sign changes.
std::vector<std::size_t> changes_of_sign(const std::vector<Sample> &samples) {
  std::vector<std::size_t> changes;
  for (std::size_t k = 0; k + 1 < samples.size(); ++k)
    if (changes_sign(samples[k], samples[k + 1]))
      changes.push_back(k);
  return changes;
}

/// The middles of the intervals in which roots may hide: beside a dip, or where the sign changes so
/// often that changes may have cancelled.
std::vector<double> suspect_places(const std::vector<Sample> &samples,
                                   const std::vector<std::size_t> &changes) {
  std::vector<char> is_suspect(samples.size());
  for (std::size_t k = 1; k + 1 < samples.size(); ++k)
    if (is_dip(samples[k - 1], samples[k], samples[k + 1]))
      is_suspect[k - 1] = is_suspect[k] = 1;
  for (std::size_t k = 0; k + crowd <= changes.size(); ++k)
    if (const std::size_t count = changes[k + crowd - 1] - changes[k] + 1; count <= 2 * crowd)
      std::fill_n(&is_suspect[changes[k]], count, 1);
  std::vector<double> middles;
  for (std::size_t k = 0; k + 1 < samples.size(); ++k)
    if (const double middle = halfway(samples[k].shift, samples[k + 1].shift);
        is_suspect[k] != 0 && middle != 0 && middle != samples[k].shift &&
        middle != samples[k + 1].shift)
      middles.push_back(middle);
  return middles;
}

std::vector<Bracket> brackets_at(const std::vector<Sample> &samples,
                                 const std::vector<std::size_t> &changes) {
  const Eigen::ArrayXd roots = Eigen::ArrayXd::NullaryExpr(std::ssize(changes), [&](Index k) {
    return halfway(samples[changes[k]].shift, samples[changes[k] + 1].shift);
  });
  std::vector<Bracket> brackets;
  for (Index k = 0; k < roots.size(); ++k) {
    const double own = roots[k];
    brackets.emplace_back(samples[changes[k]], samples[changes[k] + 1],
                          (own / (own - roots.head(k))).sum() +
                              (own / (own - roots.tail(roots.size() - k - 1))).sum());
  }
  return brackets;
}

/// An interval around each root that shows.
std::vector<Bracket> isolate(CharacteristicPolynomial &polynomial) {
  std::vector<double> shifts;
  for (int exponent = -widest_exponent; exponent <= widest_exponent; exponent += 12)
    for (const double sign : {-1., 1.})
      shifts.push_back(sign * std::ldexp(irregular * polynomial.scale, exponent));
  std::ranges::sort(shifts);
  std::vector<Sample> samples;
  while (!polynomial.is_exhausted()) {
    const std::vector<Sample> added = polynomial.samples_at(shifts);
    std::ranges::inplace_merge(samples, samples.insert(samples.end(), added.begin(), added.end()),
                               {}, &Sample::shift);
    const std::vector<std::size_t> changes = changes_of_sign(samples);
    shifts = suspect_places(samples, changes);
    if (shifts.empty() || std::ssize(changes) >= polynomial.degree())
      return brackets_at(samples, changes);
  }
  return {};
}

void close_in(CharacteristicPolynomial &polynomial, std::vector<Bracket> &brackets) {
  for (;;) {
    std::vector<Bracket *> open;
    std::vector<double> shifts;
    for (Bracket &bracket : brackets)
      if (bracket.is_open()) {
        open.push_back(&bracket);
        shifts.push_back(bracket.shift());
      }
    if (open.empty())
      return;
    for (std::size_t k = 0; const Sample &sample : polynomial.samples_at(shifts))
      open[k++]->add(sample);
  }
}

} // namespace

std::optional<Vector<double>> real_eigenvalues(const BandedMatrix<double> &first,
                                               const BandedMatrix<double> &second) {
  CharacteristicPolynomial polynomial(first, second);
  if (!std::isnormal(polynomial.scale))
    return std::nullopt;
  std::vector<double> &roots = polynomial.known_roots;
  while (polynomial.degree() > 0) {
    std::vector<Bracket> brackets = isolate(polynomial);
    if (brackets.empty() || std::ssize(brackets) > polynomial.degree())
      return std::nullopt;
    close_in(polynomial, brackets);
    std::ranges::transform(brackets, std::back_inserter(roots), &Bracket::shift);
  }
  std::ranges::sort(roots);
  if (std::ranges::adjacent_find(roots) != roots.end())
    return std::nullopt;
  return Vector<double>::Map(roots.data(), std::ssize(roots));
}

} // namespace ultradeal::internal
