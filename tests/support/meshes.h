#pragma once

#include "outline/coarse_mesh.h"
#include "problem/on_outline.h"
#include "support/random.h"

namespace ultradeal::testing {

inline void label(CoarseMesh &mesh, std::size_t from, std::size_t to, unsigned int id) {
  mesh.lines[{std::min(from, to), std::max(from, to)}].id = id;
}

inline Problem on(const CoarseMesh &mesh) {
  return problem_on_mesh(outline_of(mesh), {"x", "y"});
}

/// The image of n x n cells on [-1, 1]^2, whose sides have the ids 0 to 3.
inline CoarseMesh grid_mesh(std::size_t n, const std::function<Position(const Position &)> &map,
                            bool has_triangles = false) {
  CoarseMesh mesh;
  const auto vertex = [&](std::size_t i, std::size_t j) { return i + (n + 1) * j; };
  for (std::size_t j = 0; j <= n; ++j)
    for (std::size_t i = 0; i <= n; ++i) {
      mesh.vertices.push_back(map(Position(i, j).array() * 2 / n - 1));
      if (i == n || j == n)
        continue;
      if (has_triangles)
        mesh.cells.push_back({{vertex(i, j), vertex(i + 1, j + 1), vertex(i, j + 1)}});
      mesh.cells.push_back(
          {{vertex(i, j), vertex(i + 1, j), vertex(i + 1, j + 1), vertex(i, j + 1)}});
      mesh.cells.back().vertices.resize(has_triangles ? 3 : 4);
    }
  for (std::size_t k = 0; k < n; ++k)
    for (const unsigned int end : {0, 1}) {
      label(mesh, vertex(end * n, k), vertex(end * n, k + 1), end);
      label(mesh, vertex(k, end * n), vertex(k + 1, end * n), 2 + end);
    }
  return mesh;
}

/// Triangles round the origin, out to the radius 1 and from the angle `start` on. The first ray has
/// the id 0, the last the id 1, and the rim the id 2. A whole turn leaves a slit, unless it
/// `is_closed`.
inline CoarseMesh fan_mesh(double angle, std::size_t n, double start = 0, bool is_closed = false) {
  CoarseMesh mesh{{Position::Zero()}, {}, {}};
  for (std::size_t k = 0; k <= n; ++k) {
    const double own = start + (k == n && angle == 2 * std::numbers::pi
                                    ? 0
                                    : angle * static_cast<double>(k) / static_cast<double>(n));
    mesh.vertices.emplace_back(std::cos(own), std::sin(own));
    if (const std::size_t last = k == n && is_closed ? 1 : k + 1; k > 0) {
      mesh.cells.push_back({{0, k, last}});
      label(mesh, k, last, 2);
    }
  }
  if (!is_closed) {
    label(mesh, 0, 1, 0);
    label(mesh, 0, n + 1, 1);
  }
  return mesh;
}

inline Expression circle(double radius) {
  return pow(variable(0), 2) + pow(variable(1), 2) - radius * radius;
}

/// The unit disc, with the id 2.
inline Problem disc() {
  CoarseMesh mesh = fan_mesh(2 * std::numbers::pi, 5, 0.3, true);
  bend_lines(mesh, {{2, circle(1)}});
  return on(mesh);
}

/// Between two circles round the origin, with the ids 0 and 1.
inline Problem ring(double inner, double outer, std::size_t n = 6) {
  CoarseMesh mesh;
  for (std::size_t k = 0; k < n; ++k) {
    const double angle = 2 * std::numbers::pi * static_cast<double>(k) / static_cast<double>(n);
    const std::size_t next = (k + 1) % n;
    for (const unsigned int id : {0, 1}) {
      mesh.vertices.emplace_back((id == 0 ? inner : outer) *
                                 Position(std::cos(angle), std::sin(angle)));
      label(mesh, 2 * k + id, 2 * next + id, id);
    }
    mesh.cells.push_back({{2 * k, 2 * k + 1, 2 * next + 1, 2 * next}});
  }
  bend_lines(mesh, {{0, circle(inner)}, {1, circle(outer)}});
  return on(mesh);
}

} // namespace ultradeal::testing
