#include "adaptivity/strip_errors.h"

#include "adaptivity/hp_refinement.h"
#include "algebra/arrays.h"
#include "algebra/lapack.h"
#include "model/patch_values.h"

#include <numbers>

namespace ultradeal::internal {
namespace {

/// Measured: the factors on the leak of the innermost patch, and on that of a ring.
constexpr double leak_of_innermost = 30;
constexpr double leak_of_ring = 3;
/// The energy of a mode is about its square times this share of its degree.
constexpr double energy_for_degree = 0.5;
/// Below this, a tail that does not decay is noise in the data.
constexpr double loudest_strip_noise = 1e-11;
/// Residuals show an error that the tails miss if they imply this many times as much.
constexpr double contrast_of_residual = 4;
/// No cut could gain on coefficients that fall faster than this.
constexpr double rate_for_cuts = 0.35;
/// The last coefficients come from a place if they are so many times as large there as elsewhere,
/// and above the second share of their largest.
constexpr double contrast_of_trouble = 2.5;
constexpr double least_trouble = 0.02;

/// A strip's error is at most so many times its tail.
constexpr double most_sum_of_tail = 5;
/// A tail in a neighbourhood is a singularity's if it is so many times any other of its strip.
constexpr double contrast_of_singularity = 10;

/// The singular vertex whose neighbourhood holds a patch furthest inside.
struct Holder {
  int corner;
  double distance;
  /// The same for the variable in which the patch reaches least far. A ring that is thin in one
  /// variable carries the pollution of the innermost patch, which dies away across it.
  double least_distance = distance;

