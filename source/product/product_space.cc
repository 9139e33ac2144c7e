#include "product/product_space.h"

#include "expression/graph.h"
#include "expression/input_error.h"
#include "model/sampling.h"

namespace ultradeal::internal {
namespace {

/// The intervals of a grid of patches in one variable, ascending. Sets each patch's place there.
std::vector<LineInterval> intervals_of(const ProductForm &form, const Mesh &mesh, int axis,
                                       std::vector<std::array<std::size_t, 2>> &places) {
  const Domain &domain = form.model.domain;
  std::map<std::pair<double, Station>, std::vector<std::size_t>> members;
  for (std::size_t p = 0; p < mesh.size(); ++p)
    members[{domain.cells[mesh[p].cell].chart.box[axis].low, mesh[p].extents[axis].low}].push_back(
        p);
  std::vector<LineInterval> intervals;
  for (const auto &entry : members) {
    for (const std::size_t p : entry.second)
      places[p][axis] = intervals.size();
    const Patch &patch = mesh[entry.second[0]];
    const Vector<double> points = Line::reference_points(form.is_fourier(axis), patch.size[axis]);
    intervals.push_back({half_widths_of(domain, patch)[axis], patch.size[axis],
                         mapped(domain, patch, {points, points})[axis]});
  }
  return intervals;
}

} // namespace

ProductSpace::ProductSpace(const ProductForm &form, Mesh given)
    : form(form), mesh(std::move(given)), starts{0}, lines(form.families.size()),
      places(mesh.size()) {
  const Model &model = form.model;
  for (const int axis : {0, 1}) {
    const std::vector<LineInterval> intervals = intervals_of(form, mesh, axis, places);
    std::map<LineFamily, const Line *> known;
    for (unsigned int k = 0; k < model.n_unknowns(); ++k) {
      const Line *&own = known[form.families[k][axis]];
      lines[k][axis] = own =
          own != nullptr ? own : &distinct_lines.emplace_back(form.families[k][axis], intervals);
    }
  }
  for (unsigned int k = 0; k < model.n_unknowns(); ++k) {
    const Size n{line(k, 0).size(), line(k, 1).size()};
    const auto is_fixed = [&](int axis, Index place) {
      return (place == 0 && form.prescriptions[2 * axis][k] != nullptr) ||
             (place == n[axis] - 1 && form.prescriptions[2 * axis + 1][k] != nullptr);
    };
    for (Index place = 0; place < n[0] * n[1]; ++place)
      if (is_fixed(0, place % n[0]) || is_fixed(1, place / n[0]))
        prescribed.push_back(starts.back() + place);
    starts.push_back(starts.back() + n[0] * n[1]);
  }

  std::vector<Box> boxes;
  std::vector<Size> sizes;
  for (std::size_t p = 0; p < mesh.size(); ++p) {
    boxes.push_back(patch_box(model.domain, mesh[p]));
    for (unsigned int k = 0; k < model.n_unknowns(); ++k)
      sizes.push_back({line(k, 0).size_on(places[p][0]), line(k, 1).size_on(places[p][1])});
  }
  layout = std::make_shared<const Layout>(std::move(boxes), std::move(sizes),
                                          index_of(model.domain, mesh),
                                          std::array{form.is_fourier(0), form.is_fourier(1)});
}

template <typename Count>
Index ProductSpace::offset_of(std::size_t patch, int axis, const Count &count) const {
  Index sum = 0;
  for (std::size_t k = 0; k < places[patch][axis]; ++k)
    sum += count(k);
  return sum;
}

Size ProductSpace::shape(std::array<std::optional<int>, 2> ends) const {
  return {ends[0] ? 1 : line(0, 0).weights.size(), ends[1] ? 1 : line(0, 1).weights.size()};
}

Points ProductSpace::points(std::array<std::optional<int>, 2> ends) const {
  Grid grid;
  for (const int axis : {0, 1}) {
    const Range &range = form.model.domain.box[axis];
    grid[axis].resize(shape(ends)[axis]);
    // The inset keeps the points off a pole on an axis.
    if (ends[axis])
      grid[axis][0] =
          range.end(*ends[axis]) + (1 - 2 * *ends[axis]) * least_inset * range.half_width();
    else
      for (Index first = 0; const LineInterval &interval : line(0, axis).intervals)
        grid[axis].segment(std::exchange(first, first + interval.points.size()),
                           interval.points.size()) = interval.points;
  }
  return listed(grid);
}

Matrix<double> ProductSpace::values(unsigned int unknown, const ConstMatrixView<double> &x,
                                    Orders orders, std::array<std::optional<int>, 2> ends) const {
  return line(unknown, 1)
      .values(line(unknown, 0).values(x, orders[0], ends[0]), orders[1], ends[1]);
}

Matrix<double> ProductSpace::tested(unsigned int unknown, const ConstMatrixView<double> &values,
                                    Orders orders, std::array<std::optional<int>, 2> ends) const {
  return line(unknown, 1)
      .tested(line(unknown, 0).tested(values, orders[0], ends[0]), orders[1], ends[1]);
}

Eigen::Block<Matrix<double>> ProductSpace::on_patch(std::size_t patch,
                                                    Matrix<double> &values) const {
  Size first{};
  Size count{};
  for (const int axis : {0, 1}) {
    const auto n_points = [&](std::size_t j) { return line(0, axis).intervals[j].points.size(); };
    first[axis] = offset_of(patch, axis, n_points);
    count[axis] = n_points(places[patch][axis]);
  }
  return values.block(first[0], first[1], count[0], count[1]);
}

Vector<double> ProductSpace::project(const PatchSampler &function) const {
  Vector<double> x(size());
  Matrix<double> all(shape({})[0], shape({})[1]);
  for (unsigned int k = 0; k < lines.size(); ++k) {
    for (std::size_t p = 0; p < mesh.size(); ++p) {
      const Grid grid{Line::reference_points(form.is_fourier(0), mesh[p].size[0]),
                      Line::reference_points(form.is_fourier(1), mesh[p].size[1])};
      on_patch(p, all) = function(p, k, grid);
    }
    block(k, x) = line(k, 1).projected(line(k, 0).projected(all));
  }
  return x;
}

Vector<double> ProductSpace::to_layout(const ConstMatrixView<double> &x) const {
  std::vector<Matrix<double>> whole;
  for (unsigned int k = 0; k < lines.size(); ++k)
    whole.push_back(line(k, 1).to_series(line(k, 0).to_series(block(k, x))));
  Vector<double> all(layout->length());
  double *next = all.data();
  for (std::size_t p = 0; p < mesh.size(); ++p)
    for (unsigned int k = 0; k < lines.size(); ++k) {
      const auto first = [&](int axis) {
        return offset_of(p, axis, [&](std::size_t j) { return line(k, axis).size_on(j); });
      };
      const auto [rows, columns] = layout->sizes[p * lines.size() + k];
      Matrix<double>::Map(std::exchange(next, next + rows * columns), rows, columns) =
          whole[k].block(first(0), first(1), rows, columns);
    }
  return all;
}

Vector<double> ProductSpace::prescribed_values(std::optional<double> time) const {
  Vector<double> x = Vector<double>::Zero(size());
  for (unsigned int k = 0; k < lines.size(); ++k) {
    std::array<Vector<double>, 4> edges;
    for (int edge = 0; edge < 4; ++edge)
      if (const BoundaryCondition *condition = form.prescriptions[edge][k]) {
        std::array<std::optional<int>, 2> ends;
        ends[edge / 2] = edge % 2;
        edges[edge] =
            line(k, 1 - edge / 2)
                .projected(blaming(condition->imposed.entry,
                                   [&] {
                                     const Expression &data = condition->value.value();
                                     return SampledFunction(time ? at_time(data, *time) : data,
                                                            form.model.problem,
                                                            "the condition's data")
                                         .values_at(points(ends));
                                   }))
                .transpose();
      }
    for (const int i : {0, 1})
      for (const int j : {0, 1})
        if (Vector<double> &side = edges[i], &base = edges[2 + j];
            side.size() > 0 && base.size() > 0) {
          const double gap = (side[j * (side.size() - 1)] - base[i * (base.size() - 1)]) / 2;
          side -= gap * line(k, 1).bump_at_end(j);
          base += gap * line(k, 0).bump_at_end(i);
        }
    auto own = block(k, x);
    for (const int end : {0, 1}) {
      if (edges[end].size() > 0)
        own.row(end * (own.rows() - 1)) = edges[end].transpose();
      if (edges[2 + end].size() > 0)
        own.col(end * (own.cols() - 1)) = edges[2 + end];
    }
  }
  return x(prescribed);
}

} // namespace ultradeal::internal
