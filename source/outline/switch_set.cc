#include "outline/switch_set.h"
#include "algebra/random.h"
#include "expression/deltas.h"
#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"

namespace ultradeal::internal {

namespace {

/// The normal takes the first inputs.
constexpr unsigned int first_flip = 2;

/// Stands for a step of the solution, which may have either value.
constexpr double generic_share = 0.37;

std::string_view name_of(const Expression &node) {
  return node->function != nullptr ? node->function->name : "";
}

bool is_switch(const Expression &node) {
  return node->function != nullptr && name_of(node) != "==" &&
         (node->function->is_step || name_of(node) == "abs") && !node->arguments[0]->is_complex;
}

Expression level_of_switch(const Expression &node) {
  const std::string_view name = name_of(node);
  const Expression &a = node->arguments[0];
  if (name == "<")
    return a - node->arguments[1];
  if (name == "abs" || name == "sign")
    return a;
  return name == "floor" || name == "ceil" ? sin(std::numbers::pi * a) : cos(std::numbers::pi * a);
}

Expression other_side_of(const Expression &node) {
  const std::string_view name = name_of(node);
  return name == "<" ? 1 - node : (name == "abs" || name == "sign" ? -node : node + 1);
}

} // namespace

SwitchSet::SwitchSet(const Expression &e, const std::vector<Expression> &lines) {
  std::vector<Expression> states;
  const Expression flipped = with_flips(e, states);
  std::vector<Expression> certain = lines;
  for (const Expression &item : e->kind == Kind::list ? e->arguments : std::vector{e})
    for (const DeltaTerm &term :
         contains(item, Kind::reduction) ? std::vector<DeltaTerm>() : delta_terms(item))
      if (!term.is_point())
        certain.push_back(term.level());
  for (const Expression &level : certain) {
    add_levels(level);
    states.push_back(level < 0);
    is_certain.push_back(true);
  }
  if (all_levels.empty())
    return;
  std::vector<Expression> distinct;
  for (const Expression shared = share(list_of(all_levels));
       const Expression &level : shared->arguments)
    if (std::ranges::count(distinct, address(level), address) == 0)
      distinct.push_back(level);
  all_levels = std::move(distinct);
  state_program.emplace(with_normal_as_inputs(list_of(states)));
  flipped_program.emplace(
      with_normal_as_inputs(flipped->kind == Kind::list ? flipped : list_of({flipped})));
}

void SwitchSet::add_levels(const Expression &level) {
  if (level->kind == Kind::product || level->kind == Kind::quotient) {
    add_levels(level->arguments[1]);
    add_levels(level->arguments[0]);
    return;
  }
  // An angle jumps on a ray, which ends where both its arguments are zero.
  for (const Expression &node : nodes_of(level))
    for (const Expression &argument :
         name_of(node) == "atan2" ? node->arguments : std::vector<Expression>())
      add_levels(argument);
  if (contains(level, Kind::normal) || !equals(differentiate(level, 0), 0) ||
      !equals(differentiate(level, 1), 0))
    all_levels.push_back(level);
}

Expression SwitchSet::with_flips(const Expression &e, std::vector<Expression> &states) {
  struct Rebuilt {
    Expression value;
    bool is_plain;
  };
  Index n_generic = 0;
  const auto rebuild = [&](const Expression &node, const std::vector<Rebuilt> &below) -> Rebuilt {
    if (below.empty())
      return is_plain_formula(node) ? Rebuilt{node, true}
                                    : Rebuilt{0.6 + 0.2 * pseudo_random(++n_generic), false};
    if (node->kind == Kind::integral || node->kind == Kind::reduction)
      return {below[0].value, false};
    if (node->kind == Kind::choice && !below[0].is_plain)
      return {below[0].value * below[1].value + (1 - below[0].value) * below[2].value, false};
    const bool is_plain = std::ranges::all_of(below, &Rebuilt::is_plain);
    if (is_delta(node) || (!is_plain && node->function != nullptr && node->function->is_step))
      return {generic_share, false};
    std::vector<Expression> arguments(below.size());
    std::ranges::transform(below, arguments.begin(), &Rebuilt::value);
    const Expression own = make(*address(node), std::move(arguments));
    if (!is_plain || !is_switch(own))
      return {own, is_plain};
    add_levels(level_of_switch(node));
    states.push_back(name_of(node) == "abs" ? node->arguments[0] < 0 : node);
    is_certain.push_back(false);
    return {if_else(unknown(first_flip + states.size() - 1), other_side_of(own), own), true};
  };
  return fold_graph<Rebuilt>(share(without_fluxes(e)), rebuild).value;
}

bool SwitchSet::switches_at(const Arc::Bulge &points, const Arc::Bulge &normals) const {
  if (all_levels.empty())
    return false;
  const Points list{points.col(0), points.col(1)};
  Matrix<Complex> inputs =
      Matrix<Complex>::Zero(points.rows(), first_flip + std::ssize(is_certain));
  inputs.leftCols(first_flip) = normals;
  const Matrix<Complex> states = state_program->columns_at<Complex>(list, inputs, 0);
  const Matrix<Complex> unflipped = flipped_program->columns_at<Complex>(list, inputs, 0);
  for (Index k = 0; k < states.cols(); ++k) {
    if (!(std::abs(states(0, k) - states(1, k)) > 0))
      continue;
    inputs.col(first_flip + k).setOnes();
    if (is_certain[k] || flipped_program->columns_at<Complex>(list, inputs, 0) != unflipped)
      return true;
    inputs.col(first_flip + k).setZero();
  }
  return false;
}

Expression branch_at(const Expression &formula, const Position &point) {
  return rewrite(formula, [&](const Expression &node) {
    const auto value = [&](const Expression &e) { return compose(e, {point[0], point[1]}); };
    if (name_of(node) == "abs" && is_switch(node))
      return sign(value(node->arguments[0])) * node->arguments[0];
    return node->function != nullptr && node->function->is_step ? value(node) : node;
  });
}

} // namespace ultradeal::internal
