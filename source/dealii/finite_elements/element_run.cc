#include "dealii/finite_elements/element_run.h"

#include "algebra/lapack.h"
#include "algebra/machine.h"
#include "chebyshev/transform.h"
#include "dealii/finite_elements/ida.h"
#include "dealii/finite_elements/mesh_sequence.h"
#include "dealii/host/collective.h"
#include "expression/pull_back.h"
#include "iteration/scales.h"
#include "problem/initial_values.h"

#include <fmt/format.h>

namespace ultradeal::internal {

namespace {

/// A polynomial with so many terms holds so many steps far more accurately than they were taken.
constexpr Index terms_of_window = 9;
constexpr double steps_in_window = 10;

/// Shares of the time between two breakpoints: the steps that make a start consistent, and the
/// longest step.
constexpr double settling_share = 1e-7;
constexpr double longest_step_share = 0.02;
constexpr int most_settling_iterations = 20;

/// An entry that the others determine has this share of their weight, which leaves it out of the
/// error.
constexpr double negligible_weight = 1e-30;

/// The equations as a system of the first order: the unknowns, then their derivatives in time below
/// the highest. It refers to its arguments.
class FirstOrderSystem final : public ImplicitSystem {
public:
  FirstOrderSystem(const Model &model, ElementSystem<double> &system, double tolerance)
      : n(std::ssize(system.owners)), order(std::max(1U, model.time_order())),
        largest(Vector<double>::Zero(model.n_unknowns())), model(model), system(system),
        tolerance(tolerance) {}

  Vector<double> residual(double time, const Vector<double> &y,
                          const Vector<double> &rate) override {
    set_time(time);
    Vector<double> rows(y.size());
    rows << rate.head(y.size() - n) - y.tail(y.size() - n),
        system.evaluate(Quantity::value, stacked(y, rate), 0);
    return rows;
  }

  bool linearise(double time, const Vector<double> &y, const Vector<double> &rate,
                 double given) override {
    set_time(time);
    system.set_shift(shift = given);
    return (system.term_sizes.size() > 0 || system.prepare(stacked(y, rate), 0)) &&
           system.linearise(stacked(y, rate), 0);
  }

  /// The first equations give each derivative as a multiple of the unknowns, less an offset.
  Vector<double> solve(const Vector<double> &right_side) override {
    Matrix<double> offsets = Matrix<double>::Zero(n, order + 1);
    for (Index k = 1; k < order; ++k)
      offsets.col(k) = shift * offsets.col(k - 1) + right_side.segment((k - 1) * n, n);
    offsets.col(order) = shift * offsets.col(order - 1);
    const Vector<double> change = system.solve(
        order > 1 ? (right_side.tail(n) + system.apply_to_rates(offsets.reshaped())).eval()
                  : right_side,
        0);
    for (Index k = 0; k < order; ++k)
      offsets.col(k) = std::pow(shift, k) * change - offsets.col(k);
    return offsets.leftCols(order).reshaped();
  }

  /// A wave's velocity is left out: beside a moving boundary it has the error of two differences.
  Vector<double> weights(const Vector<double> &y) override {
    include(y);
    const Vector<double> sizes = scales();
    return Vector<double>::NullaryExpr(y.size(), [&](Index i) {
      const unsigned int owner = system.owners[i % n];
      const bool is_free =
          i < n && model.components[owner].time_order > 0 && !system.constraints.is_constrained(i);
      return (is_free ? 1 : negligible_weight) / tolerance /
             (sizes[owner] > 1e-100 ? sizes[owner] : 1);
    });
  }

  void include(const Vector<double> &y) {
    for (Index i = 0; i < n; ++i)
      largest[system.owners[i]] = std::max(largest[system.owners[i]], std::abs(y[i]));
  }

  Vector<double> scales() const {
    return system.term_sizes.size() > 0 ? judging_sizes(system.term_sizes, largest) : largest;
  }

  /// With the values that the conditions have just after a time.
  void constrain(double time, Vector<double> &y) {
    set_time(time + 8 * epsilon * std::abs(time));
    system.constraints.distribute(y, true);
  }

