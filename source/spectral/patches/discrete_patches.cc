#include "spectral/patches/discrete_patches.h"

#include "algebra/machine.h"
#include "algebra/merge_solver.h"
#include "spectral/discretisation/solver_choice.h"
#include "spectral/patches/edge_transfer.h"

#include <algorithm>
#include <atomic>

namespace ultradeal::internal {
namespace {

constexpr Index points_on_patch = 5;
/// About the operations for evaluating a patch's residuals.
constexpr double patch_cost = 1e5;

/// To 9 digits: refinement removes a difference that small between two patches' equations.
double coarsely(double coefficient) {
  return std::round(std::ldexp(coefficient, 30));
}

template <typename Scalar>
class DiscretePatches final : public DiscreteProblem<Scalar> {
public:
  DiscretePatches(const PiecewiseProblem<Scalar> &problem, PatchMesh patches, Index n)
      : problem(problem), mesh(std::move(patches)), n(n),
        space({n, n}, problem.orders, true), moments{n - problem.orders[0], n - problem.orders[1]},
        edge_tests{make_edge_tests(0), make_edge_tests(1)},
        tests{BandedMatrix<Scalar>(make_tests(0)), BandedMatrix<Scalar>(make_tests(1))},
        transfers{{{edge_tests[0], problem.orders[0]}, {edge_tests[1], problem.orders[1]}}} {
    const auto neighbours = neighbours_in(mesh);
    for (std::size_t p = 0; p < mesh.size(); ++p) {
      cells.push_back({{problem.pieces[mesh[p].region].equation, space, mesh[p].box}, {}});
      for (int edge = 0; edge < 4; ++edge)
        cells[p].sides[edge] = make_side(p, edge, neighbours[p][edge]);
    }
  }

  Vector<Scalar> interpolate(const FieldSampler<Scalar> &function) const override {
    Vector<Scalar> x(std::ssize(mesh) * n * n);
    for (std::size_t p = 0; p < mesh.size(); ++p)
      x.segment(start(p), n * n) =
          resized(space.to_coefficients(function(0, space.points(mesh[p].box))), n, n).reshaped();
    return x;
  }

  /// Each patch lies within one of the other field.
  Vector<Scalar> transfer(const Field<Scalar> &other) const override {
    return interpolate([&](unsigned int /*unknown*/, const Grid &grid) {
      return other
          .series(
              other.index().find(grid[0][grid[0].size() / 2], grid[1][grid[1].size() / 2]).value())
          .values(grid);
    });
  }

  Field<Scalar> field(const Vector<Scalar> &x) const override {
    std::vector<Series<Scalar>> series;
    for (std::size_t p = 0; p < mesh.size(); ++p)
      series.push_back({mesh[p].box, block(x, p)[0]});
    return Field<Scalar>(std::move(series));
  }

  bool prepare(const Vector<Scalar> &x) override {
    if (!find_slopes(x))
      return false;
    const auto area = [](const Patch &patch) {
      return patch.box[0].half_width() * patch.box[1].half_width();
    };
    balanced_patch = std::ranges::max_element(mesh, {}, area) - mesh.begin();
    if (std::ranges::none_of(problem.pieces, fixes_constant))
      multiplier_weight = std::max(cells[balanced_patch].equation.stiffness(),
                                   1 / area(mesh[balanced_patch]) * epsilon);
    return true;
  }

  std::map<unsigned int, Index> multipliers() const override {
    return multiplier_weight == 0 ? std::map<unsigned int, Index>()
                                  : std::map<unsigned int, Index>{{0, start(balanced_patch)}};
  }

  Vector<Scalar> evaluate(Quantity quantity, const Vector<Scalar> &x) const override {
    Vector<Scalar> rows = evaluate_edges(quantity, x);
    for_each_patch([&](std::size_t p) {
      rows.segment(start(p), n_inner()) =
          product(tests[0], cells[p].equation.evaluate(quantity, block(x, p), this->lambda),
                  tests[1])
              .reshaped();
    });
    if (quantity != Quantity::mass && quantity != Quantity::noise)
      rows[start(balanced_patch)] += multiplier_weight * x[start(balanced_patch)];
    return rows;
  }

