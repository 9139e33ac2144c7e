#include "patches/space.h"

#include "algebra/lapack.h"
#include "model/boundary.h"
#include "model/patch_values.h"

namespace ultradeal::internal {
namespace {

std::vector<Trace> traces_of(const Component &component, unsigned int unknown, int axis,
                             const std::array<const BoundaryPart *, 4> &parts) {
  std::vector<Trace> traces;
  for (const int end : {0, 1}) {
    const BoundaryPart *part = parts[2 * axis + end];
    for (unsigned int order = 0; order < component.orders[axis]; ++order) {
      const std::array weights = component.transmissions[axis][order].weights;
      const bool is_weighted = weights != std::array<double, 2>{};
      const auto determines = [&](const BoundaryCondition &condition) {
        return condition.unknown == unknown && condition.order == order && !condition.value;
      };
      if (order > 0 && order < component.half_orders[axis])
        traces.push_back({false, order, end, Trace::Role::tested});
      else if (part != nullptr ? std::ranges::any_of(part->conditions, determines) : is_weighted)
        traces.push_back({false, order, end,
                          is_weighted && (part != nullptr || weights[end] > 0)
                              ? Trace::Role::lifted
                              : Trace::Role::passive});
    }
    for (unsigned int number = 0;
         const Leaf *leaf : part != nullptr ? remote_leaves(*part) : std::vector<const Leaf *>()) {
      if (leaf->unknown == unknown)
        traces.push_back({true, number, end, Trace::Role::remote});
      ++number;
    }
  }
  std::ranges::sort(traces);
  return traces;
}

/// Gives numbers to the global unknowns as the patches first need them.
class Numbering {
public:
  Numbering(const Model &model, const Mesh &mesh, const Space &space, Bases &bases)
      : model(model), mesh(mesh), space(space), skeleton(space.skeleton), bases(bases),
        nodes(skeleton.nodes.size() * space.n_components) {
    for (const Skeleton::Segment &segment : skeleton.segments)
      if (const BoundaryPart *part = space.parts[segment.patch][segment.edge])
        for (const BoundaryCondition &condition : part->conditions)
          if (condition.value)
            prescribe(segment, condition.unknown);
    for (std::size_t p = 0; p < mesh.size(); ++p)
      for (unsigned int unknown = 0; unknown < space.n_components; ++unknown)
        add_block(p, unknown);
  }

  std::vector<Eigen::Triplet<double>> entries;
  /// The prescribed unknowns are numbered first here.
  Index n_prescribed = 0, count = 0;

private:
  Index take(Index n) { return std::exchange(count, count + n); }

  bool has_nodes(unsigned int unknown) const {
    const Orders &halves = model.components[unknown].half_orders;
    return halves[0] > 0 && halves[1] > 0;
  }

  /// The first number of a function on a segment: of the unknown itself, or of one of its traces.
  Index first_of(std::size_t segment, unsigned int unknown, const Trace *trace) {
    const int key =
        trace == nullptr ? -1 : static_cast<int>(trace->order) + (trace->is_remote ? 1000 : 0);
    const auto [entry, is_new] = firsts.try_emplace({segment, unknown, key}, count);
    // The first two coefficients of the unknown itself are its nodes'.
    if (const Index n_nodes = trace == nullptr && has_nodes(unknown) ? 2 : 0; is_new)
      entry->second = take(skeleton.segments[segment].size - n_nodes) - n_nodes;
    return entry->second;
  }

  void prescribe(const Skeleton::Segment &segment, unsigned int unknown) {
    first_of(&segment - skeleton.segments.data(), unknown, nullptr);
    if (has_nodes(unknown))
      for (const std::size_t end : skeleton.ends_of(segment))
        node(end, unknown);
    n_prescribed = count;
  }

  const Combination &node(std::size_t number, unsigned int unknown) {
    Combination &combination = nodes[number * space.n_components + unknown];
    if (!combination.empty())
      return combination;
    if (!skeleton.nodes[number])
      return combination = {{take(1), 1}};
    const auto [segment, place] = *skeleton.nodes[number];
    const Matrix<double> &values =
        bases.restriction(skeleton.segments[segment].size, true, {place, 1});
    for (Index end = 0; const std::size_t other : skeleton.ends_of(skeleton.segments[segment])) {
      for (const auto &[global, weight] : node(other, unknown))
        combination.emplace_back(global, weight * values(0, end));
      ++end;
    }
    const Index first = first_of(segment, unknown, nullptr);
    for (Index k = 2; k < values.cols(); ++k)
      if (values(0, k) != 0)
        combination.emplace_back(first + k, values(0, k));
    return combination;
  }