  /// A step of the backward Euler method, which needs no consistent start. Returns the rate, which
  /// is empty if Newton's method fails.
  Vector<double> settle(double time, double length, Vector<double> &y) {
    set_time(time);
    Vector<double> change = Vector<double>::Zero(y.size());
    if (model.is_linear)
      system.evaluate(Quantity::finite_value, stacked(y, change), 0);
    for (int count = 0; count < most_settling_iterations &&
                        linearise(time, y + change, change / length, 1 / length);
         ++count) {
      const Vector<double> correction = solve(residual(time, y + change, change / length));
      if (!(change -= correction).allFinite())
        break;
      if (model.is_linear || max_norm(correction) <= tolerance * max_norm(y + change)) {
        y += change;
        return change / length;
      }
    }
    return {};
  }

  const Index n, order;
  /// By unknown: the largest magnitude so far.
  Vector<double> largest;
  /// Data that jump at this time are read just before it.
  double stop = infinity;

private:
  void set_time(double time) {
    time = std::min(time, stop - 8 * epsilon * std::abs(stop));
    if (std::exchange(present, time) != time)
      system.set_time(time);
  }

  Vector<double> stacked(const Vector<double> &y, const Vector<double> &rate) const {
    Vector<double> all(y.size() + n);
    all << y, rate.tail(n);
    return all;
  }

  const Model &model;
  ElementSystem<double> &system;
  double tolerance, shift = 0, present = infinity;
};

class ElementStepper {
public:
  ElementStepper(const Model &model, DiscreteElements<double> &discrete, double tolerance,
                 const FiniteElementOptions &options, const Progress &progress)
      : schedule(model), outcome{{}, {}, RunEnding::finished, Estimate(model.domain)}, model(model),
        discrete(discrete), options(options), progress(progress),
        equations(model, discrete.system, tolerance),
        mesh(std::make_shared<const Mesh>(discrete.mesh())), y(equations.n * equations.order) {
    together(processes_of(options), [&] {
      for (Index order = 0;
           const std::vector<Expression> &values : initial_values_of(model.problem)) {
        std::vector<SampledFunction> functions;
        functions.reserve(values.size());
        for (const Expression &value : values)
          functions.emplace_back(model.domain.is_mapped() ? with_steps_inside(value) : value,
                                 model.problem, "the initial value");
        y.segment(order++ * equations.n, equations.n) = blaming("Problem/Conditions/Initial", [&] {
          return discrete.interpolate([&](unsigned int k, const Lattice &lattice) {
            return functions[k].values_on<double>(lattice);
          });
        });
      }
    });
    layout = Layout::of(discrete.field(y));
    equations.include(y);
    keep({schedule.breakpoints()[0], schedule.breakpoints()[0]}, y.head(equations.n));
  }

  /// Between two breakpoints. Returns false if the run has ended short of the second.
  bool cross(const Range &segment) {
    equations.stop = segment.high;
    const double settling =
        std::max(2 * settling_share * segment.half_width(), 1e3 * epsilon * std::abs(segment.low));
    equations.constrain(segment.low, y);
    Vector<double> rate = equations.settle(segment.low + settling, settling, y);
    if (rate.size() > 0)
      rate = equations.settle(segment.low + 2 * settling, settling, y);
    if (rate.size() == 0)
      return end_with(RunEnding::failed);
    // A pressure has no rate that a step so short could show.
    for (Index i = 0; i < rate.size(); ++i)
      rate[i] *= model.components[discrete.system.owners[i % equations.n]].time_order > 0 ? 1 : 0;
    keep({segment.low, segment.low + 2 * settling}, settled_terms(rate, settling));

    Ida ida(equations, time(), segment.high, y, rate, settling);
    const std::size_t n_earlier = outcome.n_steps;
    for (double step = settling; time() < segment.high; step = ida.step_length()) {
      const double left = segment.high - time();
      const bool has_advanced = advance(
          ida, 1.2 * steps_in_window * step > left ? segment.high : time() + steps_in_window * step,
          2 * longest_step_share * segment.half_width());
      outcome.n_steps = n_earlier + ida.n_steps();
      if (!has_advanced)
        return end_with(RunEnding::stalled);
      if (collective_max(processes_of(options),
                         options.is_interrupted && options.is_interrupted() ? 1 : 0) > 0)
        return end_with(RunEnding::interrupted);
      if (bytes > std::min(1e9 * options.maximum_memory, memory_share * memory_limit()))
        return end_with(RunEnding::memory);
      if (progress)
        progress(fmt::format("finite elements, {} unknowns, t = {:.6g} of {:.6g}", equations.n,
                             model.problem.stated_time(time()),
                             model.problem.stated_time(schedule.breakpoints().back())));
    }
    return true;
  }

