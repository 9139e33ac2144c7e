#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

namespace ultradeal {

/// A corner near which the solution converges more slowly than elsewhere.
struct SingularCorner {
  std::array<double, 2> point;
  /// For the points within 2% of the sides' lengths of the corner.
  double error_estimate;
  /// By how much the data of the two edges disagree there; 0 if they agree.
  double jump;
  /// The share of the sides' lengths within which the solution's own estimate does not hold. A
  /// probe nearby makes it smaller.
  double neighbourhood = 0.02;
  /// In a box, the third coordinate of the point.
  std::optional<double> z = {};
};

/// The same for an edge of a box, or of a material or a source in it. Its neighbourhood takes in
/// the corners at its ends.
struct SingularEdge {
  std::array<double, 3> start, end;
  double error_estimate, jump, neighbourhood;
};

/// A number that the problem asked for.
struct QuantityValue {
  std::string name;
  std::complex<double> value;
  /// An estimate of its absolute error.
  double error;
};

/// How well one unknown is known, in its own units.
struct UnknownError {
  std::string name;
  /// An estimate of its largest absolute error, outside the singular corners.
  double error;
  /// What the tolerance is relative to: its largest magnitude, or more if it is zero or small by
  /// cancellation.
  double scale;
};

/// A short time after data that jump or disagree, in which the solution is not resolved. Its error
/// there decays, and what is left of it later is in the solution's own estimate.
struct TimeLayer {
  double start, end, error_estimate;
};

/// The quantities at one time.
struct HistoryEntry {
  double time;
  std::vector<QuantityValue> quantities;
};

/// How a run in time went.
struct RunReport {
  /// As asked for.
  double start, end;
  /// Where the solution that is given ends, and up to where it meets the tolerance. For a resolved
  /// one, both are the end.
  double reached, holds_until;
  std::size_t n_steps;
  std::vector<TimeLayer> layers = {};
};

/// How a solution was found, and how far to trust it. Errors are the largest over the domain,
/// outside its singular corners, relative to the solution's largest magnitude.
struct Report {
  /// Whether the tolerance is met, or missed only by rounding error below 1e-7.
  bool resolved = false;
  /// If not resolved: what stopped the solver, and what to try.
  std::string message;
  std::vector<std::string> warnings;

  /// Chebyshev coefficients, or finite-element nodes, in each variable.
  std::vector<std::size_t> size;
  /// The rectangles that each carry a series of at most that size.
  std::size_t n_patches = 1;
  /// 0 unless one linear equation was solved on one patch.
  unsigned int splitting_rank = 0;
  std::string algorithm;
  /// The steps of GMRES, if it was used.
  unsigned int n_iterations = 0;

  /// For a nonlinear problem: the residual before each step of Newton's method, relative to the
  /// first, through all sizes.
  std::vector<double> newton_residuals;
  /// For an eigenfunction. The error estimate is then that of the eigenvalues.
  std::optional<std::complex<double>> eigenvalue;
  double error_estimate = 0;
  std::vector<SingularCorner> singular_corners;
  /// How well the equation and the conditions hold off the grid, relative to their terms.
  double residual = 0;
  double boundary_error = 0;
  /// The true error, if the problem has an exact solution.
  std::optional<double> error;

  double seconds = 0;

  /// In the order in which they were added. One that diverges is left out.
  std::vector<QuantityValue> quantities = {};
  /// In the order of the unknowns. An eigenfunction has none.
  std::vector<UnknownError> unknown_errors = {};
  /// An estimate of the eigenvalue's absolute error.
  double eigenvalue_error = 0;
  /// From the finite-element solver: the cells of its mesh, and its degrees of freedom.
  std::size_t n_cells = 0, n_dofs = 0;

  /// If the solver stepped in time. The errors above are then those of the whole run, and the
  /// quantities those at its end.
  std::optional<RunReport> run = {};

  /// For each of the problem's times that the solution has reached.
  std::vector<HistoryEntry> history = {};
  /// In three variables. The errors above leave these out too.
  std::vector<SingularEdge> singular_edges = {};
};

} // namespace ultradeal
