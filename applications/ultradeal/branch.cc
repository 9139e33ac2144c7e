#include "branch.h"

#include "dealii/parameters/readers.h"
#include "expression/evaluator.h"
#include "outline/outline.h"

#include <numeric>

namespace ultradeal::command {
namespace {

/// A step that changes the solution by more than this fraction is halved, within these bounds.
constexpr double leap = 0.3;
constexpr double shortest_part = 1e-3;
constexpr int most_parts = 60;
constexpr internal::Index n_samples = 7;

std::vector<internal::Box> boxes_of(const internal::ProblemData &problem) {
  std::vector<internal::Box> boxes = problem.rectangles;
  if (problem.outline)
    for (const internal::Segment &segment : problem.outline->segments)
      boxes.push_back(segment.arc.bounds());
  return boxes;
}

internal::Points points_in(const internal::ProblemData &problem) {
  std::vector<internal::Points> inside;
  for (const internal::Box &box : problem.rectangles) {
    internal::Grid grid;
    for (int axis = 0; axis < std::max(2, problem.dimension()); ++axis)
      grid[axis] = internal::scattered_points(n_samples, box[axis]);
    for (internal::Index k = 0; k < internal::shape_of(grid).count(); ++k)
      if (const internal::Coordinates point = internal::point_of(grid, k);
          !problem.outline || problem.outline->encloses(internal::as_position(point)))
        inside.emplace_back(internal::grid_at(point));
  }
  return internal::joined(std::move(inside));
}

} // namespace

Json Branch::follow(const Task &task) {
  std::vector<double> targets{task.definitions.begin()->second};
  const double shortest = std::abs(targets[0] - state.value) * shortest_part;
  double least_size = 0;
  bool has_leapt = false;
  for (int n_steps = 0;; ++n_steps) {
    Task part = task;
    part.definitions.begin()->second = targets.back();
    part.is_waypoint = task.is_waypoint || targets.size() > 1;
    const State before = state;
    Json report = step(part);
    // A solution that passes through zero changes much beside its own size.
    if (n_steps == 0)
      least_size = std::max(before.samples.norm(), state.samples.norm()) / 10;
    if (is_leap_from(before, least_size)) {
      if (n_steps < most_parts && std::abs(targets.back() - before.value) > shortest) {
        targets.push_back(std::midpoint(before.value, targets.back()));
        state = before;
        continue;
      }
      has_leapt = true;
    }
    if (targets.size() == 1) {
      if (has_leapt)
        report["warnings"].push_back(
            "The solution changed abruptly on the way here, and may be on another branch.");
      return report;
    }
    if (report["status"] == "resolved") {
      targets.pop_back();
    } else { // Past a failure, only the value itself is tried.
      targets.resize(1);
      n_steps = most_parts;
    }
  }
}

Json Branch::step(Task task) {
  task.guesses = &state.guesses;
  Json report = guarded(&file, [&] {
                  const Problem problem =
                      internal::read_problem(file.values(), task.definitions).problem;
                  if (auto domain = boxes_of(problem.data()); domain != state.domain)
                    state = {0, std::move(domain), points_in(problem.data()), {}, {}};
                  return solve(file, processes, task);
                }).json;
  if (report["status"] == "resolved") {
    state.value = task.definitions.begin()->second;
    take_samples();
    // Zero would lead to zero again, and never to the branch that the file's guess asks for.
    if (state.samples.isZero(0))
      state.guesses.clear();
  }
  return report;
}

void Branch::take_samples() {
  state.samples.resize(state.points.count(), std::ssize(state.guesses));
  for (internal::Index column = 0; const Expression &guess : state.guesses)
    state.samples.col(column++) =
        internal::Evaluator(guess).values_at<internal::Complex>(state.points);
}

bool Branch::is_leap_from(const State &before, double least_size) const {
  return !before.guesses.empty() && before.domain == state.domain &&
         (state.samples - before.samples).norm() >
             leap * std::max({state.samples.norm(), before.samples.norm(), least_size});
}

} // namespace ultradeal::command
