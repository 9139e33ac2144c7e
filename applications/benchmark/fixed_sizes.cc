#include "fixed_sizes.h"

#include "expression/node.h"
#include "measurement.h"
#include "solver/solve.h"
#include "solver/true_error.h"

#include <fmt/format.h>

#include <iostream>

namespace ultradeal::benchmark {
namespace {

const Expression x = internal::variable(0);
const Expression y = internal::variable(1);

struct Operator {
  std::string name;
  /// Half the order in each variable.
  int n_conditions;
  Expression (*apply)(const Expression &);
};

const Operator separable{"u_xxyy", 1,
                         [](const Expression &e) { return diff(diff(e, x, 2), y, 2); }};
const Operator poisson{"Poisson", 1, [](const Expression &e) { return lap(e); }};
const Operator helmholtz{"Helmholtz", 1, [](const Expression &e) { return lap(e) + 250000 * e; }};
const Operator drift{"drift", 1, [](const Expression &e) {
                       return lap(e) + 10 * diff(e, x) + (5 + y) * diff(e, y);
                     }};
const Operator biharmonic{"biharmonic", 2, [](const Expression &e) { return lap(lap(e)); }};
const Operator variable_helmholtz{"variable Helmholtz", 1, [](const Expression &e) {
                                    return lap(e) +
                                           (x * x + pow(y + 1, 2)) * pow(sin(x * (y + 1)), 2) * e;
                                  }};

struct Case {
  Operator op;
  std::size_t n;
  /// The solution is this times a polynomial that meets the conditions.
  Expression wave;
  Algorithm algorithm = Algorithm::automatic;

  Expression exact() const { return wave * pow((1 - x * x) * (1 - y * y), op.n_conditions); }

