#include "dealii/output/svg_plot.h"

#include "dealii/parameters/text_file.h"

#include <boost/algorithm/string/replace.hpp>
#include <deal.II/base/utilities.h>
#include <fmt/format.h>
#include <png.h>

#include <algorithm>
#include <cmath>

namespace ultradeal::internal {

namespace {

/// After Okabe and Ito's palette, which colour-blind readers can tell apart.
constexpr std::array colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00",
                             "#56b4e9", "#7f7f7f", "#8c564b", "#000000"};

constexpr std::string_view centred = R"(text-anchor="middle")";

std::string tick_label(const Axis &axis, double value) {
  if (axis.is_logarithmic)
    return fmt::format("1e{}", std::lround(std::log10(value)));
  // Enough digits to tell the ticks of a narrow range far from 0 apart.
  const double digits =
      std::log10(std::max(std::abs(axis.low), std::abs(axis.high)) / (axis.high - axis.low));
  return fmt::format("{:.{}g}", value + 0., 5 + std::max(0, static_cast<int>(digits)));
}

double across(const Frame &frame, double x) {
  return frame.left + frame.width * frame.x.fraction(x);
}
double down(const Frame &frame, double y) {
  return frame.top + frame.height * (1 - frame.y.fraction(y));
}

std::string placed(const Frame &frame) {
  return fmt::format(R"(x="{}" y="{}" width="{}" height="{}")", frame.left, frame.top, frame.width,
                     frame.height);
}

std::vector<unsigned char> as_png(const Image &image) {
  png_image png{};
  png.version = PNG_IMAGE_VERSION;
  png.width = image.width;
  png.height = image.height;
  png.format = PNG_FORMAT_RGB;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(png);
  std::vector<unsigned char> bytes(size);
  if (png_image_write_to_memory(&png, bytes.data(), &size, 0, image.pixels.data(), 0, nullptr) == 0)
    throw std::runtime_error(fmt::format("libpng failed: {}", png.message));
  bytes.resize(size);
  return bytes;
}

} // namespace

std::string xml_text(std::string_view text) {
  std::string result = printable(text);
  for (const auto &[plain, escaped] : {std::pair{"&", "&amp;"},
                                       {"<", "&lt;"},
                                       {">", "&gt;"},
                                       {"\"", "&quot;"},
                                       {"\ufffe", "?"},
                                       {"\uffff", "?"}})
    boost::replace_all(result, plain, escaped);
  return result;
}

double Axis::fraction(double value) const {
  const double result = is_logarithmic ? std::log(std::max(value, low) / low) / std::log(high / low)
                                       : (value - low) / (high - low);
  return std::isnan(result) ? 0 : std::clamp(result, 0., 1.);
}

std::vector<double> Axis::ticks() const {
  const double first = is_logarithmic ? std::round(std::log10(low)) : low;
  const double last = is_logarithmic ? std::round(std::log10(high)) : high;
  const double rough =
      std::max((last - first) / (is_logarithmic ? 9 : 6), is_logarithmic ? 1. : 0.);
  const double decade = std::pow(10, std::floor(std::log10(rough)));
  double step = 10 * decade;
  for (const double multiple : {5, 2, 1})
    step = multiple * decade >= rough ? multiple * decade : step;
  std::vector<double> result;
  for (double k = std::ceil(first / step - 1e-9);
       k * step <= last + 1e-9 * step && result.size() < 12; ++k)
    result.push_back(is_logarithmic ? std::pow(10, k * step) : k * step);
  return result;
}

Axis axis_for(std::span<const double> values, const std::string &label) {
  Axis axis{HUGE_VAL, -HUGE_VAL, label};
  for (const double value : values) {
    axis.low = std::min(axis.low, value);
    axis.high = std::max(axis.high, value);
  }
  if (const double size = std::max(std::abs(axis.low), std::abs(axis.high));
      axis.high - axis.low <= 1e-10 * size) {
    axis.low -= size > 0 ? size / 10 : 1;
    axis.high += size > 0 ? size / 10 : 1;
  }
  return axis;
}

Axis logarithmic_axis(double least, double most, const std::string &label) {
  const double low = std::floor(std::log10(least));
  return {std::pow(10, low), std::pow(10, std::max(low + 1, std::ceil(std::log10(most)))), label,
          true};
}

