#pragma once

#include "iteration/semidiscretisation.h"
#include "product/line.h"
#include "product/product_form.h"

#include <deque>

namespace ultradeal::internal {

using LineParts = ByAxis<LinePart>;

/// The space of a form on a mesh whose patches make a grid, with one size for each strip. An
/// unknown is one array of coefficients, and a vector holds those in turn. It refers to the form.
class ProductSpace {
public:
  ProductSpace(const ProductForm &form, Mesh mesh);
  ProductSpace(const ProductSpace &) = delete;
  ProductSpace &operator=(const ProductSpace &) = delete;

  Index size() const { return starts.back(); }
  unsigned int n_unknowns() const { return lines.size(); }
  const Line &line(unsigned int unknown, int axis) const { return *lines[unknown][axis]; }
  Size shape(unsigned int unknown) const {
    return {line(unknown, 0).size(), line(unknown, 1).size(), line(unknown, 2).size()};
  }
  template <typename Numbers>
  auto block(unsigned int unknown, Numbers &&all) const {
    using Scalar = typename std::decay_t<Numbers>::Scalar;
    return Matrix<Scalar>::Map(all.data() + starts[unknown], shape(unknown)[0],
                               shape(unknown).n_columns());
  }

  LineParts parts_of(const Region &region) const;
  LineParts whole() const { return {line(0, 0).whole(), line(0, 1).whole(), line(0, 2).whole()}; }
  /// The grid of quadrature on a region, and its weights.
  Grid grid(const Region &region) const;
  Grid weights(const LineParts &parts) const;
  Size grid_shape(const LineParts &parts) const;

  /// A derivative of an unknown's coefficients on such a grid.
  template <typename Scalar>
  Matrix<Scalar> values(unsigned int unknown, const ConstMatrixView<Scalar> &x, Orders orders,
                        const LineParts &parts) const;
  /// Adds the integrals of such values against a derivative of its test functions to its rows.
  template <typename Scalar>
  void add_tested(unsigned int unknown, const ConstMatrixView<Scalar> &values, Orders orders,
                  const LineParts &parts, MatrixView<Scalar> rows) const;
  /// A patch's first point in the grid over the box, and its counts.
  std::array<Size, 2> points_on(std::size_t patch) const;

  /// The nearest functions in the mean square, whatever the conditions. `function` is given a
  /// patch, an unknown and a grid in the patch's own coordinates. With `keeps_remainder`, the
  /// result goes on with what each lacks at the points of the grid over the box.
  template <typename Scalar>
  Vector<Scalar>
  project(const std::function<Matrix<Scalar>(std::size_t, unsigned int, const Grid &)> &function,
          bool keeps_remainder = false) const;
  Index size_with_remainder() const { return size() + n_unknowns() * grid_shape(whole()).count(); }
  template <typename Numbers>
  auto remainder(unsigned int unknown, Numbers &&all) const {
    const Size counts = grid_shape(whole());
    return Matrix<typename std::decay_t<Numbers>::Scalar>::Map(
        all.data() + size() + unknown * counts.count(), counts[0], counts.n_columns());
  }
  /// The series of the layout, with any remainder.
  template <typename Scalar>
  std::vector<Series<Scalar>> series(const ConstMatrixView<Scalar> &x) const;

  /// Whether along_each_axis() must visit an axis. A third that is a dummy needs nothing.
  ByAxis<bool> visited(const LineParts &parts) const {
    return {!parts[0].end, !parts[1].end, !parts[2].end && form.model.domain.dimension == 3};
  }

  const ProductForm &form;
  Mesh mesh;
  std::shared_ptr<const Layout> layout;
  /// By unknown, and then the end.
  std::vector<Index> starts;

private:
  std::deque<Line> distinct_lines;
  std::vector<ByAxis<const Line *>> lines;
  /// By patch: its interval in each variable.
  std::vector<Size> places;
};

} // namespace ultradeal::internal
