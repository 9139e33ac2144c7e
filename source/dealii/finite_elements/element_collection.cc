#include "dealii/finite_elements/element_collection.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_dgp.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>

#include <numeric>

namespace ultradeal::internal {
namespace {

template <int Dim>
std::unique_ptr<dealii::FiniteElement<Dim>> scalar_element(Family family, unsigned int degree) {
  switch (family) {
  case Family::continuous:
    return std::make_unique<dealii::FE_Q<Dim>>(degree);
  case Family::continuous_pressure:
    return std::make_unique<dealii::FE_Q<Dim>>(degree - 1);
  case Family::discontinuous_pressure:
    return std::make_unique<dealii::FE_DGP<Dim>>(degree - 1);
  default:
    return std::make_unique<dealii::FE_DGQ<Dim>>(degree);
  }
}

/// The runs of unknowns that have one family, with their lengths.
std::vector<std::pair<Family, unsigned int>> runs_of(const std::vector<Family> &families) {
  std::vector<std::pair<Family, unsigned int>> runs;
  for (const Family family : families)
    if (runs.empty() || runs.back().first != family)
      runs.emplace_back(family, 1);
    else
      ++runs.back().second;
  return runs;
}

} // namespace

template <int Dim>
ElementCollection<Dim>::ElementCollection(const std::vector<Family> &families, unsigned int lowest,
                                          unsigned int highest)
    : families(families), lowest(lowest) {
  for (unsigned int degree = lowest; degree <= highest; ++degree) {
    std::vector<std::unique_ptr<dealii::FiniteElement<Dim>>> owned;
    std::vector<const dealii::FiniteElement<Dim> *> bases;
    std::vector<unsigned int> counts;
    for (const auto &[family, count] : runs_of(families)) {
      bases.push_back(owned.emplace_back(scalar_element<Dim>(family, degree)).get());
      counts.push_back(count);
    }
    if (families.size() == 1)
      systems.push_back(*bases[0]);
    else
      systems.push_back(dealii::FESystem<Dim>(bases, counts));
  }
}

template <int Dim>
auto ElementCollection<Dim>::described(unsigned int index) const -> const Described & {
  const auto [entry, is_new] = known.try_emplace(index);
  auto &[element, numbers] = entry->second;
  if (!is_new)
    return entry->second;
  const dealii::FiniteElement<Dim> &system = systems[index];
  element.degree = lowest + index;
  const dealii::QGaussLobatto<1> nodes(element.degree + 1);
  element.nodes =
      Vector<double>::NullaryExpr(nodes.size(), [&](Index k) { return 2 * nodes.point(k)[0] - 1; });
  for (unsigned int k = 0; k < families.size(); ++k) {
    const auto &base = system.base_element(system.component_to_base_index(k).first);
    std::vector<unsigned int> order(base.n_dofs_per_cell());
    std::iota(order.begin(), order.end(), 0);
    if (const auto *lagrange = dynamic_cast<const dealii::FE_Q<Dim> *>(&base))
      order = lagrange->get_poly_space_numbering_inverse();
    const Index size = base.degree + 1;
    element.unknowns.emplace_back(std::ssize(numbers), std::ssize(order),
                                  Size{size, Dim > 1 ? size : 1, Dim > 2 ? size : 1},
                                  [&](Index function, Coordinates place) {
                                    dealii::Point<Dim> point;
                                    for (int axis = 0; axis < Dim; ++axis)
                                      point[axis] = place[axis];
                                    return base.shape_value(order[function], point);
                                  });
    for (const unsigned int own : order)
      numbers.push_back(system.component_to_system_index(k, own));
  }
  return entry->second;
}

template <int Dim>
ElementCell ElementCollection<Dim>::describe(
    const typename dealii::DoFHandler<Dim>::active_cell_iterator &cell) const {
  const auto &[element, numbers] = described(cell->active_fe_index());
  std::vector<dealii::types::global_dof_index> indices(numbers.size());
  cell->get_dof_indices(indices);
  ElementCell result{&element, std::vector<Index>(numbers.size())};
  for (std::size_t k = 0; k < numbers.size(); ++k)
    result.dofs[k] = static_cast<Index>(indices[numbers[k]]);
  return result;
}

std::string name_of_elements(const std::vector<Family> &families, unsigned int degree) {
  constexpr std::array names{"FE_Q", "FE_Q", "FE_DGP", "FE_DGQ"};
  std::string text;
  for (const auto &[family, count] : runs_of(families)) {
    const bool is_pressure = family != Family::continuous && family != Family::derived;
    text += fmt::format("{}{}({}){}", text.empty() ? "" : "-", names.at(static_cast<int>(family)),
                        degree - (is_pressure ? 1 : 0), count > 1 ? fmt::format("^{}", count) : "");
  }
  return text;
}

template class ElementCollection<1>;
template class ElementCollection<2>;

template class ElementCollection<3>;

} // namespace ultradeal::internal
