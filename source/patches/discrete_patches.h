#pragma once

#include "algebra/matrix_equation/iterative.h"
#include "algebra/random.h"
#include "iteration/scales.h"
#include "model/patch_values.h"
#include "patches/boundary_values.h"
#include "patches/factors.h"
#include "patches/multipliers.h"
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
  using typename DiscreteProblem<Scalar>::Multiplier;

  DiscretePatches(Shared<Scalar> &shared, Mesh given, bool uses_gmres)
      : model(shared.integrals.model), shared(shared), patches(std::move(given)),
        index(index_of(model.domain, patches)),
        space(model, shared.integrals.form, patches, shared.bases),
        quadrature(shared.integrals, patches, space, shared.tables),
        prescribed(prescribed_values<Scalar>(model, patches, space, shared.bases)),
        links(remote_links<Scalar>(model, patches, space)), n_remote_links(links.size()),
        uses_gmres(uses_gmres), supports(choose_supports(model, patches, space)) {
    for (const Support &support : supports) {
      links.push_back({{support.place}, Matrix<Scalar>::Zero(1, 1)});
      all_multipliers.push_back({space.sole_entry(support.place)->first, 0});
    }
    for (std::size_t p = 0; p < patches.size(); ++p)
      starts.push_back(space.block(p, 0).start);
    starts.push_back(n_local = space.gather.rows());
    // Each link is one more element, whose unknowns repeat those of the patches.
    for (const Link<Scalar> &link : links)
      starts.push_back(starts.back() + std::ssize(link.places));
    if (!links.empty()) {
      Eigen::SparseMatrix<double, Eigen::RowMajor> repeat(starts.back(), n_local);
      repeat.reserve(Eigen::VectorXi::Ones(starts.back()));
      Index row = 0;
      for (; row < n_local; ++row)
        repeat.insert(row, row) = 1;
      for (const Link<Scalar> &link : links)
        for (const Index place : link.places)
          repeat.insert(row++, place) = 1;
      space.gather = (repeat * space.gather).eval();
    }
  }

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
      for (unsigned int k = 0; k < space.n_components; ++k) {
        const Space::Block &block = space.block(p, k);
        const auto &[in_x, in_y] = block.bases;
        series.push_back({patch_box(model.domain, patches[p]),
                          transformed(in_x->to_chebyshev,
                                      block.in(local).topLeftCorner(in_x->key.size, in_y->key.size),
                                      in_y->to_chebyshev)});
      }
    return Field<Scalar>(std::move(series), space.n_components, index);
  }

  bool prepare(const Vector<Scalar> &x) override {
    if (!keep_slopes(x))
      return false;
    sources.resize(x.size(), std::ssize(supports));
    for (Index k = 0; const FreeMode &mode : model.free_modes) {
      const std::size_t p = supports[k].patch;
      const std::array own = half_widths_of(model.domain, patches[p]);
      links[n_remote_links + k].matrix(0, 0) =
          own_stiffness(quadrature.term_sizes(p, 1, own), mode.owner) * own[0] * own[1];
      const double source = all_multipliers[k].source = own_stiffness(terms, mode.owner);
      sources.col(k++) = source * scattered(quadrature.load(mode.owner, mode.parts[mode.owner]));
    }
    return true;
  }

  const std::vector<Multiplier> &multipliers() const override { return all_multipliers; }

  const std::vector<unsigned int> &owners() const override { return space.owners; }

  const Matrix<double> &term_sizes() const override { return terms; }

  Vector<Scalar> evaluate(Quantity quantity, const Vector<Scalar> &x) const override {
    const bool is_residual = quantity == Quantity::value || quantity == Quantity::finite_value;
    Vector<Scalar> rows = scattered(quadrature.evaluate(quantity, space.gather * x, this->lambda));
    if (is_residual)
      add_links(rows, x);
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
    Vector<Scalar> load = scattered(quadrature.generic_load((sizes.array() > 0).select(sizes, 1)));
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
    Vector<Scalar> rows = scattered(quadrature.apply(space.gather * x));
    add_links(rows, x);
    return rows;
  }

  /// As evaluate(), but the equation of a prescribed unknown is that of its test function, and so
  /// the force that holds it.
  Vector<Scalar> weak_residual(const Vector<Scalar> &x) const {
    return scattered(quadrature.evaluate(Quantity::value, space.gather * x, this->lambda));
  }

  const Space &numbering() const { return space; }

  /// After GMRES has given up once, every solve fails at once.
  bool has_stalled = false;

  int n_steps() const { return solver ? solver->n_steps() : 0; }

