#include "stepping/evolve.h"

#include "algebra/random.h"
#include "iteration/scales.h"
#include "model/gauge.h"

#include <fmt/format.h>

namespace ultradeal::internal {
namespace {

/// The first coarse run has this multiple of the tolerance. Each fine run has the second share of
/// its partner's, or the third once roughness has relaxed them.
constexpr double first_slack = 8;
constexpr double fine_share = 1. / 25;
constexpr double relaxed_share = 1. / 8;

/// No step is held to less, or to more.
constexpr double tightest_tolerance = 2e-15;
constexpr double loosest_coarse_tolerance = 2e-3;

/// A difference within this multiple of the coarse run's tolerance is that run's own truncation
/// error, of which the fine run has at most the second share. A larger one has been magnified, and
/// may be rounding error, which both have.
constexpr double explained_difference = 10;
constexpr double least_credit = 0.1;

/// With this relative difference, two runs no longer show the same solution.
constexpr double lost_difference = 1e-2;

/// Steps that have shrunk by this factor close in on a singularity.
constexpr double collapse_of_steps = 1e3;

constexpr int most_pairs = 4;

/// Data are taken to change by this many times their size in a run.
constexpr double changes_in_run = 10;

/// Far from the origin, the times at which the data are read are rounded this much more coarsely.
double remoteness_in_time(const Model &model) {
  const Range &time = model.problem.time.value();
  return std::max({0., time.low, -time.high}) / time.half_width();
}

double tightest_tolerance_for(const Model &model) {
  return std::min(fine_share * loosest_coarse_tolerance,
                  tightest_tolerance * (1 + changes_in_run * remoteness_in_time(model)));
}

/// A tolerance that has been divided and multiplied by one share may be a little above itself.
bool is_tightest(double tolerance, const Model &model) {
  return tolerance <= (1 + 4 * epsilon) * tightest_tolerance_for(model);
}

/// The difference between two runs at one time.
struct Sample {
  std::size_t slab;
  double time;
  /// By unknown, outside the neighbourhoods of the graded vertices.
  Vector<double> gaps;
  bool is_in_layer;
  /// Whether the runs still had their own tolerances, above rounding error.
  bool has_margin;
};

/// Two runs that advance together.
class RunPair {
public:
  RunPair(const Model &model, std::unique_ptr<Run> coarse, std::unique_ptr<Run> fine)
      : model(model), coarse(std::move(coarse)), fine(std::move(fine)),
        near_vertices(model.domain, 0), is_graded(model.domain.vertices.size()) {}

  void run(const SpectralOptions &options) {
    while (!ending) {
      fine->advance();
      while (coarse->time() < fine->time() && !coarse->ending &&
             !(options.is_interrupted && options.is_interrupted()))
        coarse->advance();
      if (fine->is_relaxed || coarse->is_relaxed) {
        fine->relax_to(relaxed_share * coarse->tolerance() * (coarse->is_relaxed ? 1 : 0));
        coarse->relax_to(fine->tolerance() / relaxed_share);
      }
      compare_new_slabs();
      if (options.progress)
        options.progress(fmt::format("t = {:.6g} of {:.6g}, {} steps, error {:.1e}",
                                     model.problem.stated_time(fine->time()),
                                     model.problem.stated_time(model.problem.time.value().high),
                                     n_compared - 1, largest_difference));
      if (!ending && n_compared == fine->records.size())
        ending = fine->ending;
      if (!ending && options.is_interrupted && options.is_interrupted())
        ending = RunEnding::interrupted;
      if (!ending && n_compared < fine->records.size())
        ending = coarse->ending;
    }
  }

  RunOutcome outcome(double tolerance) const {
    RunOutcome result{fine->evolution, fine->records, ending.value(), Estimate(model.domain)};
    result.evolution.slabs.resize(n_compared);
    result.records.resize(n_compared);
    result.is_relaxed = fine->is_relaxed;
    result.is_at_rounding = !fine->is_relaxed && is_tightest(fine->tolerance(), model);
    result.n_steps = n_compared - 1;
    const std::array is_fourier = result.evolution.slabs.back().layout->is_fourier;
    result.algorithm =
        model.problem.is_lumped
            ? "radau"
            : (!fine->has_grid()
                   ? "radau, patches"
                   : (is_fourier != ByAxis<bool>{} ? "radau, fourier" : "radau, diagonal"));
    result.ill_posedness = fine->ill_posedness;
    result.projected_bytes = fine->projected_bytes();
    // A sudden change that the two runs place apart looks the same, until their steps are at their
    // best.
    if (result.ending == RunEnding::diverged && (result.is_at_rounding || result.is_relaxed) &&
        have_steps_collapsed())
      result.ending = RunEnding::stalled;
    add_errors(result, tolerance);
    return result;
  }