  Problem problem() const {
    Problem result(Rectangle{-1, 1, -1, 1});
    const Expression u = result.add_unknown("u");
    result.add_equation(op.apply(u) == op.apply(exact()));
    result.add_condition(Edge::all, u == 0);
    if (op.n_conditions == 2)
      result.add_condition(Edge::all, normal_derivative(u) == 0);
    return result;
  }
};

/// It has high numerical rank. Without a phase it is odd in x, which halves the matrix products of
/// a symmetric operator.
Expression wave(double frequency, double phase = 0) {
  return sin(frequency * x * y + 3 * x + phase);
}

const std::vector<Case> &large_cases() {

  static const std::vector<Case> cases{
      {poisson, 1025, wave(600)},   {helmholtz, 1025, wave(600)},
      {drift, 1025, wave(600)},     {variable_helmholtz, 513, wave(300)},
      {biharmonic, 257, wave(120)}, {poisson, 4097, wave(3000)}};
  return cases;
}

struct Measured {
  Report report;
  double seconds = 0, bytes = 0;
};

Measured measure(const Case &chosen) {
  Problem problem = chosen.problem();
  Measured result;
  internal::Solved<double> solved;
  result.bytes = peak_memory([&] {
    result.seconds = best_time([&] {
      solved = {};
      solved = internal::solve<double>(
          problem.data(), {.size = {chosen.n, chosen.n}, .algorithm = chosen.algorithm});
    });
  });
  problem.set_exact_solution(internal::unknown(0), chosen.exact());
  result.report = solved.report;
  result.report.error = internal::true_error(problem.data(), *solved.field);
  return result;
}

void print_cases(const std::vector<Case> &cases) {
  constexpr auto columns = "{:<20}{:>5}{:>7}  {:<14}{:>6}{:>10}{:>9}{:>7}{:>10}{:>10}\n";
  std::cout << fmt::format(columns, "problem", "rank", "n", "algorithm", "steps", "seconds", "G",
                           "MB", "error", "estimate");
  for (const Case &chosen : cases) {
    const auto [report, seconds, bytes] = measure(chosen);
    const auto if_any = [](auto number) { return number > 0 ? fmt::to_string(number) : "-"; };
    std::cout << fmt::format(columns, chosen.op.name, report.splitting_rank, chosen.n,
                             report.algorithm, if_any(report.n_iterations),
                             fmt::format("{:.4f}", seconds),
                             fmt::format("{:.1f}", seconds / product_time(chosen.n)),
                             fmt::format("{:.0f}", bytes / 1e6),
                             fmt::format("{:.1e}", report.error.value()),
                             fmt::format("{:.1e}", report.error_estimate))
              << std::flush;
  }
}

} // namespace

void solves() {
  print_cases(large_cases());
  std::cout << "With a solution that has no symmetry:\n";
  print_cases({{poisson, 1025, wave(600, 1)}, {poisson, 4097, wave(3000, 1)}});
}

void further() {
  const auto on = [](Problem problem, double wave_number, bool absorbs, double amplitude) {
    const Expression u = problem.add_unknown("u");
    problem.add_equation(lap(u) + wave_number * wave_number * u ==
                         amplitude * wave(wave_number + 1, 1));
    problem.add_condition(
        Edge::all, absorbs ? normal_derivative(u) == std::complex(0., wave_number) * u : u == 0);
    return problem;
  };
  const Problem square(Rectangle{-1, 1, -1, 1});
  const Problem l_shape = Problem::on_union({{0, 2, 0, 1}, {0, 1, 1, 2}});
  std::cout << fmt::format("{:<18}{:<10}{:>8}{:>9}{:>7}\n", "problem", "algorithm", "first",
                           "further", "ratio");
  for (const auto &[name, domain, wave_number, absorbs] :
       {std::tuple("a cavity", &square, 100., false),
        {"absorbing walls", &square, 100., true},
        {"Poisson on the L", &l_shape, 0., false}}) {
    SpectralOptions options{.tolerance = 1e-10, .kept_factors = KeptFactors()};
    const Report report =
        internal::solve<internal::Complex>(on(*domain, wave_number, absorbs, 1).data(), options)
            .report;
    const Problem problem = on(*domain, wave_number, absorbs, 3);
    const auto solve = [&] { internal::solve_any(problem.data(), options); };
    const double reused = best_time(solve);
    options.kept_factors.reset();
    const double first = best_time(solve);
    std::cout << fmt::format("{:<18}{:<10}{:>8.3f}{:>9.3f}{:>7.2f}\n", name, report.algorithm,
                             first, reused, reused / first);
  }
}

void routes() {
  std::vector<Case> cases;
  for (const Algorithm algorithm :
       {Algorithm::diagonal, Algorithm::adi, Algorithm::schur, Algorithm::qz})
    cases.push_back({poisson, 1025, wave(600), algorithm});
  for (const Algorithm algorithm : {Algorithm::gmres, Algorithm::block_banded})
    cases.push_back({biharmonic, 257, wave(120), algorithm});
  print_cases(cases);
}

void growth() {
  std::vector<Case> cases;
  for (const Operator &op : {separable, poisson, biharmonic, variable_helmholtz})
    for (const std::size_t n : {65, 129, 257, 513, 1025, 2049})
      cases.push_back({op, n, wave(0.3 * static_cast<double>(n))});
  print_cases(cases);
}

void threads() {
  std::cout << fmt::format("{:<20}{:>6}{:>10}{:>10}{:>8}\n", "problem", "n", "1 thread",
                           "2 threads", "ratio");
  for (const Case &chosen : large_cases()) {
    use_threads(2);
    const double shared = measure(chosen).seconds;
    use_threads(1);
    const double alone = measure(chosen).seconds;
    std::cout << fmt::format("{:<20}{:>6}{:>10.3f}{:>10.3f}{:>8.2f}", chosen.op.name, chosen.n,
                             alone, shared, alone / shared)
              << std::endl;
  }
}

void scale() {
  for (const unsigned int count : {2, 1}) {
    use_threads(count);
    std::cout << fmt::format(
        "Threads: {}. The solution has rank 1; full rank, and is odd in x; full rank.\n", count);
    print_cases({{poisson, 10001, sin(6500 * x + 1) * sin(6500 * y + 2)},
                 {poisson, 10001, wave(6500)},
                 {poisson, 10001, wave(6500, 1)}});
  }
}

void ordinary() {
  Problem problem(Interval{-1, 1});
  const Expression u = problem.add_unknown("u");
  problem.add_equation(1e-7 * diff(u, x, 2) + x * diff(u, x) + sin(x) * u == 0);
  problem.add_condition(Edge::all, u == 1);
  for (const std::size_t n : {32769, 131073, 524289}) {
    double seconds = 0;
    const double bytes = peak_memory([&] {
      seconds = best_time([&] { internal::solve<double>(problem.data(), {.size = {n, 0}}); });
    });
    const auto count = static_cast<double>(n);
    std::cout << fmt::format(
        "n = {:>6}: {:.3f} s; {:.1f} microseconds and {:.0f} bytes a coefficient\n", n, seconds,
        1e6 * seconds / count, bytes / count);
  }
}

} // namespace ultradeal::benchmark
