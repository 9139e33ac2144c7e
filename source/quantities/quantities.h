#pragma once

#include "quantities/reduction.h"

#include <ultradeal/report.h>

namespace ultradeal::internal {

/// Far above real use. Each costs a pass over the solution.
inline constexpr std::size_t most_reductions = 1000;

/// A number with an estimate of its absolute error.
struct Measurement {
  Complex value = 0;
  double error = 0;
  /// The largest error of any of its reductions, relative to that one's scale.
  double relative_error = 0;
  /// A point toward which one of them grows without bound. The value then means nothing.
  std::optional<Coordinates> divergence = {};
  /// Why it has no value, if it has none.
  std::string fault = {};
};

/// Of a measurement that diverges or has a fault.
std::string fault_of(const Measurement &measurement, const ProblemData &problem);

/// A report's singular corners and edges, for a problem of this dimension.
std::vector<Pins> singular_places(const Report &report, int dimension);
/// The largest estimate of those whose neighbourhood holds a point, if there is one.
std::optional<double> singular_error_near(const Report &report, const Box &domain,
                                          Coordinates point);

/// The expression with a reduction for each value at a point and each integral along a line.
/// Throws an InputError unless it is a number.
Expression as_quantity(const Expression &e, const ProblemData &problem);

/// Throws an InputError if it reads a place outside the domain, or could not be read for any
/// solution.
void check_quantity(const Expression &quantity, const ProblemData &problem, bool is_complex);

/// The points at which a quantity reads the solution.
std::vector<Coordinates> points_of(const Expression &quantity);

/// Reads quantities off one solution. It refers to the problem and the field.
class Meter {
public:
  /// The report gives the solution's own error, and its eigenvalue.
  Meter(const ProblemData &problem, TiledField field, Report report);

  /// Of a result of as_quantity().
  Measurement operator()(const Expression &quantity);

  /// For each tile: the relative truncation error that a convergent reduction would have if that
  /// tile were its worst.
  const std::vector<double> &tile_errors() const { return errors_by_tile; }

private:
  Measurement of_reduction(const Expression &reduction);
  /// Puts numbers in place of the outermost reductions in `e`, gives that to `read`, and adds what
  /// their errors do to the result.
  Measurement through(const Expression &e,
                      const std::function<Measurement(const Expression &, bool is_trial)> &read);

  const ProblemData &problem;
  TiledField field;
  Report report;
  std::vector<double> errors_by_tile;
  /// Each keeps its node alive, and so its address unique.
  std::map<const Node *, std::pair<Expression, Measurement>> known;
};

} // namespace ultradeal::internal