  /// It leaves the equations' rows zero.
  Vector<Scalar> evaluate_edges(Quantity quantity, const Vector<Scalar> &x) const {
    Vector<Scalar> rows = Vector<Scalar>::Zero(x.size());
    std::vector<std::array<Blocks<Scalar>, 4>> traces(mesh.size());
    for_each_patch([&](std::size_t p) {
      const Blocks<Scalar> u = block(x, p);
      for (int edge = 0; edge < 4; ++edge)
        for (const LocalResidual<Scalar> &local : cells[p].sides[edge].locals)
          traces[p][edge].push_back(local.evaluate(quantity, u, this->lambda).reshaped());
    });
    for_each_patch([&](std::size_t p) {
      Index row = start(p) + n_inner();
      for (int edge = 0; edge < 4; ++edge)
        for (const unsigned int k : cells[p].sides[edge].imposed) {
          auto jump = rows.segment(row, edge_tests[1 - edge / 2].rows());
          jump = edge_tests[1 - edge / 2].lazyProduct(traces[p][edge][k]);
          for (const auto &[other, map] : cells[p].sides[edge].neighbours)
            jump -= map->lazyProduct(traces[other][edge ^ 1][k]);
          row += jump.size();
        }
    });

    return rows;
  }

  bool linearise(const Vector<Scalar> &x, int /*n_solves*/) override {
    solver.reset();
    if (!find_slopes(x))
      return false;
    factor_interiors();
    std::vector<std::vector<EquationGroup<Scalar>>> by_patch(mesh.size());
    for_each_patch([&](std::size_t p) {
      for (int edge = 0; edge < 4; ++edge)
        for (const unsigned int k : cells[p].sides[edge].imposed)
          by_patch[p].push_back(edge_group(p, edge, k));
    });
    std::vector<EquationGroup<Scalar>> groups;
    for (std::vector<EquationGroup<Scalar>> &some : by_patch)
      std::ranges::move(some, std::back_inserter(groups));
    solver.emplace(mesh.size(), n_outer(), std::move(groups));
    return true;
  }

  Vector<Scalar> solve(const Vector<Scalar> &right_side, double /*accuracy*/) override {
    Vector<Scalar> x =
        Vector<Scalar>::Constant(right_side.size(), std::numeric_limits<double>::quiet_NaN());
    if (!solver)
      return x;
    // First each patch meets its own equation; then the edges choose among the ways to do so.
    for_each_patch([&](std::size_t p) {
      Vector<Scalar> own = right_side.segment(start(p), n_inner()) / cells[p].scale;
      cells[p].interior->factors.forward(own);
      x.segment(start(p), n * n) =
          cells[p].interior->factors.backward(own, Vector<Scalar>::Zero(n_outer()));
    });
    const Matrix<Scalar> rest =
        (right_side - evaluate_edges(Quantity::change, x)).reshaped(n * n, std::ssize(mesh));
    const Vector<Scalar> choices = solver->solve(rest.bottomRows(n_outer()).reshaped());
    for_each_patch([&](std::size_t p) {
      gemm<Scalar>(1, cells[p].interior->homogeneous, Form::transposed,
                   choices.segment(static_cast<Index>(p) * n_outer(), n_outer()), Form::plain, 1,
                   x.segment(start(p), n * n));
    });
    return x;
  }

  std::string algorithm() const override { return "patches"; }

  std::array<Defect, 2> check(const Field<Scalar> &solution, double scale,
                              const Exclusion &is_left_out) const override {
    std::array<Defect, 2> worst;
    for (std::size_t p = 0; p < mesh.size(); ++p) {
      const std::array<Defect, 2> own = check_patch(p, solution, scale, is_left_out);
      worst[0].include(own[0]);
      worst[1].include(own[1]);
      for (const int edge : {1, 3})
        for (const auto &neighbour : cells[p].sides[edge].neighbours)
          worst[1].include(check_continuity(solution.series(p), solution.series(neighbour.first),
                                            scale, is_left_out));
    }
    return worst;
  }

