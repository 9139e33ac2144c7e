#include "stated_problems.h"

#include "dealii/parameters/parameter_file.h"
#include "dealii/parameters/readers.h"
#include "dealii/parameters/text_file.h"
#include "measurement.h"
#include "solver/solve.h"

#include <deal.II/grid/grid_generator.h>
#include <iostream>
#include <ultradeal/mesh.h>

namespace ultradeal::benchmark {
namespace {

using Settings = std::vector<std::string>;

void print_columns() {
  std::cout << fmt::format("{:<22}{:<11}{:>8}{:>10}  {:<16}{:>8}{:>7}{:>10}{:>10}\n", "problem",
                           "size", "patches", "unknowns", "algorithm", "seconds", "MB", "estimate",
                           "error");
}

void print_measured(const std::string &name, const SpectralOptions &options,
                    const std::function<Problem()> &make) {
  Report report;
  internal::Index n_unknowns = 0;
  double seconds = 0;
  const double bytes = peak_memory([&] {
    seconds = best_time([&] {
      report = std::visit(
          [&](const auto &answer) {
            n_unknowns = 0;
            for (const auto &series : answer[0].field->all())
              n_unknowns += series.coefficients.size();
            return answer[0].report;
          },
          internal::solve_any(make().data(), options));
    });
  });

  std::cout << fmt::format("{:<22}{:<11}{:>8}{:>10}  {:<16}{:>8.3f}{:>7.0f}{:>10.1e}{:>10}", name,
                           fmt::format("{}", fmt::join(report.size, "x")), report.n_patches,
                           n_unknowns, report.algorithm, seconds, bytes / 1e6,
                           report.error_estimate,
                           report.error ? fmt::format("{:.1e}", *report.error) : "-")
            << std::endl;
}

/// Solves an example, if one is named, with these settings on top.
void print_stated(const std::string &name, const std::string &example, const Settings &settings) {
  const std::string path = ULTRADEAL_EXAMPLES + example + ".prm";
  const internal::ParameterFile file(
      example.empty() ? "" : internal::read_bytes(path, internal::largest_parameter_file), path,
      settings);
  const Problem problem = internal::read_problem(file.values()).problem;
  print_measured(name, internal::read_solver(file.values()).spectral,
                 [&] { return Problem(problem); });
}

Settings stated(const std::string &domain, const std::string &equation, const std::string &boundary,
                Settings more = {}) {
  more.insert(more.end(), {"Problem/Domain=" + domain, "Problem/Equation=" + equation,
                           "Problem/Conditions/Boundary=" + boundary});
  return more;
}

/// For a scalar problem whose solution and boundary data are g.
Settings solved_by(const std::string &g, Settings more = {}) {
  more.insert(more.end(), {"Problem/Definitions=g = " + g, "Problem/Exact solution=g"});
  return more;
}

Settings in_cube(const std::string &equation, const std::string &boundary, Settings more = {}) {
  more.emplace_back("Problem/Variables=x, y, z");
  return stated("-1, 1, -1, 1, -1, 1", equation, boundary, more);
}

/// A ring of so many cells round it and 32 across, as a program would pass it.
void print_ring(unsigned int n_round) {
  dealii::Triangulation<2> mesh;
  dealii::GridGenerator::hyper_shell(mesh, {}, 1, 2, n_round / 32);
  mesh.refine_global(5);
  print_measured(fmt::format("{} cells", mesh.n_active_cells()), {}, [&] {
    Problem problem = Problem::on_mesh(mesh);
    const auto [x, y] = problem.variables();
    const Expression u = problem.add_unknown("u");
    problem.add_equation(-lap(u) == exp(x) * cos(3 * y));
    problem.add_condition(Edge::all, u == 0);
    return problem;
  });
}

Settings stokes() {
  Settings settings = stated(
      "-1, 1, -1, 1", "lap(u) - p_x = lap(a) - c_x; lap(v) - p_y = lap(b) - c_y; u_x + v_y = 0",
      "u = 0; v = 0");
  settings.insert(settings.end(), {"Problem/Unknowns=u, v, p", "Problem/Exact solution=a; b; c",
                                   "Problem/Definitions=s = (1 - x^2)^2*(1 - y^2)^2*exp(x + y/2); "
                                   "a = s_y; b = -s_x; c = sin(x + 2*y)"});
  return settings;
}

} // namespace

void examples() {
  print_columns();
  for (const char *name :
       {"helmholtz", "turning_point", "high_frequency", "variable_helmholtz", "wave",
        "klein_gordon", "schrodinger_well", "schrodinger_caustic", "biharmonic"})
    print_stated(name, name, {});
}

void coupled() {
  print_columns();
  print_stated("Stokes", "", stokes());

  print_stated("elasticity", "elasticity", {});
  print_stated(
      "Kovasznay", "",
      stated("-0.5, 1, -0.5, 1.5",
             "u*u_x + v*u_y + p_x = lap(u)/40; u*v_x + v*v_y + p_y = lap(v)/40; u_x + v_y = 0",
             "u = a; v = b",
             {"Problem/Unknowns=u, v, p", "Problem/Exact solution=a; b; -exp(2*k*x)/2",
              "Problem/Definitions=k = 20 - sqrt(400 + 4*pi^2); a = 1 - exp(k*x)*cos(2*pi*y); b = "
              "k/(2*pi)*exp(k*x)*sin(2*pi*y)"}));
  for (const std::string heat : {"1", "6.8", "7"})
    print_stated("Bratu, " + heat, "bratu",
                 {"Problem/Definitions=heat = " + heat, "Solver/Tolerance=1e-12"});
  print_stated("Burgers", "",
               stated("-1, 1, 0, 1", "u_y + u*u_x = 0.05*u_xx", "",
                      solved_by("0.5 - 0.5*tanh(5*(x - 0.5*y))",
                                {"Problem/Conditions/Left=u = g", "Problem/Conditions/Right=u = g",
                                 "Problem/Conditions/Bottom=u = g"})));
  print_stated("minimal surface", "",
               stated("-1, 1, -1, 1", "(1 + u_y^2)*u_xx - 2*u_x*u_y*u_xy + (1 + u_x^2)*u_yy = 0",
                      "u = g", solved_by("log(cos(y)/cos(x))")));
  print_stated("radiating edge", "radiating_edge", {});
  print_stated(
      "varying Robin", "",
      stated("-1, 1, -1, 1", "lap(u) = 0", "u = g",
             solved_by("exp(x)*cos(y)", {"Problem/Conditions/Right=u_n + (2 + y)*u = (3 + y)*g"})));
  print_stated("membrane, 8 modes", "",
               stated("0, pi, 0, pi", "-lap(u) = lambda*u", "u = 0", {"Problem/Eigenvalues=8"}));
  print_stated("plate, 1 mode", "plate_modes", {"Problem/Eigenvalues=1"});
  print_stated("cavity, Re = 400", "cavity", {});
}

void runs() {
  print_columns();
  for (const char *name : {"warming_plate", "drum", "merging_vortices"})
    print_stated(name, name, {"Output/Times="});
}

void boxes() {
  print_columns();
  print_stated("varying coefficient", "",
               in_cube("div((2 + sin(x*y + z))*grad(u - g)) = 0", "u = g",
                       solved_by("exp(x)*sin(3*y)*cos(2*x*z)")));
  print_stated("Stokes", "",
               in_cube("lap([u, v, w] - V) = grad(p - x*y*z); u_x + v_y + w_z = 0", "[u, v, w] = V",
                       {"Problem/Unknowns=u, v, w, p",
                        "Problem/Definitions=V = curl([sin(x*y + z), 0, exp(x - y*z)])",
                        "Problem/Exact solution=V; x*y*z"}));
  for (const char *name : {"hot_face", "quantum_dot"})
    print_stated(name, name, {});
}

void continua() {
  print_columns();
  for (const char *name : {"cantilever", "chladni", "mantle_convection"})
    print_stated(name, name, {});
  const auto cavity = [](const std::string &inertia, const std::string &tolerance) {
    return stated("0, 1, 0, 1", inertia + "*dot(grad(U), U) + grad(p) = lap(U); div(U) = 0",
                  "U = 0",
                  {"Problem/Unknowns=u, v, p", "Problem/Definitions=U = [u, v]",
                   "Problem/Conditions/Top=U = [1, 0]", "Solver/Tolerance=" + tolerance});
  };
  print_stated("sliding lid", "", cavity("0", "1e-8"));
  print_stated("the same, Re = 1000", "", cavity("1000", "1e-6"));
}

void meshes() {
  print_columns();
  const auto on_disc = [](const std::string &equation, Settings more = {}) {
    more.insert(more.end(), {"Problem/Mesh=hyper_ball", "Problem/Mesh arguments=0, 0 : 1 : false",
                             "Problem/Equation=" + equation, "Problem/Conditions/Boundary=u = 0"});
    return more;
  };
  print_stated("disc", "", on_disc("-lap(u) = exp(x)*cos(3*y)"));
  print_stated("disc, 6 modes", "", on_disc("-lap(u) = lambda*u", {"Problem/Eigenvalues=6"}));
  print_stated("disc, two materials", "", on_disc("-div(if(x^2 + y^2 < 0.25, 20, 1)*grad(u)) = 1"));
  for (const char *name : {"inclusion", "cylinder"})
    print_stated(name, name, {});
}

/// W. F. Mitchell, A collection of 2D elliptic problems for testing adaptive grid refinement
/// algorithms, Appl. Math. Comput. 220 (2013): those whose lines all run parallel to the axes.
void nist() {
  const std::string unit = "0, 1, 0, 1";
  const std::string square = "-1, 1, -1, 1";
  const std::string l_shape = "-1, 0, -1, 0; -1, 0, 0, 1; 0, 1, 0, 1";
  const std::string corner = "(x^2 + y^2)^(1/3)*sin(pi/2 + 2*atan2(-x - y, y - x)/3)";
  const auto row = [](const std::string &name, const std::string &domain, const std::string &g,
                      const std::string &equation = "lap(u) = lap(g)") {
    print_stated(name, "",
                 stated(domain, equation, "u = g", solved_by(g, {"Solver/Tolerance=1e-8"})));
  };
  const auto peak = [](double a, double x, double y) {
    return fmt::format("exp(-{}*((x - {})^2 + (y - {})^2))", a, x, y);
  };
  const auto front = [](double a, double x, double y, double r) {
    return fmt::format("atan({}*(sqrt((x - {})^2 + (y - {})^2) - {}))", a, x, y, r);
  };
  print_columns();
  row("1 analytic", unit, "2^40*(x*(1 - x)*y*(1 - y))^10");
  row("2 corner, 270", l_shape, corner, "lap(u) = 0");
  row("4 peak, mild", unit, peak(1e3, 0.5, 0.5));
  row("4 peak, sharp", unit, peak(1e5, 0.51, 0.117));
  print_stated("5 battery", "battery", {});
  for (const double e : {0.1, 1e-3})
    row(fmt::format("6 layer, {}", e), square,
        fmt::format("(1 - exp((x - 1)/{0}))*(1 - exp((y - 1)/{0}))*cos(pi*(x + y))", e),
        fmt::format("{}*lap(u - g) = 2*diff(u - g, x) + diff(u - g, y)", e));
  row("7 boundary line", unit, "x^0.6");
  for (const int n : {10, 50}) {
    const std::string r = fmt::format("(1/({}*pi) + sqrt(x^2 + y^2))", n);
    row(fmt::format("8 oscillatory, {}", n), unit, "sin(1/" + r + ")",
        "lap(u - g) + (u - g)/" + r + "^4 = 0");
  }
  row("9 front, mild", unit, front(20, -0.05, -0.05, 0.7));
  row("9 front, steep", unit, front(1000, -0.05, -0.05, 0.7));
  row("9 front, asymmetric", unit, front(1000, 1.5, 0.25, 0.92));
  row("9 well", unit, front(50, 0.5, 0.5, 0.25));
  for (const double a : {2.5, 1.1})
    row(fmt::format("10 line, {}", a), square, fmt::format("cos(pi*y/2) + if(x > 0, x^{}, 0)", a));
  print_stated("11 Kellogg", "checkerboard", {"Solver/Tolerance=1e-8"});
  const std::string others = front(200, 0, -0.75, 0.75) + " + " +
                             peak(1e3, -std::sqrt(5.) / 4, -0.25) + " + exp(-100*(1 + y))";
  row("12 multiple", l_shape, corner + " + " + others, "lap(u) = lap(" + others + ")");
}

void unions() {
  print_columns();
  for (const int digits : {2, 4, 6, 8, 10, 12})
    print_stated(fmt::format("L, to 1e-{}", digits), "l_corner",
                 {fmt::format("Solver/Tolerance=1e-{}", digits)});
}

void tenfold() {
  print_columns();
  for (const int n : {10, 32}) {
    std::string squares;
    for (int k = 0; k < n * n; ++k)
      squares += fmt::format("{}, {}, {}, {};", k / n, k / n + 1, k % n, k % n + 1);
    print_stated(fmt::format("{} squares", n * n), "",
                 stated(squares, "lap(u) + u = 0", "u = g",
                        solved_by("sin(0.6*x + 0.8*y)",
                                  {"Solver/Tolerance=1e-8", "Solver/Algorithm=patches"})));
  }
  for (const unsigned int n_round : {320, 3200})
    print_ring(n_round);
  for (const std::string end : {"1000", "10000"})
    print_stated(
        "string, to t = " + end, "",
        stated("-1, 1", "u_tt = u_xx", "u = 0",
               solved_by("sin(2*pi*x)*cos(2*pi*t)",
                         {"Problem/Variables=x", "Problem/Time=0, " + end,
                          "Problem/Conditions/Initial=u = g; u_t = 0", "Solver/Tolerance=1e-8"})));
  for (const int n : {119, 257})
    print_stated(
        fmt::format("cube, {}", n), "",
        in_cube(
            "lap(u) = lap(g)", "u = 0",
            solved_by(fmt::format("sin({}*(x*y + y*z) + 3*x + z + 1)*(1 - x^2)*(1 - y^2)*(1 - z^2)",
                                  n / 4),
                      {fmt::format("Solver/Size={}", n)})));
}

void patch_threads() {
  for (const unsigned int count : {2, 1}) {
    use_threads(count);
    std::cout << fmt::format("Threads: {}.\n", count);
    print_columns();
    for (const char *name : {"cantilever", "cavity", "cylinder", "battery"})
      print_stated(name, name, {});
  }
}

} // namespace ultradeal::benchmark
