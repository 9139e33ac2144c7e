#include "product/prescribed_values.h"

#include "expression/graph.h"
#include "model/sampling.h"

namespace ultradeal::internal {

PrescribedValues::PrescribedValues(const ProductSpace &space) : space(space) {
  for (const auto &[region, condition] : space.form.prescriptions) {
    const unsigned int unknown = condition->unknown;
    Trace &trace = traces.emplace_back(Trace{space.parts_of(region), {}, {}});
    ByAxis<std::vector<Index>> own;
    for (const int axis : all_axes)
      trace.shape[axis] =
          std::ssize(own[axis] = space.line(unknown, axis).coefficients_on(trace.parts[axis]));
    for (const Index k : own[2])
      for (const Index j : own[1])
        for (const Index i : own[0])
          trace.entries.push_back(space.starts[unknown] +
                                  space.shape(unknown).number_of({i, j, k}));
    places.insert(places.end(), trace.entries.begin(), trace.entries.end());
  }
  std::ranges::sort(places);
  places.erase(std::unique(places.begin(), places.end()), places.end());
  counts.setZero(std::ssize(places));
  for (Trace &trace : traces)
    for (Index &entry : trace.entries)
      ++counts[entry = std::ranges::lower_bound(places, entry) - places.begin()];
}

template <typename Scalar>
Vector<Scalar> PrescribedValues::at(std::optional<double> time) const {
  Vector<Scalar> means = Vector<Scalar>::Zero(counts.size());
  for (std::size_t k = 0; k < traces.size(); ++k) {
    const Prescription &prescription = space.form.prescriptions[k];
    const BoundaryCondition &condition = *prescription.condition;
    const Expression &data = condition.value.value();
    if (equals(data, 0))
      continue;
    const Trace &trace = traces[k];
    const Matrix<Scalar> values = blaming(condition.imposed.entry, [&] {
      return SampledFunction(time ? at_time(data, *time) : data, space.form.model.problem,
                             "the condition's data")
          .values<Scalar>(space.grid(prescription.region));
    });
    const Matrix<Scalar> own = along_each_axis<Scalar>(
        values, space.grid_shape(trace.parts), space.visited(trace.parts),
        [&](int axis, const auto &lines) {
          return space.line(condition.unknown, axis).in_bumps(lines, trace.parts[axis]);
        });
    for (Index i = 0; const Index entry : trace.entries)
      means[entry] += own(i++) / counts[entry];
  }
  Vector<Scalar> result = means;
  for (std::size_t k = 0; k < traces.size() && !means.isZero(0); ++k) {
    const Trace &trace = traces[k];
    const unsigned int unknown = space.form.prescriptions[k].condition->unknown;
    const Matrix<Scalar> own = means(trace.entries);
    result(trace.entries) =
        along_each_axis<Scalar>(
            own, trace.shape, space.visited(trace.parts),
            [&](int axis, const auto &lines) {
              return space.line(unknown, axis).from_bumps(lines, trace.parts[axis]);
            })
            .reshaped();
  }
  return result;
}

template Vector<double> PrescribedValues::at(std::optional<double>) const;
template Vector<Complex> PrescribedValues::at(std::optional<double>) const;

} // namespace ultradeal::internal