  /// Adds the coefficients along one edge, of the unknown itself or of a trace.
  void add_edge(std::size_t p, unsigned int unknown, int edge, Index across, const Trace *trace) {
    const int axis = edge / 2;
    const Space::Block &block = space.block(p, unknown);
    const auto [number, part] = skeleton.sides[p][edge];
    const Skeleton::Segment &segment = skeleton.segments[number];
    const Matrix<double> &restriction =
        bases.restriction(segment.size, block.bases[1 - axis]->key.is_continuous, part);
    const Index first = first_of(number, unknown, trace);
    double scale = 1;
    if (trace != nullptr && !trace->is_remote)
      scale = std::pow(trace_unit * half_widths_of(model.domain, mesh[p])[axis] /
                           half_widths_of(model.domain, mesh[segment.patch])[segment.edge / 2],
                       trace->order);
    if (trace != nullptr && model.domain.is_mapped() && mesh[p].extents[axis].touches(edge % 2) &&
        (mesh[p].cell != mesh[segment.patch].cell || edge != segment.edge)) {
      add_turned_trace(p, unknown, edge, across, first, scale * restriction);
      return;
    }
    for (Index i = trace == nullptr && has_nodes(unknown) ? 2 : 0; i < segment.size; ++i)
      for (Index k = 0; k < segment.size; ++k)
        if (restriction(i, k) != 0)
          entries.emplace_back(block.place(axis, across, i), first + k, scale * restriction(i, k));
  }

  /// A slope across the edge of a mapped cell, whose global unknowns are those of the cell beyond.
  /// That cell's coordinate lines arrive in another direction, so the slope along the edge has a
  /// part in it.
  void add_turned_trace(std::size_t p, unsigned int unknown, int edge, Index across, Index first,
                        const Matrix<double> &restriction) {
    const int axis = edge / 2;
    const Space::Block &block = space.block(p, unknown);
    const Basis &basis = *block.bases[1 - axis];
    const Index n = basis.key.size;
    const Skeleton::Segment &segment = skeleton.segments[skeleton.sides[p][edge].segment];
    const std::vector<Station> places =
        stations_of(mesh[p], {basis.rule.points, basis.rule.points})[1 - axis];
    const auto velocity = [&](std::size_t patch, int own_edge, const Station &place,
                              int direction) {
      std::array both{place, place};
      both[own_edge / 2] = Station::at(own_edge % 2);
      return model.domain.cells[mesh[patch].cell].chart.at(both, along_axis(direction, 1));
    };
    Matrix<double> shares(places.size(), 2);
    for (Index k = 0; const Station &place : places) {
      const Position own = velocity(p, edge, place, axis);
      const Position along = velocity(p, edge, place, 1 - axis);
      const Position other = velocity(segment.patch, segment.edge, place, segment.edge / 2);
      shares.row(k++) = Position(cross(own, along), cross(other, own)) / cross(other, along);
    }
    const auto projected = [&](int share, unsigned int order) {
      return product<double>(basis.from_values, Form::plain,
                             shares.col(share).asDiagonal() * basis.table({order}).leftCols(n),
                             Form::plain);
    };
    const std::array half_widths = half_widths_of(model.domain, mesh[p]);
    const Matrix<double> from_values = half_widths[axis] / half_widths[1 - axis] * projected(1, 1);
    for (std::size_t k = first_of_block, last = entries.size(); k < last; ++k)
      for (Index j = 0; j < n; ++j)
        for (Index i = 0; i < n && entries[k].row() == block.place(axis, edge % 2, j); ++i)
          entries.emplace_back(block.place(axis, across, i), entries[k].col(),
                               from_values(i, j) * entries[k].value());
    const Matrix<double> from_slopes = product<double>(projected(0, 0).leftCols(segment.size),
                                                       Form::plain, restriction, Form::plain);
    for (Index k = 0; k < segment.size; ++k)
      for (Index i = 0; i < n; ++i)
        entries.emplace_back(block.place(axis, across, i), first + k, from_slopes(i, k));
  }

  /// Where a trace in x meets one in y, a mixed derivative needs a value. It is the first one's.
  void add_crossings(const Space::Block &block, std::size_t first_entry) {
    const auto &[x, y] = block.bases;
    const std::size_t last_entry = entries.size();
    for (Index i = x->key.size; i < x->dimension(); ++i)
      for (Index j = y->key.size; j < y->dimension(); ++j) {
        const Trace &in_y = y->key.traces[j - y->key.size];
        if (std::min(x->key.traces[i - x->key.size].role, in_y.role) > Trace::Role::lifted ||
            in_y.is_remote)
          continue;
        const Matrix<double> values = y->table({in_y.order, in_y.end});
        for (std::size_t k = first_entry; k < last_entry; ++k)
          if (const Index place = entries[k].row() - block.start; place % x->dimension() == i)
            entries.emplace_back(block.place(0, i, j), entries[k].col(),
                                 entries[k].value() * values(0, place / x->dimension()));
      }
  }

