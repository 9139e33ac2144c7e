#include "dealii/parameters/entries.h"

#include <ultradeal/exceptions.h>

#include "dealii/parameters/readers.h"
#include "expression/parser/parser.h"

#include <deal.II/base/parameter_handler.h>
#include <deal.II/base/parsed_function.h>
#include <deal.II/base/utilities.h>

namespace ultradeal::internal {

namespace {

constexpr std::size_t most_functions = 100;
constexpr unsigned int template_width = 92;

/// The names in Functions are known only once it is read, and are declared then.
void declare_functions(dealii::ParameterHandler &prm, const std::string &list) {
  const std::vector<std::string> names = parse_names(list);
  if (names.size() > most_functions)
    throw InputError("there are more functions than the limit of {}.", most_functions);
  for (const std::string &name : names) {

    for (const Entry &entry : entries())
      if (const std::vector<std::string> parts = split_path(entry.path);
          parts[0] == "Problem" && parts[1] == name)
        throw InputError("'{}' is the name of an entry, so it cannot name a function.", name);
    if (prm.subsection_path_exists({name}))
      continue;
    prm.enter_subsection(name);
    dealii::Functions::ParsedFunction<2>::declare_parameters(prm);
    // Its default of 0 would hide a subsection that is missing or misspelt.
    prm.set("Function expression", "");
    prm.leave_subsection();
  }
}

std::vector<Entry> problem_entries() {
  return {
      {"Problem/Variables", "x, y",
       "Two names, one for an interval, or three for a box. With a Time, those of space; t alone "
       "if there is no space."},
      {"Problem/Domain", "-1, 1, -1, 1",
       "a, b, c, d for the rectangle [a, b] x [c, d], a, b for an interval, or six numbers for a "
       "box. Constant "
       "expressions are allowed. Several rectangles, separated by semicolons, make their union. "
       "One variable's limits may depend on the other, as in 0, 1, 0, 1 - x."},
      {"Problem/Mesh", "",
       "In place of Domain: a generator of deal.II's GridGenerator, such as hyper_ball, or a mesh "
       "file (.msh, .vtk, .inp, .ucd or .unv) beside this one."},
      {"Problem/Mesh arguments", "",
       "The generator's arguments, separated by colons, as in 0, 0 : 1 : false."},
      {"Problem/Curves", "",
       "id: equation; ... The faces of the mesh with that boundary or manifold id lie on that "
       "curve, as in 4: x^2 + y^2 = 1."},
      {"Problem/Time", "",
       "The start and the end of a run, as in 0, 3. It adds the time t to the variables."},
      {"Problem/Unknowns", "u", "The names of the unknown functions."},
      {"Problem/Definitions", "",
       "name = expression; ... Each may use the variables, the unknowns, the Functions and earlier "
       "definitions, and may be a vector [a, b] or a tensor."},
      {"Problem/Functions", "",
       "Names. Each has a subsection of Problem with that name, in the form of deal.II's "
       "Functions::ParsedFunction."},
      {"Problem/Equation", "",
       "One differential equation for each unknown, separated by semicolons. One between vectors "
       "counts for each component.",
       "-lap(u) = 1"},
      {"Problem/Initial guess", "0",
       "Where Newton's method starts, if the problem is nonlinear: one expression for each "
       "unknown."},
      {"Problem/Eigenvalues", "0", "How many eigenvalues lambda to find, nearest to Shift."},
      {"Problem/Shift", "0", "A number, which may be complex."},
      {"Problem/Exact solution", "",
       "One expression for each unknown. If given, the true error is reported too."},
      {"Problem/Conditions/Left", "",
       "Conditions on the edge where the first variable is least, separated by semicolons. On a "
       "union: on every piece of the boundary that faces that way."},
      {"Problem/Conditions/Right", "",
       "Conditions on the edge where the first variable is greatest."},
      {"Problem/Conditions/Bottom", "",
       "Conditions on the edge where the second variable is least."},
      {"Problem/Conditions/Top", "",
       "Conditions on the edge where the second variable is greatest."},
      {"Problem/Conditions/Back", "",
       "In a box: conditions on the face where the third variable is least."},
      {"Problem/Conditions/Front", "",
       "In a box: conditions on the face where the third variable is greatest."},
      {"Problem/Conditions/By id", "",
       "Conditions on the boundary of a mesh. Ids and a colon open a list, which runs to the next "
       "ids: 0: u = 0; v = 0; 1, 3: natural."},
      {"Problem/Conditions/Boundary", "",
       "Conditions for each edge or id that has none of its own and is not periodic. u_n is the "
       "outward "
       "normal derivative. The condition natural means no flux: no heat flow, no traction, a free "
       "outlet.",
       "u = 0"},
      {"Problem/Conditions/Initial", "",
       "The values at the start of the Time, as in u = sin(pi*x); u_t = 0. An unknown with no "
       "derivative in time takes none."},
      {"Problem/Conditions/Periodic", "", "The variables in which the solution is periodic."},
      {"Problem/Conditions/Constraints", "",
       "Other linear conditions, such as u(0.8, y) = 1, u_x(0, y) = 2*u_x(1, y) or integral(u, x) "
       "= 0."}};
}

std::vector<Entry> solver_and_output_entries() {
  return {
      {"Solver/Method", "spectral", "spectral, or finite element."},
      {"Solver/Tolerance", "1e-12",
       "The error wanted, relative to each unknown's largest magnitude."},
      {"Solver/Size", "auto, auto",
       "Chebyshev coefficients in each variable; a number fixes that one."},
      {"Solver/Maximum size", "auto",
       "Where adaptivity stops. auto is 1048577 for one variable, 2049 for each of two, and 513 "
       "for each of three."},
      {"Solver/Maximum memory", "2", "The gigabytes that a solution in time may take."},
      {"Solver/Algorithm", "auto",
       "Forces a solver: banded or almost banded (splitting rank 1); diagonal, schur, qz or adi "
       "(rank 2); block banded (any rank); gmres, sparse lu or "
       "patches (any problem)."},
      {"Solver/Finite element/Degree", "2",
       "The degree of the Lagrange elements. A pressure has one less."},
      {"Solver/Finite element/Refinements", "5",
       "How often each cell of the domain is halved. A rectangle then has 2^Refinements cells "
       "along its shorter side."},
      {"Solver/Finite element/Linear solver", "auto",
       "direct (UMFPACK; on several processes, MUMPS), multigrid (Trilinos's algebraic one) or "
       "matrix free (geometric multigrid). auto takes the quickest that suits the problem."},
      {"Solver/Finite element/Adaptivity", "none",
       "none, h or hp. It starts from that mesh and that degree, and goes on to the Tolerance."},
      {"Solver/Finite element/Maximum unknowns", "200000", "Where that adaptivity stops."},
      {"Comparison/Adaptivity", "none, h, hp",
       "The kinds of refinement that the command compare tries; none is the uniform one."},
      {"Comparison/Degrees", "1, 2, 3, 4, 5, 6, 7, 8", "The degrees for uniform refinement."},
      {"Comparison/Adaptive degrees", "2, 4, 6", "The degrees for h-adaptivity."},
      {"Comparison/Maximum unknowns", "70000", "Where compare stops refining a mesh."},
      {"Output/Probes", "",
       "Points at which the solution is reported: x, y; x, y; ... With a Time, the last coordinate "
       "is the time, or else the end is meant.",
       "0, 0"},
      {"Output/Times", "",
       "A list, or FROM:TO:COUNT. The Quantities are reported for each, and a VTU file is "
       "written."},
      {"Output/Quantities", "",
       "name = number; ... Each is made of integral(e), boundary_integral(e, Left, Top) or with "
       "ids, "
       "maximum(e), minimum(e), values at points such as u_x(0, 1), and the names before it."},
      {"Output/Directory", "output", "Where files go. They are named after the parameter file."},
      {"Output/Formats", "auto",
       "Any of vtu, svg, csv and h5, or none. auto is vtu if there are Times, and otherwise "
       "none."}};
}

} // namespace

const std::vector<std::string> function_entries{"Function constants", "Function expression",
                                                "Variable names"};

const std::vector<Entry> &entries() {
  static const std::vector<Entry> table = [] {
    std::vector<Entry> all = problem_entries();
    std::ranges::move(solver_and_output_entries(), std::back_inserter(all));
    return all;
  }();
  return table;
}

std::vector<std::string> split_path(const std::string &path) {
  return dealii::Utilities::split_string_list(path, '/');
}

void declare_entries(dealii::ParameterHandler &prm, const std::string &section) {
  for (const Entry &entry : entries()) {
    const std::vector<std::string> parts = split_path(entry.path);
    if (parts[0] != section)
      continue;
    if (parts.size() > 2)
      prm.enter_subsection(parts[1]);
    // Values are checked when they are read, where a message can point into them.
    prm.declare_entry(parts.back(), entry.default_value, dealii::Patterns::Anything(), entry.help);
    if (parts.size() > 2)
      prm.leave_subsection();
  }
  if (section == "Problem")
    prm.add_action("Functions", [&prm](const std::string &names) {
      try {
        declare_functions(prm, names);
      } catch (const InputError &error) {
        throw ExcInvalidInput(describe(error, names), "Problem/Functions");
      }
    });
}

Values values_below(const dealii::ParameterHandler &prm) {
  return Values([&prm](const std::string &path) {
    const std::vector<std::string> parts = split_path(path);
    // deal.II's release mode reads an entry that was never declared as empty.
    const auto is_missing = [&](const Entry &entry) {
      const std::vector<std::string> declared = split_path(entry.path);
      return declared[0] == parts[0] && declared.size() > 2 &&
             !prm.subsection_path_exists({declared[1]});
    };
    if (std::ranges::any_of(entries(), is_missing))
      throw InputError("the ParameterHandler's current subsection has no such entry. Call "
                       "parse_parameters in the subsection where declare_parameters was called.")
          .in(path);
    return prm.get({parts.begin() + 1, parts.end() - 1}, parts.back());
  });
}

std::string parameter_template() {
  std::string text = "# A parameter file for ultradeal, with every entry. As it stands, it solves "
                     "the torsion problem.\n";
  std::vector<std::string> open;
  const auto close_down_to = [&](const std::vector<std::string> &sections) {
    while (open.size() > sections.size() ||
           !std::equal(open.begin(), open.end(), sections.begin())) {
      open.pop_back();
      text += std::string(2 * open.size(), ' ') + "end\n";
    }
  };
  for (const Entry &entry : entries()) {
    std::vector<std::string> sections = split_path(entry.path);
    const std::string name = sections.back();
    sections.pop_back();
    close_down_to(sections);
    text += "\n";
    for (; open.size() < sections.size(); open.push_back(sections[open.size()]))
      text += std::string(2 * open.size(), ' ') + "subsection " + sections[open.size()] + "\n";
    const std::string indent(2 * open.size(), ' ');
    for (const std::string &line :
         dealii::Utilities::break_text_into_lines(entry.help, template_width))
      text += fmt::format("{}# {}\n", indent, line);
    const std::string &value = entry.example.empty() ? entry.default_value : entry.example;
    text += fmt::format("{}set {} ={}{}\n", indent, name, value.empty() ? "" : " ", value);
  }
  close_down_to({});
  return text;
}

} // namespace ultradeal::internal
