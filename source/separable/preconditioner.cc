#include "separable/preconditioner.h"

#include "chebyshev/series.h"
#include "chebyshev/transform.h"

#include <optional>

namespace ultradeal::internal {

namespace {

/// A leading coefficient that varies by less than this fraction of its least value is replaced by
/// its mean. Otherwise its series is cut at the second fraction of that value.
constexpr double mild_variation = 0.5;
constexpr double leading_accuracy = 0.02;

/// The lowest eigenvalues are a few times the leading coefficient, so a lower term may be changed
/// by this multiple of it, and by the fraction of its own size, at the cost of a step or two.
constexpr double harmless_change = 4;
constexpr double lower_accuracy = 0.01;

/// The mean over the other variable, as a column.
template <typename Scalar>
Matrix<Scalar> mean_along(const Matrix<Scalar> &coefficient, int axis) {
  return 0.5 * Series<Scalar>{{}, coefficient}.integral(1 - axis).coefficients.reshaped();
}

template <typename Scalar>
Scalar mean_of(const Matrix<Scalar> &coefficient) {
  return Series<Scalar>{{}, coefficient}.mean();
}

/// A coefficient that changes sign may average to nothing.
template <typename Scalar>
bool averages_out(const Matrix<Scalar> &coefficient) {
  return std::abs(mean_of(coefficient)) < 0.01 * max_norm(coefficient);
}

/// The shortest series within `change` of a column; its mean if that will do.
template <typename Scalar>
Matrix<Scalar> shortened(const Matrix<Scalar> &column, double change) {
  Index kept = column.rows();
  for (double dropped = 0; kept > 1 && (dropped += std::abs(column(kept - 1))) <= change;)
    --kept;
  if (kept == 1)
    return Matrix<Scalar>::Constant(1, 1, mean_of(column));
  return column.topRows(kept);
}

template <typename Scalar>
Matrix<Scalar> shortened_leading(const Matrix<Scalar> &column) {
  const double least = to_values(resized(column, 2 * column.rows() + 1, 1)).cwiseAbs().minCoeff();
  const Matrix<Scalar> mean = shortened(column, mild_variation * least);
  return mean.rows() == 1
             ? mean
             : shortened(column, std::max(leading_accuracy * least, 1e-8 * max_norm(column)));
}

/// The terms that share the other variable's order with the highest derivative in this one form
/// an ordinary operator, times that derivative's variation in the other variable.
template <typename Scalar>
void add_direction(CoefficientTable<Scalar> &model, const CoefficientTable<Scalar> &table,
                   int axis) {
  Orders leading{};
  for (const auto &entry : table)
    if (const Orders &key = entry.first;
        std::pair(key[axis], key[1 - axis]) > std::pair(leading[axis], leading[1 - axis]))
      leading = key;
  if (leading[axis] == 0)
    return;
  const Matrix<Scalar> &main = table.at(leading);
  const Matrix<Scalar> across =
      averages_out(main) ? Matrix<Scalar>::Ones(1, 1)
                         : shortened_leading<Scalar>(mean_along(main, 1 - axis) / mean_of(main));
  const auto shape = [&](const Matrix<Scalar> &along) -> Matrix<Scalar> {
    return axis == 0 ? along.lazyProduct(across.transpose())
                     : across.lazyProduct(along.transpose());
  };

  for (const auto &[key, coefficient] : table) {
    if (key[1 - axis] != leading[1 - axis])
      continue;
    Matrix<Scalar> along = mean_along(coefficient, axis);
    if (model.contains(key)) // The first direction has taken this term's mean.
      along(0) -= mean_of(along);
    if (key != leading)
      along = shortened(along, harmless_change * max_norm(main) + lower_accuracy * max_norm(along));
    else if (model.contains(key))
      continue;
    else if (max_norm(along) < 0.01 * max_norm(main))
      along = Matrix<Scalar>::Constant(1, 1, max_norm(main));
    else
      along = shortened_leading(along);
    if (max_norm(along) <= 1e-8 * max_norm(coefficient))
      continue;
    const Matrix<Scalar> term = shape(along);
    Matrix<Scalar> &sum = model[key];
    sum = resized(sum, std::max(sum.rows(), term.rows()), std::max(sum.cols(), term.cols()));
    sum.topLeftCorner(term.rows(), term.cols()) += term;
  }
}

} // namespace

template <typename Scalar>
CoefficientTable<Scalar> rank_two_model(const CoefficientTable<Scalar> &table) {
  CoefficientTable<Scalar> model;
  add_direction(model, table, 0);
  add_direction(model, table, 1);
  if (model.empty())
    model[Orders{}] = Matrix<Scalar>::Constant(1, 1, max_norm(table.begin()->second));
  return model;
}

template <typename Scalar>
CoefficientTable<Scalar> mixed_terms(const CoefficientTable<Scalar> &table,
                                     const CoefficientTable<Scalar> &model) {
  CoefficientTable<Scalar> terms;
  for (const auto &[key, coefficient] : table)
    if (!model.contains(key) && std::min(key[0], key[1]) > 0 && key[0] % 2 == 0 &&
        key[1] % 2 == 0 && !averages_out(coefficient))
      terms[key] = shortened_leading(mean_along(coefficient, 0))
                       .lazyProduct(shortened_leading(mean_along(coefficient, 1)).transpose()) /
                   mean_of(coefficient);
  return terms;
}

template CoefficientTable<double> mixed_terms(const CoefficientTable<double> &,
                                              const CoefficientTable<double> &);
template CoefficientTable<Complex> mixed_terms(const CoefficientTable<Complex> &,
                                               const CoefficientTable<Complex> &);
template CoefficientTable<double> rank_two_model(const CoefficientTable<double> &);
template CoefficientTable<Complex> rank_two_model(const CoefficientTable<Complex> &);

} // namespace ultradeal::internal
