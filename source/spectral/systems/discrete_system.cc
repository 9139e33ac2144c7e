#include "spectral/systems/discrete_system.h"

#include "algebra/machine.h"
#include "algebra/matrix_equation/iterative.h"
#include "expression/differentiation.h"
#include "spectral/discretisation/solver_choice.h"
#include "spectral/systems/block_preconditioner.h"
#include "spectral/systems/direct_solver.h"

namespace ultradeal::internal {
namespace {

// Costs are in operations of a matrix product that take the same time; 5e10 take about a second.

/// Measured, for each coefficient and leaf in one step of GMRES; and the steps of a solve.
constexpr double cost_of_step = 1500;
constexpr double usual_steps = 15;
/// Those figures lean toward the direct solver, which is surer. Factors that cost more than this
/// for each solve take seconds, so GMRES is tried first.
constexpr double worth_of_factors = 4e9;
/// No direct solver that costs more is tried, unless it is asked for.
constexpr double affordable_factors = 1e12;
/// The coarse level's factors are to cost no more than this.
constexpr double coarse_budget = 2e10;
/// The steps that GMRES may take before the next route is tried, and on the last one.
constexpr int block_step_limit = 100;
constexpr int last_step_limit = 600;
constexpr Index points_checked = 32;

template <typename Scalar>
class DiscreteSystem final : public DiscreteProblem<Scalar> {
public:
  DiscreteSystem(const System<Scalar> &system, Size size, Algorithm forced, Route &route)
      : jacobian(system, size), size(size), forced(forced), route(route) {}

  Vector<Scalar> interpolate(const FieldSampler<Scalar> &function) const override {
    Blocks<Scalar> blocks;
    for (unsigned int k = 0; k < n_unknowns(); ++k)
      blocks.push_back(jacobian.space.to_coefficients(function(k, jacobian.space.points(box()))));
    return jacobian.columns.pack(blocks);
  }

  Vector<Scalar> transfer(const Field<Scalar> &other) const override {
    return jacobian.columns.pack(blocks_of(other));
  }

  Field<Scalar> field(const Vector<Scalar> &x) const override {
    std::vector<Series<Scalar>> series;
    for (Matrix<Scalar> &block : jacobian.columns.unpack(x, size))
      series.push_back({box(), std::move(block)});
    return Field<Scalar>(std::move(series), n_unknowns());
  }

  bool prepare(const Vector<Scalar> &x) override {
    if (!find_slopes(x))
      return false;
    for (unsigned int k = 0; k < n_unknowns(); ++k)
      if (has_free_constant(k))
        jacobian.multiplier_weights[k] =
            jacobian.locals[k].stiffness() > 0 ? jacobian.locals[k].stiffness() : 1;
    return true;
  }

  std::map<unsigned int, Index> multipliers() const override {
    std::map<unsigned int, Index> places;
    for (unsigned int k = 0; k < n_unknowns(); ++k)
      if (jacobian.multiplier_weights[k] != 0)
        places[k] = jacobian.columns.starts[k];
    return places;
  }

  Vector<Scalar> evaluate(Quantity quantity, const Vector<Scalar> &x) const override {
    return jacobian.evaluate(quantity, jacobian.columns.unpack(x, size), this->lambda);
  }

  bool linearise(const Vector<Scalar> &x, int n_solves) override {
    solver.reset();
    if (!find_slopes(x))
      return false;
    std::size_t n_leaves = 0;
    for (unsigned int k = 0; k < n_unknowns(); ++k)
      n_leaves += jacobian.system.residuals[k].leaves.size() + 2;
    const double iterative_cost =
        n_solves *
        std::min(worth_of_factors, usual_steps * cost_of_step * n_unknowns() *
                                       static_cast<double>(n_leaves * size[0] * size[1]));
    const bool is_small = direct_cost(jacobian, size).operations <
                              iterative_cost + (route == Route::block_gmres ? 0 : coarse_budget) &&
                          direct_fits();
    build(forced == Algorithm::sparse_lu || (is_small && forced != Algorithm::gmres) ? Route::direct
          : route == Route::direct && !direct_fits() ? Route::two_level_gmres
                                                     : route);
    return true;
  }

  Vector<Scalar> solve(const Vector<Scalar> &right_side, double accuracy) override {
    while (solver) {
      Vector<Scalar> x = solver->solve(right_side, accuracy);
      most_steps = std::max(most_steps, solver->n_steps());
      if (!solver->has_stalled())
        return x;
      solver.reset();
      if (current == Route::block_gmres || direct_fits())
        build(route = static_cast<Route>(static_cast<int>(current) + 1));
    }
    return Vector<Scalar>::Constant(right_side.size(), std::numeric_limits<double>::quiet_NaN());
  }

  std::string algorithm() const override { return name; }
  int n_steps() const override { return current == Route::direct ? 0 : most_steps; }

