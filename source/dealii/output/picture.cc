#include <ultradeal/output.h>
#include <ultradeal/solution.h>

#include "algebra/columns.h"
#include "algebra/host_state.h"
#include "dealii/output/atomic_file.h"
#include "dealii/output/even_samples.h"
#include "dealii/output/svg_plot.h"
#include "dealii/restrictions.h"
#include "dealii/solution_data.h"
#include "dealii/translation.h"

#include <fmt/format.h>

namespace ultradeal {

namespace {

using namespace internal;
using Colour = std::array<double, 3>;

constexpr double panel = 400;
constexpr double margin = 80;

/// Each unknown has a row of panels.
double top_of(unsigned int row) {
  return 70 + row * (panel + 65);
}

double left_of(int column) {
  return margin + column * (panel + 2.4 * margin);
}

/// Even stops from dark to light, and from blue through white to red for values of both signs.
const std::vector<Colour> one_sign{
    {40, 20, 90}, {50, 90, 145}, {35, 150, 140}, {120, 205, 90}, {250, 235, 60}};
const std::vector<Colour> two_signs{
    {20, 60, 130}, {95, 160, 210}, {248, 248, 248}, {235, 130, 100}, {140, 15, 40}};

constexpr unsigned char outside_grey = 205;

void append_colour(Image &image, const std::vector<Colour> &stops, double fraction) {

  const double place = fraction * static_cast<double>(stops.size() - 1);
  const std::size_t k = std::min(static_cast<std::size_t>(place), stops.size() - 2);
  for (int channel = 0; channel < 3; ++channel)
    image.pixels.push_back(static_cast<unsigned char>(
        std::lerp(stops[k][channel], stops[k + 1][channel], place - static_cast<double>(k))));
}

void add_colour_bar(SvgPlot &plot, const Frame &beside, const std::vector<Colour> &stops,
                    const Axis &scale) {
  Image bar{1, 256, {}};
  for (int k = 255; k >= 0; --k)
    append_colour(bar, stops, k / 255.);
  const Frame frame{beside.left + panel + 16, beside.top, 16, panel, {}, scale};
  plot.add_image(frame, bar);
  plot.add_scale(frame);
}

/// The box that a panel shows. A mapped domain keeps its shape, unless it is so slender that little
/// of it would be seen.
template <typename Number>
Box shown_box(const SolutionBase<Number> &solution) {
  constexpr double most_slender = 8;
  Box box = box_of(solution.domain());
  const double longer = std::max(box[0].half_width(), box[1].half_width());
  for (Range &range : std::span(box).first(2))
    if (const double half = std::min(longer, most_slender * range.half_width());
        patches_of(solution) != nullptr && patches_of(solution)->is_mapped())
      range = {range.middle() - half, range.middle() + half};
  return box;
}

/// What one panel shows of an unknown.
struct View {
  unsigned int component;
  int column;
  bool is_modulus = false;
  /// Of a slice: where it lies.
  std::string place = {};

