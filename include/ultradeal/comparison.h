#pragma once

#include <ultradeal/finite_element_solver.h>

#include <iosfwd>
#include <set>

namespace ultradeal {

/// Absolute errors. `h1` is the full norm: values and gradients.
struct ErrorNorms {
  double l2 = 0, h1 = 0, max = 0;
};

struct ComparisonRow {
  /// "spectral", "FE_Q(2)", "FE_Q(2) adaptive" or "hp adaptive".
  std::string method;
  std::size_t n_unknowns = 0;
  /// With all the coarser solves that adaptivity or Newton's method took.
  double seconds = 0;
  /// Over all unknowns. For an eigenproblem, each is the largest error of an eigenvalue.
  ErrorNorms errors;
  /// The p of error ~ h^p since the row before. For the spectral method and for adaptivity, 1/h is
  /// the root of the unknowns.
  std::optional<ErrorNorms> rates;
  /// The largest root mean square of an unknown's error, relative to that unknown's magnitude; or
  /// the largest relative error of an eigenvalue.
  double relative_error = 0;
  /// The last mesh alone, which is what someone who knew that mesh would pay.
  double last_seconds = 0;
  /// Absolute, in the order of Comparison::quantities. NaN stands for one that has no value.
  std::vector<double> quantity_errors = {};
};

struct ComparisonOptions {
  /// For uniform refinement.
  std::vector<unsigned int> degrees = {1, 2, 3, 4, 5, 6, 7, 8};
  /// Refinement stops here, or when the error is down to that of the reference.
  std::size_t maximum_unknowns = 70'000;
  /// For the reference. The sizes in the comparison grow up to the one it needs.
  SpectralOptions spectral = {};
  /// Of these, the linear solver, `distributed` and the communicator are used.
  FiniteElementOptions finite_element = {};
  /// The kinds of refinement to try, and the degrees for Adaptivity::h.
  std::set<Adaptivity> adaptivity = {Adaptivity::none, Adaptivity::h, Adaptivity::hp};
  std::vector<unsigned int> adaptive_degrees = {2, 4, 6};
};

/// The quickest rows whose relative error is within an accuracy, by their numbers.
struct FastestRows {
  double accuracy;
  std::optional<std::size_t> spectral, finite_element;
};

struct Comparison {
  /// The spectral solution that served as the reference; none if the exact solution did.
  std::optional<Report> reference;
  std::vector<ComparisonRow> rows;
  /// The names of the problem's quantities, whose references are the spectral solver's.
  std::vector<std::string> quantities = {};
  bool is_eigenproblem = false;

  /// For the accuracies 1e-2, 1e-4 and so on, as far as any row goes.
  std::vector<FastestRows> fastest() const;

  void write_table(std::ostream &out) const;
  void write_json(std::ostream &out) const;
  void write_csv(std::ostream &out) const;
  /// The relative error against time.
  void write_svg(std::ostream &out, const std::string &title = "") const;
};

/// For each unknown, its exact solution if it has one, and otherwise the spectral one. Either has
/// exact gradients. Throws as SpectralSolver does.
std::shared_ptr<const dealii::Function<2>> reference_solution(const Problem &problem,
                                                              const SpectralOptions &options = {});

/// The same for a problem in three variables.
std::shared_ptr<const dealii::Function<3>>
reference_solution_in_box(const Problem &problem, const SpectralOptions &options = {});

/// The spectral solver at growing sizes, beside finite elements on ever finer meshes. It takes what
/// FiniteElementSolver takes.
Comparison compare(const Problem &problem, const ComparisonOptions &options = {});

} // namespace ultradeal