  std::array<Defect, 2> check(const Field<Scalar> &solution, double scale,
                              const Exclusion &is_left_out) const override {
    const Blocks<Scalar> u = blocks_of(solution);
    std::array<Defect, 2> worst;
    for (const LocalResidual<Scalar> &local : jacobian.locals)
      worst[local.stated().axis ? 1 : 0].include(
          local.check(u, this->lambda, scale, points_checked, is_left_out));
    return worst;
  }

private:
  unsigned int n_unknowns() const { return jacobian.system.n_unknowns(); }
  const Box &box() const { return jacobian.system.problem->box; }

  static Blocks<Scalar> blocks_of(const Field<Scalar> &field) {
    Blocks<Scalar> blocks;
    for (const Series<Scalar> &series : field.all())
      blocks.push_back(series.coefficients);
    return blocks;
  }

  bool find_slopes(const Vector<Scalar> &x) {
    const Blocks<Scalar> u = jacobian.columns.unpack(x, size);
    return std::ranges::all_of(jacobian.locals, [&](LocalResidual<Scalar> &local) {
      return local.linearise(u, this->lambda);
    });
  }

  bool has_free_constant(unsigned int unknown) const {
    Blocks<Scalar> constant(n_unknowns());
    constant[unknown] = resized<Scalar>(Matrix<Scalar>::Ones(1, 1), size[0], size[1]);
    return std::ranges::all_of(jacobian.locals, [&](const LocalResidual<Scalar> &local) {
      const Residual<Scalar> &stated = local.stated();
      if (std::ranges::none_of(stated.leaves, [&](const Leaf<Scalar> &leaf) {
            return leaf.unknown == unknown && leaf.orders == Orders{};
          }))
        return true;
      // Its value may still cancel, as in a periodic condition.
      return stated.is_linear && !stated.mass &&
             local.evaluate(Quantity::change, constant, 0).isZero(0);
    });
  }

  bool direct_fits() const {
    const DirectCost cost = direct_cost(jacobian, size);
    return forced != Algorithm::gmres && cost.operations <= affordable_factors &&
           cost.bytes <= memory_share * memory_limit();
  }

  Size coarse_size() const {
    Size coarse = size;
    do
      for (const int axis : {0, 1})
        coarse[axis] = std::min(
            size[axis], std::max<Index>(jacobian.system.basis[axis] + 4, coarse[axis] * 9 / 10));
    while (direct_cost(jacobian, coarse).operations > coarse_budget &&
           std::max(coarse[0], coarse[1]) > highest_order + 4);
    return coarse;
  }

  /// Leaves no solver if there is none to be had.
  void build(Route wanted) {
    SolverPointer<Scalar> preconditioner =
        wanted == Route::direct ? nullptr : make_block_preconditioner(jacobian);
    current = preconditioner ? wanted : Route::direct;
    if (current == Route::direct) {
      if (forced == Algorithm::sparse_lu || direct_fits())
        solver = make_direct_solver(jacobian, size);
      name = solver ? solver->name() : "none";
      return;
    }
    if (current == Route::two_level_gmres)
      preconditioner = make_two_level_preconditioner(
          jacobian, make_direct_solver(jacobian, coarse_size()), std::move(preconditioner));
    name = current == Route::block_gmres ? "gmres" : "two-level gmres";
    const int limit = current == Route::block_gmres ? block_step_limit : last_step_limit;
    const double vector_bytes = static_cast<double>(jacobian.rows.size()) * sizeof(Scalar);
    solver = make_iterative_solver<Scalar>(
        [this](const Matrix<Scalar> &x) { return jacobian.apply(x); }, std::move(preconditioner),
        {static_cast<int>(
             std::clamp<double>(memory_share * memory_limit() / vector_bytes, 5, limit)),
         limit});
  }

  Jacobian<Scalar> jacobian;
  Size size;
  Algorithm forced;
  Route &route;
  Route current = Route::direct;
  SolverPointer<Scalar> solver;
  std::string name;
  int most_steps = 0;
};

} // namespace

template <typename Scalar>
std::unique_ptr<DiscreteProblem<Scalar>> discretise(const System<Scalar> &system, Size size,
                                                    Algorithm algorithm, Route &route) {
  constexpr double bytes_for_coefficient =
      60 * sizeof(Scalar); // Mostly leaves and slopes on grids.
  require_memory(bytes_for_coefficient * system.n_unknowns() * static_cast<double>(size[0]) *
                 static_cast<double>(size[1]));
  return std::make_unique<DiscreteSystem<Scalar>>(system, size, algorithm, route);
}

template std::unique_ptr<DiscreteProblem<double>> discretise(const System<double> &, Size,
                                                             Algorithm, Route &);
template std::unique_ptr<DiscreteProblem<Complex>> discretise(const System<Complex> &, Size,
                                                              Algorithm, Route &);

} // namespace ultradeal::internal
