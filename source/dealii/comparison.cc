#include <ultradeal/comparison.h>

#include "dealii/finite_elements/element_solve.h"
#include "dealii/finite_elements/mesh_sequence.h"
#include "dealii/host/collective.h"
#include "dealii/solution_data.h"
#include "dealii/translation.h"
#include "iteration/eigenpairs.h"
#include "problem/complex_parts.h"
#include "solver/anchors.h"
#include "solver/plane_form.h"
#include "solver/readings.h"
#include "solver/reference.h"
#include "solver/setup.h"

namespace ultradeal {

namespace {

using namespace internal;

/// Finite elements stop at this relative error, where their rounding error begins.
constexpr double finest_error = 3e-12;

/// The first spectral size, and the factor between sizes.
constexpr std::size_t first_size = 9;
constexpr double size_growth = 1.2;

/// Adaptivity gets a row each time that its unknowns have grown by this factor: with h, and with
/// hp, whose error falls much faster.
constexpr double h_growth = 1.9;
constexpr double hp_growth = 1.3;

/// hp-adaptivity starts from this degree, the least whose coefficients show a decay.
constexpr unsigned int first_hp_degree = 2;

/// A coarse mesh may defeat Newton's method by chance, but not so many in a row.
constexpr int most_failures = 3;
/// With fewer for each eigenvalue that is wanted, a mesh fails for its size alone.
constexpr std::size_t unknowns_for_eigenvalue = 4;

/// A run may take as much work as so many steps on the largest mesh.
constexpr double steps_on_largest_mesh = 100;
constexpr unsigned int deepest_run = 12;

/// A time this short is measured again, since the first run also pays for cold caches.
constexpr double short_time = 0.05;
constexpr int most_timed_runs = 4;

/// What one solve gives to a row.
template <typename Scalar>
struct Trial {
  FieldPointer<Scalar> field;
  std::vector<Complex> eigenvalues;
  std::map<std::string, Complex> quantities;
  std::size_t n_unknowns;
  double seconds, last_seconds;
  /// The 1/h of the rates.
  double fineness;
};

template <typename Scalar>
Trial<Scalar> trial_of(const Answer<Scalar> &answer, int dimension) {
  Trial<Scalar> trial{answer[0].field, {}, {}, 0, answer[0].report.seconds, 0, 0};
  for (const Solved<Scalar> &one : answer)
    if (one.report.eigenvalue)
      trial.eigenvalues.push_back(*one.report.eigenvalue);
  for (const QuantityValue &quantity : answer[0].report.quantities)
    trial.quantities[quantity.name] = quantity.value;
  for (const Series<Scalar> &series : trial.field->all())
    trial.n_unknowns += series.coefficients.size();
  if (answer[0].report.n_dofs > 0)
    trial.n_unknowns = answer[0].report.n_dofs;
  trial.last_seconds = trial.seconds;
  trial.fineness = std::pow(trial.n_unknowns, 1. / dimension);
  return trial;
}

template <typename Scalar>
class Comparer {
public:
  Comparer(const ProblemData &problem, const Answer<Scalar> &spectral,
           const ComparisonOptions &options)
      : timed(problem), options(options), communicator(processes_of(options.finite_element)),
        report(spectral[0].report), wanted(trial_of(spectral, problem.dimension())),
        model(model_on_cells(with_quantities_read(problem), is_complex<Scalar>)), form(model),
        reference(model, spectral[0]) {
    timed.exact_solutions.clear();
    if (problem.exact_solutions.size() < problem.unknowns.size())
      result.reference = report;
    for (const auto &entry : problem.quantities)
      result.quantities.push_back(entry.first);
    result.is_eigenproblem = problem.spectrum.has_value();
  }