  std::array<Defect, 2> check_patch(std::size_t p, const Field<Scalar> &solution, double scale,
                                    const Exclusion &is_left_out) const {
    const Blocks<Scalar> u{solution.series(p).coefficients};
    std::array<Defect, 2> worst{
        cells[p].equation.check(u, this->lambda, scale, points_on_patch, is_left_out), {}};
    for (const Side &side : cells[p].sides)
      for (std::size_t k = 0; side.neighbours.empty() && k < side.locals.size(); ++k)
        worst[1].include(
            side.locals[k].check(u, this->lambda, scale, points_on_patch, is_left_out));
    return worst;
  }

private:
  struct Side {
    /// The conditions, or all the traces; and those of them that are equations of this patch.
    std::vector<LocalResidual<Scalar>> locals;
    std::vector<unsigned int> imposed;
    /// Each with the map from a function on its edge to the moments on this one.
    std::vector<std::pair<std::size_t, const Matrix<double> *>> neighbours;
  };
  /// The factors of a patch's own equations, and in rows the solutions that they leave free.
  struct Interior {
    PartialLu<Scalar> factors;
    Matrix<Scalar> homogeneous;
  };
  struct Cell {
    LocalResidual<Scalar> equation;
    std::array<Side, 4> sides;
    /// For the equation over `scale`.
    std::shared_ptr<const Interior> interior = {};
    double scale = 1;
  };

  Index start(std::size_t p) const { return static_cast<Index>(p) * n * n; }
  Index n_inner() const { return moments[0] * moments[1]; }

  Index n_outer() const { return n * n - n_inner(); }
  Blocks<Scalar> block(const Vector<Scalar> &x, std::size_t p) const {
    return {x.segment(start(p), n * n).reshaped(n, n)};
  }

  template <typename Work>
  void for_each_patch(const Work &work) const {
    parallel_for(std::ssize(mesh), patch_cost, [&](Index begin, Index end) {
      for (Index p = begin; p < end; ++p)
        work(p);
    });
  }

  /// A higher test basis would give the ends of an edge so little weight that they came loose. In
  /// time, the residual must vanish at the end, as in Radau's rule, or stiff modes would not decay.
  BandedMatrix<double> make_tests(int axis) const {
    const Index m = moments[axis];
    if (problem.orders[axis] > 1)
      return truncation<double>(m, problem.orders[axis], problem.orders[axis] / 2);
    BandedMatrix<double> rows(m, n, 0, 1);
    for (Index i = 0; i < m; ++i)
      rows.at(i, i) = 1;
    rows.at(m - 1, m) = (problem.counts[2 * axis] == 1 ? 1 : -1) * static_cast<double>(m + 1) /
                        static_cast<double>(m);
    return rows;
  }

  /// The edges along one variable take their conditions in full. Those are not the initial ones.
  Matrix<double> make_edge_tests(int along) const {
    return along == (problem.orders[0] == 1 ? 0 : 1) ? Matrix<double>::Identity(n, n)
                                                     : make_tests(along).dense();
  }

  static bool fixes_constant(const typename PiecewiseProblem<Scalar>::Piece &piece) {
    const auto reads_value = [](const Residual<Scalar> &residual) {
      return std::ranges::any_of(residual.leaves,
                                 [](const Leaf<Scalar> &leaf) { return leaf.orders == Orders{}; });
    };
    const auto any_reads_value = [&](const auto &list) {
      return std::ranges::any_of(list, reads_value);
    };
    return reads_value(piece.equation) || std::ranges::any_of(piece.conditions, any_reads_value) ||
           std::ranges::any_of(piece.traces, [&](const auto &list) {
             return any_reads_value(std::span(list).subspan(1));
           });
  }