  const Schedule schedule;
  RunOutcome outcome;

private:
  double time() const { return outcome.evolution.time().high; }

  /// The polynomial that has the present state and its rate at the end of a short window.
  Matrix<double> settled_terms(const Vector<double> &rate, double half_width) const {
    const Index n = equations.n;
    Matrix<double> terms = Matrix<double>::Zero(n, equations.order + 1);
    terms.col(1) = half_width * (equations.order > 1 ? y.tail(n) : rate.head(n));
    if (equations.order > 1) {
      terms.col(2) = half_width * half_width / 4 * rate.tail(n);
      terms.col(1) -= 4 * terms.col(2);
    }
    terms.col(0) = y.head(n) - terms.rowwise().sum();
    return terms;
  }

  bool end_with(RunEnding ending) {
    outcome.ending = ending;
    const Range &run = model.problem.time.value();
    outcome.projected_bytes = bytes * (run.high - run.low) / (time() - run.low);
    return false;
  }

  bool advance(Ida &ida, double end, double longest) {
    const Range window{time(), end};
    if (window.half_width() < 1e3 * epsilon * std::abs(end))
      return false;
    longest = std::min(longest, schedule.narrowest_between({window.low, window.high + longest}));
    const Vector<double> times = chebyshev_points(terms_of_window, window).reverse();
    Matrix<double> values = y.head(equations.n).replicate(1, times.size());
    for (Index k = 1; k < times.size(); ++k) {
      if ((y = ida.advance_to(k + 1 == times.size() ? end : times[k], longest)).size() == 0)
        return false;
      values.col(k) = y.head(equations.n);
    }
    keep(window, product(values, Form::plain, to_terms, Form::transposed));
    return true;
  }

  void keep(const Range &window, const Matrix<double> &terms) {
    Slab &slab = outcome.evolution.slabs.emplace_back(
        Slab{window, layout, Matrix<double>(layout->length(), terms.cols())});
    for (Index k = 0; k < terms.cols(); ++k)
      slab.coefficients.col(k) = Layout::vector_of(discrete.field(terms.col(k)));
    bytes += sizeof(double) * static_cast<double>(slab.coefficients.size());
    outcome.records.push_back({mesh, equations.largest, equations.scales()});
  }

  const Model &model;
  DiscreteElements<double> &discrete;
  const FiniteElementOptions &options;
  const Progress &progress;
  FirstOrderSystem equations;
  std::shared_ptr<const Mesh> mesh;
  std::shared_ptr<const Layout> layout;
  const Matrix<double> to_terms = solve_dense<double>(
      chebyshev_table(chebyshev_points(terms_of_window).reverse(), terms_of_window),
      Matrix<double>::Identity(terms_of_window, terms_of_window));
  Vector<double> y;
  double bytes = 0;
};

} // namespace

RunOutcome run_on_elements(const Model &model, DiscreteElements<double> &discrete, double tolerance,
                           const FiniteElementOptions &options, const Progress &progress) {
  ElementStepper stepper(model, discrete, tolerance, options, progress);
  const std::vector<double> &breakpoints = stepper.schedule.breakpoints();
  for (std::size_t k = 1;
       k < breakpoints.size() && stepper.cross({breakpoints[k - 1], breakpoints[k]}); ++k) {
  }
  return std::move(stepper.outcome);
}

} // namespace ultradeal::internal
