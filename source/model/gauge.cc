#include "model/gauge.h"
#include "algebra/condensation.h"
#include "charts/mapped_series.h"

namespace ultradeal::internal {

namespace {

/// Column k holds the Chebyshev coefficients of T_k(middle + half_width * s).
Matrix<double> chebyshev_restriction(Index n, double middle, double half_width) {
  Matrix<double> columns = Matrix<double>::Identity(n, n);
  for (Index k = 1; k < n; ++k) {
    Vector<double> next = middle * columns.col(k - 1);
    for (Index j = 0; j < k; ++j)
      for (const Index neighbour : {j + 1, std::abs(j - 1)})
        next[neighbour] += half_width / 2 * columns(j, k - 1);
    columns.col(k) = k == 1 ? next : Vector<double>(2 * next - columns.col(k - 2));
  }
  return columns;
}

template <typename Scalar>
Series<Scalar> on_patch(const Series<Complex> &whole, const Domain &domain, const Patch &patch) {
  const Box box = patch_box(domain, patch);
  if (whole.coefficients.size() == 0)
    return {box, Matrix<Scalar>::Zero(1, 1)};
  if (const Chart &chart = domain.cells[patch.cell].chart;
      chart.is_mapped() && whole.coefficients.size() > 1)
    return sampled_series<Scalar>(
        chart, box, patch.size,
        [&](const Grid &reference, const Stations & /*rounded*/) -> Vector<Scalar> {
          return values_at(whole, {chart, stations_of(patch, reference)})
              .unaryExpr(&narrow<Scalar>);
        });
  Series<Scalar> own = whole.cast<Scalar>();
  own.box = box;
  for (const int axis : all_axes)
    if (const Index n = whole.size()[axis]; n > 1)
      own =
          own.mapped(axis, chebyshev_restriction(
                               n, whole.box[axis].to_reference(box[axis].middle()),
                               half_widths_of(domain, patch)[axis] / whole.box[axis].half_width()));
  return own;
}

} // namespace

template <typename Scalar>
Gauge<Scalar>::Gauge(const Model &model, const Mesh &mesh)
    : model(model), mesh(mesh), gram(model.free_modes.size(), model.free_modes.size()) {
  const IndexPointer index = model.free_modes.empty() ? nullptr : index_of(model.domain, mesh);
  for (const FreeMode &mode : model.free_modes) {
    std::vector<Series<Scalar>> series;
    for (const Patch &patch : mesh)
      for (const Series<Complex> &part : mode.parts)
        series.push_back(on_patch<Scalar>(part, model.domain, patch));
    modes.emplace_back(std::move(series), model.n_unknowns(), index);
    std::vector<Series<Scalar>> &own = weights.emplace_back();
    for (std::size_t p = 0; p < mesh.size(); ++p)
      for (const unsigned int k : mode.gauged)
        own.push_back(modes.back().density(p, k));
  }
  for (Index k = 0; k < gram.cols(); ++k)
    gram.col(k) = moments(modes[k]);
}

template <typename Scalar>
Field<Scalar> Gauge<Scalar>::zero() const {
  std::vector<Series<Scalar>> series;
  for (const Patch &patch : mesh)
    series.insert(series.end(), model.n_unknowns(),
                  Series<Scalar>::zero(patch_box(model.domain, patch), patch.size));
  return Field<Scalar>(std::move(series), model.n_unknowns(), index_of(model.domain, mesh));
}

template <typename Scalar>
Field<Scalar> Gauge<Scalar>::shifted(const Field<Scalar> &field,
                                     const Vector<Scalar> &multiples) const {
  std::vector<Series<Scalar>> series = field.all();
  for (Index j = 0; j < multiples.size(); ++j)
    for (std::size_t k = 0; k < series.size(); ++k) {
      const Series<Scalar> &part = modes[j].all()[k];
      const Size size = series[k].size();
      for (Index i = 0; i < part.coefficients.size(); ++i)
        if (const Size place = part.size().place_of(i);
            place[0] < size[0] && place[1] < size[1] && place[2] < size[2])
          series[k].coefficients(size.number_of(place)) += multiples[j] * part.coefficients(i);
    }
  return field.with(std::move(series), field.n_components());
}

template <typename Scalar>
Vector<Scalar> Gauge<Scalar>::moments(const Field<Scalar> &field) const {
  Vector<Scalar> sums = Vector<Scalar>::Zero(std::ssize(modes));
  for (Index j = 0; j < sums.size(); ++j)
    for (std::size_t p = 0, next = 0; p < mesh.size(); ++p)
      for (const unsigned int k : model.free_modes[j].gauged) {
        const std::array half_widths = half_widths_of(model.domain, mesh[p]);
        sums[j] += half_widths[0] * half_widths[1] * half_widths[2] *
                   mean_product(weights[j][next++], field.series(p, k));
      }
  return sums;
}

template <typename Scalar>
Field<Scalar> Gauge<Scalar>::centred(Field<Scalar> field) const {
  if (modes.empty())
    return field;
  return shifted(field, -solve_for_multiples(gram, moments(field)));
}

template <typename Scalar>
Vector<Scalar> solve_for_multiples(const Matrix<Scalar> &matrix, const Vector<Scalar> &right_side) {
  const Vector<double> scales = reciprocals(row_sizes(matrix));
  const PartialLu<Scalar> factors(scales.asDiagonal() * matrix, matrix.rows());
  Vector<Scalar> work = scales.asDiagonal() * right_side;
  Vector<Scalar> multiples = Vector<Scalar>::Zero(work.size());
  factors.forward(work);
  factors.backward(work, multiples);
  return multiples;
}

template class Gauge<double>;
template class Gauge<Complex>;
template Vector<double> solve_for_multiples(const Matrix<double> &, const Vector<double> &);
template Vector<Complex> solve_for_multiples(const Matrix<Complex> &, const Vector<Complex> &);

} // namespace ultradeal::internal