  void add_spectral() {
    if (report.splitting_rank > 0)
      return add_sizes();
    // Patches choose their own number and size, so it is the tolerance that falls.
    for (double tolerance = 1e-2;
         tolerance > (result.reference ? 10 : 0.5) * options.spectral.tolerance; tolerance /= 100) {
      announce(fmt::format("spectral, to {:.0e}", tolerance));
      const Trial<Scalar> trial = spectral_trial({.tolerance = tolerance});
      // A looser tolerance that took no fewer unknowns is no point on the curve.
      while (!result.rows.empty() && result.rows.back().method == "spectral" &&
             result.rows.back().n_unknowns >= trial.n_unknowns)
        result.rows.pop_back();
      add_row("spectral", trial);
    }
  }

  /// Collective.
  void add_finite_elements(Adaptivity adaptivity, unsigned int degree) {
    if (degree > 0 && degree < form.least_degree)
      return;
    FiniteElementOptions settings = options.finite_element;
    settings.degree = degree;
    settings.refinements = 1;
    settings.adaptivity = adaptivity;
    settings.estimate_error = false;
    if (timed.time)
      return adaptivity == Adaptivity::none ? add_runs(settings) : void();
    const bool is_uniform = adaptivity == Adaptivity::none;
    const std::string method =
        adaptivity == Adaptivity::hp
            ? "hp adaptive"
            : fmt::format("FE_Q({}){}", degree, is_uniform ? "" : " adaptive");
    const auto meshes = make_mesh_sequence<Scalar>(form, settings);
    const auto fits = [&] {
      return std::cmp_less_equal(meshes->n_dofs(), options.maximum_unknowns);
    };
    std::optional<Stage<Scalar>> stage;
    double least_for_row = 0;
    double before = 0;
    for (int level = 1, n_failures = 0; n_failures < most_failures && fits(); ++level) {
      const auto n_unknowns = static_cast<std::size_t>(meshes->n_dofs());
      together(communicator, [&] { announce(fmt::format("{}, {} unknowns", method, n_unknowns)); });
      stage = meshes->solve(stage ? &*stage : nullptr);
      const double total = collective_max(communicator, meshes->seconds);
      const double last = collective_max(communicator, meshes->seconds - before);
      // A mesh that is sure to have too many unknowns may not even fit in memory.
      const bool may_refine =
          (n_unknowns << (model.domain.dimension - 1)) <= options.maximum_unknowns;
      const bool has_next = is_uniform || stage->failure
                                ? may_refine && (meshes->refine_all(), true)
                                : meshes->adapt(*stage);
      before = meshes->seconds;
      const bool is_large_enough = n_unknowns > unknowns_for_eigenvalue * wanted.eigenvalues.size();
      n_failures = stage->failure && is_large_enough ? n_failures + 1 : 0;
      if (stage->failure || (static_cast<double>(n_unknowns) < least_for_row && has_next && fits()))
        continue;
      least_for_row = static_cast<double>(n_unknowns) *
                      (is_uniform ? 1 : (adaptivity == Adaptivity::h ? h_growth : hp_growth));
      together(communicator, [&] {
        Trial<Scalar> trial = read(*stage);
        trial.n_unknowns = n_unknowns;
        trial.seconds = is_uniform && model.is_linear ? last : total;
        trial.last_seconds = last;
        trial.fineness =
            is_uniform ? std::ldexp(1., level) : std::pow(n_unknowns, 1. / model.domain.dimension);
        add_row(method, trial);
      });
      if (is_at_floor() || !has_next)
        return;
    }
  }

  Comparison result;

private:
  void announce(const std::string &step) const {
    if (options.spectral.progress)
      options.spectral.progress(step);
  }

  bool is_at_floor() const {
    return collective_max(communicator, result.rows.back().relative_error) <=
           std::max(finest_error, result.reference ? report.error_estimate : 0);
  }

