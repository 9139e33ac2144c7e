#include "expression/parser/scope.h"

#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"

#include <algorithm>
#include <fmt/ranges.h>
#include <numbers>

namespace ultradeal::internal {

namespace {

/// Differentiation can multiply a graph's size at each step. This bounds it to a few seconds.
constexpr std::size_t most_nodes_walked = 150'000;
constexpr std::size_t longest_suffix = 200;

/// With the spellings of deal.II's FunctionParser.
const std::map<std::string, std::complex<double>> constants{{"pi", std::numbers::pi},
                                                            {"Pi", std::numbers::pi},
                                                            {"_pi", std::numbers::pi},
                                                            {"_e", std::numbers::e},
                                                            {"i", {0, 1}}};

/// A ParsedFunction has these from deal.II 9.8 on.
const std::map<std::string, double> newer_constants{{"PI", std::numbers::pi},
                                                    {"E", std::numbers::e}};

const std::map<std::string, std::string> aliases{{"ln", "log"},           {"besselj", "bessel_j"},
                                                 {"bessely", "bessel_y"}, {"besseli", "bessel_i"},
                                                 {"besselk", "bessel_k"}, {"airyai", "airy_ai"},
                                                 {"airybi", "airy_bi"},   {"laplacian", "lap"}};

const std::map<std::string, Edge> edges_by_name{{"Left", Edge::left},     {"Right", Edge::right},
                                                {"Bottom", Edge::bottom}, {"Top", Edge::top},
                                                {"Back", Edge::back},     {"Front", Edge::front}};

/// The least and most arguments of the functions that are not elementary.
constexpr std::size_t unlimited = -1;
const std::map<std::string, std::array<std::size_t, 2>> arities{
    {"diff", {2, 3}},        {"lap", {1, 1}},         {"grad", {1, 1}},
    {"div", {1, 1}},         {"dot", {2, 2}},         {"if", {3, 3}},
    {"min", {1, unlimited}}, {"max", {1, unlimited}}, {"sum", {1, unlimited}},
    {"avg", {1, unlimited}}, {"integral", {1, 2}},    {"boundary_integral", {1, unlimited}},
    {"maximum", {1, 1}},     {"minimum", {1, 1}},     {"heaviside", {1, 1}},
    {"curl", {1, 1}},        {"ddot", {2, 2}},        {"cross", {2, 2}},
    {"outer", {2, 2}},       {"sym", {1, 1}},         {"transpose", {1, 1}},
    {"trace", {1, 1}},       {"det", {1, 1}},         {"inverse", {1, 1}},
    {"norm", {1, 1}}};

const std::map<std::string, Tensor (*)(const Tensor &)> unary_algebra{
    {"sym", tensors::sym}, {"transpose", tensors::transpose}, {"trace", tensors::trace},
    {"det", tensors::det}, {"inverse", tensors::inverse},     {"norm", tensors::norm}};
const std::map<std::string, Tensor (*)(const Tensor &, const Tensor &)> binary_algebra{
    {"dot", tensors::dot},
    {"ddot", tensors::ddot},
    {"cross", tensors::cross},
    {"outer", tensors::outer}};

void check_count(const std::string &name, std::array<std::size_t, 2> arity, std::size_t count) {
  if (count < arity[0] || count > arity[1])
    throw InputError("'{}' takes {}{} argument{}, not {}.{}", name, arity[0],
                     arity[1] == arity[0] ? "" : fmt::format(" or {}", arity[1]),
                     arity[1] == 1 ? "" : "s", count,
                     count > arity[1] ? " A decimal number needs a point, not a comma." : "");
}

Expression reduce(const std::string &name, const std::vector<Value> &arguments) {
  Expression result = scalar(arguments[0]);
  for (std::size_t k = 1; k < arguments.size(); ++k) {
    const Expression next = scalar(arguments[k]);
    result =
        name == "min" ? min(result, next) : (name == "max" ? max(result, next) : result + next);
  }
  return name == "avg" ? result / static_cast<double>(arguments.size()) : result;
}

Tensor integral_over_edges(const std::vector<Value> &arguments) {
  std::vector<Edge> edges;
  std::vector<unsigned int> ids;
  for (const Value &argument : std::span(arguments).subspan(1))
    if (std::holds_alternative<Edge>(argument))
      edges.push_back(std::get<Edge>(argument));
    else if (const Tensor &id = tensor_of(argument); id.rank() == 0 && is_constant(id.scalar()))
      ids.push_back(as_id(id.scalar()));
  if (std::max(edges.size(), ids.size()) + 1 != arguments.size())
    throw InputError("after its integrand, boundary_integral takes names such as Left and Top, or "
                     "else boundary ids.");
  return tensors::map(tensor_of(arguments[0]), [&](const Expression &e) {
    return ids.empty() ? boundary_integral(e, edges) : detail::integral_over_ids(e, ids);
  });
}

unsigned int order_of(const Expression &count) {
  const double order = count->value.real();
  if (!is_constant(count) || count->is_complex || order != std::round(order) || order < 0 ||
      order > highest_order)
    throw InputError("a derivative's order must be a whole number from 0 to the limit of {}.",
                     highest_order);
  return static_cast<unsigned int>(order);
}

/// Whether it is 0 or 1 everywhere, as a comparison is.
bool is_truth_value(const Expression &e) {
  const std::vector<Expression> &parts = e->arguments;
  switch (e->kind) {
  case Kind::function:
    return e->function == find_function("<") || e->function == find_function("==");
  case Kind::difference:
    return equals(parts[0], 1) && parts[1]->kind == Kind::function && is_truth_value(parts[1]);
  case Kind::choice:
    return std::all_of(parts.begin() + 1, parts.end(), [](const Expression &branch) {
      return is_constant(branch)
                 ? is_truth_value(branch)
                 : branch->kind == Kind::choice && equals(branch->arguments[1], 1) &&
                       equals(branch->arguments[2], 0);
    });
  default:
    return equals(e, 0) || equals(e, 1);
  }
}

} // namespace

unsigned int as_id(const Expression &number) {
  const double id = number->value.real();
  if (!is_constant(number) || number->is_complex || id != std::round(id) || id < 0 ||
      id > largest_id)
    throw InputError("an id must be a whole number from 0 to {}.", largest_id);
  return static_cast<unsigned int>(id);
}

Expression Scope::as_condition(const Expression &operand) const {
  if (dialect == Dialect::equations || operand->is_complex || is_truth_value(operand))
    return operand;
  return operand >= 0.5 || operand <= -0.5;
}

const Tensor &tensor_of(const Value &value) {
  if (std::holds_alternative<Edge>(value))
    throw InputError("expected a number, but this is an edge, which only boundary_integral takes.");
  return std::get<Tensor>(value);
}

Scope::Scope(std::vector<std::string> variable_names, Dialect dialect)
    : dialect(dialect), variables(std::move(variable_names)) {
  for (unsigned int axis = 0; axis < variables.size(); ++axis) {
    declare(variables[axis], variable(axis));
    if (variables[axis] != "t")
      space.push_back(static_cast<int>(axis));
  }
  if (variables.empty()) // A ParsedFunction declares its own.
    space = {0, 1};
}

void Scope::declare(const std::string &name, const Value &value) {
  if (!declared.emplace(name, value).second)
    throw InputError("the name '{}' is already in use.", name);
  derivatives.clear();
}

void Scope::declare_time() {
  declare(variables.emplace_back("t"), time_variable());
  has_time = true;
}

void Scope::count_operations(std::size_t count) {
  if ((n_nodes_walked += count) > most_nodes_walked)
    throw InputError(
        "the derivatives, substitutions and tensors here pass the limit of {} operations.",
        most_nodes_walked);
}

const Expression &Scope::charge(const Expression &e) {
  count_operations(nodes_of(e).size());
  return e;
}

const Tensor &Scope::charge(const Tensor &a) {
  for (const Expression &entry : a.entries)
    charge(entry);
  return a;
}

const Tensor &Scope::charge_entries(const Tensor &a) {
  count_operations(a.rank() > 0 ? a.entries.size() : 0);
  return a;
}

std::optional<Tensor> Scope::find_builtin(const std::string &name) const {
  if (dialect != Dialect::equations)
    return std::nullopt;
  if (name == "identity" || name == "normal")
    return name == "normal" ? tensors::normal(space) : tensors::identity(space);
  if (name == "material")
    return Tensor(material());
  if (name == "nx" || name == "ny" || (name == "nz" && space.size() == 3))
    return tensors::normal(space)[name[1] - 'x'];
  return std::nullopt;
}

std::optional<Tensor> Scope::find_derivative(const std::string &name) {
  if (const auto known = derivatives.find(name); known != derivatives.end())
    return known->second;
  // The longest declared name wins, and then the longest variable.
  std::size_t split = name.size();
  do
    split = split > 0 ? name.rfind('_', split - 1) : std::string::npos;
  while (split != std::string::npos && name.size() - split < longest_suffix &&
         !declared.contains(name.substr(0, split)));
  if (split == std::string::npos || name.size() - split >= longest_suffix || name.back() == '_')
    return std::nullopt;

  std::vector<int> axes;
  for (std::string_view rest = std::string_view(name).substr(split); !rest.empty();) {
    int axis = -1;
    for (int k = 0; k < std::ssize(variables); ++k)
      if (rest.starts_with(variables[k]) &&
          (axis < 0 || variables[k].size() > variables[axis].size()))
        axis = k;
    if (axis < 0 && rest[0] != 'n' && rest[0] != '_')
      return std::nullopt;
    if (axis >= 0 || rest[0] == 'n')
      axes.push_back(axis);
    rest.remove_prefix(axis < 0 ? 1 : variables[axis].size());
  }
  Tensor result = tensor_of(declared.at(name.substr(0, split)));
  for (const int axis : axes)
    result = tensors::map(charge(result), [&](const Expression &e) {
      return axis < 0 ? normal_derivative(e) : diff(e, scalar(declared.at(variables[axis])));
    });
  return derivatives[name] = result;
}

void Scope::reject(const std::string &name) const {
  std::vector<std::string> known{"identity", "normal", "material"};
  const auto add_keys = [&](const auto &table) {
    for (const auto &entry : table)
      known.push_back(entry.first);
  };
  add_keys(declared);
  add_keys(constants);
  add_keys(arities);
  add_keys(edges_by_name);
  for (const ElementaryFunction &function : elementary_functions())
    known.emplace_back(function.name);

  const std::size_t split = name.rfind('_');
  if (split != std::string::npos && declared.contains(name.substr(0, split)) && !variables.empty())
    throw InputError("unknown name '{}'. A suffix differentiates by {}, or by n for the normal.{}",
                     name, fmt::join(variables, " or "),
                     name.ends_with('t') && !declared.contains("t")
                         ? " For a derivative in time, set Problem/Time."
                         : "");
  if (name == "lambda")
    throw InputError(
        "unknown name 'lambda'. Define it, or set Eigenvalues to the number of them to find.");
  if (name == "natural" || name == "Natural")
    throw InputError("'natural' is a whole condition. Write it alone and in small letters, as in "
                     "Right = natural.");
  if (name == "e")
    throw InputError(
        "unknown name 'e'. Write exp(1) for Euler's number, and exp(x) for its powers.");
  if (name == "inf" || name == "Inf" || name == "infinity")
    throw InputError("unknown name '{}'. Every number is finite: cut an infinite domain off where "
                     "the solution has decayed.",
                     name);
  throw InputError("unknown name '{}'.{}{}", name, suggestion(name, known),
                   declared.contains("lambda") ? " The eigenvalue's name is lambda." : "");
}

Value Scope::look_up(const std::string &name) {
  if (const auto found = declared.find(name); found != declared.end())
    return found->second;
  if (const auto found = constants.find(name); found != constants.end())
    return Expression(found->second);
  if (dialect == Dialect::parsed_function && newer_constants.contains(name))
    return Expression(newer_constants.at(name));
  if (const std::optional<Tensor> derivative = find_derivative(name))
    return *derivative;
  if (const std::optional<Tensor> builtin = find_builtin(name))
    return *builtin;
  if (dialect == Dialect::equations && edges_by_name.contains(name))
    return edges_by_name.at(name);
  if (arities.contains(name) || aliases.contains(name) || find_function(name) != nullptr)
    throw InputError("'{0}' is a function: write {0}(...).", name);
  reject(name);
}

std::optional<Tensor> Scope::apply_algebra(const std::string &name,
                                           const std::vector<Value> &arguments) {
  const Tensor &first = tensor_of(arguments[0]);
  if (unary_algebra.contains(name))
    return unary_algebra.at(name)(first);
  if (binary_algebra.contains(name)) {
    const Tensor &second = tensor_of(arguments[1]);
    count_operations(first.entries.size() * second.entries.size());
    return binary_algebra.at(name)(first, second);
  }
  if (name != "if")
    return std::nullopt;
  const Expression condition = as_condition(first.scalar());
  return tensors::zip(
      "'if'", tensor_of(arguments[1]), tensor_of(arguments[2]),
      [&](const Expression &a, const Expression &b) { return if_else(condition, a, b); });
}

std::optional<Tensor> Scope::apply_calculus(const std::string &name,
                                            const std::vector<Value> &arguments) {
  Tensor first = tensor_of(arguments[0]);
  if (name == "div")
    return tensors::div(charge(first), space);
  if (name == "grad")
    return tensors::grad(charge(first), space);
  if (name == "curl")
    return tensors::curl(charge(first), space);
  if (name == "lap")
    return tensors::div(charge(tensors::grad(charge(first), space)), space);
  if (name == "boundary_integral")
    return integral_over_edges(arguments);
  if (name == "maximum" || name == "minimum")
    return name == "maximum" ? maximum(first.scalar()) : minimum(first.scalar());
  if (name == "integral")
    return tensors::map(first, [&](const Expression &e) {
      if (arguments.size() == 1)
        return integral(e);
      // Composition revisits an integrand for each integral around it. A plane in a box takes two.
      if (contains(charge(e->kind == Kind::integral && space.size() == 3 ? e->arguments[0] : e),
                   Kind::integral))
        throw InputError("an integral cannot stand inside another.");
      return integral(e, scalar(arguments[1]));
    });
  if (name != "diff")
    return std::nullopt;
  const Expression &by = scalar(arguments[1]);
  if (by->kind != Kind::time)
    axis_of(by);
  for (unsigned int k = arguments.size() > 2 ? order_of(scalar(arguments[2])) : 1; k > 0; --k)
    first = tensors::map(charge(first), [&](const Expression &e) { return diff(e, by); });
  return first;
}

Value Scope::substitute(const std::string &name, const std::vector<Value> &arguments) {
  const Tensor called = tensor_of(look_up(name));
  const Expression all = list_of(called.entries);
  const std::size_t n_places = variables.size() - (has_time ? 1 : 0);
  // With one variable, k(x + 1) might as well be a product.
  if ((all->axes == 0 && !(all->has_time && arguments.size() > n_places)) ||
      (called.rank() == 0 && called.scalar()->kind == Kind::variable) ||
      (arguments.size() != variables.size() && arguments.size() != n_places))
    throw InputError("'{0}' is not a function of {1} argument{2}. For a product, write {0}*(...).",
                     name, arguments.size(), arguments.size() == 1 ? "" : "s");
  ByAxis<Expression> place = all_variables();
  for (std::size_t axis = 0; axis < n_places; ++axis)
    place.at(axis) = scalar(arguments[axis]);
  const Expression time = arguments.size() > n_places ? scalar(arguments.back()) : time_variable();
  if (time->kind != Kind::time && all->degree != Degree::none)
    throw InputError("an unknown can be read only at the present time. For its initial value, "
                     "write it with no arguments; for other times, use Probes or Times.");
  if (time->axes != 0)
    throw InputError("the time at which '{}' is read must not depend on the place.", name);
  const bool is_point =
      std::ranges::all_of(std::span(place).first(n_places),
                          [](const Expression &e) { return is_constant(e) && !e->is_complex; });
  return tensors::map(charge(called), [&](const Expression &e) {
    return is_point ? value_at(at_time(e, time), place[0]->value.real(), place[1]->value.real(),
                               place[2]->value.real())
                    : compose(at_time(e, time), place);
  });
}

Value Scope::apply(const std::string &name, const std::vector<Value> &arguments) {
  const std::string &plain = aliases.contains(name) ? aliases.at(name) : name;
  const ElementaryFunction *function = find_function(plain);
  if (declared.contains(name) || (function == nullptr && !arities.contains(plain)))
    return substitute(name, arguments);
  if (plain == "real" || plain == "imag" || plain == "conj") {
    check_count(name, {1, 1}, arguments.size());
    return tensors::map(tensor_of(arguments[0]),
                        [&](const Expression &e) { return call(plain, {e}); });
  }
  if (function != nullptr) {
    check_count(name, {function->n_arguments, function->n_arguments}, arguments.size());
    if (plain == "pow")
      return pow(scalar(arguments[0]), scalar(arguments[1]));
    std::vector<Expression> operands;
    std::ranges::transform(arguments, std::back_inserter(operands), scalar);
    return call(plain, operands);
  }
  check_count(name, arities.at(plain), arguments.size());
  if (plain == "heaviside")
    return heaviside(scalar(arguments[0]));
  if (const std::optional<Tensor> result = apply_algebra(plain, arguments))
    return *result;
  const std::optional<Tensor> result = apply_calculus(plain, arguments);
  return result ? *result : reduce(plain, arguments);
}

} // namespace ultradeal::internal
