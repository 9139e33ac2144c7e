#include <ultradeal/comparison.h>

#include "dealii/finite_elements/rectangle_solver.h"
#include "dealii/host/collective.h"
#include "dealii/reference_solution.h"
#include "dealii/solution_data.h"
#include "dealii/translation.h"

#include <bit>
#include <chrono>

namespace ultradeal {

namespace {

using namespace internal;

/// Finite elements stop at this relative error, where their rounding error begins.
constexpr double finest_error = 1e-11;

/// The first spectral size, and the factor between sizes.
constexpr std::size_t first_size = 9;
constexpr double size_growth = 1.2;

/// A time this short is measured again, since the first run also pays for cold caches.
constexpr double short_time = 0.05;
constexpr int most_timed_runs = 4;

/// By Gauss's rule on the cells of a mesh.
ErrorNorms norms_of(const Expression &error, const ProblemData &problem,
                    const NodalFunction &mesh) {
  const auto [points, weights] = mesh.quadrature(mesh.degree + 3);
  const WithGradient function(error, problem);
  std::array<double, 3> squares{};
  double largest = 0;
  for (const int k : {0, 1, 2}) {
    const Matrix<double> values =
        mesh.masked(function.parts[k].unchecked().values<double>(points), points);
    squares[k] = weights[0].dot(values.cwiseAbs2().lazyProduct(weights[1]));
    largest = k == 0 ? max_norm(values) : largest;
  }
  return {std::sqrt(squares[0]), std::sqrt(squares[0] + squares[1] + squares[2]), largest};
}

/// A result, and the shortest time that it took on the slowest of the processes.
template <typename Solve>
auto time_of(MPI_Comm communicator, const Solve &solve) {
  double best = infinity;
  for (int run = 1;; ++run) {
    const auto start = std::chrono::steady_clock::now();
    auto result = solve();
    const std::chrono::duration<double> own = std::chrono::steady_clock::now() - start;
    best = std::min(best, collective_max(communicator, own.count()));
    if (best >= short_time || run == most_timed_runs)
      return std::pair(std::move(result), best);
  }
}

class Comparer {
public:
  Comparer(const Problem &problem, const ComparisonOptions &options)
      : problem(problem.data()), timed(this->problem), options(options), form(this->problem) {
    timed.exact_solutions.clear();
    form.add_edge_conditions();
    const bool has_exact = !this->problem.exact_solutions.empty();
    SpectralOptions adaptive = options.spectral;
    adaptive.accept_unresolved = has_exact;
    const Solution<double> spectral = SpectralSolver<double>(adaptive).solve(problem);
    sizes = spectral.report().size;
    is_on_patches = spectral.report().algorithm == "patches";
    scale = spectral.max_norm();
    reference =
        has_exact ? real_exact_solution(this->problem) : field_expression(spectral.data().field);
    if (!has_exact)
      result.reference = spectral.report();
  }

  /// Patches choose their own number and size, so it is the tolerance that falls.
  void add_patches() {
    const NodalFunction mesh(form.regions, mesh_lines(form.regions, 6), 1);
    for (double tolerance = 1e-2;
         tolerance > (result.reference ? 10 : 0.5) * options.spectral.tolerance; tolerance /= 100) {
      announce(fmt::format("spectral, to {:.0e}", tolerance));
      const Solved<double> solved =
          solve<double>(timed, {.tolerance = tolerance, .algorithm = Algorithm::patches});
      std::size_t n_unknowns = 0;
      for (const Series<double> &series : solved.field->all())
        n_unknowns += series.coefficients.size();
      // A looser tolerance that took no fewer unknowns is no point on the curve.
      while (!result.rows.empty() && result.rows.back().method == "spectral" &&
             result.rows.back().n_unknowns >= n_unknowns)
        result.rows.pop_back();
      add_row("spectral", n_unknowns, solved.report.seconds, std::sqrt(n_unknowns),
              norms_of(field_expression(solved.field) - reference, problem, mesh));
    }
  }

