// The members of ModeGroup that invert its systems, and apply those.

#include "algebra/arrays.h"
#include "algebra/vectorised.h"
#include "product/kronecker.h"
#include "product/mode_group.h"

namespace ultradeal::internal {
namespace {

/// In real arithmetic, which has no checks for infinity and so is vectorised.
ULTRADEAL_VECTORISED void invert_entries(Complex *entries, Index n) {
  for (Index i = 0; i < n; ++i)
    entries[i] =
        std::conj(entries[i]) *
        (1 / (entries[i].real() * entries[i].real() + entries[i].imag() * entries[i].imag()));
}

ULTRADEAL_VECTORISED void invert_entries(double *entries, Index n) {
  for (Index i = 0; i < n; ++i)
    entries[i] = 1 / entries[i];
}

/// Inverts a small matrix for each mode, by Gauss and Jordan's method with partial pivoting. Column
/// i + m j holds entry (i, j) for all of them.
template <typename Number>
void invert_each(Matrix<Number> &entries, Index m) {
  if (m == 1) {
    invert_entries(entries.data(), entries.size());
    return;
  }
  Matrix<Number> both(2 * m, m);
  for (Index mode = 0; mode < entries.rows(); ++mode) {
    // It works on the transpose, so that each equation is a column.
    for (Index i = 0; i < m; ++i)
      for (Index j = 0; j < m; ++j) {
        both(j, i) = entries(mode, i + m * j);
        both(m + j, i) = i == j ? 1 : 0;
      }
    for (Index j = 0; j < m; ++j) {
      Index pivot = j;
      for (Index i = j + 1; i < m; ++i)
        pivot = magnitude(both(j, i)) > magnitude(both(j, pivot)) ? i : pivot;
      const Number reciprocal = 1. / both(j, pivot);
      for (Index k = j; k < 2 * m; ++k)
        both(k, j) = reciprocal * std::exchange(both(k, pivot), both(k, j));
      for (Index i = 0; i < m; ++i)
        for (Index k = 2 * m - 1; i != j && k >= j; --k)
          both(k, i) -= both(j, i) * both(k, j);
    }
    for (Index i = 0; i < m; ++i)
      for (Index j = 0; j < m; ++j)
        entries(mode, i + m * j) = both(m + j, i);
  }
}

template <typename Number>
Matrix<Number> narrowed(const Matrix<Complex> &values) {
  return values.unaryExpr([](const Complex &value) { return narrow<Number>(value); });
}

/// What a detour adds to each mode's symbol, but for its weight.
template <typename Number>
Matrix<Number> through(const ModeGroup::Detour &detour, const ByAxis<LineModes> &modes,
                       const Matrix<Number> &inverses) {
  Size shape = detour.shape;
  Matrix<Number> array =
      Matrix<Number>::Map(inverses.col(detour.column).data(), shape[0], shape.n_columns());
  for (const int axis : all_axes) {
    const Matrix<Complex> &map = detour.maps[axis];
    array = modes[axis].is_fourier() ? folded<Number>(narrowed<Number>(map).col(0).asDiagonal() *
                                                          unfolded(array, shape, axis),
                                                      shape, axis)
                                     : mapped_along(array, shape, axis, map.real());
    shape[axis] = map.rows();
  }
  return array;
}

} // namespace

template <typename Number>
Matrix<Number> ModeGroup::inverses(Complex shift,
                                   const std::vector<Matrix<Number>> &earlier) const {
  const Index m = std::ssize(members);
  const Size n = shape();
  Matrix<Number> all = uninitialised<Number>(n.count(), m * m);
  std::vector<Matrix<Number>> firsts;
  for (const Symbol &symbol : symbols)
    firsts.push_back(narrowed<Number>(symbol.values[0]));
  parallel_for(
      n.n_columns(), static_cast<double>(n[0] * std::ssize(symbols)), [&](Index begin, Index end) {
        all.middleRows(begin * n[0], (end - begin) * n[0]).setZero();
        for (Index j = begin; j < end; ++j)
          for (std::size_t k = 0; const auto &[term, values] : symbols)
            add_multiple(
                &all(j * n[0], *place_of(term.equation) + m * *place_of(term.unknown)),
                narrow<Number>(term.weight(shift) * values[1][j % n[1]] * values[2][j / n[1]]),
                firsts[k++].data(), n[0]);
      });
  for (const Detour &detour : detours)
    all -= narrow<Number>(detour.terms[0].weight(shift) * detour.terms[1].weight(shift)) *
           through(detour, modes, earlier[detour.group]).reshaped();
  for (Index k = 0; k < m; ++k)
    all(n.number_of({modes[0].lowest(), modes[1].lowest(), modes[2].lowest()}), k + m * k) +=
        narrow<Number>(spring);
  invert_each(all, m);
  return all;
}

Matrix<Complex> ModeGroup::solve_axial_sum(Matrix<Complex> rows, Complex shift) const {
  Grid weights;
  for (const int axis : all_axes)
    weights[axis] = modes[axis].is_fourier() ? Vector<double>(masses[axis]->diagonal())
                                             : Vector<double>::Ones(modes[axis].size());
  // Each of the other terms counts by what it does to the lowest mode.
  Complex sum = spring;
  for (const auto &[term, values] : other_symbols) {
    Complex own = term.weight(shift);
    for (const int axis : all_axes)
      own *= values[axis][modes[axis].lowest()] / weights[axis][modes[axis].lowest()];
    sum += own;
  }
  rows.array() *= outer_product(weights).array().inverse();
  return axial_sum.value().solve(std::move(rows), sum);
}

template <typename Number>
void ModeGroup::solve(const Matrix<Number> &inverses, Complex shift, bool splits_waves,
                      const Vector<Number> &rows, Vector<Number> &x) const {
  const Size n = shape();
  const ByAxis<bool> visited = space.visited(space.whole());
  const bool has_polynomials = space.form.n_bounded() > 0;
  const auto turn_waves = [&]([[maybe_unused]] Matrix<Number> &array,
                              [[maybe_unused]] const auto &turn) {
    if constexpr (is_complex<Number>)
      for (const int axis : all_axes)
        if (splits_waves && modes[axis].is_fourier())
          turn(array, n, axis);
  };
  std::vector<Matrix<Number>> given(members.size());
  for (std::size_t k = 0; k < members.size() && (has_polynomials || splits_waves); ++k) {
    const auto own = space.block(members[k], rows);
    given[k] = has_polynomials ? along_each_axis<Number>(own, space.shape(members[k]), visited,
                                                         [&](int axis, const auto &lines) {
                                                           return modes[axis].to_modes(lines);
                                                         })
                               : own;
    turn_waves(given[k], to_complex_waves);
  }
  const Index m = std::ssize(members);
  for (Index k = 0; k < m; ++k) {
    const bool is_in_place = given[0].size() == 0;
    Matrix<Number> own =
        is_in_place || m == 1 ? Matrix<Number>() : Matrix<Number>(n[0], n.n_columns());
    Matrix<Number> &result = m == 1 ? given[0] : own;
    auto sum =
        Vector<Number>::Map(is_in_place ? &x[space.starts[members[k]]] : result.data(), n.count());
    const auto term = [&](Index j) {
      return inverses.col(k + m * j).cwiseProduct(Vector<Number>::Map(
          is_in_place ? &rows[space.starts[members[j]]] : given[j].data(), n.count()));
    };
    if constexpr (is_complex<Number>)
      if (axial_sum)
        result = solve_axial_sum(std::move(result), shift);
    if (!axial_sum)
      sum = term(0);
    for (Index j = 1; j < m; ++j)
      sum += term(j);
    if (is_in_place)
      continue;
    turn_waves(result, from_complex_waves);
    const auto from_modes = [&](int axis, const auto &lines) {
      return modes[axis].from_modes(lines);
    };
    auto target = space.block(members[k], x);
    if (is_large_array(n, visited))
      along_large_array<Number>(result, n, visited, from_modes,
                                [&](Index, Index) -> MatrixView<Number> { return target; });
    else
      target = has_polynomials ? along_each_axis<Number>(result, n, visited, from_modes)
                               : std::move(result);
  }
}

template Matrix<double> ModeGroup::inverses(Complex, const std::vector<Matrix<double>> &) const;
template Matrix<Complex> ModeGroup::inverses(Complex, const std::vector<Matrix<Complex>> &) const;
template void ModeGroup::solve(const Matrix<double> &, Complex, bool, const Vector<double> &,
                               Vector<double> &) const;
template void ModeGroup::solve(const Matrix<Complex> &, Complex, bool, const Vector<Complex> &,
                               Vector<Complex> &) const;

} // namespace ultradeal::internal