  /// On uniform meshes, whose steps follow their size.
  void add_runs(FiniteElementOptions settings) {
    const std::string method = fmt::format("FE_Q({})", settings.degree);
    for (const auto most = static_cast<double>(options.maximum_unknowns);; ++settings.refinements) {
      const Answer<Scalar> answer =
          converted<Scalar>(solve_by_elements(timed, settings, options.spectral.progress));
      const Report &own = answer[0].report;
      if (own.resolved) {
        Trial<Scalar> trial = trial_of(answer, model.domain.dimension);
        trial.fineness = std::ldexp(1., static_cast<int>(settings.refinements));
        together(communicator, [&] { add_row(method, trial); });
      }
      const double next = std::ldexp(static_cast<double>(own.n_dofs), model.domain.dimension);
      if ((own.resolved ? is_at_floor() : settings.refinements >= most_failures) ||
          settings.refinements == deepest_run || next > most ||
          next * static_cast<double>(own.run.value().n_steps) > steps_on_largest_mesh * most)
        return;
    }
  }

  Trial<Scalar> spectral_trial(const SpectralOptions &settings) const {
    double best = infinity;
    for (int run = 1;; ++run) {
      Trial<Scalar> trial =
          trial_of(converted<Scalar>(solve_any(timed, settings)), model.domain.dimension);
      trial.seconds = trial.last_seconds = best = std::min(best, trial.seconds);
      if (best >= short_time || run == most_timed_runs)
        return trial;
    }
  }

  void add_sizes() {
    SpectralOptions fixed{.algorithm = options.spectral.algorithm};
    const std::size_t largest = std::ranges::max(report.size);
    for (std::size_t n = first_size;;
         n = static_cast<std::size_t>(std::ceil(static_cast<double>(n) * size_growth))) {
      // Against a spectral reference, the last size would only be compared with itself.
      if (n >= largest && result.reference && n > first_size)
        return;
      fixed.size = {std::min(n, report.size.front()),
                    std::min(n, report.size.at(report.size.size() > 1 ? 1 : 0))};
      fixed.third_size = std::min(n, report.size.back());
      announce(fmt::format("spectral, size {}", n));
      try {
        Trial<Scalar> trial = spectral_trial(fixed);
        trial.fineness = static_cast<double>(std::min(n, largest));
        add_row("spectral", trial);
      } catch (const SingularError &) { // One small size may be resonant by chance; it gets no row.
      }
      if (n >= largest)
        return;
    }
  }

  Trial<Scalar> read(Stage<Scalar> stage) const {
    stage.fields[0] = anchored(model, stage.mesh, stage.fields[0]);
    Trial<Scalar> trial{stage.fields[0], stage.eigenvalues, {}, 0, 0, 0, 0};
    Report own;
    if (result.is_eigenproblem)
      own.eigenvalue = stage.eigenvalues[0];
    for (std::size_t k = 0; const Measurement &quantity : measure_quantities(model, stage, 0, own))
      if (const std::string &name = result.quantities[k++]; quantity.fault.empty())
        trial.quantities[name] = quantity.value;
    return trial;
  }

  FieldErrors errors_of(const Trial<Scalar> &trial) const {
    if (!result.is_eigenproblem)
      return reference.errors_of(*trial.field);
    FieldErrors errors;
    for (std::size_t k = 0; k < wanted.eigenvalues.size(); ++k) {
      const Complex own = k < trial.eigenvalues.size() ? trial.eigenvalues[k] : 0;
      const double gap = std::abs(own - wanted.eigenvalues[k]);
      errors.l2 = errors.h1 = errors.max = std::max(errors.max, gap);
      if (gap > report.eigenvalue_error)
        errors.relative =
            std::max(errors.relative, gap / yardstick(wanted.eigenvalues[k], wanted.eigenvalues));
    }
    return errors;
  }

