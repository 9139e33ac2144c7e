#pragma once

#include "iteration/semidiscretisation.h"
#include "product/line.h"

#include <deque>

namespace ultradeal::internal {

/// The space of a form on a mesh whose patches make a grid, with one size for each row and each
/// column. An unknown is one matrix of coefficients, and a vector holds those in turn. It refers to
/// the form.
class ProductSpace {
public:
  ProductSpace(const ProductForm &form, Mesh mesh);
  ProductSpace(const ProductSpace &) = delete;
  ProductSpace &operator=(const ProductSpace &) = delete;

  Index size() const { return starts.back(); }
  const Line &line(unsigned int unknown, int axis) const { return *lines[unknown][axis]; }

  template <typename Numbers>
  auto block(unsigned int unknown, Numbers &&all) const {
    using Scalar = typename std::decay_t<Numbers>::Scalar;
    return Matrix<Scalar>::Map(all.data() + starts[unknown], line(unknown, 0).size(),
                               line(unknown, 1).size());
  }

  /// The grid of quadrature over the box or an edge, down its columns; and its shape.
  Points points(std::array<std::optional<int>, 2> ends) const;
  Size shape(std::array<std::optional<int>, 2> ends) const;

  /// A derivative of an unknown's coefficients on such a grid.
  Matrix<double> values(unsigned int unknown, const ConstMatrixView<double> &x, Orders orders = {},
                        std::array<std::optional<int>, 2> ends = {}) const;
  /// The integrals of such values against a derivative of its test functions.
  Matrix<double> tested(unsigned int unknown, const ConstMatrixView<double> &values, Orders orders,
                        std::array<std::optional<int>, 2> ends) const;

  /// A patch's part of values over the box.
  Eigen::Block<Matrix<double>> on_patch(std::size_t patch, Matrix<double> &values) const;

  /// The nearest functions in the mean square, whatever the conditions.
  Vector<double> project(const PatchSampler &function) const;

  Vector<double> to_layout(const ConstMatrixView<double> &x) const;

  /// The values that the conditions give to the numbers in `prescribed`. Where two edges disagree
  /// their corner takes the mean, and each reaches it by a bump that is hardly felt further out.
  Vector<double> prescribed_values(std::optional<double> time) const;

  const ProductForm &form;
  Mesh mesh;
  std::shared_ptr<const Layout> layout;
  /// By unknown, and then the end.
  std::vector<Index> starts;
  std::vector<Index> prescribed;

private:
  /// Where a patch's part of a line starts, among the counts that `count` gives for each interval.
  template <typename Count>
  Index offset_of(std::size_t patch, int axis, const Count &count) const;

  std::deque<Line> distinct_lines;
  std::vector<std::array<const Line *, 2>> lines;
  /// By patch: its interval in each variable.
  std::vector<std::array<std::size_t, 2>> places;
};

} // namespace ultradeal::internal
