#include "solver/readings.h"

#include "solver/anchors.h"

#include "expression/input_error.h"
#include "iteration/stage.h"
#include "quantities/instant.h"

namespace ultradeal::internal {
namespace {

void blaming_quantity(const std::string &name, const std::function<void()> &work) {
  try {
    work();
  } catch (const InputError &error) {
    throw InputError("{}: {}", name, error.what()).in("Output/Quantities");
  }
}

template <typename Scalar>
Meter meter_for(const Model &model, const Stage<Scalar> &stage, const Field<Scalar> &field,
                const Report &report) {
  TiledField tiles = tiled(field, model.domain, stage.mesh);
  tiles.scales = stage.scales;
  tiles.is_spectral = stage.is_spectral;
  return {model.problem, std::move(tiles), report};
}

} // namespace

ProblemData with_quantities_read(ProblemData problem) {
  for (auto &entry : problem.quantities)
    blaming_quantity(entry.first, [&] {
      // One that depends on the variable t alone is read at its end, unless an instant is set.
      if (const auto named = std::ranges::find(problem.variables, "t");
          named != problem.variables.end()) {
        const auto axis = static_cast<unsigned int>(named - problem.variables.begin());
        if (entry.second->depends_on(static_cast<int>(axis)) &&
            (problem.dimension() == 1 || (entry.second->axes & problem.axis_bits()) == 1U << axis))
          entry.second =
              at(entry.second, variable(axis), problem.instant.value_or(problem.box[axis].high));
      }
      entry.second = as_quantity(entry.second, problem);
      std::ranges::copy(points_of(entry.second), std::back_inserter(problem.probes));
    });
  return problem;
}

void check_quantities(const ProblemData &problem) {
  for (const auto &entry : problem.quantities)
    blaming_quantity(entry.first, [&] {
      if (!problem.time)
        return check_quantity(entry.second, problem, is_complex_problem(problem));
      const Instant instant(problem, problem.generic_time(), highest_time_order({entry.second}));
      check_quantity(instant.translated(entry.second), instant.problem,
                     is_complex_problem(problem));
    });
}

template <typename Scalar>
std::vector<Measurement> measure_quantities(const Model &model, const Stage<Scalar> &stage,
                                            std::size_t number, const Report &report) {
  std::vector<Measurement> measurements;
  if (model.problem.quantities.empty())
    return measurements;
  Meter meter = meter_for(model, stage, *stage.fields[number], report);
  for (const auto &entry : model.problem.quantities)
    measurements.push_back(meter(entry.second));
  return measurements;
}

template <typename Scalar>
std::vector<double> errors_of_quantities(const Model &model, const Stage<Scalar> &stage) {
  std::vector<double> errors(stage.mesh.size());
  for (std::size_t k = 0; k < stage.fields.size(); ++k) {
    const FieldPointer<Scalar> field = anchored(model, stage.mesh, stage.fields[k]);
    Report report;
    if (k < stage.eigenvalues.size())
      report.eigenvalue = stage.eigenvalues[k];
    Meter meter = meter_for(model, stage, *field, report);
    for (const auto &entry : model.problem.quantities)
      meter(entry.second);
    for (std::size_t p = 0; p < errors.size(); ++p)
      errors[p] = std::max(errors[p], meter.tile_errors()[p]);
  }
  return errors;
}

template std::vector<Measurement> measure_quantities(const Model &, const Stage<double> &,
                                                     std::size_t, const Report &);
template std::vector<Measurement> measure_quantities(const Model &, const Stage<Complex> &,
                                                     std::size_t, const Report &);
template std::vector<double> errors_of_quantities(const Model &, const Stage<double> &);
template std::vector<double> errors_of_quantities(const Model &, const Stage<Complex> &);

} // namespace ultradeal::internal
