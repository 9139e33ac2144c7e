#pragma once

#include "stepping/mesh_field.h"
#include "stepping/pace.h"
#include "stepping/schedule.h"
#include "stepping/space_control.h"
#include "stepping/step_control.h"
#include "stepping/time_scales.h"

namespace ultradeal::internal {

/// Why a run stopped.
enum class RunEnding {
  finished,
  /// Two runs have no digit in common any more.
  diverged,
  /// The steps have shrunk toward a time that they do not pass.
  stalled,
  /// The iteration fails however short the step is.
  failed,
  memory,
  interrupted,
  /// The solution has a free mode, and the data do not balance.
  imbalance,
  ill_posed
};

/// What all the runs of one problem share. It refers to the model.
struct RunPlan {
  const Model &model;
  /// As initial_values_of() gives them.
  std::vector<std::vector<Expression>> initial_values;
  Schedule schedule;

  /// The back end for grids, if it suits the model, and its structure; and that for any mesh.
  Discretiser grids;
  MeshStructure structure;
  Discretiser patches;

  /// As HpLimits counts it.
  double most_work;
  double most_bytes;
};

/// How one slab of a run was made.
struct SlabRecord {
  std::shared_ptr<const Mesh> mesh;
  /// By unknown: the largest magnitude so far, and what its errors are relative to.
  Vector<double> magnitudes, scales;
  /// Its own relative error, without what it inherits; and the level of its rounding error.
  double error = 0, noise = 0;
  /// Whether it lies just after a rough start, and is not held to the tolerance.
  bool is_in_layer = false;
  /// By vertex.
  std::vector<bool> is_graded = {};
};

/// Steps through a model's time, with the error of each step held to a tolerance in time and in
/// space. It refers to the plan.
class Run {
public:
  /// A layer after a rough start lasts `layer_share` of its usual time. The unknowns are known to
  /// reach these sizes. Throws an InputError if the
  /// data are not finite at the start.
  Run(const RunPlan &plan, double tolerance, double layer_share, const Vector<double> &sizes);
  Run(const Run &) = delete;
  Run &operator=(const Run &) = delete;

  /// Adds one slab, or those of a layer, or else sets the ending.
  void advance();

  /// Holds the steps from now on to no less than this.
  void relax_to(double looser);

  double time() const { return state.time; }
  double tolerance() const { return wanted; }
  /// What the slabs would take at the end, if the steps went on as they have.
  double projected_bytes() const;

  Evolution evolution;
  /// By slab.
  std::vector<SlabRecord> records;
  std::optional<RunEnding> ending;
  std::optional<IllPosedness::Cause> ill_posedness;
  /// Whether the solution was too rough for the tolerance, which has then been relaxed.
  bool is_relaxed = false;
  bool has_grid() const { return control->structure().is_grid; }

private:
  /// A state on any mesh: the values on a patch of a derivative in time of an unknown.
  using Origin = std::function<Matrix<double>(const Patch &, unsigned int order,
                                              unsigned int unknown, const Grid &)>;

  Origin initial_origin() const;
  Origin present_origin() const;
  void use_mesh(Mesh next, const Origin &origin);
  void constrain_state(const Origin &origin);
  void solve_algebraic_unknowns();
  /// Takes from `x` the unknowns that have a derivative in time, or those that have none.
  void take_unknowns(const Vector<double> &x, bool are_differential, const Origin &others);
  void use_rule();
  void resolve_initial_values();
  /// After the control has measured an error. Returns whether there is a finer mesh. With
  /// `holds_state`, that loses nothing of the present state.
  bool refine(const Origin &origin, bool holds_state = false);
  /// Returns whether there is a coarser mesh.
  bool coarsen(const Origin &origin);
  /// The state's derivatives from this order on, as columns of the layout with the unknowns'
  /// scales.
  Matrix<double> scaled_state(std::size_t first_order) const;
  /// Also makes the mesh hold a growing wave, and see the peaks at the step's end.
  double next_end();
  void watch_growth(const TimeScales &scales, bool is_at_worst);

  void start_segment();
  double layer_length(const TimeScales &scales) const;
  /// Takes none if a layer of about this length would cost less, and then returns that one's
  /// length. Otherwise it returns 0.
  double take_step(double layer, bool counts_jump);
  /// For a start whose first steps have this error: the length of its layer, or 0 if steps of the
  /// present length are long enough.
  double layer_instead(double layer, double roughness) const;
  void cross_layer(double length, const Mesh &start, const Origin &origin);
  bool fit_mesh_to(double time, const Origin &origin);
  std::optional<std::vector<Step>> steps_across(double length);

  std::optional<Step> solve(StepSolver &with, const State &from, double end, const Step *before,
                            const Vector<double> &largest,
                            std::optional<double> accuracy = std::nullopt);
  double error_in_space(const Step &step, const StepSolver &with, bool only_at_end, double aim);
  void keep(Step step, double error, double noise, bool is_in_layer);
  double shortest_step() const;
  double error_of_switch(const Step &step) const;
  void heed_pace(bool is_rough);

  const RunPlan &plan;
  const Model &model;
  double wanted, layer_share;
  /// The second says whether the equations damp all short waves.
  bool is_linear_wave = false, is_damped = false;
  std::optional<RadauRule> rule;
  std::unique_ptr<SpaceControl> control;
  std::unique_ptr<Semidiscretisation> space;
  std::shared_ptr<const Mesh> mesh;
  std::optional<StepSolver> solver;

  State state;
  std::optional<Step> last;
  /// By order in time and unknown: the largest magnitudes so far.
  std::vector<Vector<double>> magnitudes;
  StepControl steps{0};
  Pace pace;
  /// The number of the breakpoint ahead, and whether the last one has just been reached.
  std::size_t goal = 1;
  bool is_at_breakpoint = true;
  int n_calm_steps = 0;
  /// The work since the pace was told, and that until the growth is looked at again.
  double unpaced_work = 0, work_until_watch = 0;
  double longest_step = infinity, bytes = 0;
};

} // namespace ultradeal::internal
