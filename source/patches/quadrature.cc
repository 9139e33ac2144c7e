#include "patches/quadrature.h"

#include "algebra/lapack.h"
#include "algebra/random.h"
#include "expression/input_error.h"
#include "model/patch_values.h"
#include "patches/aliasing.h"

namespace ultradeal::internal {
namespace {

/// About the operations for the products on one patch.
constexpr double patch_cost = 2e4;

template <typename Work>
void for_each_patch(std::size_t count, const Work &work) {
  parallel_for(static_cast<Index>(count), patch_cost, [&](Index begin, Index end) {
    for (Index p = begin; p < end; ++p)
      work(p);
  });
}

} // namespace

template <typename Scalar>
const Table<Scalar> &Tables<Scalar>::operator()(const Basis &basis, const Reading &reading,
                                                bool is_test) {
  const auto [entry, is_new] = known.try_emplace({&basis, reading, is_test});
  if (is_new) {
    Matrix<double> rows = basis.table(reading);
    // A load on the end of a patch is in its own equations, and not in those of its upwind traces.
    if (is_test && reading.end && reading.kind == Reading::Kind::derivative &&
        !basis.key.is_continuous)
      rows.rightCols(std::ssize(basis.key.traces)).setZero();
    if (is_test && !reading.end)
      rows = basis.rule.weights.asDiagonal() * rows;
    Matrix<double> jumps = Matrix<double>::Identity(basis.dimension(), basis.dimension());
    if (!is_test || reading.kind != Reading::Kind::jump)
      basis.to_jumps(jumps);
    entry->second = {rows.cast<Scalar>(),
                     product(rows, Form::plain, jumps, Form::plain).cast<Scalar>()};
  }
  return entry->second;
}

template <typename Scalar>
Quadrature<Scalar>::Quadrature(const Integrals &integrals, const Mesh &mesh, const Space &space,
                               Tables<Scalar> &tables)
    : integrals(integrals), space(space), mesh(mesh), pieces(mesh.size()),
      load_pieces(mesh.size()) {
  std::vector<std::vector<Points>> lists(integrals.all.size());
  std::vector<Index> counts(integrals.all.size());
  const auto add = [&](std::vector<Piece> &own, std::size_t p, std::size_t k) {
    own.push_back(make_piece(p, k, tables, lists[k]));
    own.back().first = std::exchange(counts[k], counts[k] + lists[k].back().count());
  };
  for (std::size_t p = 0; p < mesh.size(); ++p) {
    for (const std::size_t k : integrals.on_patch(mesh[p], space.parts[p]))
      add(pieces[p], p, k);
    add(load_pieces[p], p, integrals.generic_load);
  }
  for (std::size_t k = 0; k < lists.size(); ++k) {
    points.push_back(joined(std::move(lists[k])));
    inputs.push_back(k == integrals.generic_load || counts[k] == 0
                         ? Matrix<Scalar>()
                         : integrals.all[k].residual.template inputs_at<Scalar>(points[k]));
  }
}

template <typename Scalar>
auto Quadrature<Scalar>::make_piece(std::size_t p, std::size_t number, Tables<Scalar> &tables,
                                    std::vector<Points> &lists) const -> Piece {
  const Model &model = integrals.model;
  const Integral &integral = integrals.all[number];
  const std::array half_widths = half_widths_of(model.domain, mesh[p]);
  Grid grid;
  for (const int axis : {0, 1})
    grid[axis] = integral.ends[axis] ? Vector<double>::Constant(1, 2 * *integral.ends[axis] - 1)
                                     : space.block(p, 0).bases[axis]->rule.points;
  lists.push_back((integral.residual.role == Residual::Role::equation
                       ? lattice_inside
                       : lattice_on)(model, mesh[p], grid)
                      .list());
  Piece piece{number, 0, {grid[0].size(), grid[1].size()}, {}, {}};
  for (const bool is_test : {true, false})
    for (const Operand &operand : is_test ? integral.tests : integral.leaves) {
      Product product{{}, operand.factor};
      for (const int axis : {0, 1}) {
        const Reading &reading = operand.readings[axis];
        product.tables[axis] =
            &tables(*space.block(p, operand.unknown).bases[axis], reading, is_test);
        product.factor *= is_test && !reading.end ? half_widths[axis] : 1;
        for (unsigned int k = 0; k < reading.order && reading.kind != Reading::Kind::remote; ++k)
          product.factor /= half_widths[axis];
        // A condition's equation may have any factor. This one makes it scale as the volume's terms
        // do.
        if (const int half = static_cast<int>(model.components[operand.unknown].half_orders[axis]);
            is_test && integral.is_condition && reading.kind == Reading::Kind::jump && half > 0)
          product.factor *= std::pow(mesh[p].extents[axis].width(),
                                     2 * (static_cast<int>(reading.order) - half) + 1);
      }
      (is_test ? piece.tests : piece.leaves).push_back(product);
    }
  return piece;
}

template <typename Scalar>
void Quadrature<Scalar>::read(Vector<Scalar> u, bool is_mass,
                              std::optional<unsigned int> time_order) const {
  const Index length = space.blocks.back().start + space.blocks.back().size();
  const auto coefficients = [&](std::size_t p, unsigned int unknown, Index part) {
    auto all = u.segment(part * length, length);
    return space.block(p, unknown).in(all);
  };
  for_each_patch(pieces.size(), [&](std::size_t p) {
    for (Index part = 0; part < u.size() / length; ++part)
      for (unsigned int k = 0; k < space.n_components; ++k) {
        space.block(p, k).bases[0]->to_jumps(coefficients(p, k, part));
        space.block(p, k).bases[1]->to_jumps(coefficients(p, k, part).transpose());
      }
    Matrix<Scalar> half;
    for (const Piece &piece : pieces[p])
      for (Index k = 0; k < std::ssize(piece.leaves); ++k) {
        const Leaf &leaf = integrals.all[piece.integral].residual.leaves[k];
        if ((is_mass && !leaf.has_mass) || leaf.time_order != time_order.value_or(leaf.time_order))
          continue;
        const auto &[x, y] = piece.leaves[k].tables;
        half.resize(piece.shape[0], y->on_jumps.cols());
        gemm<Scalar>(1, x->on_jumps, Form::plain,
                     coefficients(p, leaf.unknown, time_order ? 0 : leaf.time_order), Form::plain,
                     0, half);
        gemm<Scalar>(piece.leaves[k].factor, half, Form::plain, y->on_jumps, Form::transposed, 0,
                     piece.in(inputs[piece.integral], k));
      }
  });
}

template <typename Scalar>
Vector<Scalar> Quadrature<Scalar>::test(const Columns &terms,
                                        const std::vector<std::vector<Piece>> &over) const {
  Vector<Scalar> result =
      Vector<Scalar>::Zero(space.blocks.back().start + space.blocks.back().size());
  for_each_patch(over.size(), [&](std::size_t p) {
    Matrix<Scalar> half;
    for (const Piece &piece : over[p])
      for (Index k = 0; k < std::ssize(piece.tests) && terms[piece.integral].rows() > 0; ++k) {
        const auto values = piece.in(terms[piece.integral], k);
        if (values.isZero(0))
          continue;
        const auto &[x, y] = piece.tests[k].tables;
        half.resize(piece.shape[0], y->on_jumps.cols());
        gemm<Scalar>(piece.tests[k].factor, values, Form::plain, y->on_jumps, Form::plain, 0, half);
        gemm<Scalar>(1, x->on_jumps, Form::transposed, half, Form::plain, 1,
                     space.block(p, integrals.all[piece.integral].tests[k].unknown).in(result));
      }
    for (unsigned int k = 0; k < space.n_components; ++k) {
      const Space::Block &block = space.block(p, k);
      block.bases[0]->to_equations(block.in(result));
      block.bases[1]->to_equations(block.in(result).transpose());
    }
  });
  return result;
}

/// Each term is wrong as a whole, as by a rounded coefficient, and in each of its numbers.
template <typename Scalar>
Matrix<Scalar> Quadrature<Scalar>::noise_of(std::size_t integral, Scalar lambda) const {
  const Residual &residual = integrals.all[integral].residual;
  const Matrix<Scalar> &leaves = inputs[integral];
  const Matrix<Scalar> values = residual.values(leaves, lambda);
  Matrix<Scalar> rest = values;
  Matrix<Scalar> noise = Matrix<Scalar>::Zero(rest.rows(), rest.cols());
  for (Index k = 0; const auto &[term, leaf, is_known, axes] : residual.slopes) {
    const double whole = std::copysign(1. + 0.3 * static_cast<double>(k % 3), pseudo_random(k, 7));
    for (Index i = 0; i < noise.rows(); ++i) {
      const Scalar value = slopes[integral](i, k) * leaves(i, leaf);
      noise(i, term) += value * (epsilon * (whole + 2 * pseudo_random(i, k)));
      rest(i, term) -= value;
    }
    ++k;
  }
  for (Index i = 0; i < noise.size(); ++i)
    noise(i) += rest(i) * (2 * epsilon * pseudo_random(i, -1));
  // The points are rounded too. Moving them shows that, and what the data's own formulas lose.
  if (leaves.cols() > std::ssize(residual.leaves)) {
    Points moved = points[integral];
    const std::array ends = integrals.all[integral].ends;
    for (const int axis : {0, 1})
      for (Index i = 0;
           i < moved[axis].size() && !ends[axis] && (moved.grids.empty() || !ends[1 - axis]); ++i)
        moved[axis][i] *= 1 + epsilon * pseudo_random(i, axis);
    Matrix<Scalar> others = residual.inputs_at<Scalar>(moved);
    others.leftCols(std::ssize(residual.leaves)) = leaves.leftCols(std::ssize(residual.leaves));
    const Matrix<Scalar> change = residual.values(others, lambda) - values;
    noise += change.array().isFinite().select(change, 0).matrix();
  }
  return noise;
}

template <typename Scalar>
Vector<Scalar> Quadrature<Scalar>::evaluate(Quantity quantity, Vector<Scalar> u,
                                            Scalar lambda) const {
  read(std::move(u), quantity == Quantity::mass);
  Columns terms(inputs.size());
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    const Residual &residual = integrals.all[k].residual;
    if (inputs[k].rows() == 0 || (quantity == Quantity::mass && !residual.has_mass))
      continue;
    terms[k] = quantity == Quantity::mass
                   ? residual.masses(inputs[k], lambda)
                   : (quantity == Quantity::noise ? noise_of(k, lambda)
                                                  : residual.values(inputs[k], lambda));
    if (quantity == Quantity::finite_value)
      require_finite_terms(terms[k], residual, points[k], integrals.model.problem);
  }
  return test(terms, pieces);
}