  double leak(const Patch &patch, Index degree) const {
    return std::min(1., patch.touches(corner)
                            ? leak_of_innermost * std::pow(distance, degree + 1)
                            : leak_of_ring * std::pow(least_distance, degree - 1));
  }
};

std::optional<Holder> holder_of(const Domain &domain, const std::vector<bool> &is_singular,
                                const Patch &patch) {
  std::optional<Holder> found;
  for (int corner = 0; corner < count_corners(domain.dimension); ++corner)
    if (is_singular[domain.cells[patch.cell].vertices[corner]])
      if (const double own = distance_from(domain, patch, corner);
          own < (found ? found->distance : 1))
        found = {corner, own};
  for (const int axis : all_axes)
    if (found && ends_of_corner(found->corner)[axis])
      found->least_distance = std::min(found->least_distance,
                                       patch.reach(found->corner, axis) /
                                           domain.neighbourhood(patch.cell, found->corner, axis));
  return found;
}

/// The largest over the unknowns. A pressure has fewer coefficients, and its last count with the
/// others' last. It is unbounded at a singular vertex, and may be left out.
template <typename Scalar>
Decay profiles_on(const Model &model, const std::vector<FieldPointer<Scalar>> &fields,
                  const Vector<double> &scales, const Mesh &mesh, std::size_t p,
                  bool has_pressure) {
  Decay decay;
  for (const int axis : all_axes)
    decay.profiles[axis].setZero(mesh[p].size[axis]);
  for (const FieldPointer<Scalar> &field : fields)
    for (unsigned int k = 0; k < model.n_unknowns(); ++k)
      for (int axis = 0; axis < model.domain.dimension && scales[k] > 0 &&
                         (has_pressure || model.components[k].roughness == 0);
           ++axis) {
        const Vector<double> own = sizes_by_degree(field->series(p, k), axis) / scales[k];
        decay.profiles[axis].tail(own.size()) = decay.profiles[axis].tail(own.size()).cwiseMax(own);
      }
  return decay;
}

/// The terms that a slowly falling series lacks add up.
double sum_of_tail(const Decay &decay, int axis, Index size) {
  return decay.tail(axis, size) *
         std::clamp(0.5 / (1 - decay.rate(axis, size)), 1., most_sum_of_tail);
}

/// An edge is judged by the patches that do not lie at its ends, which may be singular by
/// themselves.
void mark_singular(StripErrors &result, const Domain &domain, const Patch &patch,
                   const Decay &decay, ByAxis<bool> axes, double tolerance) {
  for (int corner = count_corners(domain.dimension) - 1; corner >= 0; --corner) {
    const std::size_t vertex = domain.cells[patch.cell].vertices[corner];
    if (!domain.is_corner[vertex] || distance_from(domain, patch, corner) >= 1)
      continue;
    for (const int axis : all_axes)
      if (axes[axis] && ends_of_corner(corner)[axis] &&
          decay.tail(axis, patch.size[axis]) > tolerance) {
        result.is_singular[vertex] = true;
        result.near_vertices[vertex] =
            std::max(result.near_vertices[vertex], sum_of_tail(decay, axis, patch.size[axis]));
      }
    return;
  }
}

/// The ends of a singular edge lie in its neighbourhood too.
void mark_ends_of_edges(std::vector<bool> &is_singular, const Domain &domain) {
  for (const Cell &cell : domain.cells)
    for (int corner = 0; corner < n_edges_of_box && domain.dimension == 3; ++corner)
      for (int end = 0; end < 2 && is_singular[cell.vertices[corner]]; ++end) {
        Ends ends = ends_of_corner(corner);
        *std::ranges::find(ends, std::optional<int>()) = end;
        is_singular[cell.vertices[corner_at(ends).value()]] = true;
      }
}

void find_singular_strips(StripErrors &result, const Domain &domain, const Mesh &mesh,
                          const std::vector<Decay> &decays) {
  std::vector<bool> is_held;
  for (const Patch &patch : mesh)
    is_held.push_back(holder_of(domain, result.is_singular, patch).has_value());
  for (const int axis : all_axes)
    for (const Strip &strip : result.strips[axis]) {
      std::array<double, 2> tails{};
      for (const std::size_t p : strip.patches) {
        double &tail = tails.at(is_held[p] ? 1 : 0);
        tail = std::max(tail, decays[p].tail(axis, strip.size));
      }
      result.errors[axis].emplace_back().holds_singularity =
          tails[1] > contrast_of_singularity * tails[0];
    }
}

/// By vertex: how much the response changes over the patches that reach out of its neighbourhood.
/// A Green's function for a point there changes by about 1.
template <typename Scalar>
std::vector<double> response_scales(const Model &model, const Mesh &mesh,
                                    const Field<Scalar> &response, const Vector<double> &scales) {
  const Domain &domain = model.domain;
  std::vector<double> found(domain.vertices.size());
  for (std::size_t p = 0; p < mesh.size(); ++p)
    for (int corner = 0; corner < count_corners(domain.dimension); ++corner)
      for (unsigned int k = 0; k < model.n_unknowns() && distance_from(domain, mesh[p], corner) < 1;
           ++k)
        if (const Matrix<Scalar> &own = response.series(p, k).coefficients;
            scales[k] > 0 && model.components[k].roughness == 0) {
          double &scale = found[domain.cells[mesh[p].cell].vertices[corner]];
          scale = std::max(scale, (own.cwiseAbs().sum() - std::abs(own(0))) / scales[k]);
        }
  return found;
}

/// The size of the upper half of some lines' series, at even steps of the angle from the low end.
template <typename Scalar>
Vector<double> envelope_of(const Matrix<Scalar> &lines, Index n_places) {
  const Index n = lines.rows() - lines.rows() / 2;
  const Matrix<Complex> waves =
      Matrix<Complex>::NullaryExpr(n_places, n, [&](Index place, Index k) {
        const double window =
            std::sin(std::numbers::pi * static_cast<double>(k + 1) / static_cast<double>(n + 1));
        return std::polar(window * window, std::numbers::pi *
                                               static_cast<double>(k * (n_places - 1 - place)) /
                                               static_cast<double>(n_places - 1));
      });
  const Matrix<Scalar> upper = lines.bottomRows(n) / std::max(max_norm(lines.bottomRows(n)),
                                                              std::numeric_limits<double>::min());
  const Matrix<Complex> products =
      product<Scalar>(upper, Form::plain, upper.conjugate(), Form::transposed)
          .real()
          .template cast<Complex>();
  return product(waves, Form::plain, products, Form::plain)
      .cwiseProduct(waves.conjugate())
      .rowwise()
      .sum()
      .cwiseAbs()
      .cwiseSqrt();
}

Trouble trouble_in(const Vector<double> &envelope) {
  const Index n = envelope.size();
  const double least =
      std::max(contrast_of_trouble * envelope.minCoeff(), least_trouble * envelope.maxCoeff());
  Trouble trouble{{envelope[0] > std::max(least, 0.8 * envelope.head(n / 2).maxCoeff()),
                   envelope[n - 1] > std::max(least, 0.8 * envelope.tail(n / 2).maxCoeff())}};
  Index top = 0;
  const double largest = envelope.maxCoeff(&top);
  if (!trouble.is_at_end[top < n / 2 ? 0 : 1] && largest > contrast_of_trouble * envelope.mean())
    trouble = {{},
               -std::cos(std::numbers::pi * static_cast<double>(top) / static_cast<double>(n - 1))};
  return trouble;
}

/// From the patches that have much of a strip's error.
template <typename Scalar>
Trouble locate_trouble(const Model &model, const Stage<Scalar> &stage,
                       const std::vector<Decay> &decays, const Strip &strip, int axis,
                       double error) {
  Vector<double> envelope = Vector<double>::Zero(4 * strip.size + 1);
  for (const std::size_t p : strip.patches) {
    const double share = decays[p].tail(axis, strip.size) / error;
    if (share < least_trouble)
      continue;
    std::pair<double, const Series<Scalar> *> worst{0, nullptr};
    for (const FieldPointer<Scalar> &field : stage.fields)
      for (unsigned int k = 0; k < model.n_unknowns(); ++k)
        if (const double own = sizes_by_degree(field->series(p, k), axis).tail(2).sum();
            stage.scales[k] > 0 && own > worst.first * stage.scales[k])
          worst = {own / stage.scales[k], &field->series(p, k)};
    if (worst.second != nullptr) {
      const Vector<double> own = envelope_of(
          unfolded(worst.second->coefficients, worst.second->size(), axis), envelope.size());
      envelope = envelope.cwiseMax(share / own.maxCoeff() * own);
    }
  }
  return trouble_in(envelope);
}

/// Gives each patch's profiles their weights.
template <typename Scalar>
void weigh(std::vector<Decay> &decays, const Model &model, const Stage<Scalar> &stage,
           const StripEvidence<Scalar> &evidence, const std::vector<bool> &is_singular) {
  const Mesh &mesh = stage.mesh;
  FieldPointer<Scalar> response;
  std::vector<double> scales;
  for (std::size_t p = 0; p < mesh.size(); ++p) {
    const double amplification =
        evidence.goal_errors.empty()
            ? 0
            : evidence.goal_errors[p] / std::max(epsilon, decays[p].tail(mesh[p].size));
    const std::optional<Holder> holder = holder_of(model.domain, is_singular, mesh[p]);
    if (holder && !response && evidence.response)
      scales = response_scales(model, mesh, *(response = evidence.response()), stage.scales);
    if (holder)
      decays[p] = profiles_on(model, stage.fields, stage.scales, mesh, p, false);
    const double scale =
        holder && response ? scales[model.domain.cells[mesh[p].cell].vertices[holder->corner]] : 0;
    const Decay green =
        scale > 0 ? profiles_on<Scalar>(model, {response}, scale * stage.scales, mesh, p, false)
                  : Decay();
    for (const int axis : all_axes) {
      Vector<double> &profile = decays[p].profiles[axis];
      for (Index k = 0; k < profile.size(); ++k) {
        // One of two neighbours may be zero by symmetry.
        const double pollution =
            scale > 0 && k > 0 ? evidence.emphasis * energy_for_degree * static_cast<double>(k) *
                                     green.profiles[axis].segment(k - 1, 2).maxCoeff()
                               : 0;
        profile[k] *=
            std::max(amplification,
                     holder ? std::min(1., std::max(holder->leak(mesh[p], k), pollution)) : 1);
      }
      if (const double implied =
              evidence.implied_errors.empty() || holder ? 0 : evidence.implied_errors[p][axis];
          implied > std::max({contrast_of_residual * decays[p].tail(mesh[p].size),
                              loudest_strip_noise, agreement * stage.rounding}))
        profile = profile.cwiseMax(implied / 2);
    }
  }
}

} // namespace

double leaking_share(const Domain &domain, const std::vector<bool> &is_singular,
                     const Patch &patch) {
  const std::optional<Holder> holder = holder_of(domain, is_singular, patch);
  return holder ? holder->leak(patch, *std::min_element(patch.size.begin(),
                                                        patch.size.begin() + domain.dimension) -
                                          1)
                : 1;
}

template <typename Scalar>
StripErrors StripErrors::of(const Model &model, const Stage<Scalar> &stage,
                            const StripEvidence<Scalar> &evidence, ByAxis<bool> axes,
                            std::vector<bool> known, double tolerance) {
  const Mesh &mesh = stage.mesh;
  StripErrors result{strips_of(model.domain, mesh),
                     {},
                     std::move(known),
                     std::max(lowest_target, stage.rounding / agreement)};
  result.near_vertices.resize(result.is_singular.size());
  std::vector<Decay> decays;
  for (std::size_t p = 0; p < mesh.size(); ++p)
    mark_singular(
        result, model.domain, mesh[p],
        decays.emplace_back(profiles_on(model, stage.fields, stage.scales, mesh, p, true)), axes,
        tolerance);
  mark_ends_of_edges(result.is_singular, model.domain);
  find_singular_strips(result, model.domain, mesh, decays);
  weigh(decays, model, stage, evidence, result.is_singular);
  for (const int axis : all_axes)
    for (std::size_t k = 0; const Strip &strip : result.strips[axis]) {
      StripError &own = result.errors[axis][k++];
      Vector<double> &profile = own.decay.profiles[axis] = Vector<double>::Zero(strip.size);
      for (const std::size_t p : strip.patches)
        profile = profile.cwiseMax(decays[p].profiles[axis]);
      const double tail = axes[axis] ? own.decay.tail(axis, strip.size) : 0;
      if (tail < result.noise ||
          (own.decay.has_plateau(axis, strip.size) && tail < loudest_strip_noise))
        continue;
      own.error = sum_of_tail(own.decay, axis, strip.size);
      result.largest = std::max(result.largest, own.error);
      if (tail > tolerance / 100 && own.decay.rate(axis, strip.size) > rate_for_cuts)
        own.trouble = locate_trouble(model, stage, decays, strip, axis, tail);
    }
  return result;
}

template StripErrors StripErrors::of(const Model &, const Stage<double> &,
                                     const StripEvidence<double> &, ByAxis<bool>, std::vector<bool>,
                                     double);
template StripErrors StripErrors::of(const Model &, const Stage<Complex> &,
                                     const StripEvidence<Complex> &, ByAxis<bool>,
                                     std::vector<bool>, double);

} // namespace ultradeal::internal
