#include "patches/separable_preconditioner.h"

#include "algebra/partial_lu.h"

namespace ultradeal::internal {

namespace {

/// Over the lowest eigenvalue, roughly. It is irregular so as to meet none.
constexpr double relative_shift = 0.317;

template <typename Scalar>
Matrix<Scalar> chain(const Matrix<Scalar> &a, const Matrix<Scalar> &b, Form b_form = Form::plain) {
  return product(a, Form::plain, b, b_form);
}

template <typename Scalar>
Matrix<Scalar> inverse_of(const Matrix<Scalar> &a) {
  return solve_dense<Scalar>(a, Matrix<Scalar>::Identity(a.rows(), a.rows()));
}

/// The operator of one unknown in one variable, with its traces eliminated.
template <typename Scalar>
struct OrdinaryBlock {
  OrdinaryBlock(const Space &space, const Quadrature<Scalar> &quadrature, unsigned int unknown,
                int axis) {
    const Space::Block &block = space.block(0, unknown);
    const Basis &basis = *block.bases[axis];
    // The two ends of a periodic variable have the same global unknowns, and are added.
    auto [whole, whole_mass] = quadrature.averaged(unknown, axis);
    std::map<Index, Index> firsts;
    for (Index k = 0; k < basis.dimension(); ++k) {
      const Index global =
          space.sole_entry(block.place(axis, k, block.bases[1 - axis]->key.size - 1)).value().first;
      if (const auto [first, is_new] = firsts.emplace(global, k); !is_new) {
        for (Matrix<Scalar> *matrix : {&whole, &whole_mass}) {
          matrix->row(first->second) += matrix->row(k);
          matrix->col(first->second) += matrix->col(k);
        }
        continue;
      }
      if (k < basis.key.size && global < space.n_free)
        free.push_back(std::ssize(polynomials));
      (k < basis.key.size ? polynomials : traces).push_back(k);
    }
    std::vector<Index> kept;
    for (const Index k : free)
      kept.push_back(polynomials[k]);
    trace_inverse = inverse_of<Scalar>(whole(traces, traces));
    from_traces = chain<Scalar>(whole(kept, traces), trace_inverse);
    to_traces = chain<Scalar>(trace_inverse, whole(traces, kept));
    stiffness = whole(kept, kept) - chain<Scalar>(whole(kept, traces), to_traces);
    mass = whole_mass(kept, kept);
    mass_factors.emplace(Matrix<Scalar>(whole_mass(polynomials, polynomials)),
                         std::ssize(polynomials));
  }

  double lowest_eigenvalue() const {
    return max_norm(stiffness.topLeftCorner(3, 3)) / max_norm(mass.topLeftCorner(3, 3));
  }

  /// Finds the Schur form of (stiffness + shift mass)^-1 mass, or for y, of its transpose.
  void decompose(double shift, int axis) {
    const Matrix<Scalar> inverse = inverse_of<Scalar>(stiffness + shift * mass);
    const Matrix<Scalar> quotient = chain(inverse, mass);
    SchurForm<Scalar> form = schur<Scalar>(axis == 0 ? quotient : quotient.transpose());
    triangle = std::move(form.first);
    back = axis == 0 ? form.right : form.right.conjugate();
    forth = chain<Scalar>(back.adjoint(), inverse);
  }

  /// Divides columns by the mass matrix of all the polynomials.
  Matrix<Scalar> without_mass(Matrix<Scalar> columns) const {
    Matrix<Scalar> result(columns.rows(), columns.cols());
    mass_factors->forward(columns);
    mass_factors->backward(columns, result);
    return result;
  }

  /// Places in the basis; and those among the polynomials that no condition prescribes.
  std::vector<Index> polynomials, traces, free;
  Matrix<Scalar> stiffness, mass, trace_inverse, from_traces, to_traces;
  std::optional<PartialLu<Scalar>> mass_factors;
  /// The Schur form, and the maps of equations to its basis and of unknowns from it.
  Matrix<Scalar> triangle, forth, back;
};

template <typename Scalar>
class SeparablePreconditioner final : public EquationSolver<Scalar> {
public:
  SeparablePreconditioner(const Model &model, const Space &space,
                          const Quadrature<Scalar> &quadrature)
      : space(space) {
    for (unsigned int k = 0; k < space.n_components; ++k) {
      auto &[x, y] =
          blocks.emplace_back(std::array{OrdinaryBlock<Scalar>(space, quadrature, k, 0),
                                         OrdinaryBlock<Scalar>(space, quadrature, k, 1)});
      // The shifts cancel, but for one that stands in for the multiplier of a free constant.
      const std::array lowest{x.lowest_eigenvalue(), y.lowest_eigenvalue()};
      const double shift =
          relative_shift *
          (std::ranges::min(lowest) > 0 ? std::ranges::min(lowest) : std::ranges::max(lowest));
      x.decompose(shift, 0);
      y.decompose(
          std::ranges::count(model.free_modes, k, &FreeMode::owner) > 0 ? -shift / 2 : -shift, 1);
    }
  }