template <typename Scalar>
Vector<Scalar> Quadrature<Scalar>::generic_load(const Vector<double> &sizes) const {
  const std::size_t k = integrals.generic_load;
  const Residual &source = integrals.all[k].residual;
  Columns terms(inputs.size());
  terms[k] = source.values<Scalar>(source.inputs_at<Scalar>(points[k]), 0) * sizes.asDiagonal();
  // A source in a constraint would ask for data that a free pressure cannot balance.
  for (unsigned int j = 0; j < space.n_components; ++j)
    if (integrals.model.components[j].orders == Orders{} && integrals.model.orders() != Orders{})
      terms[k].col(j).setZero();
  return test(terms, load_pieces);
}

template <typename Scalar>
Vector<Scalar> Quadrature<Scalar>::load(unsigned int equation,
                                        const Series<Complex> &source) const {
  const std::size_t k = integrals.generic_load;
  Columns terms(inputs.size());
  terms[k].setZero(points[k][0].size(), space.n_components);
  terms[k].col(equation) = values_at(source, points[k])
                               .unaryExpr(&narrow<Scalar>)
                               .cwiseProduct(points[k].area_elements());
  return test(terms, load_pieces);
}

template <typename Scalar>
bool Quadrature<Scalar>::linearise(Vector<Scalar> u, Scalar lambda) {
  if (!integrals.model.is_linear)
    read(std::move(u), false);
  slopes.resize(inputs.size());
  for (std::size_t k = 0; k < inputs.size(); ++k)
    if (inputs[k].rows() > 0 &&
        !(slopes[k] = integrals.all[k].residual.slope_values(inputs[k], lambda)).allFinite())
      return false;
  return true;
}

