#pragma once

#include <ultradeal/finite_element_solver.h>

namespace dealii {
class ParameterHandler;
}

/// Both classes declare and read their entries in the handler's current subsection, so the
/// application chooses its name. Wrapped in dealii::ParameterAcceptorProxy, they work with
/// ParameterAcceptor. A wrong entry throws ExcInvalidInput.
namespace ultradeal {

/// The entries of a parameter file's subsection Problem.
class ProblemParameters {
public:
  static void declare_parameters(dealii::ParameterHandler &prm);
  void parse_parameters(dealii::ParameterHandler &prm);

  /// After parse_parameters.
  const Problem &problem() const;

private:
  std::optional<Problem> parsed;
};

enum class Method { spectral, finite_element };

/// The entries of a parameter file's subsection Solver, and the solver that they select.
class SolverParameters {
public:
  static void declare_parameters(dealii::ParameterHandler &prm);
  void parse_parameters(dealii::ParameterHandler &prm);

  template <typename Number = double>
  std::unique_ptr<Solver<Number>> make_solver() const;

  Method method = Method::spectral;
  SpectralOptions spectral;
  FiniteElementOptions finite_element;
};

} // namespace ultradeal
