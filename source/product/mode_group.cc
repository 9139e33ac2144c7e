#include "product/mode_group.h"

#include "algebra/arrays.h"
#include "algebra/lapack.h"

namespace ultradeal::internal {
namespace {

/// Matrices that differ by less than this share are equal.
constexpr double same_matrix = 1e-10;
/// Shares of the diagonal, above which the other entries of an axis are worth a second set of
/// eigenfunctions if they are symmetric, and otherwise complex Schur forms.
constexpr double least_symmetric_coupling = 1e-7;
constexpr double least_skew_coupling = 0.1;

/// The factor by which one matrix is a multiple of another, if it is.
std::optional<double> ratio_between(const LineMatrix &a, const LineMatrix &b) {
  const double ratio = &a == &b ? 1 : a.cwiseProduct(b).sum() / b.squaredNorm();
  return &a == &b || (a - ratio * b).norm() <= same_matrix * a.norm() ? std::optional(ratio)
                                                                      : std::nullopt;
}

/// An unknown's first term with one derivative on each side in an axis, and no other.
const KroneckerTerm *diffusion_of(const std::vector<KroneckerTerm> &terms, unsigned int unknown,
                                  int axis) {
  const auto found = std::ranges::find_if(terms, [&](const KroneckerTerm &term) {
    return term.equation == unknown && term.unknown == unknown && term.is_in_volume &&
           term.time_order == 0 && term.factor != 0. && term.test == along_axis(axis, 1) &&
           term.trial == term.test && term.matrices[axis]->diagonal().minCoeff() > 0;
  });
  return found == terms.end() ? nullptr : &*found;
}

LineMatrix plain_integrals(const Line &line, unsigned int order, const Line &trial,
                           unsigned int trial_order) {
  return line.integrals(order, trial, trial_order, line.whole());
}

/// The eigenvalue that a line's length gives. Added to a stiffness, it makes that definite.
double unit_eigenvalue(const Line &line) {
  return std::pow(line.weights(line.whole()).sum(), -2);
}

/// The largest entry off the diagonal, as a share of the two on it and of a floor.
double coupling_of(const Matrix<Complex> &matrix, double floor) {
  const Vector<double> scales = (matrix.diagonal().cwiseAbs().array() + floor).rsqrt();
  Matrix<double> shares = scales.asDiagonal() * matrix.cwiseAbs() * scales.asDiagonal();
  shares.diagonal().setZero();
  return shares.maxCoeff();
}

} // namespace

ModeGroup::ModeGroup(const ProductSpace &space, std::vector<unsigned int> given,
                     std::array<bool, 6> held, const std::vector<KroneckerTerm> &terms)
    : space(space), members(std::move(given)) {
  const unsigned int first = members[0];
  // A layered material weighs the mass as it does the derivatives along its layers.
  for (const int axis : all_axes) {
    for (const int other : other_axes(axis))
      if (const KroneckerTerm *term = diffusion_of(terms, first, other);
          term != nullptr && term->matrices[axis]->diagonal().minCoeff() > 0)
        masses[axis] = term->matrices[axis];
    if (const Line &line = space.line(first, axis); !masses[axis])
      masses[axis] = std::make_shared<const LineMatrix>(plain_integrals(line, 0, line, 0));
  }
  for (const int axis : all_axes) {
    const Line &line = space.line(first, axis);
    if (space.form.is_fourier(axis)) {
      modes[axis] = LineModes(line.size());
      continue;
    }
    const KroneckerTerm *diffusion = diffusion_of(terms, first, axis);
    LineMatrix stiffness =
        diffusion != nullptr ? *diffusion->matrices[axis] : plain_integrals(line, 1, line, 1);
    Complex unit = 0;
    for (const KroneckerTerm &term : diffusion != nullptr && sole_axis(*diffusion, unit) == axis
                                         ? std::span(terms)
                                         : std::span<const KroneckerTerm>())
      if (Complex factor = 0; !term.is_in_volume && term.time_order == 0 && term.test == Orders{} &&
                              term.trial == Orders{} && sole_axis(term, factor) == axis &&
                              (factor / unit).real() > 0 &&
                              term.matrices[axis]->diagonal().minCoeff() >= 0)
        stiffness += (factor / unit).real() * *term.matrices[axis]; // A Robin condition.
    const Index start = held[2 * axis] ? 1 : 0;
    modes[axis] = LineModes(stiffness + unit_eigenvalue(line) * *masses[axis], *masses[axis], start,
                            line.size() - start - (held[2 * axis + 1] ? 1 : 0));
  }
  add_axial_parts(terms);
  set_terms(terms, {});
}

ModeGroup::ModeGroup(const ProductSpace &space, unsigned int unknown,
                     const std::vector<ModeGroup> &others, const std::vector<KroneckerTerm> &terms)
    : space(space), members{unknown} {
  for (const int axis : all_axes) {
    const Line &line = space.line(unknown, axis);
    if (space.form.is_fourier(axis)) {
      modes[axis] = LineModes(line.size());
      continue;
    }
    // The group whose derivative in this variable it constrains, or else any that it holds.
    const ModeGroup *partner = nullptr;
    for (const KroneckerTerm &term : terms)
      for (const ModeGroup &other : others)
        if (term.equation == unknown && other.place_of(term.unknown) && other.masses[axis] &&
            (partner == nullptr || term.trial[axis] > 0))
          partner = &other;
    const Matrix<double> mass = plain_integrals(line, 0, line, 0);
    if (partner == nullptr) {
      modes[axis] = LineModes(mass, mass, 0, line.size());
      continue;
    }
    const LineModes &theirs = partner->modes[axis];
    const auto through_modes = [&](unsigned int order, const Vector<double> &weights) {
      const Matrix<double> half =
          plain_integrals(line, 0, space.line(partner->members[0], axis), order) * theirs.columns *
          weights.asDiagonal();
      return product(half, Form::plain, half, Form::transposed);
    };
    // A pressure takes the modes of div grad, as the velocities see that. Any other unknown's space
    // holds its partner's modes.
    const bool is_pressure = line.family == LineFamily::pressure;
    const Vector<double> ones = Vector<double>::Ones(theirs.size());
    const Matrix<double> seen = is_pressure ? through_modes(0, ones) : mass;
    modes[axis] = LineModes(
        (is_pressure ? through_modes(1, ones) : through_modes(0, theirs.eigenvalues.cwiseSqrt())) +
            unit_eigenvalue(line) * seen,
        seen, 0, line.size());
  }
  set_terms(terms, others);
}

std::optional<Index> ModeGroup::place_of(unsigned int unknown) const {
  const auto found = std::ranges::find(members, unknown);
  return found == members.end() ? std::nullopt : std::optional(found - members.begin());
}

/// The one axis in which a term of the first member is no multiple of the mass, and the term's
/// factor with the multiples in the others.
std::optional<int> ModeGroup::sole_axis(const KroneckerTerm &term, Complex &factor) const {
  if (term.equation != members[0] || term.unknown != members[0])
    return std::nullopt;
  std::optional<int> found;
  factor = term.factor;
  for (const int axis : all_axes)
    if (const std::optional<double> ratio = ratio_between(*term.matrices[axis], *masses[axis]))
      factor *= *ratio;
    else if (std::exchange(found, axis))
      return std::nullopt;
  return found;
}

void ModeGroup::add_axial_parts(const std::vector<KroneckerTerm> &terms) {
  if (members.size() > 1 || has_plain_modes())
    return;
  ByAxis<Matrix<Complex>> sums;
  ByAxis<std::vector<Index>> coupled;
  for (const int axis : all_axes) {
    LineModes &own = modes[axis];
    const auto sum = [&] {
      Matrix<Complex> matrix = Matrix<Complex>::Zero(own.size(), own.size());
      for (const KroneckerTerm &term : terms)
        if (Complex factor = 0;
            term.time_order == 0 && sole_axis(term, factor) == axis && own.is_fourier())
          matrix.diagonal() +=
              factor * own.symbol(*term.matrices[axis]).cwiseQuotient(own.symbol(*masses[axis]));
        else if (term.time_order == 0 && sole_axis(term, factor) == axis)
          matrix += factor * own.projected(*term.matrices[axis], own);
      return matrix;
    };
    Matrix<Complex> &matrix = sums[axis] = sum();
    Complex unit = 0;
    const KroneckerTerm *diffusion = diffusion_of(terms, members[0], axis);
    if (own.is_fourier() || diffusion == nullptr || sole_axis(*diffusion, unit) != axis)
      continue;
    const double floor = std::abs(unit) * own.eigenvalues.minCoeff();
    const Matrix<double> symmetric = ((matrix + matrix.transpose()) / (2. * unit)).real();
    if (coupling_of(matrix - unit * symmetric +
                        unit * Matrix<double>(symmetric.diagonal().asDiagonal()),
                    floor) > least_skew_coupling) {
      coupled[axis] = own.low_modes();
    } else if (coupling_of(unit * symmetric, floor) > least_symmetric_coupling) {
      own.diagonalise(symmetric);
      matrix = sum();
    }
  }
  if (!std::ranges::all_of(coupled, &std::vector<Index>::empty))
    axial_sum.emplace(std::move(sums), coupled);
}

void ModeGroup::set_terms(const std::vector<KroneckerTerm> &terms,
                          const std::vector<ModeGroup> &others) {
  const auto symbol_of = [&](const KroneckerTerm &term) {
    Symbol symbol{term, {}};
    for (const int axis : all_axes) {
      const auto same = std::ranges::find(symbols, term.matrices[axis], [&](const Symbol &known) {
        return known.term.matrices[axis];
      });
      symbol.values[axis] =
          same != symbols.end() ? same->values[axis] : modes[axis].symbol(*term.matrices[axis]);
    }
    return symbol;
  };
  std::vector<Symbol> found;
  other_symbols.clear();
  detours.clear();
  for (const KroneckerTerm &term : terms) {
    if (!place_of(term.equation))
      continue;
    if (place_of(term.unknown))
      found.push_back(symbol_of(term));
    if (Complex factor = 0;
        place_of(term.unknown) && axial_sum && (term.time_order > 0 || !sole_axis(term, factor)))
      other_symbols.push_back(found.back());
    for (std::size_t g = 0; g < others.size() && !masses[0]; ++g)
      for (const KroneckerTerm &back : terms)
        if (const ModeGroup &other = others[g]; other.masses[0] && other.place_of(term.unknown) &&
                                                other.place_of(back.equation) &&
                                                place_of(back.unknown))
          detours.push_back(detour_through(others, g, term, back));
  }
  symbols = std::move(found);
}

ModeGroup::Detour ModeGroup::detour_through(const std::vector<ModeGroup> &others, std::size_t group,
                                            const KroneckerTerm &term,
                                            const KroneckerTerm &back) const {
  const ModeGroup &other = others[group];
  Detour detour{{term, back},
                group,
                other.place_of(term.unknown).value() +
                    std::ssize(other.members) * other.place_of(back.equation).value(),
                other.shape(),
                {}};
  for (const int axis : all_axes)
    if (const LineModes &own = modes[axis]; own.is_fourier())
      detour.maps[axis] =
          own.symbol(*term.matrices[axis]).cwiseProduct(own.symbol(*back.matrices[axis]));
    else
      detour.maps[axis] =
          own.projected(*term.matrices[axis], other.modes[axis])
              .cwiseProduct(other.modes[axis].projected(*back.matrices[axis], own).transpose())
              .cast<Complex>();
  return detour;
}

bool ModeGroup::has_odd_waves() const {
  const auto is_real = [](const auto &values) { return values.imag().isZero(0); };
  return std::ranges::any_of(
             symbols,
             [&](const Symbol &own) { return !std::ranges::all_of(own.values, is_real); }) ||
         std::ranges::any_of(
             detours, [&](const Detour &own) { return !std::ranges::all_of(own.maps, is_real); });
}

} // namespace ultradeal::internal