template <typename Scalar>
auto Quadrature<Scalar>::linear_terms(std::optional<unsigned int> time_order) const -> Columns {
  Columns terms(inputs.size());
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    const Residual &residual = integrals.all[k].residual;
    for (Index column = 0; column < std::ssize(residual.slopes) && inputs[k].rows() > 0; ++column) {
      const Residual::Slope &slope = residual.slopes[column];
      if (time_order && residual.leaves[slope.leaf].time_order != time_order)
        continue;
      if (terms[k].rows() == 0)
        terms[k].setZero(inputs[k].rows(), std::ssize(integrals.all[k].tests));
      terms[k].col(slope.term) += slopes[k].col(column).cwiseProduct(inputs[k].col(slope.leaf));
    }
  }
  return terms;
}

template <typename Scalar>
Vector<Scalar> Quadrature<Scalar>::apply(Vector<Scalar> u) const {
  read(std::move(u), false);
  return test(linear_terms(std::nullopt), pieces);
}

template <typename Scalar>
Vector<Scalar> Quadrature<Scalar>::apply_in_time(Vector<Scalar> u, unsigned int time_order) const {
  read(std::move(u), false, time_order);
  return test(linear_terms(time_order), pieces);
}

template <typename Scalar>
std::vector<Matrix<Scalar>> Quadrature<Scalar>::data_at(double time) const {
  Columns data(inputs.size());
  for (std::size_t k = 0; k < inputs.size(); ++k)
    if (inputs[k].rows() > 0 && integrals.all[k].residual.has_time())
      data[k] = integrals.all[k].residual.template timed_inputs<Scalar>(points[k], time);
  return data;
}

