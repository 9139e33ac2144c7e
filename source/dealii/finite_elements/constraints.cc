#include "dealii/finite_elements/constraints.h"

#include "dealii/host/collective.h"

namespace ultradeal::internal {
namespace {

void fill_constraints(dealii::AffineConstraints<double> &constraints,
                      const std::vector<NodalEquation> &equations, bool is_imaginary) {
  for (const auto &[entries, value, holds_flow] : equations) {
    const auto dof = static_cast<dealii::types::global_dof_index>(entries[0].first);
    if (constraints.is_constrained(dof))
      continue;
    constraints.add_line(dof);
    for (const auto &[other, weight] : std::span(entries).subspan(1))
      constraints.add_entry(dof, other, -weight);
    constraints.set_inhomogeneity(dof, is_imaginary ? value.imag() : value.real());
  }
  constraints.close();
}

} // namespace

std::vector<NodalEquation> equations_of(const dealii::AffineConstraints<double> &constraints) {
  std::vector<NodalEquation> equations;
  for (const auto &line : constraints.get_lines()) {
    equations.push_back({{{line.index, 1}}});
    for (const auto &[other, weight] : line.entries)
      equations.back().entries.emplace_back(other, -weight);
  }
  return equations;
}

std::vector<NodalEquation> gathered(const std::vector<NodalEquation> &own, MPI_Comm communicator) {
  if (communicator == MPI_COMM_SELF)
    return own;
  std::vector<double> numbers;
  for (const auto &[entries, value, holds_flow] : own) {
    numbers.insert(numbers.end(), {static_cast<double>(entries.size()), value.real(), value.imag(),
                                   holds_flow ? 1. : 0.});
    for (const auto &[dof, weight] : entries)
      numbers.insert(numbers.end(), {static_cast<double>(dof), weight});
  }
  numbers = collective_list(communicator, numbers);
  std::vector<NodalEquation> all;
  for (auto next = numbers.begin(); next != numbers.end();) {
    const auto count = static_cast<std::size_t>(next[0]);
    all.push_back({{}, {next[1], next[2]}, next[3] > 0});
    for (next += 4; all.back().entries.size() < count; next += 2)
      all.back().entries.emplace_back(static_cast<Index>(next[0]), next[1]);
  }
  return all;
}

NodalConstraints::NodalConstraints(const std::vector<NodalEquation> &equations, Index n_dofs)
    : values(Vector<Complex>::Zero(n_dofs)) {
  fill_constraints(real, equations, false);
  for (const auto &line : real.get_lines())
    values[line.index] = line.inhomogeneity;
  if (std::ranges::all_of(equations, [](const auto &own) { return own.value.imag() == 0; }))
    return;
  dealii::AffineConstraints<double> imaginary;
  fill_constraints(imaginary, equations, true);
  for (const auto &line : imaginary.get_lines())
    values[line.index].imag(line.inhomogeneity);
}

template <typename Scalar>
void NodalConstraints::condense(Vector<Scalar> &rows) const {
  for (const auto &line : real.get_lines()) {
    for (const auto &[other, weight] : line.entries)
      rows[other] += weight * rows[line.index];
    rows[line.index] = 0;
  }
}

template <typename Scalar>
void NodalConstraints::distribute(Vector<Scalar> &x, bool with_values) const {
  for (const auto &line : real.get_lines()) {
    x[line.index] = with_values ? narrow<Scalar>(values[line.index]) : 0;
    for (const auto &[other, weight] : line.entries)
      x[line.index] += weight * x[other];
  }
}

template void NodalConstraints::condense(Vector<double> &) const;
template void NodalConstraints::condense(Vector<Complex> &) const;
template void NodalConstraints::distribute(Vector<double> &, bool) const;
template void NodalConstraints::distribute(Vector<Complex> &, bool) const;

} // namespace ultradeal::internal
