#include "patches/patch_back_end.h"

#include "algebra/frontal_lu.h"
#include "algebra/matrix_equation/iterative.h"
#include "algebra/random.h"
#include "iteration/stage.h"
#include "model/patch_values.h"
#include "patches/boundary_values.h"
#include "patches/separable_preconditioner.h"

#include <numeric>

#include <set>

namespace ultradeal::internal {
namespace {

/// With more steps on one large patch, small patches and their factors cost less.
constexpr int most_gmres_steps = 80;

/// What the meshes of one model share.
template <typename Scalar>
struct Shared {
  Integrals integrals;
  Bases bases = {};
  Tables<Scalar> tables = {};
  Condensations<Scalar> condensations = {};
};

template <typename Scalar>
class Factors final : public EquationSolver<Scalar> {
public:
  /// The sum of the matrix and `columns` times the entries of its argument at `places`. That is
  /// solved by Woodbury's formula, since the columns are dense.
  Factors(const ElementalMatrix<Scalar> &matrix, Condensations<Scalar> &known,
          Matrix<Scalar> columns, std::vector<Index> places)
      : factors(matrix, known), responses(std::move(columns)), places(std::move(places)) {
    for (auto column : responses.colwise())
      column = factors.solve(column);
    capacitance = responses(this->places, Eigen::all) +
                  Matrix<Scalar>::Identity(responses.cols(), responses.cols());
  }

  Matrix<Scalar> solve(const Matrix<Scalar> &right_side, double /*accuracy*/) override {
    Matrix<Scalar> x = factors.solve(right_side);
    if (!places.empty() && x.allFinite() && capacitance.allFinite())
      gemm<Scalar>(-1, responses, Form::plain,
                   solve_dense<Scalar>(capacitance, x(places, Eigen::all)), Form::plain, 1, x);
    return x;
  }

  std::string name() const override { return "patches"; }

private:
  FrontalLu<Scalar> factors;
  Matrix<Scalar> responses, capacitance;
  std::vector<Index> places;
};

/// The equation of a prescribed unknown says that it has its value.
template <typename Scalar>
class DiscretePatches final : public DiscreteProblem<Scalar> {
public:
  DiscretePatches(Shared<Scalar> &shared, Mesh given, bool uses_gmres)
      : model(shared.integrals.model), condensations(shared.condensations),
        patches(std::move(given)), space(model, shared.integrals.form, patches, shared.bases),
        quadrature(shared.integrals, patches, space, shared.tables),
        prescribed(prescribed_values<Scalar>(model, patches, space, shared.bases)),
        links(remote_links<Scalar>(model, patches, space)), n_remote_links(links.size()),
        uses_gmres(uses_gmres) {
    for (unsigned int k = 0; k < model.n_unknowns(); ++k)
      if (model.components[k].has_free_constant())
        add_multiplier(k);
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
      return function(k, inside_cell(model, patches[p], mapped(model.domain, patches[p], grid)));
    });
  }

  Vector<Scalar> transfer(const Stage<Scalar> &coarse) const override {
    if (patches.size() == 1)
      return interpolate(
          [&](unsigned int k, const Grid &grid) { return coarse.fields[0]->values(grid, k); });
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
    return Field<Scalar>(std::move(series), space.n_components);
  }

  bool prepare(const Vector<Scalar> &x) override {
    if (!quadrature.linearise(space.gather * x, this->lambda))
      return false;
    const Box &box = model.domain.box;
    sources.resize(x.size(), std::ssize(multiplier_patches));
    for (Index k = 0; const auto &[unknown, p] : multiplier_patches) {
      const std::array own = half_widths_of(model.domain, patches[p]);
      links[n_remote_links + k].matrix(0, 0) =
          quadrature.stiffness(p, unknown, own) * own[0] * own[1];
      const double source =
          quadrature.stiffness(p, unknown, {box[0].half_width(), box[1].half_width()});
      sources.col(k++) = scattered(quadrature.uniform_load(unknown, source));
    }
    return true;
  }