template <typename Scalar>
void Quadrature<Scalar>::use_data(const std::vector<Matrix<Scalar>> &data) {
  for (std::size_t k = 0; k < inputs.size(); ++k)
    if (data[k].size() > 0)
      inputs[k].rightCols(data[k].cols()) = data[k];
}

template <typename Scalar>
void Quadrature<Scalar>::shift_slopes(const Quadrature<double> &real, Scalar shift) {
  slopes.resize(inputs.size());
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    const Residual &residual = integrals.all[k].residual;
    slopes[k] = real.kept_slopes()[k].cast<Scalar>();
    for (Index column = 0; column < std::ssize(residual.slopes) && slopes[k].rows() > 0; ++column)
      for (unsigned int order = 0; order < residual.leaves[residual.slopes[column].leaf].time_order;
           ++order)
        slopes[k].col(column) *= shift;
  }
}

template <typename Scalar>
Matrix<double> Quadrature<Scalar>::term_sizes(std::size_t first, std::size_t count,
                                              Coordinates half_widths) const {
  // By integral: the integral of each slope's magnitude, and last that of 1. A largest value would
  // be ruled by the patches at a singular vertex.
  std::map<std::size_t, Vector<double>> sums;
  for (std::size_t p = first; p < first + count; ++p)
    for (const Piece &piece : pieces[p]) {
      const Integral &integral = integrals.all[piece.integral];
      const Index n_slopes = std::ssize(integral.residual.slopes);
      const std::array own = half_widths_of(integrals.model.domain, mesh[p]);
      const double measure = (integral.ends[0] ? 1 : own[0]) * (integral.ends[1] ? 1 : own[1]);
      Vector<double> &sum =
          sums.try_emplace(piece.integral, Vector<double>::Zero(n_slopes + 1)).first->second;
      for (Index k = 0; k < n_slopes; ++k)
        sum[k] += measure * piece.in(slopes[piece.integral], k).cwiseAbs().mean();
      sum[n_slopes] += measure;
    }
  const Index n = space.n_components;
  std::map<std::size_t, Matrix<double>> by_integral;
  for (const auto &[number, sum] : sums) {
    const Integral &integral = integrals.all[number];
    Matrix<double> &sizes = by_integral[number] = Matrix<double>::Zero(n, n);
    for (Index column = 0; const Residual::Slope &slope : integral.residual.slopes) {
      const Operand &test = integral.tests[slope.term];
      const Operand &leaf = integral.leaves[slope.leaf];
      double size = sum[column++] / sum[sum.size() - 1] *
                    integrals.model.generic_rate(integral.residual.leaves[slope.leaf].time_order);
      for (const int axis : {0, 1})
        size /= std::pow(half_widths[axis], test.readings[axis].order + leaf.readings[axis].order);
      sizes(test.unknown, leaf.unknown) = std::max(sizes(test.unknown, leaf.unknown), size);
    }
  }
  // A condition has units of its own, and counts by the ratios of its terms.
  Matrix<double> result = by_integral.at(0);
  for (const auto &[number, sizes] : by_integral)
    for (Index k = 0; k < n; ++k)
      if (sizes(k, k) > 0)
        result.row(k) = result.row(k).cwiseMax(result(k, k) / sizes(k, k) * sizes.row(k));
  return result;
}