  Side make_side(std::size_t p, int edge, const std::vector<std::size_t> &beyond) {
    const auto &piece = problem.pieces[mesh[p].region];
    const Range &along = mesh[p].box[1 - edge / 2];
    Side side;
    for (const Residual<Scalar> &residual :
         beyond.empty() ? piece.conditions[edge] : piece.traces[edge])
      side.locals.emplace_back(residual, space, mesh[p].box,
                               beyond.empty() ? 0 : problem.insets[edge / 2]);
    bool is_shorter = true;
    for (const std::size_t other : beyond) {
      const Range &facing = mesh[other].box[1 - edge / 2];
      side.neighbours.emplace_back(other, &transfers[1 - edge / 2].between(facing, along));
      is_shorter = facing == along ? edge % 2 == 0 : facing.half_width() > along.half_width();
    }
    for (unsigned int k = 0; k < problem.counts[edge]; ++k)
      side.imposed.push_back(is_shorter ? k : k + problem.counts[edge ^ 1]);
    return side;
  }

  bool find_slopes(const Vector<Scalar> &x) {
    std::atomic<bool> are_finite = true;
    for_each_patch([&](std::size_t p) {
      const Blocks<Scalar> u = block(x, p);
      bool own = cells[p].equation.linearise(u, this->lambda);
      for (Side &side : cells[p].sides)
        for (LocalResidual<Scalar> &local : side.locals)
          own = own && local.linearise(u, this->lambda);
      if (!own)
        are_finite = false;
    });
    return are_finite;
  }

  std::shared_ptr<const Interior> make_interior(std::size_t p) const {
    Matrix<Scalar> transposed = Matrix<Scalar>::Zero(n * n, n_inner());
    KroneckerSum<Scalar> sum = cells[p].equation.derivative(0, {n, n}, {n, n});
    for (auto &term : sum)
      term = {tests[0] * term[0], tests[1] * term[1]};
    for_each_entry(sum, [&](Index row, Index column, Scalar value) {
      transposed(column, row) = value / cells[p].scale;
    });

    if (p == balanced_patch)
      transposed(0, 0) += multiplier_weight / cells[p].scale;
    PartialLu<Scalar> factors(std::move(transposed), n_inner());
    Matrix<Scalar> homogeneous = factors.null_space();
    return std::make_shared<const Interior>(Interior{std::move(factors), std::move(homogeneous)});
  }

  /// Patches on which the equation has the same constant coefficients, but for a factor, share one.
  void factor_interiors() {
    std::map<std::vector<double>, std::size_t> first_alike;
    std::vector<std::size_t> models(mesh.size());
    std::vector<std::size_t> distinct;
    for (std::size_t p = 0; p < mesh.size(); ++p) {
      const LocalResidual<Scalar> &equation = cells[p].equation;
      cells[p].interior.reset();
      cells[p].scale = equation.stiffness() > 0 ? equation.stiffness() : 1;
      std::vector<double> key{
          equation.slope_size() == Size{1, 1} && p != balanced_patch ? -1 : static_cast<double>(p)};
      for (const auto &[orders, series] : equation.table(0))
        key.insert(key.end(),
                   {1. * orders[0], 1. * orders[1], coarsely(std::real(series(0)) / cells[p].scale),
                    coarsely(std::imag(series(0)) / cells[p].scale)});
      if ((models[p] = first_alike.emplace(key, p).first->second) == p)
        distinct.push_back(p);
    }
    require_memory(sizeof(Scalar) * std::pow(n, 4) * static_cast<double>(distinct.size()) /
                   memory_share);
    parallel_for(std::ssize(distinct), patch_cost, [&](Index begin, Index end) {
      for (Index k = begin; k < end; ++k)
        cells[distinct[k]].interior = make_interior(distinct[k]);
    });
    for (std::size_t p = 0; p < mesh.size(); ++p)
      cells[p].interior = cells[models[p]].interior;
  }

