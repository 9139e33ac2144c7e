#pragma once

#include <ultradeal/solver.h>

namespace ultradeal {

/// A solution on an interval, as a function for a program with dim = 1. Copies are cheap.
template <typename Number = double>
class IntervalSolution : public dealii::Function<1, Number> {
public:
  explicit IntervalSolution(const Solution<Number> &solution)
      : dealii::Function<1, Number>(solution.n_components), planar(solution) {
    dealii::Function<1, Number>::set_time(planar.get_time());
  }

  void set_time(double time) override {
    planar.set_time(time);
    dealii::Function<1, Number>::set_time(time);
  }

  Number value(const dealii::Point<1> &p, unsigned int component = 0) const override {
    return planar.value({p[0], 0}, component);
  }
  dealii::Tensor<1, 1, Number> gradient(const dealii::Point<1> &p,
                                        unsigned int component = 0) const override {
    return dealii::Tensor<1, 1, Number>({planar.gradient({p[0], 0}, component)[0]});
  }
  dealii::SymmetricTensor<2, 1, Number> hessian(const dealii::Point<1> &p,
                                                unsigned int component = 0) const override {
    return dealii::SymmetricTensor<2, 1, Number>({laplacian(p, component)});
  }
  Number laplacian(const dealii::Point<1> &p, unsigned int component = 0) const override {
    return planar.laplacian({p[0], 0}, component);
  }

  const Report &report() const { return planar.report(); }
  Number evaluate(const Expression &quantity) const { return planar.evaluate(quantity); }
  double estimate_error(const Expression &quantity) const {
    return planar.estimate_error(quantity);
  }

  /// The same with all that a Solution offers. It ignores the second coordinate of a point.
  const Solution<Number> &in_plane() const { return planar; }

private:
  Solution<Number> planar;
};

namespace detail {
void require_interval(const Problem &problem);
}

/// The spectral solution as a dealii::Function<Dim>: an IntervalSolution, a Solution or a
/// BoxSolution. It throws as SpectralSolver does.
template <int Dim, typename Number = double>
requires(Dim >= 1 && Dim <= 3) auto solve(const Problem &problem,
                                          const SpectralOptions &options = {}) {
  if constexpr (Dim == 3) {
    return SpectralSolver<Number>(options).solve_in_box(problem);
  } else if constexpr (Dim == 2) {
    return SpectralSolver<Number>(options).solve(problem);
  } else {
    detail::require_interval(problem);
    return IntervalSolution<Number>(SpectralSolver<Number>(options).solve(problem));
  }
}

} // namespace ultradeal
