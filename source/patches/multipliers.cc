#include "patches/multipliers.h"

namespace ultradeal::internal {

namespace {

/// A coefficient that is a global unknown, and a value at a corner or a mean along a variable.
struct Candidate {
  Support support;
  unsigned int unknown;
  double width;
  /// Of each mode.
  Vector<Complex> values;
};

void add_candidates(std::vector<Candidate> &candidates, const Model &model, const Mesh &mesh,
                    const Space &space, std::size_t p, unsigned int unknown) {
  const Space::Block &block = space.block(p, unknown);

  const std::array half_widths = half_widths_of(model.domain, mesh[p]);
  const auto count = [&](int axis) { return block.bases[axis]->key.is_continuous ? 2 : 1; };
  const auto coordinate = [&](int axis, int end) {
    return mesh[p].extents[axis].at(count(axis) == 2 ? 2 * end - 1 : 0);
  };
  for (int j = 0; j < count(1); ++j)
    for (int i = 0; i < count(0); ++i)
      if (const auto entry = space.sole_entry(block.place(0, i, j));
          entry && entry->first < space.n_free) {
        const Position point =
            model.domain.cells[mesh[p].cell].chart.at({coordinate(0, i), coordinate(1, j)});
        Vector<Complex> values(model.free_modes.size());
        for (Index k = 0; const FreeMode &mode : model.free_modes)
          values[k++] = mode.moves(unknown) ? mode.parts[unknown].value(point[0], point[1]) : 0;
        candidates.push_back({{p, block.place(0, i, j)},
                              unknown,
                              std::sqrt(half_widths[0] * half_widths[1]),
                              values});
      }
}

} // namespace

std::vector<Support> choose_supports(const Model &model, const Mesh &mesh, const Space &space) {
  std::vector<Candidate> candidates;
  for (unsigned int k = 0; k < model.n_unknowns(); ++k)
    for (std::size_t p = 0;
         p < mesh.size() && std::ranges::count(model.free_modes, k, &FreeMode::owner) > 0; ++p)
      add_candidates(candidates, model, mesh, space, p, k);
  // Gaussian elimination with partial pivoting.
  std::vector<Support> supports;
  for (Index k = 0; const FreeMode &mode : model.free_modes) {
    const Candidate pivot = *std::ranges::max_element(candidates, {}, [&](const Candidate &own) {
      return own.unknown == mode.owner ? own.width * std::abs(own.values[k]) : -1;
    });
    for (Candidate &other : candidates)
      if (pivot.values[k] != 0.)
        other.values -= Complex(other.values[k] / pivot.values[k]) * pivot.values;
    supports.push_back(pivot.support);
    ++k;
  }
  return supports;
}

} // namespace ultradeal::internal
