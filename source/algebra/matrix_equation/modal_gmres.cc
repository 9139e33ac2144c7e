#include "algebra/matrix_equation/modal_gmres.h"

#include "algebra/matrix_equation/sylvester.h"
#include "algebra/pencil.h"

namespace ultradeal::internal {
namespace {

/// One part's factors in the eigenvectors of its first two.
struct ModalFactors {
  RealSpectrum spectrum;
  /// By mode and term.
  Matrix<double> diagonals;
  /// For the terms from the third on: what is left without the diagonal.
  std::vector<Matrix<double>> couplings = {};
};

template <typename Scalar>
std::optional<ModalFactors> modal_factors(const Part<Scalar> &part) {
  std::optional<RealSpectrum> spectrum = part.spectrum();
  if (!spectrum)
    return std::nullopt;
  // GMRES then sees about the norm of the Chebyshev coefficients.
  const Eigen::RowVectorXd norms =
      product(part.basis.real_part(), spectrum->right).colwise().norm();
  spectrum->right.array().rowwise() /= norms.array();
  spectrum->left.array().rowwise() *= norms.array();
  ModalFactors modal{std::move(*spectrum),
                     Matrix<double>::Ones(part.size(), std::ssize(part.factors))};
  modal.diagonals.col(0) = modal.spectrum.values;
  for (Index k = 2; k < modal.diagonals.cols(); ++k) {
    Matrix<double> &coupling = modal.couplings.emplace_back(
        product(modal.spectrum.left, Form::transposed,
                product(part.factors[k].real_part(), modal.spectrum.right), Form::plain));
    modal.diagonals.col(k) = coupling.diagonal();
    coupling.diagonal().setZero();
  }
  return modal;
}

using KeptModes = std::shared_ptr<const std::optional<ModalFactors>>;

template <typename Scalar>
KeptModes stored_or_new(const Part<Scalar> &part, FactorStore *store) {
  return FactorStore::find_or_make(
      store, [&] { return part.key_of_factors().add(part.basis.diagonals()); },
      std::pow(part.size(), 2) * static_cast<double>(part.factors.size() * sizeof(double)),
      [&] { return modal_factors(part); });
}

template <typename Scalar>
class ModalGmres final : public SubproblemSolver<Scalar> {
public:
  ModalGmres(const MatrixEquation<Scalar> &equation, Parts<Scalar> split, int axis,
             std::vector<KeptModes> modes, StepLimits limits)
      : SubproblemSolver<Scalar>(std::move(split)), axis(axis), modes(std::move(modes)),
        recombined(this->parts[1 - axis]), limits(limits) {
    this->independent_side = axis;
    // On the other side, the Krylov vectors hold Chebyshev coefficients, for the sake of that norm.
    for (Part<Scalar> &part : this->parts[1 - axis]) {
      const Size shape{part.size(), part.basis.rows()};
      for (std::size_t k = 0; k < part.factors.size(); ++k)
        part.factors[k] = equation.sides[1 - axis].factors[k].section(
            shape, {part.first_equation, part.first_mode}, part.stride);
      part.basis = BandedMatrix<Scalar>::identity(shape[1]);
    }
  }

  std::string name() const override { return "gmres"; }
  int n_steps() const override { return std::ranges::max(longest); }
  bool has_stalled() const override { return stalled[0] || stalled[1]; }

private:
  Matrix<Scalar> solve_pair(Size pair, Matrix<Scalar> right_side, double accuracy) override {
    const ModalFactors &columns = modes[pair[axis]]->value();
    const Part<Scalar> &rows = recombined[pair[1 - axis]];
    const Pencil<Scalar> pencil(rows.factors);
    const Matrix<Scalar> weights = columns.diagonals.cast<Scalar>();
    const auto uncoupled_solution = [&](Matrix<Scalar> given) {
      pencil.solve(weights, given);
      return product(rows.basis, given);
    };
    const auto apply = [&](const Matrix<Scalar> &x) {
      Matrix<Scalar> coupled = zeros<Scalar>(rows.size(), x.cols());
      for (std::size_t k = 2; const Matrix<double> &coupling : columns.couplings) {
        const Matrix<Scalar> own = product(this->parts[1 - axis][pair[1 - axis]].factors[k++], x);
        auto sum = real_view(coupled);
        gemm<double>(1, real_view(own), Form::plain, coupling, Form::transposed, 1, sum);
      }
      Matrix<Scalar> image = uncoupled_solution(std::move(coupled));
      image += x;
      return image;
    };
    const SolverPointer<Scalar> solver = make_iterative_solver<Scalar>(apply, nullptr, limits);
    const Matrix<Scalar> solution =
        solver->solve(uncoupled_solution(times_real(with_axis_last(std::move(right_side), axis),
                                                    columns.spectrum.left, Form::plain)),
                      accuracy);
    longest[pair[axis]] = std::max(longest[pair[axis]], solver->n_steps());
    stalled[pair[axis]] |= solver->has_stalled();
    return with_axis_last(times_real(solution, columns.spectrum.right, Form::transposed), axis);
  }

  int axis;
  std::vector<KeptModes> modes;
  /// The other side's parts, with the constraints built in.
  std::vector<Part<Scalar>> recombined;
  StepLimits limits;
  /// By part of the decomposed side, since those may be on different threads.
  std::array<int, 2> longest{};
  std::array<bool, 2> stalled{};
};

} // namespace

template <typename Scalar>
SolverPointer<Scalar> make_modal_gmres(const MatrixEquation<Scalar> &equation, StepLimits limits,
                                       FactorStore *store) {
  Parts<Scalar> parts = split_by_parity(equation);
  const SylvesterPlan plan = plan_sylvester(parts, Decomposition::diagonal);
  if (plan.decomposition != Decomposition::diagonal)
    return nullptr;
  const std::vector<Part<Scalar>> &side = parts[plan.axis];
  std::vector<KeptModes> modes(side.size());
  parallel_tasks(std::ssize(side), plan.setup_cost,
                 [&](Index k) { modes[k] = stored_or_new(side[k], store); });
  if (std::ranges::any_of(modes, [](const KeptModes &own) { return !*own; }))
    return nullptr;
  return std::make_unique<ModalGmres<Scalar>>(equation, std::move(parts), plan.axis,
                                              std::move(modes), limits);
}

template SolverPointer<double> make_modal_gmres(const MatrixEquation<double> &, StepLimits,
                                                FactorStore *);
template SolverPointer<Complex> make_modal_gmres(const MatrixEquation<Complex> &, StepLimits,
                                                 FactorStore *);

} // namespace ultradeal::internal