  void add_row(const std::string &method, const Trial<Scalar> &trial) {
    const FieldErrors found = errors_of(trial);
    const ErrorNorms errors{found.l2, found.h1, found.max};
    ComparisonRow row{method, trial.n_unknowns, trial.seconds,     errors,
                      {},     found.relative,   trial.last_seconds};
    for (const std::string &name : result.quantities)
      row.quantity_errors.push_back(
          trial.quantities.contains(name) && wanted.quantities.contains(name)
              ? std::abs(trial.quantities.at(name) - wanted.quantities.at(name))
              : std::numeric_limits<double>::quiet_NaN());
    finenesses.resize(result.rows.size());
    if (!result.rows.empty() && result.rows.back().method == method && errors.l2 > 0 &&
        result.rows.back().errors.l2 > 0 && trial.fineness > finenesses.back()) {
      const auto rate = [&](double ErrorNorms::*norm) {
        return std::log(result.rows.back().errors.*norm / errors.*norm) /
               std::log(trial.fineness / finenesses.back());
      };
      row.rates = {rate(&ErrorNorms::l2), rate(&ErrorNorms::h1), rate(&ErrorNorms::max)};
    }
    finenesses.push_back(trial.fineness);
    result.rows.push_back(row);
  }

  /// Without its exact solution: measuring the error counts for neither method's time.
  ProblemData timed;
  const ComparisonOptions &options;
  MPI_Comm communicator;
  /// Of the spectral solution.
  Report report;
  Trial<Scalar> wanted;
  Model model;
  ElementForm form;
  Reference<Scalar> reference;
  /// By row.
  std::vector<double> finenesses;
};

template <typename Scalar>
Comparison compare_with(const ProblemData &problem, const Answer<Scalar> &spectral,
                        const ComparisonOptions &options) {
  MPI_Comm communicator = processes_of(options.finite_element);
  std::optional<Comparer<Scalar>> comparer;
  together(communicator, [&] {
    if (!spectral[0].report.resolved && problem.exact_solutions.size() < problem.unknowns.size())
      throw_unresolved(make_solution(spectral[0], problem));
    comparer.emplace(problem, spectral, options);
  });
  for (const Adaptivity adaptivity : options.adaptivity)
    for (const unsigned int degree : adaptivity == Adaptivity::none ? options.degrees
                                     : adaptivity == Adaptivity::h  ? options.adaptive_degrees
                                                                    : std::vector{first_hp_degree})
      comparer->add_finite_elements(adaptivity, degree);
  together(communicator, [&] { comparer->add_spectral(); });
  return comparer->result;
}

} // namespace

Comparison compare(const Problem &problem, const ComparisonOptions &options) {
  return translating([&] {
    ProblemData data = problem.data();
    AnyAnswer spectral;
    together(processes_of(options.finite_element), [&] {
      // What the finite elements refuse is refused before any solve.
      check(data);
      if (const auto plane =
              data.dimension() == 2 && !data.time ? PlaneForm::of(data) : std::nullopt)
        data = plane->run;
      if (is_complex_problem(data) && !data.spectrum &&
          (data.time || has_no_complex_derivative(data)))
        data = in_real_parts(data);
      data.output_times.clear();
      const Model model = model_on_cells(with_quantities_read(data), is_complex_problem(data));
      const ElementForm form(model);
      spectral = solve_any(data, options.spectral);
    });
    return std::visit([&](const auto &answer) { return compare_with(data, answer, options); },
                      spectral);
  });
}

std::vector<FastestRows> Comparison::fastest() const {
  std::vector<FastestRows> all;
  for (int digits = 2; digits < std::numeric_limits<double>::digits10 - 1; digits += 2) {
    FastestRows own{std::pow(10., -digits), {}, {}};
    for (std::size_t k = 0; k < rows.size(); ++k)
      if (auto &best = rows[k].method == "spectral" ? own.spectral : own.finite_element;
          rows[k].relative_error <= own.accuracy &&
          (!best || rows[k].seconds < rows[*best].seconds))
        best = k;
    if ((own.spectral || own.finite_element) &&
        (!reference || reference->error_estimate < own.accuracy))
      all.push_back(own);
  }
  return all;
}

} // namespace ultradeal
