#include "iteration/eigenpairs.h"

#include "algebra/arnoldi.h"
#include "chebyshev/norms.h"
#include "chebyshev/transform.h"
#include "expression/input_error.h"
#include "iteration/scales.h"
#include "model/gauge.h"
#include "model/patch_values.h"

#include <algorithm>
#include <utility>

namespace ultradeal::internal {
namespace {

/// The pole keeps this far from every eigenvalue, relative to the farthest that is wanted: a nearer
/// one would drown the others in its rounding error.
constexpr double least_pole_distance = 5e-3;
/// Relative to the largest inverse, a smaller one stands for an infinite eigenvalue.
constexpr double infinite_mode = 1e-11;
/// Eigenvalues this close, relative to the largest, count as one.
constexpr double same_eigenvalue = 1e-9;
/// An eigenvalue below this fraction of the largest found is judged against that one.
constexpr double about_zero = 1e-6;
/// Eigenvalues this close to those of a coarser stage are the same ones, so none is missing here
/// either.
constexpr double settled_eigenvalue = 1e-3;
constexpr double full_accuracy = 4 * epsilon;
/// Even a symmetric problem shows conditions up to about this, as its basis is not orthonormal.
constexpr double harmless_condition = 10;
/// The copies of a defective eigenvalue have one function, and differ by less than this.
constexpr double same_function = 1e-6;
constexpr int most_refinement_steps = 5;
/// What the estimate of the next eigenvalue may be off by.
constexpr double search_margin = 1.02;

double largest_of(const std::vector<Complex> &values, Complex centre = 0) {
  double largest = 0;
  for (const Complex &value : values)
    largest = std::max(largest, std::abs(value - centre));
  return largest;
}

/// The largest relative distance from one of some values to its own partner among others.
double distance_between(std::vector<Complex> partners, const std::vector<Complex> &values,
                        const std::vector<Complex> &all) {
  double largest = 0;
  for (const Complex &value : values) {
    const auto partner = std::ranges::min_element(
        partners, {}, [&](const Complex &other) { return std::abs(other - value); });
    if (partner == partners.end())
      return 1;
    largest = std::max(largest, std::abs(*partner - value) / yardstick(value, all));
    partners.erase(partner);
  }
  return largest;
}

/// The quotient |A v| / |B v| for a smooth v, which is about the spacing of low eigenvalues.
template <typename Scalar>
double typical_eigenvalue(DiscreteProblem<Scalar> &discrete, const Box &box) {
  const Vector<Scalar> v = discrete.interpolate([&](unsigned int k,
                                                    const Lattice &lattice) -> Matrix<Scalar> {
    const Points points = lattice.list();
    return Matrix<Scalar>::NullaryExpr(
        lattice.shape()[0], lattice.shape().n_columns(), [&](Index i, Index j) {
          const auto [x, y, z] = points.point(i + j * lattice.shape()[0]);
          return std::exp(0.9 * box[0].to_reference(x) + (0.6 + 0.1 * k) * box[1].to_reference(y) +
                          0.4 * box[2].to_reference(z));
        });
  });
  discrete.lambda = 0;
  const Vector<Scalar> mass = discrete.evaluate(Quantity::mass, v);
  if (mass.isZero(0))
    return 1;
  const Vector<Scalar> stiffness =
      (mass.array() != Scalar(0)).select(discrete.evaluate(Quantity::value, v), 0);
  return stiffness.isZero(0) ? 1 : max_norm(stiffness) / max_norm(mass);
}

Complex choose_pole(Complex shift, const std::vector<Complex> &known) {
  const double reach = largest_of(known, shift);
  Complex best = shift;
  double best_distance = 0;
  for (const double offset : {0., -0.013, 0.011, -0.029, 0.031}) {
    double distance = infinity;
    for (const Complex &value : known)
      distance = std::min(distance, std::abs(value - shift - offset * reach));
    if (distance > best_distance && best_distance < least_pole_distance * reach) {
      best = shift + offset * reach;
      best_distance = distance;
    }
  }
  return best;
}

/// A power of two, which adds no rounding error.
double unit_for(double scale) {
  return std::isnormal(scale) ? std::exp2(std::round(std::log2(scale))) : 1;
}

struct RitzPair {
  Complex value;
  Vector<Complex> vector;
  double condition;
};

template <typename Scalar>
class Search {
public:
  /// Each unknown is measured in its scale: a mere choice of units can make a problem far from
  /// normal.
  Search(DiscreteProblem<Scalar> &discrete, const SpectrumRequest &request, Complex pole,
         const Vector<double> &scales, double accuracy)
      : discrete(discrete), request(request), pole(pole), accuracy(accuracy),
        units(scales.unaryExpr(&unit_for).eval()(discrete.owners())),
        subspace(
            [this](const Vector<Scalar> &x) -> Vector<Scalar> {
              return invert(units.asDiagonal() * x).cwiseQuotient(units);
            },
            units.size(), accuracy) {
    discrete.lambda = narrow<Scalar>(pole);
    discrete.linearise(Vector<Scalar>::Zero(units.size()));
  }

