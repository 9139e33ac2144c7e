#pragma once

#include <ultradeal/box_solution.h>
#include <ultradeal/spectral_options.h>

namespace ultradeal {

/// The interface that the spectral and the finite-element solver share.
template <typename Number = double>
class Solver {
public:
  virtual ~Solver() = default;

  /// Throws ExcInvalidInput, ExcUnresolved or ExcSingular.
  virtual std::unique_ptr<SolutionBase<Number>> compute(const Problem &problem) const = 0;

  /// The same for a problem in three variables.
  virtual BoxSolution<Number> solve_in_box(const Problem & /*problem*/) const {
    throw ExcInvalidInput("this solver takes no problem in three variables.");
  }
};

template <typename Number = double>
struct Eigenpair {
  Number value;
  /// Its value of largest magnitude is 1. Those of a multiple eigenvalue are orthogonal.
  Solution<Number> function;
};

template <typename Number = double>
struct BoxEigenpair {
  Number value;
  BoxSolution<Number> function;
};

/// Townsend and Olver's global spectral method. Number is double or std::complex<double>.
/// A solver holds only its options, and any number of threads may use it at once.
template <typename Number = double>
class SpectralSolver : public Solver<Number> {
public:
  using AdditionalData = SpectralOptions;

  explicit SpectralSolver(AdditionalData data = {}) : options(std::move(data)) {}

  /// Throws ExcInvalidInput, ExcUnresolved or ExcSingular.
  Solution<Number> solve(const Problem &problem) const;
  /// For a problem with an eigenvalue: ascending, and with multiplicity. It throws likewise.
  std::vector<Eigenpair<Number>> eigenpairs(const Problem &problem) const;

  /// The same two for a problem in three variables.
  BoxSolution<Number> solve_in_box(const Problem &problem) const override;
  std::vector<BoxEigenpair<Number>> eigenpairs_in_box(const Problem &problem) const;

  std::unique_ptr<SolutionBase<Number>> compute(const Problem &problem) const override {
    return std::make_unique<Solution<Number>>(solve(problem));
  }

private:
  AdditionalData options;
};

} // namespace ultradeal
