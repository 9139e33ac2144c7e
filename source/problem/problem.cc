#include "algebra/host_state.h"
#include "charts/box_index.h"
#include "expression/input_error.h"
#include "expression/tensor.h"
#include "outline/limits.h"
#include "problem/on_outline.h"
#include "problem/problem_data.h"

namespace ultradeal {

namespace {

auto make_data(const internal::Box &box, std::vector<std::string> variables) {
  auto data = std::make_shared<internal::ProblemData>();
  data->box = box;
  data->rectangles = {box};
  data->variables = std::move(variables);
  return data;
}

unsigned int number_of(const Expression &unknown) {
  if (!internal::is_undifferentiated(unknown))
    throw internal::InputError("expected one of the problem's unknowns.");
  return unknown->index;
}

} // namespace

Problem Problem::on_union(const std::vector<Rectangle> &rectangles,
                          const std::array<std::string, 2> &names) {
  const internal::DefaultArithmetic arithmetic;
  if (rectangles.empty())
    throw internal::InputError("a union needs at least one rectangle.");
  Problem problem(rectangles[0], names);
  internal::ProblemData &data = problem.edit();
  data.rectangles.clear();
  for (const Rectangle &rectangle : rectangles) {
    data.rectangles.push_back(internal::box_of(rectangle));
    data.box = internal::hull(data.box, data.rectangles.back());
  }
  return problem;
}

Problem Problem::between(const Limits &limits, const std::array<std::string, 2> &names) {
  const internal::DefaultArithmetic arithmetic;
  const std::array ends = limits(internal::variable(0), internal::variable(1));
  const auto number = [&](int k) { return ends.at(k)->value.real(); };
  if (std::ranges::all_of(ends, [](const Expression &end) {
        return internal::is_constant(end) && !end->is_complex;
      }))
    return Problem({number(0), number(1), number(2), number(3)}, names);
  return internal::problem_within(internal::outline_between(ends, names), names);
}

Problem::Problem(const Rectangle &domain, const std::array<std::string, 2> &names)
    : contents(make_data(internal::box_of(domain), {names[0], names[1]})) {}

Problem::Problem(const Cuboid &domain, const std::array<std::string, 3> &names)
    : contents(make_data(internal::box_of(domain), {names.begin(), names.end()})) {}

Problem::Problem(const Interval &domain, const std::string &name)
    : contents(make_data({{{domain.left, domain.right}, {}}}, {name})) {}

internal::ProblemData &Problem::edit() {
  const auto copy = std::make_shared<internal::ProblemData>(*contents);
  contents = copy;
  return *copy;
}

// NOLINTNEXTLINE(readability-convert-member-functions-to-static): each problem has its variables.
std::array<Expression, 2> Problem::variables() const {
  return {internal::variable(0), internal::variable(1)};
}

Expression Problem::variable(unsigned int axis) const {
  if (axis >= contents->variables.size())
    throw internal::InputError("there is no variable {}: the problem has {}, from 0 on.", axis,
                               contents->variables.size());
  return internal::variable(axis);
}

Expression Problem::add_unknown(const std::string &name) {
  edit().unknowns.push_back(name);
  return internal::unknown(contents->unknowns.size() - 1);
}

VectorExpression Problem::add_vector_unknown(const std::string &name) {
  VectorExpression vector;
  VectorUnknown named{name, {}};
  for (const int axis : contents->space_axes()) {
    (axis == 2 ? vector.third : vector.components.at(axis)) =
        add_unknown(fmt::format("{}[{}]", name, axis));
    named.components.push_back(contents->unknowns.size() - 1);
  }
  name_vector(named);
  return vector;
}

void Problem::name_vector(const VectorUnknown &vector) {
  if (vector.components.size() != contents->space_axes().size() ||
      std::ranges::any_of(vector.components,
                          [&](unsigned int k) { return k >= contents->unknowns.size(); }))
    throw internal::InputError(
        "a vector needs one of the problem's unknowns for each variable of space.");
  edit().vectors.push_back(vector);
}

// NOLINTNEXTLINE(readability-convert-member-functions-to-static): each problem has its mesh.
Expression Problem::material() const {
  return internal::material();
}

void Problem::add_condition(unsigned int boundary_id, const Equation &condition) {
  edit().conditions_by_id[boundary_id].push_back(condition);
}

void Problem::add_condition(unsigned int boundary_id, const VectorEquation &condition) {
  for (const int axis : contents->space_axes())
    add_condition(boundary_id, condition.left[axis] == condition.right[axis]);
}

void Problem::add_condition(unsigned int boundary_id, Natural /*condition*/) {
  add_condition(boundary_id, internal::natural_condition());
}

VectorExpression Problem::normal() const {
  return {{normal(0), normal(1)}, normal(2)};
}

// NOLINTNEXTLINE(readability-convert-member-functions-to-static): each problem has its boundary.
Expression Problem::normal(unsigned int component) const {
  return internal::tensors::normal({0, 1, 2})[component].scalar();
}

void Problem::add_equation(const VectorEquation &equation) {
  for (const int axis : contents->space_axes())
    add_equation(equation.left[axis] == equation.right[axis]);
}

void Problem::add_condition(Edge edge, const VectorEquation &condition) {
  for (const int axis : contents->space_axes())
    add_condition(edge, condition.left[axis] == condition.right[axis]);
}

void Problem::add_condition(Edge edge, const Rectangle &part, const VectorEquation &condition) {
  for (const int axis : contents->space_axes())
    add_condition(edge, part, condition.left[axis] == condition.right[axis]);
}

void Problem::add_condition(Edge edge, Natural /*condition*/) {
  add_condition(edge, internal::natural_condition());
}

void Problem::add_condition(Edge edge, const Rectangle &part, Natural /*condition*/) {
  add_condition(edge, part, internal::natural_condition());
}

void Problem::set_initial_guess(const VectorExpression &unknown, const VectorExpression &guess) {
  for (const int axis : contents->space_axes())
    set_initial_guess(unknown[axis], guess[axis]);
}

void Problem::set_exact_solution(const VectorExpression &unknown, const VectorExpression &exact) {
  for (const int axis : contents->space_axes())
    set_exact_solution(unknown[axis], exact[axis]);
}

void Problem::add_equation(const Equation &equation) {
  edit().equations.push_back(equation);
}

void Problem::add_condition(Edge edge, const Equation &condition) {
  edit().conditions[edge].push_back(condition);
}

void Problem::add_condition(Edge edge, const Rectangle &part, const Equation &condition) {
  edit().partial_conditions.push_back({edge, internal::box_of(part), condition});
}

Expression Problem::add_eigenvalue(unsigned int count, std::complex<double> shift) {
  edit().spectrum = {count, shift};
  return internal::eigenvalue();
}

void Problem::set_initial_guess(const Expression &unknown, const Expression &guess) {
  edit().initial_guesses.insert_or_assign(number_of(unknown), guess);
}

Expression Problem::add_time(double start, double end) {
  edit().time = {start, end};
  return internal::time_variable();
}

void Problem::add_initial_condition(const Equation &condition) {
  const auto named = std::ranges::find(contents->variables, "t");
  if (named == contents->variables.end())
    edit().initial_conditions.push_back(condition);
  else
    add_condition(named == contents->variables.begin() ? Edge::left : Edge::bottom, condition);
}

void Problem::add_initial_condition(const VectorEquation &condition) {
  for (const int axis : contents->space_axes())
    add_initial_condition(condition.left[axis] == condition.right[axis]);
}

void Problem::add_times(const std::vector<double> &times) {
  const internal::DefaultArithmetic arithmetic;
  if (!std::ranges::all_of(times, [](double time) { return std::isfinite(time); }))
    throw internal::InputError("a time must be a finite number.");
  std::vector<double> &all = edit().output_times;
  all.insert(all.end(), times.begin(), times.end());
  std::ranges::sort(all);
  all.erase(std::unique(all.begin(), all.end()), all.end());
}

void Problem::add_constraint(const Equation &constraint) {
  edit().constraints.push_back(constraint);
}

void Problem::add_quantity(const std::string &name, const Expression &quantity) {
  edit().quantities.emplace_back(name, quantity);
}

void Problem::add_probes(const std::vector<std::array<double, 2>> &points) {
  internal::ProblemData &data = edit();
  for (const auto &[x, y] : points)
    data.probes.push_back({x, y});
}

void Problem::add_probe(double x, double y, double z) {
  edit().probes.push_back({x, y, z});
}

void Problem::set_periodic(const Expression &variable) {
  edit().periodic.at(internal::axis_of(variable)) = true;
}

void Problem::set_exact_solution(const Expression &unknown, const Expression &exact) {
  edit().exact_solutions.insert_or_assign(number_of(unknown), exact);
}

} // namespace ultradeal
