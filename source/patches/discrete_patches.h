#pragma once

#include "algebra/matrix_equation/iterative.h"
#include "algebra/random.h"
#include "patches/patch_system.h"
#include "patches/separable_preconditioner.h"

namespace ultradeal::internal {

/// With more steps on one large patch, small patches and their factors cost less.
inline constexpr int most_gmres_steps = 80;

/// What the meshes of one model share.
template <typename Scalar>
struct Shared {
  Integrals integrals;
  Bases bases = {};
  Tables<Scalar> tables = {};
  FactorCache<Scalar> cache = {};
  /// Of the unknowns at the last stage.
  Vector<double> scales = {};
};

/// A solver for unknowns that are measured in their own scales. GMRES takes the norm of those.
template <typename Scalar>
class Rescaled final : public EquationSolver<Scalar> {
public:
  Rescaled(SolverPointer<Scalar> solver, Vector<double> factors)
      : solver(std::move(solver)), factors(std::move(factors)) {}

  Matrix<Scalar> solve(const Matrix<Scalar> &right_side, double accuracy) override {
    return factors.asDiagonal() * solver->solve(right_side, accuracy);
  }
  std::string name() const override { return solver->name(); }
  int n_steps() const override { return solver->n_steps(); }
  bool has_stalled() const override { return solver->has_stalled(); }

private:
  SolverPointer<Scalar> solver;
  Vector<double> factors;
};

/// The equation of a prescribed unknown says that it has its value.
template <typename Scalar>
class DiscretePatches final : public DiscreteProblem<Scalar> {
public:
  DiscretePatches(Shared<Scalar> &shared, Mesh given, bool uses_gmres)
      : model(shared.integrals.model), shared(shared),
        system(shared.integrals, shared.bases, std::move(given)), patches(system.patches),
        space(system.space), quadrature(shared.integrals, patches, space, shared.tables),
        prescribed(prescribed_values<Scalar>(model, patches, space, shared.bases)),
        uses_gmres(uses_gmres) {}

  const Mesh &mesh() const override { return patches; }

  Vector<Scalar> interpolate(const FieldSampler<Scalar> &function) const override {
    return from_values([&](std::size_t p, unsigned int k, const Grid &grid) {
      return function(k, lattice_inside(model, patches[p], grid));
    });
  }

  Vector<Scalar> transfer(const Stage<Scalar> &coarse) const override {
    if (patches.size() == 1 && !model.domain.is_mapped())
      return interpolate([&](unsigned int k, const Lattice &lattice) {
        return coarse.fields[0]->values(lattice.lines, k);
      });
    return from_values([&](std::size_t p, unsigned int k, const Grid &grid) {
      const Patch &patch = patches[p];
      return reference_values(coarse.fields[0]->series(patch.parent, k),
                              within(coarse.mesh[patch.parent], patch, grid));
    });
  }

  Field<Scalar> field(const Vector<Scalar> &x) const override {
    const Vector<Scalar> local = space.gather * x;
    std::vector<Series<Scalar>> series;
    for (std::size_t p = 0; p < patches.size(); ++p)
      for (unsigned int k = 0; k < space.n_components; ++k)
        series.push_back({patch_box(model.domain, patches[p]),
                          system.chebyshev_coefficients(space.block(p, k), local)});
    return Field<Scalar>(std::move(series), space.n_components, system.index);
  }

  bool prepare(const Vector<Scalar> &x) override {
    if (!keep_slopes(x))
      return false;
    system.weigh_multipliers(quadrature, terms);
    return true;
  }

  const std::vector<Multiplier> &multipliers() const override { return system.multipliers; }

  const std::vector<unsigned int> &owners() const override { return space.owners; }

  const Matrix<double> &term_sizes() const override { return terms; }

  Vector<Scalar> evaluate(Quantity quantity, const Vector<Scalar> &x) const override {
    const bool is_residual = quantity == Quantity::value || quantity == Quantity::finite_value;
    Vector<Scalar> rows =
        system.scattered(quadrature.evaluate(quantity, space.gather * x, this->lambda));
    if (is_residual)
      system.add_links(rows, x);
    auto own = rows.tail(prescribed.values.size());
    own = x.tail(prescribed.values.size()) - prescribed.values;
    if (!is_residual)
      for (Index k = 0; k < own.size(); ++k)
        own[k] = quantity == Quantity::noise ? prescribed.noise[k] * pseudo_random(k) : 0;
    return rows;
  }