  /// A column for each coefficient of an edge's residual, on the patch's free solutions.
  Matrix<Scalar> on_free_solutions(std::size_t p, int edge, unsigned int k) const {
    const Matrix<Scalar> &free = cells[p].interior->homogeneous;
    Matrix<Scalar> transposed = Matrix<Scalar>::Zero(free.rows(), n);
    for_each_entry(cells[p].sides[edge].locals[k].derivative(
                       0, edge / 2 == 0 ? Size{1, n} : Size{n, 1}, {n, n}),
                   [&](Index row, Index column, Scalar value) {
                     transposed.col(row) += value * free.col(column);
                   });
    return transposed;
  }

  EquationGroup<Scalar> edge_group(std::size_t p, int edge, unsigned int k) const {

    EquationGroup<Scalar> group;
    group.blocks[p] =
        times_real(on_free_solutions(p, edge, k), edge_tests[1 - edge / 2], Form::transposed);
    for (const auto &[other, map] : cells[p].sides[edge].neighbours)
      group.blocks[other] =
          -times_real(on_free_solutions(other, edge ^ 1, k), *map, Form::transposed);
    return group;
  }

  static Defect check_continuity(const Series<Scalar> &a, const Series<Scalar> &b, double scale,
                                 const Exclusion &is_left_out) {
    Grid shared;
    for (const int axis : {0, 1}) {
      const Range both{std::max(a.box[axis].low, b.box[axis].low),
                       std::min(a.box[axis].high, b.box[axis].high)};
      shared[axis] = scattered_points(both.low == both.high ? 1 : 2, both);
    }
    if (scale == 0 || is_left_out(shared[0][0], shared[1][0]) ||
        is_left_out(shared[0].tail(1)[0], shared[1].tail(1)[0]))
      return {};
    const double jump = max_norm(a.values(shared) - b.values(shared)) / scale;
    return {jump, jump / 2};
  }

  const PiecewiseProblem<Scalar> &problem;
  PatchMesh mesh;
  Index n;
  Space<Scalar> space;
  /// The equation's rows in each variable.
  Size moments;
  /// From ultraspherical coefficients to those rows.
  std::array<Matrix<double>, 2> edge_tests;
  std::array<BandedMatrix<Scalar>, 2> tests;
  std::array<EdgeTransfer, 2> transfers;
  std::vector<Cell> cells;
  std::size_t balanced_patch = 0;
  double multiplier_weight = 0;
  std::optional<MergeSolver<Scalar>> solver;
};

} // namespace

template <typename Scalar>
std::unique_ptr<DiscreteProblem<Scalar>> discretise(const PiecewiseProblem<Scalar> &problem,
                                                    const PatchMesh &mesh, Index n) {
  // Measured: the merges take this many numbers for each coefficient.
  constexpr double merged_entries = 400;
  require_memory(merged_entries * sizeof(Scalar) * static_cast<double>(mesh.size() * n * n) /
                 memory_share);
  return std::make_unique<DiscretePatches<Scalar>>(problem, mesh, n);
}

template <typename Scalar>
std::vector<double> implied_errors(const PiecewiseProblem<Scalar> &problem, const PatchMesh &mesh,
                                   const Field<Scalar> &solution, double scale) {
  const DiscretePatches<Scalar> discrete(problem, mesh, solution.series().size()[0]);
  std::vector<double> errors;
  for (std::size_t p = 0; p < mesh.size(); ++p) {
    const auto [equation, conditions] =
        discrete.check_patch(p, solution, scale, [](double, double) { return false; });
    errors.push_back(std::min(1., std::max(equation.implied_error, conditions.implied_error)));
  }
  return errors;
}

template std::unique_ptr<DiscreteProblem<double>> discretise(const PiecewiseProblem<double> &,
                                                             const PatchMesh &, Index);
template std::unique_ptr<DiscreteProblem<Complex>> discretise(const PiecewiseProblem<Complex> &,
                                                              const PatchMesh &, Index);
template std::vector<double> implied_errors(const PiecewiseProblem<double> &, const PatchMesh &,
                                            const Field<double> &, double);
template std::vector<double> implied_errors(const PiecewiseProblem<Complex> &, const PatchMesh &,
                                            const Field<Complex> &, double);

} // namespace ultradeal::internal
