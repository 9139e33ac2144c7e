#include "spectral/systems/block_preconditioner.h"

#include "algebra/constraints.h"
#include "spectral/discretisation/preconditioner.h"
#include "spectral/discretisation/solver_choice.h"

namespace ultradeal::internal {
namespace {

template <typename Scalar>
BandedMatrix<Scalar> to_basis(unsigned int basis, Index n_rows, Index n) {
  return BandedMatrix<Scalar>(conversion(0, basis, n).section({n_rows, n}));
}

/// Finds one unknown from the residuals of all equations and conditions.
template <typename Scalar>
using BlockSolver = std::function<Matrix<Scalar>(const Blocks<Scalar> &)>;

/// An unknown's model problem, with data on its edges.
template <typename Scalar>
class ModelProblem {
public:
  ModelProblem(const Jacobian<Scalar> &jacobian, unsigned int unknown)
      : unknown(unknown), firm(jacobian.system.firm_axis), size(jacobian.space.size) {
    const System<Scalar> &system = jacobian.system;
    bool kills_constants = true;
    for (const int axis : {0, 1}) {
      Matrix<Scalar> &functionals = equation.sides[axis].constraints;
      functionals.resize(system.cuts[unknown][axis], size[axis]);
      for (std::size_t k = system.n_unknowns(); k < system.residuals.size(); ++k)
        if (system.owners[k] == unknown && system.residuals[k].axis == axis) {
          functionals.row(std::ssize(conditions[axis])) =
              jacobian.locals[k].mean_functional(unknown).transpose();
          conditions[axis].push_back(k);
        }
      if (std::ssize(find_pivots(functionals).rows) < functionals.rows())
        return;
      kills_constants = kills_constants && functionals.leftCols(1).isZero(0);
      liftings[axis] = lifting(functionals);
    }
    const CoefficientTable<Scalar> table = jacobian.locals[unknown].table(unknown);
    if (table.empty() || orders_of(table)[0] < system.cuts[unknown][0] ||
        orders_of(table)[1] < system.cuts[unknown][1])
      return;
    CoefficientTable<Scalar> model = rank_two_model(table);
    if (kills_constants && !model.contains(Orders{})) // The sign keeps a Laplacian definite.
      model[Orders{}] = Matrix<Scalar>::Constant(1, 1, -0.317 * model.rbegin()->second(0, 0));
    for (const auto &term : separate(model))
      for (const int axis : {0, 1}) {
        const Index n_rows = size[axis] - system.cuts[unknown][axis];
        equation.sides[axis].factors.push_back(
            system.cut(unknown, axis, n_rows) *
            discretise(term[axis], system.basis[axis], n_rows + system.basis[axis], size[axis]));
      }

    const Index n_moments = size[firm] - system.cuts[unknown][firm];
    moments = to_basis<Scalar>(system.basis[firm], n_moments, size[firm]);
    firm_basis = recombined_basis(equation.sides[firm].constraints);
    from_moments.emplace(moments * firm_basis);
    from_basis.emplace(to_basis<Scalar>(system.basis[1 - firm], size[1 - firm], size[1 - firm]));
    solver = make_model_solver(equation);
  }

  bool exists() const { return solver != nullptr; }

  Matrix<Scalar> solve(const Blocks<Scalar> &residuals) const {
    Matrix<Scalar> x = lift(residuals);
    Matrix<Scalar> rest = residuals[unknown];
    equation.apply(rest, -1, x);
    return x + solver->solve(rest, 0);
  }

private:
  /// With a column for each condition.
  Matrix<Scalar> edge_data(const Blocks<Scalar> &residuals, int axis) const {
    Matrix<Scalar> data(residuals[conditions[axis][0]].size(), std::ssize(conditions[axis]));
    for (Index k = 0; k < data.cols(); ++k)
      data.col(k) = residuals[conditions[axis][k]].reshaped();
    return data;
  }

  Matrix<Scalar> lift(const Blocks<Scalar> &residuals) const {
    // Rows go with the firm variable here.
    Matrix<Scalar> x = Matrix<Scalar>::Zero(size[firm], size[1 - firm]);
    if (!conditions[firm].empty())
      x.topRows(liftings[firm].rows()) =
          product(liftings[firm], Form::plain, from_basis->solve(edge_data(residuals, firm)),
                  Form::transposed);
    if (!conditions[1 - firm].empty()) {
      const Matrix<Scalar> met = product(
          moments, product(x, Form::plain, equation.sides[1 - firm].constraints, Form::transposed));
      const Matrix<Scalar> lines =
          product(firm_basis, from_moments->solve(edge_data(residuals, 1 - firm) - met));
      x.leftCols(liftings[1 - firm].rows()) +=
          product(lines, Form::plain, liftings[1 - firm], Form::transposed);
    }
    if (firm == 1)
      x.transposeInPlace();
    return x;
  }

