#pragma once

#include "chebyshev/legendre.h"

#include <map>
#include <memory>

namespace ultradeal::internal {

/// An extra unknown of a patch: the value of one derivative on one of its ends.
struct Trace {
  enum class Role {
    /// It enters the next derivative, and its own test function gives its equation.
    tested,
    /// It enters the next derivative, and an upwind value, a mean or a condition gives its
    /// equation.
    lifted,
    /// Only integrals over the end read it.
    passive,
    /// It is no derivative on the end, but what a condition reads elsewhere. `order` numbers it.
    remote
  };

  bool is_remote;
  unsigned int order;
  int end;
  Role role;
  auto operator<=>(const Trace &) const = default;
};

/// How an integral reads a function of one variable.
struct Reading {
  enum class Kind {
    /// A derivative, at the Gauss points or on an end. There it is the trace, if it has one.
    derivative,
    /// The same, but on an end it is what the polynomial gives, with its lifted traces.
    lifted,
    /// The first plus a small multiple of the highest trace's jump. A condition that holds no trace
    /// then still determines one, as in Nitsche's method.
    relaxed,
    /// A trace less the polynomial's own derivative; for a test function, that trace's equation.
    jump,
    /// A remote trace, relaxed as above.
    remote
  };

  unsigned int order = 0;
  /// None for the whole interval.
  std::optional<int> end = {};
  Kind kind = Kind::derivative;
  auto operator<=>(const Reading &) const = default;
};

/// The polynomials on [-1, 1] of one unknown in one variable, followed by its traces.
///
/// A continuous basis is (1 - x) / 2, (1 + x) / 2 and the integrated Legendre polynomials; any
/// other is Legendre's. Each derivative is the last one's, plus the lifting of its jumps to the
/// traces, as in the local discontinuous Galerkin method (Cockburn and Shu, SIAM J. Numer. Anal.
/// 35, 1998).
class Basis {
public:
  struct Key {
    Index size, n_points;
    bool is_continuous;
    /// Ascending.
    std::vector<Trace> traces;
    auto operator<=>(const Key &) const = default;
  };

  explicit Basis(Key key);

  /// With the traces.
  Index dimension() const { return key.size + std::ssize(key.traces); }
  /// The place of a trace among the coefficients.
  std::optional<Index> place_of(unsigned int order, int end, bool is_remote = false) const;

  /// A row for each point. It acts on coefficients whose traces have been replaced by their jumps,
  /// which are small: summing the traces' own large parts would leave their rounding error.
  Matrix<double> table(const Reading &reading) const;

  /// Replaces the traces by their jumps in each column, and the reverse.
  template <typename Columns>
  void to_jumps(Columns &&columns) const {
    for (Index k = 0; k < own_values.rows(); ++k)
      columns.row(key.size + k) -=
          own_values.row(k).head(key.size + k).lazyProduct(columns.topRows(key.size + k));
  }
  template <typename Columns>
  void from_jumps(Columns &&columns) const {
    for (Index k = own_values.rows(); k-- > 0;)
      columns.row(key.size + k) +=
          own_values.row(k).head(key.size + k).lazyProduct(columns.topRows(key.size + k));
  }
  /// The transpose of to_jumps() for the tested traces.
  template <typename Columns>
  void to_equations(Columns &&columns) const {
    for (Index k = own_values.rows(); k-- > 0;)
      if (key.traces[k].role == Trace::Role::tested)
        columns.topRows(key.size + k) -=
            own_values.row(k).head(key.size + k).transpose().lazyProduct(columns.row(key.size + k));
  }

  Key key;
  GaussRule rule;
  /// See probing_modes_of().
  Matrix<double> probing_modes;
  /// Between the polynomial's coefficients and others; and from its values at the Gauss points.
  Matrix<double> to_legendre, from_legendre, to_chebyshev, from_values;

private:
  /// The Legendre coefficients of a derivative.
  Matrix<double> derivative(unsigned int order) const;

  /// For each trace, the derivative's own value on its end.
  Matrix<double> own_values;
};

/// The bases and the restrictions that have been needed so far. They stay where they are.
class Bases {
public:
  const Basis &operator[](const Basis::Key &key) {
    return bases.try_emplace(key, key).first->second;
  }

  /// Maps the coefficients of a polynomial to those of its part on a range within [-1, 1].
  const Matrix<double> &restriction(Index size, bool is_continuous, const Range &part);

private:
  std::map<Basis::Key, Basis> bases;
  std::map<std::tuple<Index, bool, double, double>, Matrix<double>> restrictions;
};

} // namespace ultradeal::internal