  double of(const Complex &value) const { return is_modulus ? std::abs(value) : value.real(); }
};

template <typename Number>
void draw_values(SvgPlot &plot, const SolutionBase<Number> &solution,
                 const EvenSamples<Number> &samples, const View &view) {
  const unsigned int component = view.component;
  const Matrix<double> values =
      samples.values[component].unaryExpr([&](const Number &value) { return view.of(value); });
  const double top = top_of(component);
  const double left = left_of(view.column);
  const std::vector<std::string> &names = solution.variable_names();
  const Rectangle &domain = solution.domain();
  const std::string &name = solution.unknown_names()[component];
  Axis scale = axis_for(
      {values.data(), static_cast<std::size_t>(values.size())},
      (view.is_modulus ? "|" + name + "|" : (is_complex<Number> ? "Re " : "") + name) + view.place);
  if (names.size() == 1) {
    std::vector<EvenSamples<Number>> pieces = samples_by_patch(solution, 256, 768, 0);
    std::ranges::sort(pieces, {},
                      [](const EvenSamples<Number> &piece) { return piece.grid[0][0]; });

    const Frame frame{
        left, top, panel + margin, panel, {domain.left, domain.right, names[0]}, scale.with_room()};
    Curve curve;
    for (const EvenSamples<Number> &piece : pieces)
      for (Index i = 0; i < piece.grid[0].size(); ++i)
        curve.points.push_back({piece.grid[0][i], view.of(piece.values[component](i))});
    plot.add_curves(frame, {curve});
    plot.add_axes(frame);
    return;
  }

  const bool has_two_signs = std::min(-scale.low, scale.high) > 0.1 * (scale.high - scale.low);
  const std::vector<Colour> &stops = has_two_signs ? two_signs : one_sign;
  if (has_two_signs)
    scale.low = -(scale.high = std::max(-scale.low, scale.high));
  Image image{static_cast<std::size_t>(values.rows()), static_cast<std::size_t>(values.cols()), {}};
  for (Index j = values.cols(); j-- > 0;)
    for (const double value : values.col(j))
      if (std::isnan(value))
        image.pixels.insert(image.pixels.end(), 3, outside_grey);
      else
        append_colour(image, stops, scale.fraction(value));
  const Box box = shown_box(solution);
  const Frame frame{left,
                    top,
                    panel,
                    panel,
                    {box[0].low, box[0].high, names[0]},
                    {box[1].low, box[1].high, names[1]}};
  const std::array margins{panel * frame.x.fraction(domain.left),
                           panel * frame.y.fraction(domain.bottom)};
  plot.add_image(
      {left + margins[0], top + margins[1], panel - 2 * margins[0], panel - 2 * margins[1], {}, {}},
      image);
  plot.add_axes(frame);

  add_colour_bar(plot, frame, stops, scale);
}

template <typename Number>
void draw_coefficients(SvgPlot &plot, const SolutionData<Number> &data, unsigned int component,
                       int column) {
  constexpr Index most_points = 500;
  const Size size = data.field->largest_size();
  std::vector<Curve> curves;
  for (int axis = 0; axis < std::ssize(data.variables); ++axis) {
    // Of all patches, the typical one: those at a singular corner never decay.
    Matrix<double> profiles(size[axis], data.field->n_patches());
    for (Index patch = 0; patch < profiles.cols(); ++patch)
      profiles.col(patch) =
          resized<double>(data.field->series(patch, component).profile(axis), size[axis], 1);
    for (auto row : profiles.rowwise())
      std::nth_element(row.begin(), row.begin() + row.size() / 2, row.end());
    const Vector<double> profile = profiles.col(profiles.cols() / 2);
    const double largest = std::max(profiles.maxCoeff(), 1e-300);
    // The largest of each group of degrees, since symmetry may leave every second one zero.
    const Index group = std::max<Index>(2, profile.size() / most_points);
    curves.push_back({"in " + data.variables[axis], {}});
    for (Index k = 0; k < profile.size(); k += group)
      curves.back().points.push_back(
          {static_cast<double>(k),
           profile.segment(k, std::min(group, profile.size() - k)).maxCoeff() / largest});
  }
  const auto n = static_cast<double>(std::ranges::max(size));
  const Frame frame{
      left_of(column),  top_of(component),
      0.8 * panel,      panel,
      {0, n, "degree"}, logarithmic_axis(1.1e-20, 1, "largest Chebyshev coefficient, relative")};
  plot.add_curves(frame, curves);
  plot.add_axes(frame);
}

/// Points round a box in a cell's coordinates, enough to show its curves.
std::vector<std::array<double, 2>> corners_of(const Chart &chart, const Box &box) {
  std::vector<std::array<double, 2>> corners;
  for (const int edge : {2, 1, 3, 0}) {
    const int along = 1 - edge / 2;
    const Index n = 2 * chart.degrees()[along] - 1;
    for (Index k = 0; k < n; ++k) {
      std::array<Station, 2> place{};
      place[edge / 2] = chart.station(edge / 2, box[edge / 2].end(edge % 2));
      place[along] = chart.station(
          along,
          box[along].from_reference((edge == 2 || edge == 1 ? 1 : -1) *
                                    (2 * static_cast<double>(k) / static_cast<double>(n) - 1)));
      const Position point = chart.at(place);
      corners.push_back({point[0], point[1]});
    }
  }
  return corners;
}

/// In a row of its own, with the colour of their sizes. On an interval, the size is their height.
template <typename Number>
void draw_patches(SvgPlot &plot, const SolutionData<Number> &data, const Box &box) {
  const Field<Number> &field = *data.field;
  const Axis sizes{0, static_cast<double>(std::ranges::max(field.largest_size())),
                   "coefficients of a patch, in one variable"};
  const bool is_interval = data.variables.size() == 1;
  const Frame frame{left_of(0),
                    top_of(field.n_components()),
                    panel,
                    panel,
                    {box[0].low, box[0].high, data.variables[0]},
                    is_interval ? sizes : Axis{box[1].low, box[1].high, data.variables[1]}};
  for (std::size_t p = 0; p < field.n_patches(); ++p) {
    const auto size = static_cast<double>(std::ranges::max(field.series(p).size()));
    const Box own{field.series(p).box[0], is_interval ? Range{0, size} : field.series(p).box[1]};
    Image colour{1, 1, {}};
    append_colour(colour, one_sign, sizes.fraction(size));
    plot.add_polygon(frame,
                     corners_of(field.is_mapped() ? field.index().chart(p) : Chart{own}, own),
                     {colour.pixels[0], colour.pixels[1], colour.pixels[2]});
  }
  plot.add_axes(frame);
  if (!is_interval)
    add_colour_bar(plot, frame, one_sign, sizes);
}

std::string subtitle_of(const Report &report, std::optional<double> time) {
  std::string text = report.resolved ? "" : "UNRESOLVED: ";
  if (time)
    text += fmt::format("t = {:.10g}, ", *time);
  if (const auto &value = report.eigenvalue)
    text += fmt::format("λ = {:.10g}{}, ", value->real(),
                        value->imag() == 0 ? "" : fmt::format(" {:+.10g}i", value->imag()));
  text += report.n_patches > 1 ? fmt::format("{} patches of at most ", report.n_patches) : "size ";
  return text + fmt::format("{}, error estimate {:.1e}", fmt::join(report.size, " × "),
                            report.error_estimate);
}

/// The middle of a box in one variable, unless an unknown varies much more on another plane, as an
/// odd one does.
template <typename Number>
double telling_plane(const Field<Number> &field, unsigned int component, int axis) {
  constexpr Index n_points = 24;
  std::pair best{0., field.box()[axis].middle()};
  for (const double place : {0., -0.5, 0.5, -0.8, 0.8, -0.3}) {
    Grid grid = scattered_grid({n_points, n_points, n_points}, field.box());
    grid[axis].setConstant(1, field.box()[axis].from_reference(place));
    const Matrix<double> values = field.values(grid, component).real();
    if (const double spread = values.maxCoeff() - values.minCoeff(); spread > 3 * best.first)
      best = {spread, grid[axis][0]};
  }
  return best.second;
}

template <typename Number>
void draw_slices(SvgPlot &plot, const SolutionData<Number> &data) {
  for (unsigned int component = 0; component < data.unknowns.size(); ++component)
    for (const int axis : all_axes) {
      const double position = telling_plane(*data.field, component, axis);
      const Solution<Number> slice = slice_of<Number>(data, axis, position);
      draw_values(plot, slice, even_samples(slice, 256, 512, 0),
                  {component, 2 - axis, false,
                   fmt::format(" at {} = {:.4g}", data.variables[axis], position)});
    }
}

template <typename Number>
std::string picture_of(const SolutionBase<Number> &solution, const std::string &title) {
  const auto *spectral = dynamic_cast<const Solution<Number> *>(&solution);
  const bool is_box = solution.variable_names().size() == 3;
  const bool has_patches = patches_of(solution) != nullptr && !is_box;
  const int n_value_panels = is_box ? 3 : (is_complex<Number> ? 2 : 1);
  SvgPlot plot(left_of(n_value_panels) +
                   (spectral != nullptr ? 0.8 * panel + 0.4 * margin : -margin),
               top_of(solution.n_components + (has_patches ? 1 : 0)) - 10, title,
               subtitle_of(solution.report(), spectral != nullptr && spectral->data().evolution
                                                  ? std::optional(spectral->data().time)
                                                  : std::nullopt));
  if (is_box) {
    draw_slices(plot, spectral->data());
  } else {
    // With more samples than the panel has pixels, a jump is sharp.
    const EvenSamples<Number> samples = even_samples(solution, has_patches ? 768 : 256, 768, 0);
    for (unsigned int component = 0; component < solution.n_components; ++component)
      for (int column = 0; column < n_value_panels; ++column)
        draw_values(plot, solution, samples, {component, column, column == 1});
  }
  for (unsigned int component = 0; component < solution.n_components && spectral != nullptr;
       ++component)
    draw_coefficients(plot, spectral->data(), component, n_value_panels);
  if (has_patches)
    draw_patches(plot, spectral->data(), shown_box(solution));
  return plot.finish();
}

} // namespace

template <typename Number>
void write_svg(const SolutionBase<Number> &solution, const std::filesystem::path &file,
               const std::string &title) {
  const internal::DefaultArithmetic arithmetic;
  const auto *spectral = dynamic_cast<const Solution<Number> *>(&solution);
  const std::string text = spectral != nullptr && spectral->data().is_whole_evolution() &&
                                   solution.variable_names().size() == 1
                               ? picture_of(unfolded_in_time<Number>(spectral->data()), title)
                               : picture_of(solution, title);
  write_atomically(file, [&](std::ostream &out) { out << text; });
}

template void write_svg(const SolutionBase<double> &, const std::filesystem::path &,
                        const std::string &);
template void write_svg(const SolutionBase<Complex> &, const std::filesystem::path &,
                        const std::string &);

} // namespace ultradeal
