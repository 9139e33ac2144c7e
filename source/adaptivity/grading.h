#pragma once

#include "adaptivity/indicators.h"

namespace ultradeal::internal {

/// The sizes that a patch may have in each variable.
struct PatchSizes {
  Index least, most;
};

/// Measured: the error of a singular function on the innermost patch, over its tail there.
inline constexpr double innermost_error = 10;

/// Measured: the tail on the ring round it, over that tail.
inline constexpr double ring_tail = 0.03;

/// A patch that is as far from a singularity as it is wide has this ratio of coefficients, which is
/// the reciprocal of its Bernstein ellipse's parameter 3 + sqrt(8).
inline constexpr double ring_rate = 0.1716;

/// A measured exponent is believed down to this. Kellogg's checkerboard has 0.1.
inline constexpr double least_exponent = 0.01;

/// The size at which a ring's error is down to a target. `error` is given the share of the tail at
/// the least size that is left.
template <typename Error>
Index ring_size(PatchSizes sizes, double target, const Error &error) {
  Index n = sizes.least;
  for (double decay = 1; n + 2 <= sizes.most && error(decay) > target;
       decay *= ring_rate * ring_rate)
    n += 2;
  return n;
}

inline Index ring_size(PatchSizes sizes, double target, double error) {
  return ring_size(sizes, target, [&](double decay) { return error * decay; });
}

/// The power of a patch's width that a quantity goes as, from the factors by which both have
/// changed.
inline double exponent_between(double of_quantity, double of_width) {
  return std::log(of_quantity) / std::log(of_width);
}

/// Geometric grading toward the singular vertices, and what an error there does further out.
///
/// Within the neighbourhood of such a vertex, an error counts by its share of the L2 norm, and by
/// its pollution: its product in the energy with the error of a Green's function. The operator's
/// response to a smooth source stands in for that function, so no exponent need be known.
class Grading {
public:
  /// It refers to the model. Pollution counts `emphasis` times as much as an error of the same
  /// size.
  Grading(const Model &model, PatchSizes sizes, double emphasis)
      : model(model), sizes(sizes), emphasis(emphasis), vertices(model.domain.vertices.size()) {}

  bool is_graded(std::size_t vertex) const { return vertices[vertex].is_graded; }
  bool grades_any() const { return std::ranges::any_of(vertices, &Vertex::is_graded); }
  void set_graded(std::size_t vertex, bool is_graded) { vertices[vertex].is_graded = is_graded; }

  /// The vertex that a patch is nearest to, and whether it touches that one and no other.
  std::size_t vertex_of(const Patch &patch) const {
    return model.domain.cells[patch.cell].vertices[patch.nearest_corner()];
  }
  static bool is_innermost(const Patch &patch);
  /// Whether it touches a graded vertex and another, so that it must be halved before it is graded.
  bool spans_graded_vertex(const Patch &patch) const;
  /// How far a patch extends from that vertex, in units of the neighbourhood.
  double distance(const Patch &patch) const;
  bool is_in_neighbourhood(const Patch &patch) const {
    return is_graded(vertex_of(patch)) && distance(patch) < 1;
  }

  /// Whether it lies in the two rings round a graded vertex's innermost patches, whose error hides
  /// its own decay.
  bool is_beside_innermost(const Patch &patch) const {
    return is_graded(vertex_of(patch)) &&
           distance(patch) <= 4 * vertices[vertex_of(patch)].distance;
  }

  /// Learns the exponents from the decay of the solution and of the response on a new mesh. Returns
  /// the largest factor by which a vertex's pollution has changed since the last one.
  double measure(const Mesh &mesh, const std::vector<Decay> &solution,
                 const std::vector<Decay> &response, const std::vector<double> &amplifications);
  /// The share of a patch's error that is felt outside the neighbourhood, if it had this size.
  double weight(const Patch &patch, Size size, const Decay &response) const;

  /// The share of an error at this distance that counts in the L2 norm. It rises to 1 at the end of
  /// the neighbourhood. At a point load, which may have no such norm, and in time,
  /// where each step would pay for it, only that rise is left.
  double share_in_norm(std::size_t vertex, double distance) const;

  /// Whether a vertex's exponents have been measured. Until then its grading only explores.
  bool is_measured(std::size_t vertex) const { return vertices[vertex].exponents[0] > 0; }

  /// The levels that would bring an innermost patch's pollution down to `target`.
  int levels_needed(const Patch &patch, const Decay &solution, double target) const;
  /// The levels that would divide a vertex's pollution by `factor`.
  int levels_for(std::size_t vertex, double factor) const;
  /// Adds the pieces of an innermost patch, each with the size that it will need for `target`.
  void add_pieces(Mesh &mesh, const Patch &patch, const Decay &solution, int levels,
                  double target) const;

private:
  struct Vertex {
    bool is_graded = false;
    /// For the solution and the response: the oscillation on the innermost patches, and the power
    /// of their size that it goes as. Until those are measured, they are a right angle's.
    std::array<double, 2> oscillations{}, exponents{};
    /// The innermost patches' distance(), and the response's oscillation at the end of the
    /// neighbourhood.
    double distance = 0, response_scale = 0;
    /// The largest amplification of the innermost patches, and the power of their size
    /// that it goes as. A guess that is too high only costs another step.
    double amplification = 0, amplification_exponent = 1;
    /// Their largest tails at the least size, for the solution and the response.
    std::array<double, 2> tails{};
  };

  /// The exponents with the energy's own power of the size, and their sum.
  std::array<double, 2> exponents_of(std::size_t vertex) const;
  double amplification_at(std::size_t vertex, double distance) const;
  /// The pollution of a patch at `distance`, given its tail and that of a Green's function of
  /// oscillation 1 on it.
  double predicted(std::size_t vertex, double distance, double tail, double relative_tail) const;

  const Model &model;
  PatchSizes sizes;
  double emphasis;
  std::vector<Vertex> vertices;
};

} // namespace ultradeal::internal
