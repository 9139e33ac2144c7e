#include "patches/aliasing.h"
#include "algebra/lapack.h"

namespace ultradeal::internal {
namespace {

/// A smaller share of a function's values may be noise in its formula.
constexpr double least_aliased_mode = 1e-11;

} // namespace

Matrix<double> probing_modes_of(const GaussRule &rule) {
  const Index n = rule.points.size();
  if (n < 4)
    return Matrix<double>::Zero(4, n);
  return rule.table(n)(Eigen::all, std::array{n / 2 - 1, n / 2, n - 2, n - 1}).transpose() *
         (rule.weights / 2).asDiagonal();
}

template <typename Scalar>
double aliased_mean(const Matrix<Scalar> &values, const Matrix<double> &modes, int axis) {
  const Vector<double> sizes =
      times_real<Scalar>(axis == 0 ? values.transpose() : values, modes, Form::transposed)
          .cwiseAbs()
          .colwise()
          .mean();
  const double last = sizes[2] + sizes[3];
  return last > least_aliased_mode * max_norm(values)
             ? last * std::min(1., last / (sizes[0] + sizes[1]))
             : 0;
}

double influence_of(const Model &model, const Patch &patch, const Ends &ends,
                    unsigned int unknown) {
  const Domain &domain = model.domain;
  const auto share_of_cell = [&](int axis) {
    return domain.cells[patch.cell].chart.box[axis].half_width() / domain.span[axis].half_width();
  };
  double influence = 1;
  for (int axis = 0; axis < domain.dimension; ++axis)
    influence *= ends[axis] ? 1 : share_of_cell(axis) * patch.extents[axis].width();
  for (const BoundaryPart &part : model.boundary)
    if (const int axis = part.edge / 2;
        std::ranges::binary_search(part.cells, patch.cell) &&
        std::ranges::any_of(part.conditions, [&](const BoundaryCondition &own) {
          return own.value && own.unknown == unknown;
        }))
      influence *=
          share_of_cell(axis) * patch.extents[axis].end(1 - part.edge % 2).from_end(part.edge % 2);
  return influence;
}

template double aliased_mean(const Matrix<double> &, const Matrix<double> &, int);
template double aliased_mean(const Matrix<Complex> &, const Matrix<double> &, int);

} // namespace ultradeal::internal
