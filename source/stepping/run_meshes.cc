#include "stepping/run.h"

#include "expression/input_error.h"
#include "expression/pull_back.h"
#include "iteration/scales.h"
#include "model/patch_values.h"
#include "model/sampling.h"

// The members of Run that carry its state from one mesh to another.

namespace ultradeal::internal {
namespace {

/// The initial values are resolved to this share of the tolerance, so that their mesh lasts.
constexpr double initial_aim = 0.1;

/// The factors on the next mesh are taken to be at most this much less accurate.
constexpr double loss_on_new_mesh = 30;

/// For Newton's method on the unknowns that have no initial values.
constexpr int most_starting_steps = 50;
constexpr double starting_accuracy = 1e-6;

/// Initial values are unbounded if they grow by the first factor while the patches shrink to the
/// second share of a cell.
constexpr double unbounded_start = 1e3;
constexpr double width_at_pole = 1e-9;

} // namespace

Run::Run(const RunPlan &plan, double tolerance, double layer_share, const Vector<double> &sizes)
    : plan(plan), model(plan.model), wanted(tolerance), layer_share(layer_share),
      rule(stages_for(tolerance, false)),
      control(std::make_unique<SpaceControl>(model, plan.structure, tolerance, plan.most_work)),
      state{model.problem.time.value().low, {}, {}},
      pace(*model.problem.time,
           !model.problem.is_lumped && std::ranges::max(model.orders()) <= model.time_order()) {
  const std::vector<Peak> of_data = plan.schedule.peaks_at(time());
  std::vector<Peak> peaks = of_data;
  for (const std::vector<Expression> &values : plan.initial_values)
    std::ranges::copy(find_peaks(list_of(values), model.domain.box), std::back_inserter(peaks));
  control->watch(peaks);
  resolve_initial_values();
  control->watch(of_data);
  magnitudes[0] = magnitudes[0].cwiseMax(sizes);
  solve_algebraic_unknowns();
  evolution.slabs.push_back(
      {{time(), time()}, space->layout(), space->to_layout(state.derivatives[0])});
  records.push_back({mesh, magnitudes[0], magnitudes[0]});
}

Run::Origin Run::initial_origin() const {
  const auto functions = std::make_shared<std::vector<std::vector<SampledFunction>>>();
  for (const std::vector<Expression> &values : plan.initial_values)
    for (std::vector<SampledFunction> &own = functions->emplace_back();
         const Expression &value : values)
      own.emplace_back(model.domain.is_mapped() ? with_steps_inside(value) : value, model.problem,
                       "the initial value");
  return [this, functions](const Patch &patch, unsigned int order, unsigned int unknown,
                           const Grid &grid) {
    return blaming("Problem/Conditions/Initial", [&] {
      return (*functions)[order][unknown].values_on<double>(lattice_inside(model, patch, grid));
    });
  };
}

Run::Origin Run::present_origin() const {
  std::vector<MeshField> fields;
  fields.reserve(state.derivatives.size());
  for (const Vector<double> &local : state.derivatives)
    fields.emplace_back(*mesh, space->layout()->field(space->to_layout(local)));
  return [fields = std::move(fields)](const Patch &patch, unsigned int order, unsigned int unknown,
                                      const Grid &grid) {
    return fields[order].values(patch, unknown, grid);
  };
}

void Run::use_rule() {
  solver.reset();
  last.reset();
  solver.emplace(model, *space, rule.emplace(stages_for(wanted, is_linear_wave)));
}

void Run::take_unknowns(const Vector<double> &x, bool are_differential, const Origin &others) {
  const Field<double> field = space->layout()->field(space->to_layout(space->to_local(x)));
  state.derivatives[0] = space->project([&](std::size_t p, unsigned int k, const Grid &grid) {
    return (model.components[k].time_order > 0) == are_differential
               ? reference_values(field.series(p, k), grid)
               : others((*mesh)[p], 0, k, grid);
  });
  state.x = space->to_global(state.derivatives[0]);
}

/// A state that does not quite meet its constraints would give an impulse, which no shorter step
/// lowers: to a pressure, or to the velocity of a wave that is written as a system.
void Run::constrain_state(const Origin &origin) {
  const auto is_pressure = [](const Component &own) {
    return own.roughness > 0 && own.time_order == 0;
  };
  const auto is_velocity = [](const Component &own) {
    return own.orders == Orders{} && own.time_order > 0;
  };
  if (steps.length == 0)
    return;
  if (std::ranges::any_of(model.components, is_pressure)) {
    take_unknowns(solver->constrained(state, steps.length), true, origin);
  } else if (!is_damped && std::ranges::any_of(model.components, is_velocity)) {
    Matrix<double> changes = Matrix<double>::Zero(state.x.size(), 1);
    space->set_times(Vector<double>::Constant(1, time()));
    space->prescribe(changes, state.x);
    state.derivatives[0] = space->to_local(state.x += changes);
  }
}

/// A step's iteration keeps one derivative, so it needs a start near the root.
void Run::solve_algebraic_unknowns() {
  const auto is_algebraic = [](const Component &own) { return own.time_order == 0; };
  const auto is_pressure = [](const Component &own) { return own.roughness > 0; };
  if (model.is_linear || std::ranges::none_of(model.components, is_algebraic) ||
      std::ranges::any_of(model.components, is_pressure))
    return;
  const Origin origin = present_origin();
  for (int count = 0; count < most_starting_steps; ++count) {
    const Vector<double> before = state.x;
    take_unknowns(solver->constrained(state, model.problem.time.value().half_width()), false,
                  origin);
    if (largest_relative(space->magnitudes(state.x - before), space->magnitudes(state.x)) <
        starting_accuracy)
      return;
  }
}

void Run::use_mesh(Mesh next, const Origin &origin) {
  const double contraction =
      solver && !is_at_breakpoint ? std::min(1., loss_on_new_mesh * solver->contraction) : 1;
  solver.reset();
  last.reset();
  mesh = std::make_shared<const Mesh>(std::move(next));
  space = (has_grid() ? plan.grids : plan.patches)(*mesh);
  state.derivatives.clear();
  for (unsigned int order = 0; order < plan.initial_values.size(); ++order)
    state.derivatives.push_back(
        space->project([&](std::size_t p, unsigned int k, const Grid &grid) {
          return origin((*mesh)[p], order, k, grid);
        }));
  state.x = space->to_global(state.derivatives[0]);
  solver.emplace(model, *space, rule.value()).contraction = contraction;
  constrain_state(origin);
  if (evolution.slabs.size() == 1)
    solve_algebraic_unknowns();
  n_calm_steps = 0;
}

void Run::resolve_initial_values() {
  const Origin origin = initial_origin();
  use_mesh(control->first(), origin);
  const Vector<double> first = space->magnitudes(state.x);
  for (;;) {
    magnitudes.clear();
    Vector<double> largest = Vector<double>::Zero(model.n_unknowns());
    Matrix<double> columns(state.derivatives[0].size(), state.derivatives.size());
    for (const Vector<double> &local : state.derivatives) {
      columns.col(std::ssize(magnitudes)) = local / model.generic_rate(magnitudes.size());
      magnitudes.push_back(space->magnitudes(space->to_global(local)));
      largest = largest.cwiseMax(magnitudes.back() / model.generic_rate(magnitudes.size() - 1));
    }
    for (const Patch &patch : *mesh)
      if (std::ranges::min(patch.extents, {}, &Extent::width).width() < width_at_pole &&
          largest_relative(magnitudes[0], first) > unbounded_start)
        throw InputError("an initial value is unbounded, so no error could be relative to it. Cut "
                         "it off, as with min, or start a little later.")
            .in("Problem/Conditions/Initial");
    Snapshots snapshots{*mesh, space->layout(), space->to_layout(columns), largest};
    if (control->error_of(std::move(snapshots), initial_aim * wanted) <= 2 * initial_aim * wanted ||
        !refine(origin, true))
      break;
  }
  coarsen(origin);
}

bool Run::refine(const Origin &origin, bool holds_state) {
  std::optional<Mesh> finer = control->finer(holds_state ? scaled_state(0) : Matrix<double>());
  // A front in one variable is too narrow for Fourier's series long before it is for patches.
  if (!finer && has_grid() && model.domain.dimension == 1 &&
      (*mesh)[0].size[0] == largest_fourier_size(1)) {
    const Index size = 2 * (*mesh)[0].size[0];
    control = std::make_unique<SpaceControl>(model, MeshStructure(), wanted, plan.most_work);
    control->watch(plan.schedule.peaks_at(time()));
    finer = control->first();
    while (count_coefficients(*finer) < size)
      for (Patch patch : std::exchange(*finer, {})) {
        patch.size[0] = largest_patch_size;
        add_halves(*finer, patch, {true, false});
      }
  }
  if (finer)
    use_mesh(std::move(*finer), origin);
  return finer.has_value();
}

Matrix<double> Run::scaled_state(std::size_t first_order) const {
  // A wave may pass through zero everywhere at once, and then lives in its derivative.
  Matrix<double> columns(space->layout()->length(), state.derivatives.size() - first_order);
  for (std::size_t order = first_order; order < state.derivatives.size(); ++order) {
    const double weight =
        order == 0 ? 1
                   : (magnitudes[order].array() > 0)
                         .select(magnitudes[0].cwiseQuotient(magnitudes[order]), infinity)
                         .minCoeff();
    columns.col(static_cast<Index>(order - first_order)) =
        (weight < infinity ? weight : 0) * space->to_layout(state.derivatives[order]);
  }
  return columns;
}

bool Run::coarsen(const Origin &origin) {
  n_calm_steps = 0;
  std::optional<Mesh> coarser = control->coarser(scaled_state(1), last.has_value());
  if (coarser)
    use_mesh(std::move(*coarser), origin ? origin : present_origin());
  return coarser.has_value();
}

} // namespace ultradeal::internal