  const Model &model;
  std::unique_ptr<Run> coarse, fine;
  /// Relative to the scales that the solution had at each time.
  double largest_difference = 0;

private:
  MeshField field_at(const Run &run, std::size_t slab, double time) const {
    const Slab &own = run.evolution.slabs[slab];
    const Mesh &mesh = *run.records[slab].mesh;
    return {mesh, Gauge<double>(model, mesh).centred(own.layout->field(own.at(time)))};
  }

  Sample sample(std::size_t slab, double time) {
    const std::size_t other = coarse->evolution.slab_at(time);
    const SlabRecord &record = fine->records[slab];
    Sample result{slab, time, Vector<double>(model.n_unknowns()),
                  record.is_in_layer || coarse->records[other].is_in_layer,
                  !fine->is_relaxed && !is_tightest(fine->tolerance(), model)};
    for (std::size_t vertex = 0; vertex < is_graded.size(); ++vertex)
      is_graded[vertex] =
          is_graded[vertex] || record.is_graded[vertex] || coarse->records[other].is_graded[vertex];
    for (Index k = 0;
         const RegionalErrors &gaps :
         field_at(*fine, slab, time).differences(field_at(*coarse, other, time), model.domain)) {
      result.gaps[k] = gaps.largest(is_graded);
      if (!result.is_in_layer && record.scales[k] > 0)
        near_vertices.include(gaps, 1 / record.scales[k]);
      ++k;
    }
    return result;
  }

  void compare_new_slabs() {
    for (; n_compared < fine->records.size() &&
           fine->evolution.slabs[n_compared].time.high <= coarse->time();
         ++n_compared) {
      const Range &time = fine->evolution.slabs[n_compared].time;
      const SlabRecord &record = fine->records[n_compared];
      const std::array own{
          sample(n_compared,
                 time.from_reference(0.9 * pseudo_random(static_cast<Index>(n_compared)) - 0.09)),
          sample(n_compared, time.high)};
      double difference = 0;
      for (const Sample &one : own)
        difference = std::max(
            difference, one.is_in_layer
                            ? 0
                            : std::max(record.error, largest_relative(one.gaps, record.scales)));
      // A linear solution that is too rough for any tolerance still has a sketch.
      if (difference > lost_difference && !(fine->is_relaxed && model.is_linear)) {
        ending = RunEnding::diverged;
        return;
      }
      largest_difference = std::max(largest_difference, difference);
      samples.insert(samples.end(), own.begin(), own.end());
    }
    // The coarse run is never delivered.
    for (; n_dropped + 1 < coarse->records.size() &&
           coarse->evolution.slabs[n_dropped].time.high <
               fine->evolution.slabs[n_compared - 1].time.high;
         ++n_dropped)
      coarse->evolution.slabs[n_dropped].coefficients = {};
  }

  bool have_steps_collapsed() const {
    const auto length = [](const Slab &slab) { return slab.time.half_width(); };
    const std::vector<Slab> &slabs = fine->evolution.slabs;
    return length(std::ranges::max(slabs, {}, length)) > collapse_of_steps * length(slabs.back());
  }

  bool is_explained(double difference, const Sample &last) const {
    return last.has_margin && difference < explained_difference * coarse_tolerance;
  }

  void add_errors(RunOutcome &result, double tolerance) const {
    const Vector<double> &scales = result.records.back().scales;
    double difference = 0;
    for (const Sample &own : samples)
      difference = std::max(difference, own.is_in_layer ? 0 : largest_relative(own.gaps, scales));
    // No more credit is taken than the tolerance needs.
    const double share = !samples.empty() && is_explained(largest_difference, samples.back())
                             ? std::clamp(tolerance / 2 / difference, least_credit, 1.)
                             : 1;
    const double level =
        result.is_at_rounding ? std::max(tolerance, largest_excused_rounding) : tolerance;
    Estimate &estimate = result.estimate;
    estimate.errors = {model.domain, (16 + remoteness_in_time(model)) * epsilon};
    estimate.difference = difference;
    result.holds_until = result.evolution.time().low;
    bool holds = true;
    for (std::size_t k = 0; k < samples.size(); ++k) {
      const Sample &own = samples[k];
      const SlabRecord &record = result.records[own.slab];
      const Range &time = result.evolution.slabs[own.slab].time;
      const double local = std::max(record.error, record.noise);
      const double error = std::max(share * largest_relative(own.gaps, scales),
                                    local * largest_relative(record.scales, scales));
      if (own.is_in_layer) {
        if (result.layers.empty() || result.layers.back().end < time.low)
          result.layers.push_back({time.low, time.high, 0});
        result.layers.back() = {result.layers.back().start, time.high,
                                std::max(result.layers.back().error_estimate, error / share)};
        continue;
      }
      estimate.errors.inner = std::max(estimate.errors.inner, error);
      const double gap = largest_relative(own.gaps, record.scales);
      holds = holds && std::max((is_explained(gap, own) ? least_credit : 1) * gap, local) <= level;
      result.holds_until = holds && own.time == time.high ? own.time : result.holds_until;
    }
    for (std::size_t vertex = 0; vertex < is_graded.size(); ++vertex) {
      estimate.errors.near_vertices[vertex] =
          is_graded[vertex] ? near_vertices.near_vertices[vertex] : 0;
      estimate.is_singular[vertex] =
          estimate.errors.near_vertices[vertex] > std::max(tolerance, estimate.errors.inner);
    }
  }