  void add_block(std::size_t p, unsigned int unknown) {
    const Space::Block &block = space.block(p, unknown);
    const std::array keys{&block.bases[0]->key, &block.bases[1]->key};
    first_of_block = entries.size();
    for (int corner = 0; corner < 4 && has_nodes(unknown); ++corner)
      for (const auto &[global, weight] : node(skeleton.corners[p][corner], unknown))
        entries.emplace_back(block.place(0, corner % 2, corner / 2), global, weight);
    const double unit = 1 / bounding_weight(model, mesh[p], unknown);
    for (Index j = keys[1]->is_continuous ? 2 : 0; j < keys[1]->size; ++j)
      for (Index i = keys[0]->is_continuous ? 2 : 0; i < keys[0]->size; ++i)
        entries.emplace_back(block.place(0, i, j), take(1), unit);
    for (int edge = 0; edge < 4; ++edge)
      if (keys[edge / 2]->is_continuous)
        add_edge(p, unknown, edge, edge % 2, nullptr);
    const std::size_t first_entry = entries.size();
    for (const int axis : {0, 1})
      for (Index across = keys[axis]->size; const Trace &trace : keys[axis]->traces)
        add_edge(p, unknown, 2 * axis + trace.end, across++, &trace);
    add_crossings(block, first_entry);
  }

  const Model &model;
  const Mesh &mesh;
  const Space &space;
  const Skeleton &skeleton;
  Bases &bases;
  std::vector<Combination> nodes;
  /// The first entry of the block that is being added.
  std::size_t first_of_block = 0;
  std::map<std::tuple<std::size_t, unsigned int, int>, Index> firsts;
};

} // namespace

std::vector<const Leaf *> remote_leaves(const BoundaryPart &part) {
  std::vector<const Leaf *> leaves;
  for (const BoundaryCondition &condition : part.conditions)
    for (const Leaf &leaf : condition.stated->leaves)
      if (!leaf.is_local())
        leaves.push_back(&leaf);
  return leaves;
}

Space::Space(const Model &model, const WeakForm &form, const Mesh &mesh, Bases &bases)
    : n_components(model.n_unknowns()), skeleton(model.domain, mesh), parts(mesh.size()) {
  std::vector<std::array<const BoundaryPart *, 4>> parts_of_cells(model.domain.cells.size());
  for (const BoundaryPart &part : model.boundary)
    for (const std::size_t cell : part.cells)
      parts_of_cells[cell][part.edge] = &part;
  Orders half_orders{};
  for (const Component &component : form.components)
    half_orders = {std::max(half_orders[0], component.half_orders[0]),
                   std::max(half_orders[1], component.half_orders[1])};

  Index start = 0;
  for (std::size_t p = 0; p < mesh.size(); ++p) {
    for (int edge = 0; edge < 4; ++edge)
      parts[p][edge] = mesh[p].extents[edge / 2].touches(edge % 2)
                           ? parts_of_cells[mesh[p].cell][edge]
                           : nullptr;
    for (unsigned int k = 0; k < n_components; ++k) {
      Block &block = blocks.emplace_back(Block{{}, start});
      for (const int axis : {0, 1}) {
        const Index size = skeleton.sizes[p][axis];
        const Index n_points =
            axis < model.domain.dimension ? size + std::max<Index>(3, half_orders[axis]) - 2 : 1;
        // A pressure is stable two degrees below the velocity (Bernardi and Maday, 1992).
        const Index degree_offset = form.is_pressure[k] && half_orders[axis] > 0 ? 2 : 0;
        block.bases[axis] =
            &bases[{size - degree_offset, n_points, form.components[k].half_orders[axis] > 0,
                    traces_of(form.components[k], k, axis, parts[p])}];
      }
      start += block.size();
    }
  }

  Numbering numbering(model, mesh, *this, bases);
  n_free = numbering.count - numbering.n_prescribed;
  for (Eigen::Triplet<double> &entry : numbering.entries)
    entry = {entry.row(), static_cast<int>((entry.col() + n_free) % numbering.count),
             entry.value()};
  gather.resize(start, numbering.count);
  gather.setFromTriplets(numbering.entries.begin(), numbering.entries.end());
  owners.resize(gather.cols());
  for (std::size_t b = 0; b < blocks.size() && n_components > 1; ++b)
    for (int k = gather.outerIndexPtr()[blocks[b].start];
         k < gather.outerIndexPtr()[blocks[b].start + blocks[b].size()]; ++k)
      owners[gather.innerIndexPtr()[k]] = b % n_components;
}

} // namespace ultradeal::internal