  void add_spectral() {
    if (is_on_patches)
      return add_patches();
    SpectralOptions fixed{.algorithm = options.spectral.algorithm};
    const std::size_t largest = std::max(sizes[0], sizes[1]);
    for (std::size_t n = first_size;;
         n = static_cast<std::size_t>(std::ceil(static_cast<double>(n) * size_growth))) {
      // Against a spectral reference, the last size would only be compared with itself.
      if (n >= largest && result.reference && n > first_size)
        return;
      fixed.size = {std::min(n, sizes[0]), std::min(n, sizes[1])};
      announce(fmt::format("spectral, {} x {}", fixed.size[0], fixed.size[1]));
      try {
        const auto [solved, seconds] =
            time_of(MPI_COMM_SELF, [&] { return solve<double>(timed, fixed); });
        const NodalFunction mesh(
            problem.rectangles,
            mesh_lines(problem.rectangles, std::min<unsigned int>(7, std::bit_width(largest / 2))),
            1);
        add_row("spectral", fixed.size[0] * fixed.size[1], seconds,
                static_cast<double>(std::min(n, largest)),
                norms_of(field_expression(solved.field) - reference, problem, mesh));
      } catch (const SingularError &) { // One small size may be resonant by chance; it gets no row.
      }
      if (n >= largest)
        return;
    }
  }

  void add_finite_elements(unsigned int degree) {
    FiniteElementOptions settings = options.finite_element;
    settings.degree = degree;
    MPI_Comm communicator = processes_of(settings);
    const double floor =
        scale *
        std::max(finest_error, result.reference ? 10 * result.reference->error_estimate : 0);
    for (settings.refinements = 1;; ++settings.refinements) {
      const std::size_t n_unknowns =
          NodalFunction(form.regions, mesh_lines(form.regions, settings.refinements), degree)
              .count_nodes();
      if (n_unknowns > options.maximum_unknowns)
        return;
      const std::string method = fmt::format("FE_Q({})", degree);
      collectively(communicator,
                   [&] { announce(fmt::format("{}, {} unknowns", method, n_unknowns)); });
      const auto timed_solution =
          time_of(communicator, [&] { return solve_on_rectangle(form, settings); });
      collectively(communicator, [&] {
        const auto &function = timed_solution.first.function;
        add_row(method, n_unknowns, timed_solution.second,
                std::ldexp(1., static_cast<int>(settings.refinements)),
                norms_of(opaque(function) - reference, problem, *function));
      });
      if (collective_max(communicator, result.rows.back().errors.max - floor) <= 0)
        return;
    }
  }

  Comparison result;

private:
  void announce(const std::string &step) const {
    if (options.spectral.progress)
      options.spectral.progress(step);
  }

  void add_row(const std::string &method, std::size_t n_unknowns, double seconds, double fineness,
               const ErrorNorms &errors) {
    ComparisonRow row{method, n_unknowns, seconds, errors, {}};
    if (!result.rows.empty() && result.rows.back().method == method && errors.l2 > 0 &&
        result.rows.back().errors.l2 > 0) {
      const auto rate = [&](double ErrorNorms::*norm) {
        return std::log(result.rows.back().errors.*norm / errors.*norm) /
               std::log(fineness / last_fineness);
      };
      row.rates = {rate(&ErrorNorms::l2), rate(&ErrorNorms::h1), rate(&ErrorNorms::max)};
    }
    last_fineness = fineness;
    result.rows.push_back(row);
  }

  const ProblemData &problem;
  /// Without its exact solution: measuring the error counts for neither method's time.
  ProblemData timed;
  const ComparisonOptions &options;
  ScalarForm form;
  Expression reference;
  std::vector<std::size_t> sizes;
  bool is_on_patches = false;
  double scale = 0, last_fineness = 0;
};

} // namespace

Comparison compare(const Problem &problem, const ComparisonOptions &options) {
  return translating([&] {
    MPI_Comm communicator = processes_of(options.finite_element);
    std::optional<Comparer> comparer;
    collectively(communicator, [&] { comparer.emplace(problem, options); });
    for (const unsigned int degree : options.degrees)
      comparer->add_finite_elements(degree);
    collectively(communicator, [&] { comparer->add_spectral(); });
    return comparer->result;
  });
}

} // namespace ultradeal