  const std::map<unsigned int, Index> &multipliers() const override { return multiplier_places; }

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
    if (!quadrature.linearise(space.gather * x, this->lambda))
      return false;
    const bool is_large = patches.size() == 1 && model.domain.dimension == 2 &&
                          std::ranges::max(patches[0].size) > largest_patch_size;
    solver = is_large ? make_separable_preconditioner(model, space, quadrature) : factors();
    if (is_large || uses_gmres)
      solver = make_iterative_solver<Scalar>(
          [this](const Matrix<Scalar> &v) -> Matrix<Scalar> { return apply(v); }, std::move(solver),
          {most_gmres_steps, most_gmres_steps});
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
    Vector<Scalar> load = scattered(quadrature.generic_load());
    load.tail(prescribed.values.size()).setZero();
    return std::make_shared<const Field<Scalar>>(field(solve(load, response_accuracy)));
  }

  /// Relative to the solution of a stage on this mesh.
  std::vector<std::array<double, 2>> errors_of_rule(const Stage<Scalar> &stage) const {
    const Vector<Scalar> x = from_values([&](std::size_t p, unsigned int k, const Grid &grid) {
      return reference_values(stage.fields[0]->series(p, k), grid);
    });
    std::vector errors = quadrature.errors_of_rule(space.gather * x, this->lambda);
    double sum = 0;
    double largest = 0;
    for (const std::array<double, 2> &own : errors) {
      sum += own[0] + own[1];
      largest = std::max({largest, own[0], own[1]});
    }
    // The errors of all patches add up, so the largest stands for their sum.
    const double factor = largest > 0 ? sum / largest / stage.scale : 0;
    for (std::array<double, 2> &own : errors)
      own = {factor * own[0], factor * own[1]};
    return errors;
  }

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

  SolverPointer<Scalar> factors() {
    std::vector<ElementKey> keys = quadrature.keys();
    for (const Link<Scalar> &link : links) {
      const auto entries = real_view(link.matrix).reshaped();
      keys.push_back({{}, {entries.begin(), entries.end()}});
    }
    double n_entries = 0;
    std::set<std::reference_wrapper<const ElementKey>, std::less<ElementKey>> distinct;
    for (std::size_t e = 0; e < keys.size(); ++e)
      n_entries += distinct.insert(keys[e]).second ? std::pow(starts[e + 1] - starts[e], 2) : 0;
    // Measured: the merges keep about this many numbers for each unknown and component.
    constexpr double merged_entries = 60;
    require_memory(
        sizeof(Scalar) *
        (n_entries + merged_entries * space.n_components * static_cast<double>(space.n_free)) /
        memory_share);
    const auto assemble = [&](std::size_t e) {
      return e < patches.size() ? quadrature.assemble(e) : links[e - patches.size()].matrix;
    };
    // The factors hold each multiplier as a point source, which keeps them sparse.
    Matrix<Scalar> changes = sources;
    std::vector<Index> places;
    for (const auto &entry : multiplier_places) {
      const Link<Scalar> &link = links[n_remote_links + places.size()];
      changes(entry.second, std::ssize(places)) -=
          link.matrix(0, 0) * std::pow(space.sole_entry(link.places[0])->second, 2);
      places.push_back(entry.second);
    }
    return std::make_unique<Factors<Scalar>>(
        ElementalMatrix<Scalar>{space.gather, starts, space.n_free, std::move(keys), assemble},
        condensations, std::move(changes), std::move(places));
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
    for (Index k = 0; const auto &entry : multiplier_places)
      if (k < sources.cols())
        rows += x[entry.second] * sources.col(k++);
  }

  /// The derivative's product with x, in the equations of the free unknowns.
  Vector<Scalar> apply(const Vector<Scalar> &x) const {
    Vector<Scalar> rows = scattered(quadrature.apply(space.gather * x));
    add_links(rows, x);
    return rows;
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

  /// Its place is on the largest patch that can take it, where it is best determined.
  void add_multiplier(unsigned int unknown) {
    std::vector<std::size_t> order(patches.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), [&](std::size_t p) {
      const std::array half_widths = half_widths_of(model.domain, patches[p]);
      return half_widths[0] * half_widths[1];
    });
    for (const std::size_t p : order)
      if (const Index place = space.block(p, unknown).start;
          const auto entry = space.sole_entry(place)) {
        links.push_back({{place}, Matrix<Scalar>::Zero(1, 1)});
        multiplier_places[unknown] = entry->first;
        multiplier_patches[unknown] = p;
        return;
      }
  }

  const Model &model;
  Condensations<Scalar> &condensations;
  Mesh patches;
  Space space;
  Quadrature<Scalar> quadrature;
  PrescribedValues<Scalar> prescribed;
  /// Those of the remote traces, and then one for each multiplier.
  std::vector<Link<Scalar>> links;
  std::size_t n_remote_links;
  bool uses_gmres;
  std::map<unsigned int, Index> multiplier_places;
  std::map<unsigned int, std::size_t> multiplier_patches;
  /// The uniform source of each multiplier.
  Matrix<Scalar> sources;
  /// The number of the patches' own coefficients, and where each patch and each link starts.
  Index n_local = 0;
  std::vector<Index> starts;
  SolverPointer<Scalar> solver;
};

template <typename Scalar>
class PatchBackEnd final : public BackEnd<Scalar> {
public:
  PatchBackEnd(const Model &model, const SpectralOptions &options, bool gives_up_early)
      : algorithm(options.algorithm), shared{Integrals(model)},
        iteration(model, options.tolerance, gives_up_early, options.progress),
        has_varying_data(std::ranges::any_of(shared.integrals.all, [&](const Integral &integral) {
          return &integral != &shared.integrals.all[shared.integrals.generic_load] &&
                 integral.residual.has_known_parts();
        })) {}

  Stage<Scalar> solve(const Mesh &mesh, const Stage<Scalar> *earlier) override {
    discrete.reset();
    discrete.emplace(shared, mesh, algorithm == Algorithm::gmres);
    Stage<Scalar> stage = iteration.solve(*discrete, earlier);
    if (discrete->has_stalled)
      stage.failure = {Failure::Cause::linear_solver};
    if (!stage.failure && stage.scale > 0 && has_varying_data && mesh.size() > 1)
      stage.aliasing = discrete->errors_of_rule(stage);
    stage.n_steps = discrete->n_steps();
    stage.algorithm = algorithm == Algorithm::gmres || stage.n_steps > 0
                          ? "gmres"
                          : (algorithm == Algorithm::sparse_lu ? "sparse lu" : "patches");
    return stage;
  }

  FieldPointer<Scalar> response() override { return discrete ? discrete->response() : nullptr; }

private:
  Algorithm algorithm;
  Shared<Scalar> shared;
  Iteration<Scalar> iteration;
  bool has_varying_data;
  std::optional<DiscretePatches<Scalar>> discrete;
};

} // namespace

template <typename Scalar>
std::unique_ptr<BackEnd<Scalar>>
make_patch_back_end(const Model &model, const SpectralOptions &options, bool gives_up_early) {
  return std::make_unique<PatchBackEnd<Scalar>>(model, options, gives_up_early);
}

template std::unique_ptr<BackEnd<double>> make_patch_back_end(const Model &,
                                                              const SpectralOptions &, bool);
template std::unique_ptr<BackEnd<Complex>> make_patch_back_end(const Model &,
                                                               const SpectralOptions &, bool);

} // namespace ultradeal::internal