SvgPlot::SvgPlot(double width, double height, const std::string &title, const std::string &subtitle)
    : body(fmt::format(
          R"(<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" )"
          R"(width="{0}" height="{1}" viewBox="0 0 {0} {1}" font-family="sans-serif" font-size="12">)"
          "\n"
          R"(<rect width="{0}" height="{1}" fill="white"/>)"
          "\n",
          width, height)) {
  add_text(width / 2, 24, title, R"(text-anchor="middle" font-size="16")");
  add_text(width / 2, 43, subtitle, R"(text-anchor="middle" fill="#555")");
}

void SvgPlot::add_text(double x, double y, const std::string &text, std::string_view attributes) {
  body += fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" {}>{}</text>\n", x, y, attributes,
                      xml_text(text));
}

void SvgPlot::add_vertical_axis(const Frame &frame, double side) {
  body += fmt::format("<rect {} fill=\"none\" stroke=\"black\"/>\n", placed(frame));
  const double edge = frame.left + (side > 0 ? frame.width : 0);
  for (const double tick : frame.y.ticks()) {
    body += fmt::format("<path d=\"M{} {:.1f}h{}\" stroke=\"black\"/>\n", edge, down(frame, tick),
                        4 * side);
    add_text(edge + 7 * side, down(frame, tick) + 4, tick_label(frame.y, tick),
             side > 0 ? "" : R"(text-anchor="end")");
  }
}

void SvgPlot::add_axes(const Frame &frame) {
  add_vertical_axis(frame, -1);
  const double bottom = frame.top + frame.height;
  for (const double tick : frame.x.ticks()) {
    body +=
        fmt::format("<path d=\"M{:.1f} {}v4\" stroke=\"black\"/>\n", across(frame, tick), bottom);
    add_text(across(frame, tick), bottom + 18, tick_label(frame.x, tick), centred);
  }
  add_text(frame.left + frame.width / 2, bottom + 38, frame.x.label, centred);
  add_text(-frame.top - frame.height / 2, frame.left - 58, frame.y.label,
           R"svg(text-anchor="middle" transform="rotate(-90)")svg");
}

void SvgPlot::add_scale(const Frame &frame) {
  add_vertical_axis(frame, 1);
  add_text(frame.left + frame.width / 2, frame.top - 8, frame.y.label, centred);
}

void SvgPlot::add_image(const Frame &frame, const Image &image) {
  body += fmt::format(
      "<image {} preserveAspectRatio=\"none\" xlink:href=\"data:image/png;base64,{}\"/>\n",
      placed(frame), dealii::Utilities::encode_base64(as_png(image)));
}

void SvgPlot::add_polygon(const Frame &frame, const std::vector<std::array<double, 2>> &corners,
                          std::array<unsigned char, 3> colour) {
  constexpr double least_visible = 0.1;
  std::string points;
  std::array<double, 2> extent{};
  for (const auto &[x, y] : corners) {
    points += fmt::format("{:.2f},{:.2f} ", across(frame, x), down(frame, y));
    extent = {std::max(extent[0], std::abs(across(frame, x) - across(frame, corners[0][0]))),
              std::max(extent[1], std::abs(down(frame, y) - down(frame, corners[0][1])))};
  }
  if (std::ranges::min(extent) >= least_visible)
    body += fmt::format(R"(<polygon points="{}" fill="#{:02x}" stroke="black" stroke-width="0.4"/>)"
                        "\n",
                        points, fmt::join(colour, ""));
}

void SvgPlot::add_curves(const Frame &frame, const std::vector<Curve> &curves, bool legend_beside) {
  for (std::size_t k = 0; k < curves.size(); ++k) {
    const char *colour = colours.at(k % colours.size());
    // A colour's second curve is dashed, and has hollow markers.
    const bool is_second = k / colours.size() % 2 == 1;
    std::string points;
    for (const auto &[x, y] : curves[k].points) {
      points += fmt::format("{:.1f},{:.1f} ", across(frame, x), down(frame, y));
      if (curves[k].has_markers)
        body +=
            fmt::format("<circle cx=\"{:.1f}\" cy=\"{:.1f}\" r=\"3\" fill=\"{}\" stroke=\"{}\"/>\n",
                        across(frame, x), down(frame, y), is_second ? "white" : colour, colour);
    }
    body += fmt::format("<polyline points=\"{}\" fill=\"none\" stroke=\"{}\" stroke-width=\"1.5\" "
                        "stroke-linejoin=\"round\"{}/>\n",
                        points, colour, is_second ? R"( stroke-dasharray="5 3")" : "");
    if (!curves[k].name.empty())
      add_text(
          frame.left + frame.width + (legend_beside ? 12 : -10),
          frame.top + 18 * static_cast<double>(k + 1),
          curves[k].name + (is_second ? " (dashed)" : ""),
          fmt::format(R"(fill="{}" text-anchor="{}")", colour, legend_beside ? "start" : "end"));
  }
}

} // namespace ultradeal::internal
