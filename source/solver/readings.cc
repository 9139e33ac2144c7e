#include "solver/readings.h"

#include "expression/input_error.h"
#include "iteration/stage.h"

namespace ultradeal::internal {
namespace {

/// A constant so large that an anchor's own data cost its slope no digits.
constexpr double trial_constant = 0x1p200;

const char *const constraints_entry = "Problem/Conditions/Constraints";

} // namespace

ProblemData with_quantities_read(ProblemData problem) {
  for (auto &[name, quantity] : problem.quantities)
    try {
      quantity = as_quantity(quantity, problem);
      check_quantity(quantity, problem);
      std::ranges::copy(points_of(quantity), std::back_inserter(problem.probes));
    } catch (const InputError &error) {
      throw InputError("{}: {}", name, error.what()).in("Output/Quantities");
    }
  return problem;
}

void check_anchors(const Model &model) {
  for (const auto &entry : model.anchors)
    blaming(constraints_entry,
            [&] { check_quantity(as_quantity(entry.second, model.problem), model.problem); });
}

template <typename Scalar>
FieldPointer<Scalar> anchored(const Model &model, const Mesh &mesh, FieldPointer<Scalar> field) {
  for (const auto &[unknown, anchor] : model.anchors) {
    const Component &component = model.components[unknown];

    const auto measure = [&](const Expression &e, const Field<Scalar> &own) {
      Measurement result =
          Meter(model.problem, tiled(own, model.domain, mesh), {})(as_quantity(e, model.problem));
      if (!result.fault.empty())
        throw InputError("{}", result.fault).in(constraints_entry);
      return result;
    };
    const auto constant = [&](double value) {
      std::vector<Series<Scalar>> all;
      for (const Series<Scalar> &series : field->all())
        all.push_back({series.box, Matrix<Scalar>::Constant(1, 1, value)});
      return Field<Scalar>(std::move(all), field->n_components());
    };

    const Measurement offset = measure(anchor, constant(0));
    const Measurement trial = measure(anchor, constant(trial_constant));
    if (!(std::abs(trial.value - offset.value) > 2 * (trial.error + offset.error)))
      throw InputError("the constraint does not change with the free constant of {}.",
                       model.problem.unknowns[unknown])
          .in(constraints_entry);
    const Complex slope = (trial.value - offset.value) / trial_constant;
    field = std::make_shared<const Field<Scalar>>(
        with_free_mode(*field, component, narrow<Scalar>(-measure(anchor, *field).value / slope)));
  }
  return field;
}

template <typename Scalar>
std::vector<Measurement> measure_quantities(const Model &model, const Mesh &mesh,
                                            const Field<Scalar> &field, const Report &report) {
  std::vector<Measurement> measurements;
  if (model.problem.quantities.empty())
    return measurements;
  Meter meter(model.problem, tiled(field, model.domain, mesh), report);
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
    Meter meter(model.problem, tiled(*field, model.domain, stage.mesh), report);
    for (const auto &entry : model.problem.quantities)
      meter(entry.second);
    for (std::size_t p = 0; p < errors.size(); ++p)
      errors[p] = std::max(errors[p], meter.tile_errors()[p]);
  }
  return errors;
}

template FieldPointer<double> anchored(const Model &, const Mesh &, FieldPointer<double>);
template FieldPointer<Complex> anchored(const Model &, const Mesh &, FieldPointer<Complex>);
template std::vector<Measurement> measure_quantities(const Model &, const Mesh &,
                                                     const Field<double> &, const Report &);
template std::vector<Measurement> measure_quantities(const Model &, const Mesh &,
                                                     const Field<Complex> &, const Report &);
template std::vector<double> errors_of_quantities(const Model &, const Stage<double> &);
template std::vector<double> errors_of_quantities(const Model &, const Stage<Complex> &);

} // namespace ultradeal::internal