  /// Nearest to the shift first. It shows that no copy of a multiple eigenvalue is missing, unless
  /// `is_known` says so of the wanted ones and it has found the `guesses` again: the next
  /// eigenvalue may be near enough to pass for a missing copy.
  std::vector<RitzPair> run(const std::function<bool(std::span<const RitzPair>)> &is_known,
                            Matrix<Scalar> guesses) {
    for (auto column : guesses.colwise())
      column = column.cwiseQuotient(units);
    const Index most = 3 * request.count + 20;
    std::vector<RitzPair> pairs;
    bool has_grown = (guesses.cols() > 0 && subspace.extend(guesses.cols(), guesses)) ||
                     subspace.extend(request.count + 1);
    const auto grow = [&] {
      return subspace.dimension() < most &&
             subspace.extend(std::max<Index>(2, request.count + 1 - std::ssize(pairs)));
    };
    for (; has_grown; has_grown = grow()) {
      pairs = sorted_pairs();
      if (pairs.size() < request.count)
        continue;
      const double radius =
          std::abs(pairs[request.count - 1].value - request.shift) + std::abs(pole - request.shift);
      // One that ties with the last wanted would do no better, but is found all the same.
      is_complete = (is_known(std::span(pairs).first(request.count)) && subspace.holds(guesses)) ||
                    search_margin * radius * subspace.largest_missing() < 1;
      if (is_complete)
        break;
    }
    return pairs;
  }

  /// With no proof that none is missing.
  std::vector<RitzPair> glance() {
    return run([](std::span<const RitzPair>) { return true; }, {});
  }

  bool is_complete = false;

private:
  Vector<Scalar> invert(const Vector<Scalar> &x) {
    const Vector<Scalar> right_side = discrete.evaluate(Quantity::mass, x);
    Vector<Scalar> image = discrete.solve(right_side, 1e-11);
    // The first image is only a start, and less accurate than any that follows.
    if (const int trial = n_trials++; trial == 0 || (trial > 2 && unrefined_error <= accuracy))
      return image;
    // Each step of iterative refinement gains about as many digits as the first solve had.
    double error = 1;
    for (int step = 0; step < most_refinement_steps; ++step) {
      const Vector<Scalar> correction =
          discrete.solve(right_side - discrete.evaluate(Quantity::value, image), 1e-4);
      const double before = std::exchange(error, max_norm(correction) / max_norm(image));
      image += correction;
      unrefined_error = std::max(unrefined_error, error);
      if (!(error * error > accuracy * before && 2 * error < before))
        break;
    }
    return image;
  }

