#include "model/generic_slopes.h"
#include "algebra/random.h"
#include "expression/evaluator.h"
#include "expression/graph.h"

namespace ultradeal::internal {

Matrix<Complex> generic_slopes(const std::vector<LinearTerm> &terms, const Points &points,
                               Index seed) {
  std::vector<Expression> slopes;
  std::ranges::transform(terms, std::back_inserter(slopes), &LinearTerm::coefficient);
  std::vector<bool> is_step;
  const Expression rational = fold_graph<Expression>(
      share(list_of(slopes)), [&](const Expression &node, std::vector<Expression> below) {
        if (node->kind == Kind::choice)
          return below[0] * below[1] + (1 - below[0]) * below[2];
        if (node->kind <= Kind::variable || node->kind == Kind::frame || node->kind == Kind::list ||
            (node->kind >= Kind::sum && node->kind <= Kind::quotient))
          return make(*address(node), std::move(below));
        is_step.push_back(node->may_jump);
        return unknown(is_step.size() - 1);
      });
  const Matrix<Complex> inputs =
      Matrix<Complex>::NullaryExpr(points[0].size(), std::ssize(is_step), [&](Index i, Index k) {
        return 1.5 + pseudo_random(i, 2 * k + (is_step[k] ? seed : 0));
      });
  const Matrix<Complex> values = Evaluator(rational).columns_at<Complex>(points, inputs, 0);
  return values.array().isFinite().select(values, 1);
}

Matrix<double> sizes_under_rotation(const std::vector<LinearTerm> &terms,
                                    const Matrix<Complex> &slopes) {
  const auto kind_of = [&](Index k) {
    return std::pair(terms[k].leaf->index, terms[k].leaf->orders[0] + terms[k].leaf->orders[1]);
  };
  Matrix<double> sizes = slopes.cwiseAbs();
  for (Index k = 0; k < sizes.cols(); ++k)
    for (Index other = 0; other < sizes.cols(); ++other)
      if (kind_of(k) == kind_of(other) && terms[k].leaf->orders != Orders{})
        sizes.col(k) = sizes.col(k).cwiseMax(sizes.col(other));
  return sizes;
}

} // namespace ultradeal::internal