  bool linearise(const Vector<Scalar> &x) override {
    solver.reset();
    if (!keep_slopes(x))
      return false;
    const bool is_large = patches.size() == 1 && model.domain.dimension == 2 &&
                          std::ranges::max(patches[0].size) > largest_patch_size;
    solver = is_large ? make_separable_preconditioner(model, space, quadrature) : factors();
    if (is_large || uses_gmres) {
      const Vector<double> scales =
          shared.scales.size() > 0
              ? Vector<double>(reciprocals(reciprocals(shared.scales))(space.owners))
              : Vector<double>::Ones(x.size());
      solver = std::make_unique<Rescaled<Scalar>>(
          make_iterative_solver<Scalar>(
              [this, scales](const Matrix<Scalar> &v) -> Matrix<Scalar> {
                return apply(scales.cwiseProduct(v.col(0)));
              },
              std::make_unique<Rescaled<Scalar>>(std::move(solver), scales.cwiseInverse()),
              {most_gmres_steps, most_gmres_steps}),
          scales);
    }
    return true;
  }

  Vector<Scalar> solve(const Vector<Scalar> &right_side, double accuracy) override {
    if (!solver || has_stalled)
      return Vector<Scalar>::Constant(right_side.size(), std::numeric_limits<double>::quiet_NaN());
    Vector<Scalar> x = right_side;
    x.head(space.n_free).setZero();
    x += solver->solve(x.isZero(0) ? right_side : Vector<Scalar>(right_side - apply(x)), accuracy);
    has_stalled = solver->has_stalled();
    return x;
  }

  FieldPointer<Scalar> response() {
    const Vector<double> sizes = terms.diagonal().cwiseProduct(shared.scales);
    Vector<Scalar> load =
        system.scattered(quadrature.generic_load((sizes.array() > 0).select(sizes, 1)));
    load.tail(prescribed.values.size()).setZero();
    return std::make_shared<const Field<Scalar>>(field(solve(load, response_accuracy)));
  }

  /// Relative to the solution of a stage on this mesh.
  std::vector<std::array<double, 2>> errors_of_rule(const Stage<Scalar> &stage) const {
    const Vector<Scalar> x = from_values([&](std::size_t p, unsigned int k, const Grid &grid) {
      return reference_values(stage.fields[0]->series(p, k), grid);
    });
    std::vector errors = quadrature.errors_of_rule(space.gather * x, this->lambda, stage.scales);
    double sum = 0;
    double largest = 0;
    for (const std::array<double, 2> &own : errors) {
      sum += own[0] + own[1];
      largest = std::max({largest, own[0], own[1]});
    }
    // The errors of all patches add up, so the largest stands for their sum.
    const double factor = largest > 0 ? sum / largest : 0;
    for (std::array<double, 2> &own : errors)
      own = {factor * own[0], factor * own[1]};
    return errors;
  }

  /// The derivative's product with x, in the equations of the free unknowns.
  Vector<Scalar> apply(const Vector<Scalar> &x) const {
    Vector<Scalar> rows = system.scattered(quadrature.apply(space.gather * x));
    system.add_links(rows, x);
    return rows;
  }

  /// As evaluate(), but the equation of a prescribed unknown is that of its test function, and so
  /// the force that holds it.
  Vector<Scalar> weak_residual(const Vector<Scalar> &x) const {
    return system.scattered(quadrature.evaluate(Quantity::value, space.gather * x, this->lambda));
  }

  const Space &numbering() const { return space; }

  /// After GMRES has given up once, every solve fails at once.
  bool has_stalled = false;

  int n_steps() const { return solver ? solver->n_steps() : 0; }

private:
  /// Only the leading digits of the response matter.
  static constexpr double response_accuracy = 1e-8;

  /// Returns whether they are finite.
  bool keep_slopes(const Vector<Scalar> &x) {
    if (!quadrature.linearise(space.gather * x, this->lambda))
      return false;
    const Box &box = model.domain.span;
    if (terms.size() == 0 || !model.is_linear || model.problem.spectrum)
      terms = quadrature.term_sizes(0, patches.size(), {box[0].half_width(), box[1].half_width()});
    return true;
  }

  SolverPointer<Scalar> factors() {
    // Newton's method asks again only if the old factors have not served.
    return factor_patches<Scalar>(
        system.matrix(quadrature, system.links), shared.cache, model.is_linear,
        std::exchange(has_factored, true) ? Vector<double>() : shared.scales);
  }

  template <typename Values>
  Vector<Scalar> from_values(const Values &values) const {
    return system.global_from(system.local_from(values));
  }

  const Model &model;
  Shared<Scalar> &shared;
  PatchSystem<Scalar> system;
  const Mesh &patches;
  const Space &space;
  Quadrature<Scalar> quadrature;
  PrescribedValues<Scalar> prescribed;
  bool uses_gmres, has_factored = false;
  Matrix<double> terms;
  SolverPointer<Scalar> solver;
};

} // namespace ultradeal::internal
