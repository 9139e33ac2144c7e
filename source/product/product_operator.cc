#include "product/product_operator.h"

#include "iteration/scales.h"
#include "model/patch_values.h"
#include "product/separable_fit.h"

namespace ultradeal::internal {
namespace {

/// A mesh, unless its vectors and the values of the form on its grid would not fit in memory.
Mesh if_it_fits(const ProductForm &form, Mesh mesh, double n_vectors, double bytes_each) {
  const std::optional<Residual> &rest = form.integrals[0].rest;
  const double n_columns =
      rest ? 2 * static_cast<double>(rest->leaves.size()) + static_cast<double>(rest->slopes.size())
           : 0;
  require_memory(bytes_each * static_cast<double>(count_coefficients(mesh)) *
                 (n_vectors * form.model.n_unknowns() + n_columns));
  return mesh;
}

} // namespace

template <typename Scalar>
ProductOperator<Scalar>::ProductOperator(const ProductForm &form, Mesh mesh, double n_vectors)
    : space(form, if_it_fits(form, std::move(mesh), n_vectors, sizeof(Scalar))), prescribed(space),
      form(form), make_term(space), solver(space, prescribed.places) {
  for (const ProductIntegral &integral : form.integrals) {
    Sampled own{integral, space.parts_of(integral.region), space.grid(integral.region)};
    for (const ConstantTerm &term : integral.constant_terms)
      constant_terms.push_back(make_term(term, own.parts));
    if (!integral.rest)
      continue;
    own.inputs = integral.rest->inputs_on<Scalar>(own.grid);
    if (!integral.has_fixed_load()) {
      rests.push_back(std::move(own));
      continue;
    }
    const Matrix<Scalar> terms = rest_of(own, true);
    own.inputs = {};
    if (load.size() == 0)
      load = zero_vector<Scalar>(space.size());
    test(own, terms, load);
  }
}

template <typename Scalar>
std::vector<Matrix<Scalar>> ProductOperator<Scalar>::data_at(double time) const {
  std::vector<Matrix<Scalar>> data;
  for (const Sampled &own : rests)
    data.push_back(own.integral.rest->template timed_inputs_on<Scalar>(own.grid, time));
  return data;
}

template <typename Scalar>
void ProductOperator<Scalar>::use_data(const std::vector<Matrix<Scalar>> &data) {
  for (std::size_t k = 0; k < rests.size(); ++k)
    rests[k].inputs.rightCols(data[k].cols()) = data[k];
}

template <typename Scalar>
void ProductOperator<Scalar>::read(Sampled &sampled, const Derivatives &x) const {
  for (Index k = 0; const Leaf &leaf : sampled.integral.rest->leaves) {
    auto column = sampled.inputs.col(k++);
    if (leaf.time_order >= x.size() || x[leaf.time_order].size() == 0) {
      column.setZero();
      continue;
    }
    const Matrix<Scalar> values = space.values<Scalar>(
        leaf.unknown, space.block(leaf.unknown, x[leaf.time_order]), leaf.orders, sampled.parts);
    column = Vector<Scalar>::Map(values.data(), values.size());
    if (x[leaf.time_order].size() > space.size() && leaf.orders == Orders{} &&
        &sampled.integral == form.integrals.data())
      column += space.remainder(leaf.unknown, x[leaf.time_order]).reshaped();
  }
}

template <typename Scalar>
void ProductOperator<Scalar>::test(const Sampled &sampled, const Matrix<Scalar> &terms,
                                   MatrixView<Scalar> rows) const {
  for (Index k = 0; const Leaf &own : sampled.integral.tests)
    if (const auto column = terms.col(k++); !column.isZero(0))
      space.add_tested<Scalar>(own.unknown, column, own.orders, sampled.parts, rows);
}

template <typename Scalar>
Matrix<Scalar> ProductOperator<Scalar>::rest_of(const Sampled &sampled, bool must_be_finite) const {
  const Residual &rest = *sampled.integral.rest;
  Matrix<Scalar> terms = rest.values<Scalar>(sampled.inputs, lambda);
  if (must_be_finite && !std::isfinite(magnitude(terms.sum())))
    require_finite_terms(terms, rest, listed(sampled.grid), form.model.problem);
  return terms;
}

template <typename Scalar>
void ProductOperator<Scalar>::add_constant_terms(const Derivatives &x,
                                                 MatrixView<Scalar> rows) const {
  for (unsigned int order = 0; order < x.size(); ++order)
    if (!x[order].isZero(0))
      add_terms<Scalar>(space, constant_terms, order, x[order], rows);
  for (const auto &[place, source] : mode_sources)
    if (x[0].size() > 0)
      rows += x[0](place, 0) * source;
}

template <typename Scalar>
void ProductOperator<Scalar>::residual(const Derivatives &x, bool must_be_finite,
                                       MatrixView<Scalar> rows) const {
  if (load.size() > 0)
    rows = load;
  else
    rows.setZero();
  add_constant_terms(x, rows);
  for (Sampled &own : rests) {
    read(own, x);
    test(own, rest_of(own, must_be_finite), rows);
  }
}

template <typename Scalar>
Vector<Scalar> ProductOperator<Scalar>::mass(const Vector<Scalar> &x) const {
  Vector<Scalar> rows = zero_vector<Scalar>(x.size());
  for (Sampled &own : rests)
    if (const Residual &rest = *own.integral.rest; rest.has_mass) {
      read(own, {x});
      test(own, rest.masses<Scalar>(own.inputs, lambda), rows);
    }
  return rows;
}

template <typename Scalar>
Vector<Scalar> ProductOperator<Scalar>::tested(
    const std::function<Matrix<Scalar>(unsigned int, const Grid &)> &source) const {
  Vector<Scalar> rows = zero_vector<Scalar>(space.size());
  for (unsigned int k = 0; k < space.n_unknowns(); ++k)
    space.add_tested<Scalar>(k, source(k, space.grid({form.model.domain.box})), {}, space.whole(),
                             rows);
  return rows;
}

template <typename Scalar>
void ProductOperator<Scalar>::add_fitted_terms(const Sampled &sampled) {
  const Size shape = shape_of(sampled.grid);
  for (Index k = 0; const Residual::Slope &slope : sampled.integral.rest->slopes) {
    const auto values =
        Matrix<Scalar>::Map(sampled.slopes.col(k++).data(), shape[0], shape.n_columns());
    ConstantTerm term = sampled.integral.term_of(slope);
    if (slope.axes == 0) {
      term.factor = values(0);
      separable_terms.push_back(make_term(term, sampled.parts));
      continue;
    }
    // In time, profiles pay only if the solution does not change them.
    const Fit fit = form.model.problem.time && !slope.is_known && form.is_near_separable()
                        ? Fit::mean
                        : (form.n_bounded() == 1
                               ? Fit::across_waves
                               : (form.model.domain.dimension == 3 ? Fit::separable : Fit::mean));
    for (int part = 0; part < (is_complex<Scalar> ? 2 : 1); ++part) {
      term.factor = part == 0 ? Complex(1) : Complex(0, 1);
      if (const Matrix<double> own =
              part == 0 ? Matrix<double>(values.real()) : Matrix<double>(values.imag());
          part == 0 || !own.isZero(0))
        std::ranges::move(fitted_terms(space, make_term, term, sampled.parts, own, fit),
                          std::back_inserter(separable_terms));
    }
  }
}

/// That of a constant is the first coefficient of its owner, and adds a constant source to that
/// one's equation. Any other adds a source of its mode's shape, and takes the place at which the
/// mode differs most from the earlier ones.
template <typename Scalar>
void ProductOperator<Scalar>::add_multipliers() {
  constexpr Index n_samples = 16;
  const Model &model = form.model;
  const Matrix<double> sizes = sizes_of_terms(model, frozen_terms(n_samples));
  std::vector<Vector<Scalar>> earlier;
  for (const FreeMode &mode : model.free_modes) {
    const auto values = [&](unsigned int k, const Grid &grid) -> Matrix<Scalar> {
      const Series<Complex> part =
          mode.moves(k) ? mode.parts[k] : Series<Complex>::zero({}, {1, 1});
      return part.cast<Scalar>().values(grid);
    };
    Multiplier &own = multipliers.emplace_back(
        Multiplier{space.starts[mode.owner], own_stiffness(sizes, mode.owner)});
    if (!std::ranges::all_of(model.free_modes, &FreeMode::is_constant)) {
      Vector<Scalar> shape =
          space.project<Scalar>([&](std::size_t p, unsigned int k, const Grid &grid) {
            return values(k, mapped(model.domain, space.mesh[p], grid));
          });
      for (std::size_t j = 0; j < earlier.size(); ++j)
        shape -= shape[multipliers[j].place] / earlier[j][multipliers[j].place] * earlier[j];
      if (!mode.is_constant())
        shape.cwiseAbs().maxCoeff(&own.place);
      earlier.push_back(std::move(shape));
    }
    if (!mode.is_constant()) {
      mode_sources.emplace_back(
          own.place, own.source * tested([&](unsigned int k, const Grid &grid) -> Matrix<Scalar> {
                       return values(k, grid) * (std::ranges::count(mode.gauged, k) > 0 ? 1. : 0.);
                     }));
      continue;
    }
    KroneckerTerm &term = constant_terms.emplace_back(
        KroneckerTerm{{mode.owner, mode.owner, {}, {}, 0, own.source}, {}, false});
    for (const int axis : all_axes) {
      const Line &line = space.line(mode.owner, axis);
      const Matrix<double> loads =
          line.tested(Vector<double>::Ones(line.weights(line.whole()).size()), 0, line.whole());
      LineMatrix matrix(line.size(), line.size());
      for (Index i = 0; i < (form.is_fourier(axis) ? 1 : line.size()); ++i)
        matrix.insert(i, 0) = loads(i);
      matrix.makeCompressed();
      term.matrices[axis] = std::make_shared<const LineMatrix>(matrix);
    }
  }
}

template <typename Scalar>
bool ProductOperator<Scalar>::linearise(const Derivatives &x) {
  bool has_slopes = false;
  for (Sampled &own : rests)
    if (const Residual &rest = *own.integral.rest; !rest.slopes.empty()) {
      if (!rest.is_linear)
        read(own, x);
      if (!(own.slopes = rest.slope_values<Scalar>(own.inputs, lambda)).allFinite())
        return false;
      has_slopes = true;
    }
  if (!has_slopes && !separable_terms.empty())
    return true;
  if (multipliers.empty())
    add_multipliers();
  separable_terms = constant_terms;
  for (const Sampled &own : rests)
    add_fitted_terms(own);
  has_new_terms = true;
  return true;
}

template <typename Scalar>
Vector<Scalar> ProductOperator<Scalar>::apply(const Derivatives &x) const {
  Vector<Scalar> rows = zero_vector<Scalar>(space.size());
  add_constant_terms(x, rows);
  for (Sampled &own : rests)
    if (const Residual &rest = *own.integral.rest; !rest.slopes.empty()) {
      read(own, x);
      Matrix<Scalar> terms = zeros<Scalar>(own.inputs.rows(), std::ssize(own.integral.tests));
      for (Index column = 0; const Residual::Slope &slope : rest.slopes)
        terms.col(slope.term) += own.slopes.col(column++).cwiseProduct(own.inputs.col(slope.leaf));
      test(own, terms, rows);
    }
  return rows;
}

template <typename Scalar>
Vector<double> ProductOperator<Scalar>::term_magnitudes(const Vector<Scalar> &x) const {
  Vector<double> sums = zero_vector<double>(x.size());
  Vector<Scalar> rows = zero_vector<Scalar>(x.size());
  for (const KroneckerTerm &term : separable_terms) {
    add_term<Scalar>(space, term, narrow<Scalar>(term.factor), x, rows);
    auto own = space.block(term.equation, rows);
    for_each_column(own, [&](Index j) {
      space.block(term.equation, sums).col(j) +=
          own.col(j).unaryExpr([](const Scalar &entry) { return magnitude(entry); });
      own.col(j).setZero();
    });
  }
  return sums;
}

template <typename Scalar>
Vector<Scalar> ProductOperator<Scalar>::apply_separable(unsigned int time_order,
                                                        const Vector<Scalar> &x) const {
  Vector<Scalar> rows = Vector<Scalar>::Zero(x.size());
  add_terms<Scalar>(space, separable_terms, time_order, x, rows);
  return rows;
}

template <typename Scalar>
std::vector<FrozenTerm> ProductOperator<Scalar>::frozen_terms(Index n_points) const {
  const ProductIntegral &volume = form.integrals[0];
  std::vector<FrozenTerm> terms;
  const auto add = [&](const ConstantTerm &term, Vector<Complex> values) {
    terms.push_back(
        {term.equation, term.unknown, term.test, term.trial, term.time_order, std::move(values)});
  };
  for (const ConstantTerm &term : volume.constant_terms)
    add(term, Vector<Complex>::Constant(n_points, term.factor));
  for (Index k = 0; volume.rest && k < std::ssize(volume.rest->slopes); ++k)
    add(volume.term_of(volume.rest->slopes[k]),
        rests[0]
            .slopes(scattered_rows(n_points, rests[0].slopes.rows()), k)
            .template cast<Complex>());
  return terms;
}

template class ProductOperator<double>;
template class ProductOperator<Complex>;

} // namespace ultradeal::internal
