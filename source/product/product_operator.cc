#include "product/product_operator.h"

#include "expression/input_error.h"
#include "iteration/scales.h"
#include "model/sampling.h"

namespace ultradeal::internal {

ProductOperator::ProductOperator(const ProductForm &form, Mesh mesh)
    : space(form, std::move(mesh)), form(form), solver(space), slopes(form.integrals.size()) {
  for (const ProductIntegral &integral : form.integrals) {
    for (const ConstantTerm &term : integral.constant_terms)
      constant_terms.push_back(kronecker_term(term, integral.ends));
    points.push_back(integral.rest ? space.points(integral.ends) : Points());
    inputs.push_back(integral.rest ? integral.rest->inputs_at<double>(points.back())
                                   : Matrix<double>());
  }
}

KroneckerTerm ProductOperator::kronecker_term(const ConstantTerm &term,
                                              std::array<std::optional<int>, 2> ends) {
  KroneckerTerm result{term.equation, term.unknown, term.time_order, term.factor, {}};
  for (const int axis : {0, 1}) {
    const Line &test = space.line(term.equation, axis);
    const Line &trial = space.line(term.unknown, axis);
    auto &matrix =
        matrices[{axis, test.family, trial.family, term.test[axis], term.trial[axis], ends[axis]}];
    if (!matrix)
      matrix = std::make_shared<const LineMatrix>(
          test.integrals(term.test[axis], trial, term.trial[axis], ends[axis]));
    result.matrices[axis] = matrix;
  }
  return result;
}

std::vector<Matrix<double>> ProductOperator::data_at(double time) const {
  std::vector<Matrix<double>> data(inputs.size());
  for (std::size_t k = 0; k < inputs.size(); ++k)
    if (const std::optional<Residual> &rest = form.integrals[k].rest; rest && rest->has_time())
      data[k] = rest->timed_inputs<double>(points[k], time);
  return data;
}

void ProductOperator::use_data(const std::vector<Matrix<double>> &data) {
  for (std::size_t k = 0; k < inputs.size(); ++k)
    if (data[k].size() > 0)
      inputs[k].rightCols(data[k].cols()) = data[k];
}

void ProductOperator::read(std::size_t number, const Derivatives &x) const {
  const ProductIntegral &integral = form.integrals[number];
  for (Index k = 0; const Leaf &leaf : integral.rest.value().leaves) {
    const Matrix<double> values = space.values(
        leaf.unknown, space.block(leaf.unknown, x[leaf.time_order]), leaf.orders, integral.ends);
    inputs[number].col(k++) = Vector<double>::Map(values.data(), values.size());
  }
}

void ProductOperator::test(std::size_t number, const Matrix<double> &terms,
                           MatrixView<double> rows) const {
  const ProductIntegral &integral = form.integrals[number];
  const Size shape = space.shape(integral.ends);
  for (Index k = 0; const Leaf &own : integral.tests)
    space.block(own.unknown, rows) +=
        space.tested(own.unknown, Matrix<double>::Map(terms.col(k++).data(), shape[0], shape[1]),
                     own.orders, integral.ends);
}

void ProductOperator::residual(const Derivatives &x, bool must_be_finite,
                               MatrixView<double> rows) const {
  rows.setZero();
  for (unsigned int order = 0; order < x.size(); ++order)
    add_terms(space, constant_terms, order, x[order], rows);
  for (std::size_t k = 0; k < inputs.size(); ++k)
    if (const std::optional<Residual> &rest = form.integrals[k].rest) {
      read(k, x);
      const Matrix<double> terms = rest->values<double>(inputs[k], 0);
      if (must_be_finite)
        require_finite_terms(terms, *rest, points[k], form.model.problem);
      test(k, terms, rows);
    }
}

void ProductOperator::add_mean_terms(std::size_t number) {
  const ProductIntegral &integral = form.integrals[number];
  const Residual &rest = integral.rest.value();
  const Size shape = space.shape(integral.ends);
  std::array<Vector<double>, 2> shares;
  for (const int axis : {0, 1})
    shares[axis] =
        integral.ends[axis]
            ? Vector<double>::Ones(1)
            : Vector<double>(space.line(0, axis).weights / space.line(0, axis).weights.sum());
  for (Index k = 0; const Residual::Slope &slope : rest.slopes) {
    const Leaf &test = integral.tests[slope.term];
    const Leaf &leaf = rest.leaves[slope.leaf];
    const auto values = Matrix<double>::Map(slopes[number].col(k++).data(), shape[0], shape[1]);
    const int across = form.is_fourier(0) ? 1 : 0;
    const Vector<double> profile = across == 0
                                       ? Vector<double>(values.lazyProduct(shares[1]))
                                       : Vector<double>(values.transpose().lazyProduct(shares[0]));
    KroneckerTerm &term = mean_terms.emplace_back(
        kronecker_term({test.unknown, leaf.unknown, test.orders, leaf.orders, leaf.time_order,
                        profile.dot(shares[across])},
                       integral.ends));
    // Each wave has a system of its own, which can hold a coefficient that varies across them. In
    // time, that pays only if the solution does not change it.
    if (form.is_fourier(0) != form.is_fourier(1) && number == 0 &&
        (slope.axes >> across) % 2 == 1 && (slope.is_known || !form.model.problem.time)) {
      term.factor = 1;
      term.matrices[across] = std::make_shared<const LineMatrix>(
          space.line(test.unknown, across)
              .integrals(test.orders[across], space.line(leaf.unknown, across), leaf.orders[across],
                         {}, profile));
    }
  }
}

/// Each is the first coefficient of its owner, and adds a constant source to that one's equation.
void ProductOperator::add_multipliers() {
  constexpr Index n_samples = 16;
  const Matrix<double> sizes = sizes_of_terms(form.model, frozen_terms(n_samples));
  for (const FreeMode &mode : form.model.free_modes) {
    multipliers.push_back({space.starts[mode.owner], own_stiffness(sizes, mode.owner)});
    KroneckerTerm &term = constant_terms.emplace_back(
        KroneckerTerm{mode.owner, mode.owner, 0, multipliers.back().source, {}});
    for (const int axis : {0, 1}) {
      const Line &line = space.line(mode.owner, axis);
      const Matrix<double> loads = line.tested(Vector<double>::Ones(line.weights.size()), 0, {});
      LineMatrix matrix(line.size(), line.size());
      for (Index i = 0; i < (form.is_fourier(axis) ? 1 : line.size()); ++i)
        matrix.insert(i, 0) = loads(i);
      term.matrices[axis] = std::make_shared<const LineMatrix>(matrix);
    }
  }
}

bool ProductOperator::linearise(const Derivatives &x) {
  for (std::size_t k = 0; k < inputs.size(); ++k)
    if (const std::optional<Residual> &rest = form.integrals[k].rest) {
      read(k, x);
      if (!(slopes[k] = rest->slope_values<double>(inputs[k], 0)).allFinite())
        return false;
    }
  if (multipliers.empty())
    add_multipliers();
  mean_terms = constant_terms;
  for (std::size_t k = 0; k < inputs.size(); ++k)
    if (form.integrals[k].rest)
      add_mean_terms(k);
  return true;
}

Vector<double> ProductOperator::apply(const Vector<double> &x) const {
  Vector<double> rows = Vector<double>::Zero(x.size());
  add_terms(space, constant_terms, 0, x, rows);
  for (std::size_t k = 0; k < inputs.size(); ++k)
    if (const std::optional<Residual> &rest = form.integrals[k].rest;
        rest && !rest->slopes.empty()) {
      read(k, {x});
      Matrix<double> terms =
          Matrix<double>::Zero(inputs[k].rows(), std::ssize(form.integrals[k].tests));
      for (Index column = 0; const Residual::Slope &slope : rest->slopes)
        terms.col(slope.term) += slopes[k].col(column++).cwiseProduct(inputs[k].col(slope.leaf));
      test(k, terms, rows);
    }
  return rows;
}

Vector<double> ProductOperator::term_magnitudes(const Vector<double> &x) const {
  Vector<double> sums = Vector<double>::Zero(x.size());
  Vector<double> rows(x.size());
  for (const KroneckerTerm &term : mean_terms) {
    add_terms(space, {term}, 0, x, rows.setZero());
    sums += rows.cwiseAbs();
  }
  return sums;
}

Vector<double> ProductOperator::apply_mean(unsigned int time_order, const Vector<double> &x) const {
  Vector<double> rows = Vector<double>::Zero(x.size());
  add_terms(space, mean_terms, time_order, x, rows);
  return rows;
}

std::vector<FrozenTerm> ProductOperator::frozen_terms(Index n_points) const {
  const ProductIntegral &volume = form.integrals[0];
  std::vector<FrozenTerm> terms;
  for (const auto &[equation, unknown, test, trial, time_order, factor] : volume.constant_terms)
    terms.push_back(
        {equation, unknown, test, trial, time_order, Vector<Complex>::Constant(n_points, factor)});
  const std::vector<Index> rows = scattered_rows(n_points, slopes[0].rows());
  for (Index k = 0; volume.rest && k < std::ssize(volume.rest->slopes); ++k) {
    const Leaf &test = volume.tests[volume.rest->slopes[k].term];
    const Leaf &leaf = volume.rest->leaves[volume.rest->slopes[k].leaf];
    terms.push_back({test.unknown, leaf.unknown, test.orders, leaf.orders, leaf.time_order,
                     slopes[0](rows, k).cast<Complex>()});
  }
  return terms;
}

} // namespace ultradeal::internal
