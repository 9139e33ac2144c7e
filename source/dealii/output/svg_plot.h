#pragma once

#include <array>
#include <span>
#include <string>
#include <vector>

namespace ultradeal::internal {

/// The text with XML's special characters escaped, and those it forbids replaced.
std::string xml_text(std::string_view text);

struct Axis {
  double low, high;
  std::string label;
  bool is_logarithmic = false;

  /// 0 at the low end and 1 at the high end.
  double fraction(double value) const;
  std::vector<double> ticks() const;
  /// A little wider, so that no curve lies on the frame.
  Axis with_room() const { return {low - (high - low) / 20, high + (high - low) / 20, label}; }
};

/// The range of some values. A constant gets some room around it.
Axis axis_for(std::span<const double> values, const std::string &label);

/// Whole decades around some positive values.
Axis logarithmic_axis(double least, double most, const std::string &label);

/// A rectangle of the picture, in pixels, with its axes.
struct Frame {
  double left, top, width, height;
  Axis x, y;
};

struct Curve {
  std::string name;
  std::vector<std::array<double, 2>> points;
  bool has_markers = false;
};

/// Rows of red, green and blue bytes, from the top.
struct Image {
  std::size_t width, height;
  std::vector<unsigned char> pixels;
};

class SvgPlot {
public:
  SvgPlot(double width, double height, const std::string &title, const std::string &subtitle);

  void add_axes(const Frame &frame);
  /// For a colour bar: the vertical axis alone, on the right.
  void add_scale(const Frame &frame);
  void add_image(const Frame &frame, const Image &image);
  /// A filled and outlined polygon, unless it is too small to see.
  void add_polygon(const Frame &frame, const std::vector<std::array<double, 2>> &corners,
                   std::array<unsigned char, 3> colour);
  /// With a legend of those that have names, inside the frame's top right corner or beside it.
  void add_curves(const Frame &frame, const std::vector<Curve> &curves, bool legend_beside = false);

  std::string finish() const { return body + "</svg>\n"; }

private:
  void add_text(double x, double y, const std::string &text, std::string_view attributes);
  void add_vertical_axis(const Frame &frame, double side);

  std::string body;
};

} // namespace ultradeal::internal
