#include "adaptivity/grading.h"

#include "adaptivity/patch_shape.h"

namespace ultradeal::internal {
namespace {

/// Measured: the tail of a singular function on the innermost patch, over its oscillation there.
constexpr double innermost_tail = 0.01;

/// The energy of a mode is this many times its square, at the sizes of the inner patches.
constexpr double energy_of_mode = 4;

/// A smooth function's oscillation goes as the power of the energy's order, and at least this share
/// of that is measured.
constexpr double smooth_oscillation = 0.9;

/// A smaller oscillation may be rounding error, which tells nothing of an exponent.
constexpr double noisy_oscillation = 1e-13;

/// Measured: a patch's error is felt beyond the neighbourhood as this power of its distance.
constexpr double leak_power = 4;

/// One step multiplies the depth of a grading by this at most, in case its exponents are still
/// changing.
constexpr double most_deepening = 5;

} // namespace

bool Grading::is_innermost(const Patch &patch) {
  return patch.touches(patch.nearest_corner()) && patch.extents[0].width() < 1 &&
         patch.extents[1].width() < 1;
}

bool Grading::spans_graded_vertex(const Patch &patch) const {
  for (int corner = 0; corner < 4 && !is_innermost(patch); ++corner)
    if (patch.touches(corner) && is_graded(model.domain.cells[patch.cell].vertices[corner]))
      return true;
  return false;
}

double Grading::distance(const Patch &patch) const {
  const auto along = [&](int axis) {
    return patch.reach(patch.nearest_corner(), axis) /
           model.domain.neighbourhood(patch.cell, patch.nearest_corner(), axis);
  };
  return std::max(along(0), along(1));
}

std::array<double, 2> Grading::exponents_of(std::size_t vertex) const {
  const double order = energy_order(model);
  const std::array exponents =
      is_measured(vertex) ? vertices[vertex].exponents : std::array{order + 1, order + 1};
  return {exponents[0], std::max(exponents[1] - 2 * (order - 1), least_exponent - exponents[0])};
}

double Grading::measure(const Mesh &mesh, const std::vector<Decay> &solution,
                        const std::vector<Decay> &response,
                        const std::vector<double> &amplifications) {
  std::vector<Vertex> now(vertices.size());
  for (std::size_t p = 0; p < mesh.size(); ++p) {
    Vertex &vertex = now[vertex_of(mesh[p])];
    if (distance(mesh[p]) <= 2)
      vertex.response_scale = std::max(vertex.response_scale, response[p].oscillation);
    if (is_innermost(mesh[p])) {
      vertex.oscillations = {std::max(vertex.oscillations[0], solution[p].oscillation),
                             std::max(vertex.oscillations[1], response[p].oscillation)};
      vertex.amplification = std::max(vertex.amplification, amplifications[p]);
      const Size least{sizes.least, sizes.least};
      vertex.tails = {std::max(vertex.tails[0], solution[p].tail(least)),
                      std::max(vertex.tails[1], response[p].tail(least))};
      vertex.distance = std::max(vertex.distance, distance(mesh[p]));
    }
  }
  double change = 0;
  for (std::size_t k = 0; k < vertices.size(); ++k) {
    const Vertex &before = vertices[k];
    now[k].is_graded = before.is_graded;
    now[k].exponents = before.exponents;
    const double shrinking = now[k].distance / before.distance;
    if (before.is_graded && shrinking < 1 && std::ranges::min(before.oscillations) > 0)
      for (const int which : {0, 1}) {
        if (now[k].oscillations[which] <
                noisy_oscillation * (which == 0 ? 1 : now[k].response_scale) &&
            before.exponents[which] > 0)
          continue;
        const auto power = [&](double after, double earlier) {
          return exponent_between(after / earlier, shrinking);
        };
        double &exponent = now[k].exponents[which] =
            std::clamp(power(now[k].oscillations[which], before.oscillations[which]),
                       least_exponent, energy_order(model) + 3.);
        // The smooth part rules the oscillation of a weak singularity, which then shows in the
        // tail.
        if (exponent > smooth_oscillation * energy_order(model) && before.tails[which] > 0)
          exponent = std::max(exponent, std::min(power(now[k].tails[which], before.tails[which]),
                                                 energy_order(model) + 1. + which));
      }
    now[k].amplification_exponent =
        shrinking < 1 && before.amplification > 0 && now[k].amplification > 0
            ? exponent_between(now[k].amplification / before.amplification, shrinking)
            : before.amplification_exponent;
    vertices[k] = now[k];

    if (const std::array exponents = exponents_of(k); now[k].is_graded && now[k].distance > 0)
      change = std::max(change, std::pow(std::min(1., shrinking), exponents[0] + exponents[1]));
  }
  return change;
}

double Grading::share_in_norm(std::size_t vertex, double distance) const {
  // In a diffusion, a patch that shrinks by half in space lasts a quarter of the time.
  const Orders orders = model.orders();
  const double dimension =
      1 + 1. * std::ranges::max(orders) / std::max(1U, std::min(orders[0], orders[1]));
  if (model.problem.time)
    return std::pow(distance, leak_power);
  if (model.has_point_load[vertex])
    return std::pow(distance, 3);
  return std::max(std::pow(distance, 3), corner_reach * model.domain.shrinkings[vertex] *
                                             std::pow(distance, dimension / 2));
}

double Grading::weight(const Patch &patch, Size size, const Decay &response) const {
  const double scale = vertices[vertex_of(patch)].response_scale;
  if (!is_in_neighbourhood(patch) || scale == 0)
    return is_graded(vertex_of(patch)) && is_innermost(patch) ? innermost_error : 1;
  const double own = distance(patch);
  return std::min(1., std::max(share_in_norm(vertex_of(patch), own),
                               emphasis * energy_of_mode * response.tail(size) / scale *
                                   std::pow(own, 2 - 2. * energy_order(model))));
}

double Grading::amplification_at(std::size_t vertex, double distance) const {
  const Vertex &own = vertices[vertex];
  return own.amplification * std::pow(distance / own.distance, own.amplification_exponent);
}

double Grading::predicted(std::size_t vertex, double distance, double tail,
                          double relative_tail) const {

  return tail * std::max(amplification_at(vertex, distance),
                         distance < 1
                             ? std::min(1., share_in_norm(vertex, distance) +
                                                emphasis * energy_of_mode * relative_tail *
                                                    std::pow(distance, exponents_of(vertex)[1]))
                             : innermost_error);
}

int Grading::levels_needed(const Patch &patch, const Decay &solution, double target) const {
  const std::size_t vertex = vertex_of(patch);
  const double depth = -std::log2(std::max(patch.extents[0].width(), patch.extents[1].width()));
  const double tail = solution.tail({sizes.least, sizes.least});
  // Exploring ends where the neighbourhood holds the innermost patch.
  const double most =
      is_measured(vertex) ? (most_deepening - 1) * depth : std::max(2., std::log2(distance(patch)));
  int levels = 1;
  while (levels < most &&
         predicted(vertex, std::ldexp(distance(patch), -levels),
                   tail * std::exp2(-levels * exponents_of(vertex)[0]), innermost_tail) > target)
    ++levels;

  return levels;
}

int Grading::levels_for(std::size_t vertex, double factor) const {
  const std::array exponents = exponents_of(vertex);
  return static_cast<int>(std::ceil(std::log2(factor) / (exponents[0] + exponents[1])));
}

void Grading::add_pieces(Mesh &mesh, const Patch &patch, const Decay &solution, int levels,
                         double target) const {
  const PatchShape shape(model, patch.cell);
  const std::size_t first = mesh.size();
  add_graded(mesh, patch, patch.nearest_corner(), levels,
             [&](const Patch &piece, int axis) { return shape.is_long(piece, axis); });

  const std::size_t vertex = vertex_of(patch);
  for (Patch &piece : std::span(mesh).subspan(first)) {
    const double amplitude = solution.tail({sizes.least, sizes.least}) *
                             std::pow(distance(piece) / distance(patch), exponents_of(vertex)[0]);
    const Index most = is_measured(vertex) ? sizes.most : sizes.least + 2;
    const Index n = ring_size(
        {sizes.least, is_innermost(piece) ? sizes.least : most}, target, [&](double decay) {
          return distance(piece) < 1
                     ? predicted(vertex, distance(piece), amplitude * ring_tail * decay,
                                 innermost_tail * ring_tail * decay)
                     : amplitude * ring_tail * decay *
                           std::max(1., amplification_at(vertex, distance(piece)));
        });
    piece.size = {n, n};
  }
}

} // namespace ultradeal::internal