private:
  /// Only the leading digits of the response matter.
  static constexpr double response_accuracy = 1e-8;

  /// left * middle * right^T.
  static Matrix<Scalar> transformed(const Matrix<double> &left, const Matrix<Scalar> &middle,
                                    const Matrix<double> &right) {
    return product<Scalar>(left.cast<Scalar>(), Form::plain,
                           times_real(middle, right, Form::transposed), Form::plain);
  }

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
    // The factors hold each multiplier as a point source, which keeps them sparse.
    Matrix<Scalar> changes = sources;
    std::vector<Index> places;
    for (const Multiplier &multiplier : all_multipliers) {
      const Link<Scalar> &link = links[n_remote_links + places.size()];
      changes(multiplier.place, std::ssize(places)) -=
          link.matrix(0, 0) * std::pow(space.sole_entry(link.places[0])->second, 2);
      places.push_back(multiplier.place);
    }
    // Newton's method asks again only if the old factors have not served.
    return factor_patches<Scalar>(
        {patches, space, quadrature, links, starts, std::move(changes), std::move(places)},
        shared.cache, model.is_linear,
        std::exchange(has_factored, true) ? Vector<double>() : shared.scales);
  }

  /// Sums the patches' equations.
  Vector<Scalar> scattered(const Vector<Scalar> &equations) const {
    return space.gather.topRows(n_local).transpose() * equations;
  }

  void add_remote_links(Vector<Scalar> &rows, const Vector<Scalar> &x) const {
    for (std::size_t k = 0; k < n_remote_links; ++k) {
      const auto gather =
          space.gather.middleRows(starts[patches.size() + k], links[k].matrix.rows());
      rows += gather.transpose() *
              product<Scalar>(links[k].matrix, Form::plain, gather * x, Form::plain);
    }
  }

  /// Adds the terms that lie outside the patches: the remote traces' and the multipliers'.
  void add_links(Vector<Scalar> &rows, const Vector<Scalar> &x) const {
    add_remote_links(rows, x);
    for (Index k = 0; k < sources.cols(); ++k)
      rows += x[all_multipliers[k].place] * sources.col(k);
  }

  /// From values(patch, unknown, grid in [-1, 1]^2).
  template <typename Values>
  Vector<Scalar> from_values(const Values &values) const {
    Vector<Scalar> local = Vector<Scalar>::Zero(n_local);
    for (std::size_t p = 0; p < patches.size(); ++p)
      for (unsigned int k = 0; k < space.n_components; ++k) {
        const Space::Block &block = space.block(p, k);
        const auto &[in_x, in_y] = block.bases;
        const Matrix<Scalar> sampled = values(p, k, Grid{in_x->rule.points, in_y->rule.points});
        auto coefficients = block.in(local);
        // A constant stays exact, and so does the slope on a patch that is tiny.
        coefficients.topLeftCorner(in_x->key.size, in_y->key.size) =
            transformed(in_x->from_values, sampled.array() - sampled(0), in_y->from_values);
        coefficients.topLeftCorner(in_x->key.is_continuous ? 2 : 1, in_y->key.is_continuous ? 2 : 1)
            .array() += sampled(0);
        in_x->from_jumps(coefficients);
        in_y->from_jumps(coefficients.transpose());
      }
    // Each global unknown is read where it has the largest weight all by itself.
    Vector<Scalar> x = Vector<Scalar>::Zero(space.gather.cols());
    Vector<double> weights = Vector<double>::Zero(x.size());
    for (Index place = 0; place < n_local; ++place)
      if (const auto entry = space.sole_entry(place);
          entry && std::abs(entry->second) > weights[entry->first]) {
        weights[entry->first] = std::abs(entry->second);
        x[entry->first] = local[place] / entry->second;
      }
    // The links' equations have a remote trace as their first term.
    Vector<Scalar> defects = Vector<Scalar>::Zero(x.size());
    add_remote_links(defects, x);
    x -= defects;
    return x;
  }

  const Model &model;
  Shared<Scalar> &shared;
  Mesh patches;
  IndexPointer index;
  Space space;
  Quadrature<Scalar> quadrature;
  PrescribedValues<Scalar> prescribed;
  /// Those of the remote traces, and then one for each multiplier.
  std::vector<Link<Scalar>> links;
  std::size_t n_remote_links;
  bool uses_gmres, has_factored = false;
  std::vector<Support> supports;
  std::vector<Multiplier> all_multipliers;
  Matrix<double> terms;
  /// The source of each multiplier.
  Matrix<Scalar> sources;
  /// The number of the patches' own coefficients, and where each patch and each link starts.
  Index n_local = 0;
  std::vector<Index> starts;
  SolverPointer<Scalar> solver;
};

} // namespace ultradeal::internal