template <typename Scalar>
std::vector<std::array<double, 2>>
Quadrature<Scalar>::errors_of_rule(Vector<Scalar> u, Scalar lambda,
                                   const Vector<double> &scales) const {
  read(std::move(u), false);
  // The data alone; and in the volume the whole terms, which a varying coefficient is part of.
  Columns data(inputs.size());
  const Matrix<Scalar> whole = integrals.all[0].residual.values(inputs[0], lambda);
  for (std::size_t k = 0; k < inputs.size(); ++k)
    if (const Residual &residual = integrals.all[k].residual;
        inputs[k].rows() > 0 && residual.has_known_parts()) {
      inputs[k].leftCols(std::ssize(residual.leaves)).setZero();
      data[k] = residual.values(inputs[k], lambda);
    }
  std::vector<std::array<double, 2>> errors(pieces.size());
  for_each_patch(pieces.size(), [&](std::size_t p) {
    for (const Piece &piece : pieces[p])
      for (Index term = 0; term < data[piece.integral].cols(); ++term) {
        bool varies = false;
        for (Index column = 0;
             const Residual::Slope &slope : integrals.all[piece.integral].residual.slopes)
          varies =
              (!is_uniform(piece.in(slopes[piece.integral], column++)) && slope.term == term) ||
              varies;
        const Matrix<Scalar> values = piece.in(
            varies && piece.integral == 0 ? whole : std::as_const(data[piece.integral]), term);
        const Integral &integral = integrals.all[piece.integral];
        const double size = size_of_term(piece, term, scales);
        for (const int axis : {0, 1})
          if (piece.shape[axis] > 1 && size > 0 && !is_uniform(values))
            errors[p][axis] = std::max(
                errors[p][axis],
                aliased_mean(values, space.block(p, 0).bases[axis]->probing_modes, axis) / size *
                    influence_of(integrals.model, mesh[p], integral.ends,
                                 integral.tests[term].unknown));
      }
  });
  return errors;
}

template <typename Scalar>
double Quadrature<Scalar>::size_of_term(const Piece &piece, Index term,
                                        const Vector<double> &scales) const {
  const Integral &integral = integrals.all[piece.integral];
  const Operand &own = integral.tests[term];
  double largest = 0;
  for (Index column = 0; const Residual::Slope &slope : integral.residual.slopes) {
    const Operand &test = integral.tests[slope.term];
    const auto values = piece.in(slopes[piece.integral], column++);
    if (piece.integral == 0 ? test.unknown != own.unknown : slope.term != term)
      continue;
    double size = max_norm(values) * scales[integral.leaves[slope.leaf].unknown];
    for (const int axis : {0, 1})
      size *= std::pow(integrals.model.domain.span[axis].half_width(),
                       1. * own.readings[axis].order - test.readings[axis].order -
                           integral.leaves[slope.leaf].readings[axis].order);
    largest = std::max(largest, size);
  }
  return largest;
}

template class Tables<double>;
template class Tables<Complex>;
template class Quadrature<double>;
template class Quadrature<Complex>;

} // namespace ultradeal::internal
