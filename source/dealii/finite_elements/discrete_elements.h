#pragma once

#include "dealii/finite_elements/element_system.h"
#include "model/patch_values.h"

namespace ultradeal::internal {

/// Finite elements on patches of the domain, for Newton's method and the search for eigenvalues. It
/// refers to its arguments.
template <typename Scalar>
class DiscreteElements final : public DiscreteProblem<Scalar> {
public:
  DiscreteElements(const ElementForm &form, const Mesh &patches, const ElementSpace &space,
                   LinearSolver choice)
      : system(form, space, choice), model(form.model), patches(patches), space(space) {}

  const Mesh &mesh() const override { return patches; }

  Vector<Scalar> interpolate(const FieldSampler<Scalar> &function) const override {
    return from_values([&](std::size_t p, unsigned int k, const Grid &grid) {
      return function(k, lattice_inside(model, patches[p], grid));
    });
  }

  Vector<Scalar> transfer(const Stage<Scalar> &coarse) const override {
    return from_values([&](std::size_t p, unsigned int k, const Grid &grid) {
      const Patch &patch = patches[p];
      return reference_values(coarse.fields[0]->series(patch.parent, k),
                              within(coarse.mesh[patch.parent], patch, grid));
    });
  }

  Field<Scalar> field(const Vector<Scalar> &x) const override {
    if (!index)
      index = index_of(model.domain, patches);
    std::vector<Series<Scalar>> series;
    series.reserve(patches.size() * model.n_unknowns());
    for (std::size_t p = 0; p < patches.size(); ++p)
      for (const ShapeFunctions &shapes : space.mesh.cells[p].element->unknowns) {
        Matrix<Scalar> coefficients = Matrix<Scalar>::Zero(shapes.size[0], shapes.size.n_columns());
        for (Index i = 0; i < shapes.count(); ++i)
          coefficients.reshaped() +=
              x[space.mesh.cells[p].dofs[shapes.first + i]] * shapes.to_chebyshev.col(i);
        series.push_back(
            {patch_box(model.domain, patches[p]), std::move(coefficients), shapes.size[2]});
      }
    return Field<Scalar>(std::move(series), model.n_unknowns(), index);
  }

  bool prepare(const Vector<Scalar> &x) override { return system.prepare(x, this->lambda); }
  const std::vector<Multiplier> &multipliers() const override { return system.multipliers; }
  const std::vector<unsigned int> &owners() const override { return system.owners; }
  const Matrix<double> &term_sizes() const override { return system.term_sizes; }
  Vector<Scalar> evaluate(Quantity quantity, const Vector<Scalar> &x) const override {
    return system.evaluate(quantity, x, this->lambda);
  }
  bool linearise(const Vector<Scalar> &x) override { return system.linearise(x, this->lambda); }
  Vector<Scalar> solve(const Vector<Scalar> &right_side, double accuracy) override {
    return system.solve(right_side, accuracy);
  }

  ElementSystem<Scalar> system;

private:
  /// From values(patch, unknown, grid in [-1, 1] for each variable).
  Vector<Scalar> from_values(
      const std::function<Matrix<Scalar>(std::size_t, unsigned int, const Grid &)> &values) const {
    Vector<Scalar> x(space.n_dofs);
    for (std::size_t p = 0; p < patches.size(); ++p)
      for (unsigned int k = 0;
           const ShapeFunctions &shapes : space.mesh.cells[p].element->unknowns) {
        const Vector<Scalar> own = values(p, k++, shapes.grid).reshaped();
        for (Index i = 0; i < shapes.count(); ++i)
          x[space.mesh.cells[p].dofs[shapes.first + i]] =
              shapes.from_values.row(i).transpose().cwiseProduct(own).sum();
      }
    return x;
  }

  const Model &model;
  const Mesh &patches;
  const ElementSpace &space;
  mutable IndexPointer index;
};

} // namespace ultradeal::internal