  Matrix<Scalar> solve(const Matrix<Scalar> &right_side, double /*accuracy*/) override {
    Matrix<Scalar> solution = Matrix<Scalar>::Zero(right_side.rows(), 1);
    for (unsigned int k = 0; k < space.n_components; ++k) {
      const Space::Block &block = space.block(0, k);
      const auto &[x, y] = blocks[k];
      // Calls visit(entry, global unknown, weight) for a matrix that goes with some places.
      const auto for_each = [&](Matrix<Scalar> &matrix, int axis, const std::vector<Index> &rows,
                                const std::vector<Index> &columns, const auto &visit) {
        for (Index j = 0; j < matrix.cols(); ++j)
          for (Index i = 0; i < matrix.rows(); ++i)
            if (const auto entry = space.sole_entry(block.place(axis, rows[i], columns[j])).value();
                entry.first < space.n_free)
              visit(matrix(i, j), entry.first, entry.second);
      };
      const auto read = [&](Scalar &entry, Index global, double weight) {
        entry = right_side(global) / weight;
      };
      const auto write = [&](Scalar &entry, Index global, double weight) {
        solution(global) = entry / weight;
      };

      Matrix<Scalar> all =
          Matrix<Scalar>::Zero(std::ssize(x.polynomials), std::ssize(y.polynomials));
      for_each(all, 0, x.polynomials, y.polynomials, read);
      std::array<Matrix<Scalar>, 2> traces;
      for (const int axis : {0, 1}) {
        const OrdinaryBlock<Scalar> &other = blocks[k][1 - axis];
        traces[axis].setZero(std::ssize(blocks[k][axis].traces), std::ssize(other.polynomials));
        for_each(traces[axis], axis, blocks[k][axis].traces, other.polynomials, read);
      }
      Matrix<Scalar> inner =
          all(x.free, y.free) - chain<Scalar>(x.from_traces, traces[0](Eigen::all, y.free)) -
          chain<Scalar>(y.from_traces, traces[1](Eigen::all, x.free)).transpose();
      inner = chain(chain(x.forth, inner), y.forth, Form::transposed);
      solve_sylvester<Scalar>(x.triangle, y.triangle, inner);
      all(x.free, y.free) = inner = chain(chain(x.back, inner), y.back, Form::transposed);
      for_each(all, 0, x.polynomials, y.polynomials, write);
      for (const int axis : {0, 1}) {
        const OrdinaryBlock<Scalar> &own = blocks[k][axis];
        const OrdinaryBlock<Scalar> &other = blocks[k][1 - axis];
        traces[axis] = chain(own.trace_inverse, other.without_mass(traces[axis].transpose()),
                             Form::transposed);
        traces[axis](Eigen::all, other.free) -=
            chain(own.to_traces, inner, axis == 0 ? Form::plain : Form::transposed);
        for_each(traces[axis], axis, own.traces, other.polynomials, write);
      }
    }
    return solution;
  }

  std::string name() const override { return "schur"; }

private:
  const Space &space;
  std::vector<std::array<OrdinaryBlock<Scalar>, 2>> blocks;
};

} // namespace

template <typename Scalar>
SolverPointer<Scalar> make_separable_preconditioner(const Model &model, const Space &space,
                                                    const Quadrature<Scalar> &quadrature) {
  return std::make_unique<SeparablePreconditioner<Scalar>>(model, space, quadrature);
}

template SolverPointer<double> make_separable_preconditioner(const Model &, const Space &,
                                                             const Quadrature<double> &);
template SolverPointer<Complex> make_separable_preconditioner(const Model &, const Space &,
                                                              const Quadrature<Complex> &);

} // namespace ultradeal::internal
