#include "patches/basis.h"

#include "algebra/columns.h"
#include "algebra/lapack.h"
#include "patches/aliasing.h"

namespace ultradeal::internal {
namespace {

/// Over the square of the size, this is the reciprocal of Nitsche's penalty. It is several times
/// below what stability needs.
constexpr double relaxation = 0.25;

Matrix<double> times(const Matrix<double> &a, const Matrix<double> &b) {
  return product(a, Form::plain, b, Form::plain);
}

Matrix<double> values_on_end(int end, Index n) {
  return legendre_table(Vector<double>::Constant(1, 2 * end - 1), n);
}

} // namespace

Basis::Basis(Key given)
    : key(std::move(given)), rule(key.n_points), probing_modes(probing_modes_of(rule)),
      to_legendre(Matrix<double>::Identity(key.size, key.size)), from_legendre(to_legendre) {
  const Index n = key.size;
  if (key.is_continuous) {
    to_legendre = integrated_legendre(n);
    from_legendre.topLeftCorner(2, 2) << 1, -1, 1, 1;
    for (Index k = 2; k < n; ++k) {
      from_legendre.col(k) = from_legendre.col(k - 2);
      from_legendre(k, k) = std::sqrt(static_cast<double>(4 * k - 2));
    }
  }
  to_chebyshev = times(legendre_to_chebyshev(n), to_legendre);
  from_values = times(from_legendre, legendre_analysis(rule, n));
  own_values.setZero(std::ssize(key.traces), dimension());
  for (Index k = 0; k < own_values.rows(); ++k)
    if (const Trace &trace = key.traces[k]; !trace.is_remote) {
      const Matrix<double> coefficients = derivative(trace.order);
      own_values.row(k) = times(values_on_end(trace.end, coefficients.rows()), coefficients);
    }
}

std::optional<Index> Basis::place_of(unsigned int order, int end, bool is_remote) const {
  for (Index k = 0; k < std::ssize(key.traces); ++k)
    if (const Trace &trace = key.traces[k];
        trace.order == order && trace.end == end && trace.is_remote == is_remote)
      return key.size + k;
  return std::nullopt;
}

Matrix<double> Basis::derivative(unsigned int order) const {
  const Index n = key.size + order;
  Matrix<double> coefficients = resized(to_legendre, n, dimension());
  for (unsigned int k = 0; k < order; ++k) {
    if (k == 0 && key.is_continuous) { // Known exactly, where the product would round.
      coefficients.setZero();
      coefficients.topLeftCorner(1, 2) << -0.5, 0.5;
      for (Index j = 2; j < key.size; ++j)
        coefficients(j - 1, j) = std::sqrt(static_cast<double>(j) - 0.5);
    } else {
      coefficients = times(legendre_differentiation(n), coefficients);
    }
    for (Index place = key.size; const Trace &trace : key.traces) {
      // A derivative that is tested needs two more coefficients for its two traces to be felt.
      const Index length = key.size + (trace.role == Trace::Role::tested ? k - 1 : 0);
      for (Index i = 0; trace.order == k && trace.role <= Trace::Role::lifted && i < length; ++i)
        coefficients(i, place) =
            (static_cast<double>(i) + 0.5) * (trace.end == 1 || i % 2 == 1 ? 1 : -1);
      ++place;
    }
  }
  return coefficients;
}

Matrix<double> Basis::table(const Reading &reading) const {
  const auto [order, end, kind] = reading;
  Matrix<double> rows = Matrix<double>::Zero(1, dimension());
  if (kind <= Reading::Kind::relaxed) {
    const Matrix<double> coefficients = derivative(order);
    const Index n = coefficients.rows();
    if (!end)
      return times(rule.table(n), coefficients);
    rows = times(values_on_end(*end, n), coefficients);
  }
  if (const auto place = place_of(order, *end, kind == Reading::Kind::remote);
      place &&
      (kind != Reading::Kind::lifted || key.traces[*place - key.size].role != Trace::Role::passive))
    rows(0, *place) += 1;
  const auto is_on_end = [&](const Trace &trace) {
    return trace.end == reading.end && !trace.is_remote;
  };
  if (const auto highest = std::find_if(key.traces.rbegin(), key.traces.rend(), is_on_end);
      highest != key.traces.rend() && key.is_continuous &&
      (kind == Reading::Kind::remote || (kind == Reading::Kind::relaxed && order == 0))) {
    // The sign is that of the reaction to a positive value.
    const double sign = (*end == 1 ? 1 : -1) * (highest->order % 4 == 1 ? 1 : -1);
    rows(0, *place_of(highest->order, *end)) +=
        sign * relaxation * std::pow(key.size, -2. * highest->order);
  }
  return rows;
}

const Matrix<double> &Bases::restriction(Index size, bool is_continuous, const Range &part) {
  Matrix<double> &matrix = restrictions[{size, is_continuous, part.low, part.high}];
  if (matrix.size() > 0)
    return matrix;
  if (part == Range{})
    return matrix = Matrix<double>::Identity(size, size);
  // A continuous basis has Legendre polynomials as its derivatives, so those are restricted.
  const Index first = is_continuous ? 1 : 0;
  const Index n = size - first;
  const GaussRule &rule = (*this)[{size, size, false, {}}].rule;
  const Vector<double> points =
      rule.points.unaryExpr([&](double s) { return part.from_reference(s); });
  matrix.setZero(size, size);
  matrix.bottomRightCorner(n, n) =
      times(legendre_analysis(rule, n), legendre_table(points, n)).triangularView<Eigen::Upper>();
  matrix(first, first) = 1;
  if (is_continuous) {
    const Vector<double> norms =
        (Vector<double>::LinSpaced(n, 0, static_cast<double>(n - 1)).array() + 0.5).sqrt();
    matrix.bottomRightCorner(n, n) = part.half_width() * norms.cwiseInverse().asDiagonal() *
                                     matrix.bottomRightCorner(n, n) * norms.asDiagonal();
    const Basis &basis = (*this)[{size, size, true, {}}];
    for (const int end : {0, 1})
      matrix.row(end) =
          std::abs(part.end(end)) == 1
              ? Matrix<double>(Matrix<double>::Identity(2, size).row(end))
              : times(legendre_table(Vector<double>::Constant(1, part.end(end)), size),
                      basis.to_legendre);
  }
  return matrix;
}

} // namespace ultradeal::internal