  unsigned int unknown;
  int firm;
  Size size;
  std::array<std::vector<std::size_t>, 2> conditions;
  std::array<Matrix<Scalar>, 2> liftings;
  MatrixEquation<Scalar> equation;
  BandedMatrix<Scalar> moments, firm_basis;
  std::optional<BandedLu<Scalar>> from_moments, from_basis;
  SolverPointer<Scalar> solver;
};

/// For div u = 0 and a lap(u) + g grad p = f, the Schur complement is close to the number -g / a.
template <typename Scalar>
BlockSolver<Scalar> make_multiplier_solver(const Jacobian<Scalar> &jacobian, unsigned int p) {
  const auto mean = [&](unsigned int equation, unsigned int unknown, int axis, unsigned int order) {
    const CoefficientTable<Scalar> table = jacobian.locals[equation].table(unknown);
    const auto found = table.find(axis == 0 ? Orders{order, 0} : Orders{0, order});
    return found == table.end() ? Scalar(0) : found->second(0, 0);
  };
  Scalar complement = 0;
  for (unsigned int u = 0; u < jacobian.system.n_unknowns(); ++u)
    for (const int axis : {0, 1})
      if (const Scalar diffusion = mean(u, u, axis, 2); diffusion != Scalar(0))
        complement -= 0.5 * mean(p, u, axis, 1) * mean(u, p, axis, 1) / diffusion;
  if (complement == Scalar(0))
    return {};
  complement += mean(p, p, 0, 0);
  const Size n = jacobian.columns.shapes[p];
  const Orders basis = jacobian.system.basis;
  return [=, x = BandedLu<Scalar>(to_basis<Scalar>(basis[0], n[0], n[0])),
          y = BandedLu<Scalar>(to_basis<Scalar>(basis[1], n[1], n[1])),
          weight = jacobian.multiplier_weights[p]](const Blocks<Scalar> &residuals) {
    Matrix<Scalar> pressure = y.solve(x.solve(residuals[p]).transpose()).transpose() / complement;
    if (weight != 0)
      pressure(0, 0) *= complement / weight;
    return pressure;
  };
}

template <typename Scalar>
class GaussSeidel final : public EquationSolver<Scalar> {
public:
  using Sweep = std::vector<std::pair<unsigned int, BlockSolver<Scalar>>>;
  GaussSeidel(const Jacobian<Scalar> &jacobian, Sweep sweep)
      : jacobian(jacobian), sweep(std::move(sweep)) {}

  Matrix<Scalar> solve(const Matrix<Scalar> &right_side, double /*accuracy*/) override {
    Vector<Scalar> residual = right_side;
    Blocks<Scalar> solution(sweep.size());
    for (const auto &[unknown, solver] : sweep) {
      Blocks<Scalar> step(sweep.size());
      step[unknown] = resized(solver(jacobian.rows.unpack(residual)), jacobian.space.size[0],
                              jacobian.space.size[1]);
      if (unknown != sweep.back().first)
        residual -= jacobian.evaluate(Quantity::change, step);
      solution[unknown] = std::move(step[unknown]);
    }
    return jacobian.columns.pack(solution);
  }

  std::string name() const override { return "gauss-seidel"; }

private:
  const Jacobian<Scalar> &jacobian;
  Sweep sweep;
};

template <typename Scalar>
class TwoLevel final : public EquationSolver<Scalar> {
public:
  TwoLevel(const Jacobian<Scalar> &jacobian, SolverPointer<Scalar> coarse,
           SolverPointer<Scalar> fine)
      : jacobian(jacobian), coarse(std::move(coarse)), fine(std::move(fine)) {}

  Matrix<Scalar> solve(const Matrix<Scalar> &right_side, double /*accuracy*/) override {
    const Matrix<Scalar> low = coarse->solve(right_side, 0);
    return low + fine->solve(right_side - jacobian.apply(low), 0);
  }

  std::string name() const override { return "two-level"; }

private:
  const Jacobian<Scalar> &jacobian;
  SolverPointer<Scalar> coarse, fine;
};

} // namespace

template <typename Scalar>
SolverPointer<Scalar> make_block_preconditioner(const Jacobian<Scalar> &jacobian) {
  typename GaussSeidel<Scalar>::Sweep sweep;
  for (unsigned int k = 0; k < jacobian.system.n_unknowns(); ++k)
    if (jacobian.system.is_multiplier(k)) {
      if (!sweep.emplace(sweep.begin(), k, make_multiplier_solver(jacobian, k))->second)
        return nullptr;
    } else {
      const auto model = std::make_shared<const ModelProblem<Scalar>>(jacobian, k);
      if (!model->exists())
        return nullptr;
      sweep.emplace_back(
          k, [model](const Blocks<Scalar> &residuals) { return model->solve(residuals); });
    }
  // An unknown that its equation only defines follows those that define it.
  std::stable_partition(sweep.begin(), sweep.end(), [&](const auto &step) {
    return jacobian.system.cuts[step.first] != Orders{};
  });
  return std::make_unique<GaussSeidel<Scalar>>(jacobian, std::move(sweep));
}

template <typename Scalar>
SolverPointer<Scalar> make_two_level_preconditioner(const Jacobian<Scalar> &jacobian,
                                                    SolverPointer<Scalar> coarse,
                                                    SolverPointer<Scalar> fine) {
  return std::make_unique<TwoLevel<Scalar>>(jacobian, std::move(coarse), std::move(fine));
}

template SolverPointer<double> make_block_preconditioner(const Jacobian<double> &);
template SolverPointer<Complex> make_block_preconditioner(const Jacobian<Complex> &);
template SolverPointer<double> make_two_level_preconditioner(const Jacobian<double> &,
                                                             SolverPointer<double>,
                                                             SolverPointer<double>);
template SolverPointer<Complex> make_two_level_preconditioner(const Jacobian<Complex> &,
                                                              SolverPointer<Complex>,
                                                              SolverPointer<Complex>);

} // namespace ultradeal::internal
