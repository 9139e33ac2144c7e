#pragma once

#include "algebra/kronecker_sum.h"
#include "product/line_modes.h"

namespace ultradeal::internal {

/// Unknowns that share their modes, and so have a small system for each product of those. It refers
/// to the space.
struct ModeGroup {
  /// For unknowns that have derivatives, or only waves. Their modes are zero on the edges that are
  /// `held`, and come from the first one's terms.
  ModeGroup(const ProductSpace &space, std::vector<unsigned int> members, std::array<bool, 6> held,
            const std::vector<KroneckerTerm> &terms);
  /// For an unknown that has none, as a pressure. Its modes come from those of the groups that it
  /// constrains.
  ModeGroup(const ProductSpace &space, unsigned int unknown, const std::vector<ModeGroup> &others,
            const std::vector<KroneckerTerm> &terms);

  /// Takes other terms, and keeps its modes.
  void set_terms(const std::vector<KroneckerTerm> &terms, const std::vector<ModeGroup> &others);

  std::optional<Index> place_of(unsigned int unknown) const;
  Size shape() const { return {modes[0].size(), modes[1].size(), modes[2].size()}; }
  /// Whether a term turns a cosine into a sine; and whether it needs complex numbers anyway.
  bool has_odd_waves() const;
  bool has_schur_forms() const { return axial_sum.has_value(); }
  /// Whether its modes serve for any terms. In the plane, patches take what their symbols cannot.
  bool has_plain_modes() const {
    return space.form.n_bounded() == 0 || space.form.model.domain.dimension < 3;
  }

  /// The inverse of each mode's system: column i + m j holds entry (i, j) for all of them. That of
  /// a pressure is the diagonal of its Schur complement, from the inverses of the groups before.
  template <typename Number>
  Matrix<Number> inverses(Complex shift, const std::vector<Matrix<Number>> &earlier) const;
  /// Sets its unknowns in x from its equations in `rows`.
  template <typename Number>
  void solve(const Matrix<Number> &inverses, Complex shift, bool splits_waves,
             const Vector<Number> &rows, Vector<Number> &x) const;

  /// A term as if it were diagonal.
  struct Symbol {
    KroneckerTerm term;
    ByAxis<Vector<Complex>> values;
  };
  /// The product of two terms that lead to a member of another group and back. Each map takes that
  /// one's inverses to these modes; for waves it is diagonal, and has one column.
  struct Detour {
    std::array<KroneckerTerm, 2> terms;
    std::size_t group;
    Index column;
    Size shape;
    ByAxis<Matrix<Complex>> maps;
  };

  const ProductSpace &space;
  std::vector<unsigned int> members;
  ByAxis<LineModes> modes;
  std::vector<Symbol> symbols;
  std::vector<Detour> detours;
  /// Added to the lowest mode, which may be free where the true operator's is not.
  Complex spring = 0;

private:
  std::optional<int> sole_axis(const KroneckerTerm &term, Complex &factor) const;
  void add_axial_parts(const std::vector<KroneckerTerm> &terms);
  Detour detour_through(const std::vector<ModeGroup> &others, std::size_t group,
                        const KroneckerTerm &term, const KroneckerTerm &back) const;
  Matrix<Complex> solve_axial_sum(Matrix<Complex> rows, Complex shift) const;

  /// Of one unknown with derivatives: the matrices in which the modes are orthonormal.
  ByAxis<LineMatrixPointer> masses;
  /// Where the terms along an axis are far from diagonal, as with a drift or an impedance: their
  /// sum, and the other terms.
  std::optional<KroneckerSum> axial_sum;
  std::vector<Symbol> other_symbols;
};

} // namespace ultradeal::internal