  std::vector<RitzPair> sorted_pairs() const {
    const Eigensystem found = subspace.eigenpairs();
    std::vector<RitzPair> pairs;
    for (Index k = 0; k < found.values.size(); ++k)
      if (std::abs(found.values[k]) > infinite_mode * max_norm(found.values))
        pairs.push_back({pole + 1. / found.values[k], units.asDiagonal() * found.vectors.col(k),
                         subspace.condition_of(found.values[k])});
    std::ranges::stable_sort(
        pairs, {}, [&](const RitzPair &pair) { return std::abs(pair.value - request.shift); });
    return pairs;
  }

  DiscreteProblem<Scalar> &discrete;
  const SpectrumRequest &request;
  Complex pole;
  double accuracy;
  Vector<double> units;
  /// Refinement is left out if the first solves show that it is not needed.
  int n_trials = 0;
  double unrefined_error = 0;
  DominantSubspace<Scalar> subspace;
};

std::vector<Complex> values_of(std::span<const RitzPair> pairs) {
  std::vector<Complex> values;
  std::ranges::transform(pairs, std::back_inserter(values), &RitzPair::value);
  return values;
}

/// Entry (i, j) is positive if a term with the eigenvalue joins the two unknowns. At a pole of 0,
/// term_sizes() shows none of those.
template <typename Scalar>
Matrix<double> joined_by_mass(const DiscreteProblem<Scalar> &discrete) {
  const Index n = discrete.term_sizes().rows();
  const std::vector<unsigned int> &owners = discrete.owners();
  Matrix<double> sizes = Matrix<double>::Zero(n, n);
  for (Index k = 0; k < n && n > 1; ++k)
    sizes.col(k) = discrete.sizes(discrete.evaluate(
        Quantity::mass, Vector<Scalar>::NullaryExpr(std::ssize(owners), [&](Index i) {
          return Scalar(owners[i] == k ? 1 : 0);
        })));
  return sizes + sizes.transpose();
}

/// A first look, which gives only the nearby eigenvalues and the scales. Its pole lies beside the
/// shift, since that may be an eigenvalue, as 0 often is.
template <typename Scalar>
Stage<Scalar> survey(DiscreteProblem<Scalar> &discrete, const Model &model) {
  const SpectrumRequest &request = *model.problem.spectrum;
  const Complex pole = request.shift - 0.0137 * typical_eigenvalue(discrete, model.problem.box);
  const std::vector<RitzPair> pairs =
      Search<Scalar>(discrete, request, pole, Vector<double>::Ones(model.n_unknowns()), 1e-6)
          .glance();
  Vector<double> magnitudes = Vector<double>::Zero(model.n_unknowns());
  for (const RitzPair &pair : pairs)
    magnitudes = magnitudes.cwiseMax(
        discrete.sizes(pair.vector.cwiseAbs().cast<Scalar>() / max_norm(pair.vector)));
  Stage<Scalar> stage;
  stage.nearby_eigenvalues = values_of(pairs);
  stage.scales = scales_of_modes(discrete.term_sizes(), joined_by_mass(discrete), magnitudes);
  return stage;
}

/// The worst of the first few.
double condition_of(std::span<const RitzPair> pairs, std::size_t count) {
  double worst = 1;
  for (const RitzPair &pair : pairs.first(std::min(count, pairs.size())))
    worst = std::max(worst, pair.condition);
  return worst;
}

/// The eigenfunctions of a coarser stage.
template <typename Scalar>
Matrix<Scalar> guesses_from(const DiscreteProblem<Scalar> &discrete, const Stage<Scalar> *earlier,
                            Index n) {
  if (earlier == nullptr || earlier->failure)
    return {};
  Matrix<Scalar> guesses(n, std::ssize(earlier->fields));
  Stage<Scalar> one = *earlier;
  for (Index k = 0; k < guesses.cols(); ++k) {
    one.fields = {earlier->fields[k]};
    guesses.col(k) = discrete.transfer(one);
  }
  return guesses;
}

/// The value of largest magnitude, on the patches' grids.
template <typename Scalar>
Scalar peak_of(const Field<Scalar> &field) {
  Scalar peak = 0;
  const Series<Scalar> *highest = &field.series();
  for (const Series<Scalar> &series : field.all()) {
    const Size n = series.size();
    const Matrix<Scalar> values =
        series.values_at_extrema(fast_size({2 * n[0] - 1, 2 * n[1] - 1, 2 * n[2] - 1}));
    for (const Scalar &value : values.reshaped())
      if (std::abs(value) > (1 + 1e-6) * std::abs(peak)) { // Of peaks that tie, the first.
        peak = value;
        highest = &series;
      }
  }
  return peak / std::abs(peak) * largest_magnitude(*highest);
}

template <typename Scalar>
void add_eigenfunctions(Stage<Scalar> &stage, const Model &model,
                        const DiscreteProblem<Scalar> &discrete,
                        const std::vector<RitzPair> &pairs) {
  const double same = same_eigenvalue * largest_of(stage.nearby_eigenvalues);
  const Gauge<Scalar> gauge(model, stage.mesh);
  std::vector<Vector<Scalar>> vectors;
  std::vector<bool> is_repeated;
  for (const auto &[value, vector, condition] : pairs) {
    Vector<Scalar> x;
    if constexpr (is_complex<Scalar>)
      x = vector;
    else // Either part alone may lack an unknown, which would then get a wrong scale.
      x = vector.real() + vector.imag();
    Vector<Scalar> rest = x;
    for (std::size_t k = 0; k < vectors.size(); ++k)
      if (std::abs(pairs[k].value - value) <= same && !is_repeated[k])
        rest -= inner_product(*stage.fields[k], gauge.centred(discrete.field(rest))) /
                inner_product(*stage.fields[k], *stage.fields[k]) * vectors[k];
    if (!is_repeated.emplace_back(max_norm(rest) < same_function * max_norm(x)))
      x = rest;
    vectors.push_back(x / peak_of(gauge.centred(discrete.field(x))));
    stage.fields.push_back(
        std::make_shared<const Field<Scalar>>(gauge.centred(discrete.field(vectors.back()))));
    // Rounding may split a double eigenvalue of a real problem into a conjugate pair.
    stage.eigenvalues.push_back(
        !is_complex<Scalar> && std::abs(value.imag()) <= same / 2 ? value.real() : value);
  }
}

} // namespace

double yardstick(Complex value, const std::vector<Complex> &all) {
  return std::abs(value) > about_zero * largest_of(all) ? std::abs(value) : largest_of(all);
}

template <typename Scalar>
Stage<Scalar> find_eigenpairs(DiscreteProblem<Scalar> &discrete, const Model &model,
                              const Stage<Scalar> *earlier, double tolerance) {
  const SpectrumRequest &request = *model.problem.spectrum;
  const Vector<Scalar> zero =
      discrete.interpolate([](unsigned int, const Lattice &lattice) -> Matrix<Scalar> {
        return Matrix<Scalar>::Zero(lattice.shape()[0], lattice.shape().n_columns());
      });
  const Stage<Scalar> surveyed = earlier == nullptr ? survey(discrete, model) : Stage<Scalar>();
  const Stage<Scalar> &before = earlier == nullptr ? surveyed : *earlier;
  const std::vector<Complex> &known = before.nearby_eigenvalues;
  const Complex pole = choose_pole(request.shift, known);
  const Matrix<Scalar> guesses = guesses_from(discrete, earlier, zero.size());

  Stage<Scalar> stage;
  std::vector<RitzPair> pairs;
  bool is_complete = false;
  const auto search_to = [&](double accuracy) {
    Search<Scalar> search(discrete, request, pole, before.scales, accuracy);
    pairs = search.run(
        [&](std::span<const RitzPair> wanted) {
          return earlier != nullptr && distance_between(earlier->eigenvalues, values_of(wanted),
                                                        known) < settled_eigenvalue;
        },
        guesses);
    is_complete = search.is_complete;
    stage.eigenvalue_condition = condition_of(pairs, request.count);
  };
  // Far from normal, a function may nearly solve the problem with a value that is far from any
  // eigenvalue, and as a guess it confirms itself. The short Krylov space of a guess may show only
  // the square root of the condition, so that is then taken from a fresh start.
  double accuracy = std::clamp(tolerance / 100, full_accuracy, 1e-9);
  const double least_sensitive = std::max(harmless_condition, std::sqrt(tolerance / accuracy));
  if (before.eigenvalue_condition <= least_sensitive)
    search_to(accuracy);
  if (std::max(before.eigenvalue_condition, stage.eigenvalue_condition) > least_sensitive) {
    search_to(accuracy = full_accuracy);
    if (guesses.cols() > 0)
      stage.eigenvalue_condition = std::max(
          stage.eigenvalue_condition,
          condition_of(Search<Scalar>(discrete, request, pole, before.scales, accuracy).glance(),
                       request.count));
  }

  stage.mesh = discrete.mesh();
  stage.nearby_eigenvalues = values_of(pairs);
  // From guesses, the search finds no further ones, and those need only be known roughly.
  for (std::size_t k = pairs.size(); pairs.size() == request.count && k < known.size(); ++k)
    stage.nearby_eigenvalues.push_back(known[k]);
  if (!is_complete)
    stage.failure = {.cause = Failure::Cause::eigenvalue_iteration, .n_found = pairs.size()};
  pairs.resize(std::min<std::size_t>(pairs.size(), request.count));
  // Real parts that differ by rounding alone must not decide the order of a conjugate pair.
  const double same = same_eigenvalue * largest_of(stage.nearby_eigenvalues);
  std::ranges::stable_sort(pairs, {}, [](const RitzPair &pair) { return pair.value.real(); });
  for (auto first = pairs.begin(); first != pairs.end();) {
    const auto end = std::find_if(first, pairs.end(), [&](const RitzPair &pair) {
      return pair.value.real() > first->value.real() + same;
    });
    std::ranges::stable_sort(std::exchange(first, end), end, {}, [&](const RitzPair &pair) {
      return std::round(pair.value.imag() / same);
    });
  }
  add_eigenfunctions(stage, model, discrete, pairs);

  double nearest = infinity;
  for (const Complex &value : stage.nearby_eigenvalues)
    nearest = std::min(nearest, std::abs(value - pole));
  for (const Complex &value :
       stage.eigenvalues) // The inverses are known to a fraction of the largest.
    stage.rounding =
        std::max(stage.rounding, accuracy + 16 * epsilon * std::norm(value - pole) / nearest /
                                                yardstick(value, stage.nearby_eigenvalues));
  stage.rounding = std::max(stage.rounding, accuracy * stage.eigenvalue_condition);
  if (stage.fields.empty())
    stage.fields.push_back(std::make_shared<const Field<Scalar>>(discrete.field(zero)));
  stage.magnitudes.setZero(model.n_unknowns());
  for (const FieldPointer<Scalar> &field : stage.fields)
    stage.magnitudes = stage.magnitudes.cwiseMax(magnitudes_of(model, stage.mesh, *field));
  stage.scales = scales_of_modes(discrete.term_sizes(), joined_by_mass(discrete), stage.magnitudes);
  return stage;
}

template <typename Scalar>
double eigenvalue_difference(const Stage<Scalar> &coarse, const Stage<Scalar> &fine) {
  return distance_between(coarse.nearby_eigenvalues, fine.eigenvalues, fine.nearby_eigenvalues);
}

template Stage<double> find_eigenpairs(DiscreteProblem<double> &, const Model &,
                                       const Stage<double> *, double);
template Stage<Complex> find_eigenpairs(DiscreteProblem<Complex> &, const Model &,
                                        const Stage<Complex> *, double);
template double eigenvalue_difference(const Stage<double> &, const Stage<double> &);
template double eigenvalue_difference(const Stage<Complex> &, const Stage<Complex> &);

} // namespace ultradeal::internal
