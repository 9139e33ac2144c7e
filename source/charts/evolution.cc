#include "charts/evolution.h"

#include "algebra/lapack.h"
#include "chebyshev/fourier.h"
#include "chebyshev/functionals.h"

#include <span>

namespace ultradeal::internal {
namespace {

/// In a plane, the initial values need a patch. This share of the first step is far below any
/// time that the solution resolves.
constexpr double initial_share = 1e-9;

template <typename Scalar>
Field<Scalar> in_arithmetic(Field<double> parts, bool has_two_parts) {
  if constexpr (is_complex<Scalar>)
    return has_two_parts ? joined_parts(parts) : *as_complex(parts);
  else
    return parts;
}

/// The series in space and time of a slab on an interval.
void add_plane_series(std::vector<Series<double>> &all, const Slab &slab, const Range &time) {
  const std::size_t first = all.size();
  for (Index k = 0; k < slab.coefficients.cols(); ++k) {
    const Field<double> field = slab.layout->field(slab.coefficients.col(k));
    all.resize(first + field.all().size());
    for (std::size_t place = first; const Series<double> &own : field.all()) {
      all[place].box = {own.box[0], time};
      all[place].coefficients.conservativeResize(own.size()[0], slab.coefficients.cols());
      all[place++].coefficients.col(k) = own.coefficients;
    }
  }
}

} // namespace

Layout::Layout(std::vector<Box> boxes, std::vector<Size> sizes, IndexPointer index,
               ByAxis<bool> is_fourier)
    : boxes(std::move(boxes)), sizes(std::move(sizes)), index(std::move(index)),
      is_fourier(is_fourier) {}

std::shared_ptr<const Layout> Layout::of(const Field<double> &field) {
  std::vector<Box> boxes;
  for (std::size_t p = 0; p < field.n_patches(); ++p)
    boxes.push_back(field.series(p).box);
  std::vector<Size> sizes(field.all().size());
  std::ranges::transform(field.all(), sizes.begin(), &Series<double>::size);
  return std::make_shared<const Layout>(std::move(boxes), std::move(sizes), field.shared_index());
}

Vector<double> Layout::vector_of(const Field<double> &field) {
  std::vector<double> all;
  for (const Series<double> &own : field.all())
    all.insert(all.end(), own.coefficients.data(),
               own.coefficients.data() + own.coefficients.size());
  return Vector<double>::Map(all.data(), std::ssize(all));
}

Index Layout::length() const {
  Index sum = 0;
  for (const Size &size : sizes)
    sum += size.count();
  return sum;
}

std::vector<Series<double>> Layout::series(const Vector<double> &all) const {
  std::vector<Series<double>> result;
  result.reserve(sizes.size());
  for (const double *next = all.data(); const Size &size : sizes) {
    result.push_back({boxes[result.size() / n_components()],
                      Matrix<double>::Map(next, size[0], size.n_columns()), size[2]});
    next += size.count();
  }
  return result;
}

Field<double> Layout::field(const Vector<double> &all) const {
  std::vector<Series<double>> pieces = series(all);
  for (Series<double> &own : pieces)
    for (const int axis : all_axes)
      if (is_fourier[axis] && own.size()[axis] > 1)
        own = own.mapped(axis, *fourier_conversion(own.size()[axis]));
  return Field<double>(std::move(pieces), n_components(), index);
}

Field<double> Layout::mean_over_periods(const Vector<double> &all) const {
  std::vector<Series<double>> pieces = series(all);
  for (Series<double> &own : pieces)
    for (const int axis : all_axes)
      if (is_fourier[axis] && own.size()[axis] > 1)
        own = own.resized(own.size().with(axis, 1));
  return Field<double>(std::move(pieces), n_components(), index);
}

Vector<double> Slab::at(double t, unsigned int order) const {
  if (time.low == time.high)
    return (order == 0 ? 1 : 0) * coefficients.col(0);
  const Matrix<double> weights =
      point_functional(std::clamp(time.to_reference(t), -1., 1.), order, coefficients.cols()) /
      std::pow(time.half_width(), order);
  return product(coefficients, Form::plain, weights, Form::plain);
}

std::size_t Evolution::slab_at(double t, unsigned int order) const {
  const auto first = slabs.begin() + (order > 0 && slabs.size() > 1 ? 1 : 0);
  return std::ranges::lower_bound(first, slabs.end() - 1, t, {},
                                  [](const Slab &slab) { return slab.time.high; }) -
         slabs.begin();
}

template <typename Scalar>
Field<Scalar> Evolution::at(double t, unsigned int order) const {
  const Slab &slab = slabs[slab_at(t, order)];
  return in_arithmetic<Scalar>(slab.layout->field(slab.at(t, order)), is_complex);
}

template <typename Scalar>
Field<Scalar> Evolution::in_plane(int time_axis, bool is_reversed, bool is_lumped) const {
  const double start = slabs[0].time.low;
  const double first =
      slabs.size() > 1 ? slabs[1].time.half_width() : std::max(1., std::abs(start));
  const double gap = std::max(initial_share * first, 4 * epsilon * std::abs(start));
  std::vector<Series<double>> all;
  // Only after a rough start do the initial values differ from the first step's.
  for (const Slab &slab : std::span(slabs).subspan(starts_roughly || slabs.size() == 1 ? 0 : 1))
    add_plane_series(
        all, slab,
        slab.time.low == slab.time.high
            ? Range{start, start + gap}
            : Range{starts_roughly ? std::max(slab.time.low, start + gap) : slab.time.low,
                    slab.time.high});
  for (Series<double> &own : all) {
    for (Index k = 1; k < own.size()[1] && is_reversed; k += 2)
      own.coefficients.col(k) *= -1;
    if (is_reversed)
      own.box[1] = {0 - own.box[1].high, 0 - own.box[1].low};
    if (time_axis == 0)
      own = {{own.box[1], is_lumped ? Range{} : own.box[0]}, own.coefficients.transpose()};
  }
  return in_arithmetic<Scalar>(Field<double>(std::move(all), slabs[0].layout->n_components()),
                               is_complex);
}

Field<Complex> joined_parts(const Field<double> &parts) {
  std::vector<Series<Complex>> series;
  for (std::size_t k = 0; k < parts.all().size(); k += 2) {
    const Series<double> &real = parts.all()[k];
    const Series<double> &imaginary = parts.all()[k + 1];
    Size size;
    for (const int axis : all_axes)
      size[axis] = std::max(real.size()[axis], imaginary.size()[axis]);
    series.push_back(
        {real.box,
         real.resized(size).coefficients + Complex(0, 1) * imaginary.resized(size).coefficients,
         size[2]});
  }
  return parts.with(std::move(series), parts.n_components() / 2);
}

template Field<double> Evolution::at(double, unsigned int) const;
template Field<Complex> Evolution::at(double, unsigned int) const;
template Field<double> Evolution::in_plane(int, bool, bool) const;
template Field<Complex> Evolution::in_plane(int, bool, bool) const;

} // namespace ultradeal::internal
