#include "dealii/output/saved_geometry.h"
#include "expression/input_error.h"

namespace ultradeal::internal {

namespace {

/// A row of "cells" has the sides of the cell's box and its material; and for each edge, the terms
/// of its bulge, its boundary id or -1, and its overhang.
constexpr Index n_cell_columns = 3;
constexpr Index n_edge_columns = 3;

/// Above what any fit gives, and far below overflow.
constexpr double most_bulge_terms = 1024;
constexpr double largest_saved_number = 1e60;

[[noreturn]] void reject_geometry() {
  throw InputError("it is damaged: its cells, patches and counts do not fit together.");
}

unsigned int saved_id(double number) {
  return static_cast<unsigned int>(whole_below(number, 0x1p32));
}

} // namespace

double whole_below(double number, double limit) {
  if (!(number == std::round(number) && number >= 0 && number < limit))
    reject_geometry();
  return number;
}

void write_boxes(Hdf5Image &image, const char *name, const std::vector<Box> &boxes, int n_axes) {
  image.write_matrix<double>(
      name, Matrix<double>::NullaryExpr(std::ssize(boxes), 2 * n_axes, [&](Index k, Index j) {
        return boxes[k][j / 2].end(static_cast<int>(j % 2));
      }));
}

std::vector<Box> read_boxes(const Hdf5Image &image, const char *name, int n_axes) {
  const Matrix<double> rows = image.read_matrix<double>(name);
  std::vector<Box> boxes;
  for (const auto &row : rows.rowwise()) {
    Box &box = boxes.emplace_back();
    for (int axis = 0; axis < n_axes; ++axis) {
      if (rows.cols() != 2 * n_axes || !row.allFinite() || !(row[2 * axis] < row[2 * axis + 1]))
        throw InputError("it is damaged: a row of '{}' is no {}.", name,
                         n_axes == 3 ? "box" : "rectangle");
      box[axis] = {row[2 * axis], row[2 * axis + 1]};
    }
  }
  return boxes;
}

IndexPointer index_in_cells(const AtlasPointer &atlas, const std::vector<Box> &boxes,
                            const Vector<double> &numbers) {
  const std::vector<Chart> &charts = atlas->charts();
  std::vector<std::size_t> owners;
  for (const Box &box : boxes) {
    const Box &whole = charts[owners.emplace_back(whole_below(numbers[std::ssize(owners)],
                                                              static_cast<double>(charts.size())))]
                           .box;
    if (hull(whole, box) != whole)
      reject_geometry();
  }
  return std::make_shared<const PatchIndex>(boxes, atlas, owners);
}

void write_geometry(Hdf5Image &image, const PatchIndex &index, std::size_t n_patches) {
  const std::vector<Chart> &charts = index.atlas()->charts();
  Matrix<double> cells(charts.size(), n_cell_columns + 4 * n_edge_columns);
  std::vector<Position> rows;
  for (Index k = 0; const Chart &chart : charts) {
    cells.row(k).head(n_cell_columns) << chart.box[0].high, chart.box[1].high, chart.material;
    for (int edge = 0; edge < 4; ++edge) {
      const Arc &arc = (*chart.edges)[edge];
      const Arc::Bulge bulge = arc.bulge();
      const std::optional<BoundaryLabel> &label = chart.labels[edge];
      cells.row(k).segment(n_cell_columns + edge * n_edge_columns, n_edge_columns)
          << static_cast<double>(bulge.rows()),
          label ? label->id : -1., label ? label->overhang : 0;
      rows.insert(rows.end(), {arc.end(0), arc.end(1)});
      for (const auto &term : bulge.rowwise())
        rows.emplace_back(term);
    }
    ++k;
  }
  image.write_matrix("cells", cells);
  image.write_matrix<double>(
      "arcs", Matrix<double>::NullaryExpr(std::ssize(rows), 2,
                                          [&](Index k, Index axis) { return rows[k][axis]; }));
  image.write_matrix<double>(
      "patch_cells",
      Matrix<double>::NullaryExpr(static_cast<Index>(n_patches), 1, [&](Index k, Index) {
        return static_cast<double>(index.cell(k));
      }));
}

IndexPointer read_geometry(const Hdf5Image &image, const std::vector<Box> &boxes) {
  const Matrix<double> cells = image.read_matrix<double>("cells");
  const Matrix<double> arcs = image.read_matrix<double>("arcs");
  const Matrix<double> numbers = image.read_matrix<double>("patch_cells");
  if (cells.rows() == 0 || cells.cols() != n_cell_columns + 4 * n_edge_columns ||
      arcs.cols() != 2 || numbers.size() != std::ssize(boxes) ||
      std::max(max_norm(cells), max_norm(arcs)) > largest_saved_number ||
      !(cells.leftCols(2).minCoeff() > 1 / largest_saved_number))
    reject_geometry();
  std::vector<Chart> charts;
  for (Index next = 0; const auto &row : cells.rowwise()) {
    Chart &chart =
        charts.emplace_back(Chart{{{{0, row[0]}, {0, row[1]}}}, nullptr, saved_id(row[2])});
    std::array<Arc, 4> edges;
    for (int edge = 0; edge < 4; ++edge) {
      const auto own = row.segment(n_cell_columns + edge * n_edge_columns, n_edge_columns);
      const auto n_terms = static_cast<Index>(whole_below(
          own[0], std::min(most_bulge_terms, static_cast<double>(arcs.rows() - next - 1))));
      edges[edge] = {arcs.row(next), arcs.row(next + 1), arcs.middleRows(next + 2, n_terms)};
      next += n_terms + 2;
      if (own[1] != -1)
        chart.labels[edge] = {saved_id(own[1]), own[2]};
    }
    chart.edges = std::make_shared<const std::array<Arc, 4>>(edges);
  }
  return index_in_cells(std::make_shared<const Atlas>(std::move(charts)), boxes,
                        numbers.reshaped());
}

} // namespace ultradeal::internal
