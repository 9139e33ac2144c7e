#include "product/product_solver.h"

#include "product/wave_solver.h"
#include <numeric>

namespace ultradeal::internal {
namespace {

using Cover = ProductForm::Cover;

std::array<bool, 6> held_edges(const ProductForm &form, unsigned int unknown, Cover least) {
  std::array<bool, 6> held{};
  std::ranges::transform(form.covers[unknown], held.begin(),
                         [&](Cover own) { return own >= least; });
  return held;
}

/// The lists of the unknowns with derivatives that can share modes, and that a term couples mode by
/// mode.
std::vector<std::vector<unsigned int>>
coupled_unknowns(const ProductForm &form, const std::vector<KroneckerTerm> &terms, Cover least) {
  const unsigned int n = form.model.n_unknowns();
  const auto has_modes = [&](unsigned int k) {
    return form.n_bounded() == 0 || form.model.components[k].orders != Orders{};
  };
  std::vector<unsigned int> leaders(n);
  std::iota(leaders.begin(), leaders.end(), 0);
  for (const KroneckerTerm &term : terms) {
    const bool is_even = std::ranges::all_of(all_axes, [&](int axis) {
      return form.is_fourier(axis) || term.test[axis] == term.trial[axis];
    });
    const auto [low, high] = std::minmax({leaders[term.equation], leaders[term.unknown]});
    if (is_even && has_modes(term.equation) && has_modes(term.unknown) &&
        held_edges(form, term.equation, least) == held_edges(form, term.unknown, least))
      std::ranges::replace(leaders, high, low);
  }
  std::vector<std::vector<unsigned int>> lists(n);
  for (unsigned int k = 0; k < n; ++k)
    if (has_modes(k))
      lists[leaders[k]].push_back(k);
  std::erase_if(lists, [](const std::vector<unsigned int> &own) { return own.empty(); });
  return lists;
}

/// About the lowest eigenvalue of an unknown's diffusion, if something held it.
Complex spring_for(const ModeGroup &group) {
  Complex sum = 0;
  for (const auto &[term, values] : group.symbols)
    for (const int axis : all_axes)
      if (term.is_in_volume && term.unknown == group.members[0] && term.equation == term.unknown &&
          term.test == along_axis(axis, 1) && term.trial == term.test &&
          !group.modes[axis].is_fourier())
        sum += term.factor * group.modes[axis].eigenvalues.minCoeff();
  return sum;
}

template <typename Number>
Preconditioner<Number> in_arithmetic_of(Preconditioner<Complex> solver) {
  if constexpr (is_complex<Number>)
    return solver;
  else
    return [solver = std::move(solver)](const Vector<double> &rows) -> Vector<double> {
      return solver(rows.cast<Complex>()).real();
    };
}

} // namespace

std::vector<ModeGroup> ProductSolver::make_groups(Cover least) const {
  const ProductForm &form = space.form;
  std::vector<ModeGroup> all;
  for (const std::vector<unsigned int> &members : coupled_unknowns(form, terms, least)) {
    ModeGroup &group = all.emplace_back(space, members, held_edges(form, members[0], least), terms);
    if (held_edges(form, members[0], least) == std::array<bool, 6>{} &&
        std::ranges::count(form.covers[members[0]], Cover::part) > 0)
      group.spring = spring_for(group);
  }
  for (unsigned int k = 0; k < space.n_unknowns() && form.n_bounded() > 0; ++k)
    if (form.model.components[k].orders == Orders{})
      all.push_back(ModeGroup(space, k, all, terms));
  return all;
}

void ProductSolver::set_terms(const std::vector<KroneckerTerm> &given) {
  terms = given;
  if (space.form.n_bounded() == 1)
    return;
  if (!groups.empty() && groups[0].has_plain_modes()) {
    for (ModeGroup &group : groups)
      group.set_terms(terms, groups);
    return;
  }
  groups = make_groups(Cover::whole);
  if (std::ranges::any_of(space.form.covers,
                          [](const auto &own) { return std::ranges::count(own, Cover::part) > 0; }))
    held_groups = make_groups(Cover::part);
}

template <typename Number>
Preconditioner<Number> ProductSolver::factor_groups(const std::vector<ModeGroup> &own,
                                                    Complex shift) const {
  const bool splits_waves = std::ranges::any_of(own, &ModeGroup::has_odd_waves);
  if (!is_complex<Number> &&
      (splits_waves || std::ranges::any_of(own, &ModeGroup::has_schur_forms)))
    return in_arithmetic_of<Number>(factor_groups<Complex>(own, shift));
  std::vector<Matrix<Number>> inverses;
  for (const ModeGroup &group : own)
    inverses.push_back(group.inverses<Number>(shift, inverses));
  return [this, &own, shift, splits_waves,
          inverses = std::move(inverses)](const Vector<Number> &right_side) {
    Vector<Number> x(right_side.size());
    prefer_huge_pages(x.data(), sizeof(Number) * x.size());
    Vector<Number> rest = own.size() > 1 ? right_side : Vector<Number>();
    // Gauss and Seidel's method, over the groups.
    for (std::size_t g = 0; g < own.size(); ++g) {
      own[g].solve(inverses[g], shift, splits_waves, own.size() > 1 ? rest : right_side, x);
      for (const KroneckerTerm &term : terms)
        if (own[g].place_of(term.unknown) &&
            std::any_of(own.begin() + g + 1, own.end(), [&](const ModeGroup &later) {
              return later.place_of(term.equation).has_value();
            }))
          add_term<Number>(space, term, -narrow<Number>(term.weight(shift)), x, rest);
    }
    return x;
  };
}

template <typename Number>
Preconditioner<Number> ProductSolver::factor(Complex shift) const {
  if (space.form.n_bounded() == 1)
    return in_arithmetic_of<Number>(factor_by_waves(space, prescribed, terms, shift));
  if (held_groups.empty())
    return factor_groups<Number>(groups, shift);
  // As in Neumann and Neumann's method, the solve with free edges gives only the values on those.
  return [this, shift, loose = factor_groups<Number>(groups, shift),
          held = factor_groups<Number>(held_groups, shift)](const Vector<Number> &right_side) {
    const auto rest_after = [&](const Vector<Number> &x) {
      Vector<Number> rest = right_side;
      for (const KroneckerTerm &term : terms)
        add_term<Number>(space, term, -narrow<Number>(term.weight(shift)), x, rest);
      rest(prescribed).setZero();
      return rest;
    };
    Vector<Number> x = held(right_side);
    x += loose(rest_after(x));
    x(prescribed).setZero();
    x += held(rest_after(x));
    return x;
  };
}

template Preconditioner<double> ProductSolver::factor(Complex) const;
template Preconditioner<Complex> ProductSolver::factor(Complex) const;

} // namespace ultradeal::internal