  const double coarse_tolerance = coarse->tolerance();
  std::optional<RunEnding> ending;
  std::size_t n_compared = 1, n_dropped = 0;
  std::vector<Sample> samples;
  RegionalErrors near_vertices;
  std::vector<bool> is_graded;
};

/// By unknown. One that starts at rest would otherwise be held to its own tiny size at first, so a
/// rough run goes ahead.
Vector<double> expected_sizes(const RunPlan &plan, const SpectralOptions &options) {
  bool has_one_at_rest = false;
  for (unsigned int k = 0; k < plan.model.n_unknowns(); ++k)
    has_one_at_rest =
        has_one_at_rest ||
        (plan.model.components[k].time_order > 0 &&
         std::ranges::all_of(plan.initial_values, [k](const std::vector<Expression> &values) {
           return equals(values[k], 0);
         }));
  if (has_one_at_rest && !plan.model.problem.is_lumped) {
    Run scout(plan, lost_difference, 1, Vector<double>::Zero(plan.model.n_unknowns()));
    while (!scout.ending && !(options.is_interrupted && options.is_interrupted()))
      scout.advance();
    if (scout.ending == RunEnding::finished)
      return scout.records.back().magnitudes / 2;
  }
  return Vector<double>::Zero(plan.model.n_unknowns());
}

} // namespace

RunOutcome evolve(const RunPlan &plan, const SpectralOptions &options) {
  const double tightest = tightest_tolerance_for(plan.model);
  double tolerance =
      std::clamp(first_slack * options.tolerance, tightest / fine_share, loosest_coarse_tolerance);
  double layer_share = 1;
  const Vector<double> sizes = expected_sizes(plan, options);
  auto coarse = std::make_unique<Run>(plan, tolerance, layer_share, sizes);
  std::optional<RunOutcome> best;
  for (int count = 1;; ++count) {
    RunPair pair(plan.model, std::move(coarse),
                 std::make_unique<Run>(plan, std::max(tightest, fine_share * tolerance),
                                       layer_share, sizes));
    pair.run(options);
    RunOutcome outcome = pair.outcome(options.tolerance);
    const bool may_gain =
        outcome.ending <= RunEnding::diverged && !outcome.is_relaxed && !outcome.is_at_rounding;
    const bool is_met =
        outcome.ending == RunEnding::finished && outcome.estimate.value() <= options.tolerance;
    // A later pair may have been cut short, by the user or by the memory.
    if (best && outcome.ending >= RunEnding::memory &&
        best->evolution.time().high > outcome.evolution.time().high) {
      best->ending = outcome.ending == RunEnding::memory ? best->ending : outcome.ending;
      return std::move(*best);
    }
    if (is_met || !may_gain || count == most_pairs)
      return outcome;

    const double excess = outcome.ending == RunEnding::diverged || count + 1 == most_pairs
                              ? infinity
                              : outcome.estimate.difference / options.tolerance;
    const double next =
        std::max(tightest / fine_share, tolerance / std::max(2 * excess, 1 / fine_share));
    const bool is_fine_enough =
        next > pair.fine->tolerance() / 3 && outcome.ending == RunEnding::finished;
    tolerance = is_fine_enough ? std::max(pair.fine->tolerance(), tightest / fine_share) : next;
    layer_share /= 4;
    coarse = is_fine_enough && pair.fine->tolerance() >= tolerance
                 ? std::move(pair.fine)
                 : std::make_unique<Run>(plan, tolerance, layer_share, sizes);
    best = std::move(outcome);
  }
}

} // namespace ultradeal::internal
