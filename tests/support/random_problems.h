#pragma once

#include "chebyshev/grid.h"
#include <ultradeal/problem.h>
#include <ultradeal/spectral_options.h>

namespace ultradeal::testing {

/// Ways to write one problem, none of which changes its solution.
enum class Posing {
  as_drawn,
  /// On a union of rectangles, or of an interval's halves, and by the back end for patches.
  cut,
  /// With a negligible nonlinear term.
  nonlinear,
  /// With a further unknown that follows the first.
  system
};

struct RandomProblem {
  std::string family;
  /// It has its exact solution, unless it is an eigenproblem.
  Problem problem;
  std::vector<double> eigenvalues = {};
  Algorithm algorithm = Algorithm::automatic;
  /// A box inside the domain, if its first rectangle is none.
  std::optional<internal::Box> inner = {};
};

/// A well-posed problem with one linear equation on a rectangle, of one of twelve families, by its
/// seed. A gentle one has a smooth solution on a rectangle of modest shape. Others may be scaled by
/// up to 1e12 either way, be thin or far from 0, and have narrow features, layers, many waves or
/// singular corners.
RandomProblem random_problem(unsigned int seed, bool is_gentle);

inline constexpr unsigned int n_general_families = 16;

/// A system, a nonlinear problem, an eigenproblem, a problem on a union, one with rough data, or
/// one with a singular vertex whose exponent is known.
RandomProblem random_general_problem(unsigned int seed);

inline constexpr unsigned int n_continuum_families = 6;

/// A solid, a plate or a flow, in which each unknown and each equation has units of its own.
RandomProblem random_continuum_problem(unsigned int seed);

inline constexpr unsigned int n_curved_families = 7;

/// A problem on a distorted mesh, an ellipse, a ring or between curved limits; one at a corner of
/// any angle; or one whose coefficient jumps along a curve.
RandomProblem random_curved_problem(unsigned int seed);

inline constexpr unsigned int n_time_families = 12;

/// A diffusion, a wave, a dispersive or complex equation, a flow or a system of ordinary equations,
/// in units of time of its own; or a steady problem with a period.
RandomProblem random_time_problem(unsigned int seed);

inline constexpr unsigned int n_box_families = 13;

/// A problem in three variables: smooth, layered or singular; a system, an eigenproblem or a run.
RandomProblem random_box_problem(unsigned int seed);

RandomProblem posed(RandomProblem drawn, Posing way);

} // namespace ultradeal::testing
