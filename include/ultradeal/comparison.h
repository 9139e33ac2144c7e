#pragma once

#include <ultradeal/finite_element_solver.h>

#include <iosfwd>

namespace ultradeal {

/// Absolute errors. `h1` is the full norm: values and gradients.
struct ErrorNorms {
  double l2 = 0, h1 = 0, max = 0;
};

struct ComparisonRow {
  /// "spectral", or "FE_Q(2)" and the like.
  std::string method;
  std::size_t n_unknowns = 0;
  double seconds = 0;
  ErrorNorms errors;
  /// The p of error ~ h^p since the row before, with h = 1/n for the spectral method.
  std::optional<ErrorNorms> rates;
};

struct ComparisonOptions {
  std::vector<unsigned int> degrees = {1, 2, 3, 4, 5, 6, 7, 8};
  /// Refinement stops here, or when the error is down to that of the reference.
  std::size_t maximum_unknowns = 70'000;
  /// For the reference. The sizes in the comparison grow up to the one it needs.
  SpectralOptions spectral = {};
  /// Of these, the linear solver, `distributed` and the communicator are used.
  FiniteElementOptions finite_element = {};
};

struct Comparison {
  /// The spectral solution that served as the reference; none if the exact solution did.
  std::optional<Report> reference;
  std::vector<ComparisonRow> rows;

  void write_table(std::ostream &out) const;
  void write_json(std::ostream &out) const;
  void write_csv(std::ostream &out) const;
  /// The largest error against time.
  void write_svg(std::ostream &out, const std::string &title = "") const;
};

/// For each unknown, its exact solution if it has one, and otherwise the spectral one. Either has
/// exact gradients. Throws as SpectralSolver does.
std::shared_ptr<const dealii::Function<2>> reference_solution(const Problem &problem,
                                                              const SpectralOptions &options = {});

/// The spectral solver at growing sizes, beside finite elements on ever finer meshes.
Comparison compare(const Problem &problem, const ComparisonOptions &options = {});

} // namespace ultradeal
