#include "model/free_modes.h"
#include "algebra/random.h"
#include "chebyshev/functionals.h"
#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "expression/pull_back.h"
#include "model/free_edges.h"
#include "model/generic_slopes.h"

#include <algorithm>

namespace ultradeal::internal {

namespace {

/// A sum that is this small beside its largest terms is rounding error. No decision here depends on
/// the units, since none compares numbers that are not added.
constexpr double cancelled = 1e-12;

/// A Chebyshev polynomial in one unknown.
struct Monomial {
  unsigned int unknown;
  Size degrees;

  Index total_degree() const { return degrees[0] + degrees[1] + degrees[2]; }
};

/// By total degree. An unknown that an equation defines comes before the others, so that it follows
/// them and is not itself the free one.
std::vector<Monomial> monomials_of(const Model &model) {
  const Index most = (std::ranges::max(model.orders()) + 1) / 2;
  const auto may_vary = [&](int axis) {
    return axis < model.domain.dimension && !model.problem.periodic[axis];
  };
  std::vector<Monomial> monomials;
  for (Index total = 0; total <= most; ++total)
    for (const bool is_defined : {true, false})
      for (unsigned int k = 0; k < model.n_unknowns(); ++k)
        for (Index i = total; i >= 0 && is_defined == (model.components[k].orders == Orders{}); --i)
          for (Index j = total - i; j >= 0; --j)
            if ((i == 0 || may_vary(0)) && (j == 0 || may_vary(1)) &&
                (i + j == total || may_vary(2)))
              monomials.push_back({k, {i, j, total - i - j}});
  return monomials;
}

/// Numbers, each with the size of the terms that it is the sum of.
struct Sums {
  Sums(Index n_rows, Index n_columns)
      : values(Matrix<Complex>::Zero(n_rows, n_columns)),
        sizes(Matrix<double>::Zero(n_rows, n_columns)) {}

  void add_to_column(Index j, Complex factor, const Sums &other, Index column) {
    values.col(j) += factor * other.values.col(column);
    sizes.col(j) = sizes.col(j).cwiseMax(magnitude(factor) * other.sizes.col(column));
  }

  void drop_rounding_errors(Index j) {
    for (Index i = 0; i < values.rows(); ++i)
      if (magnitude(values(i, j)) <= cancelled * sizes(i, j))
        values(i, j) = sizes(i, j) = 0;
  }

  Matrix<Complex> values;
  Matrix<double> sizes;
};

/// The combinations of the monomials that meet all the linear equations given so far, in echelon
/// form: the last monomial of each is its own.
class NullSpace {
public:
  explicit NullSpace(const Model &model)
      : model(model), monomials(monomials_of(model)),
        basis(std::ssize(monomials), std::ssize(monomials)) {
    basis.values.setIdentity();
    basis.sizes.setIdentity();
  }

  Index dimension() const { return basis.values.cols(); }

  /// Enough points to tell the combinations apart, in the box or on the lines of a part of the
  /// boundary. A rational function that is zero on a piece of those is zero on the whole.
  Points points_on(const BoundaryPart *part = nullptr) const {
    if (part != nullptr && model.domain.is_mapped()) {
      std::vector<Points> lists;
      for (const std::size_t cell : part->cells)
        lists.push_back(
            model.sample_points(cell, part->edge, 2 + dimension() / std::ssize(part->cells)));
      return joined(std::move(lists));
    }
    const Index count = std::max(dimension() + 2, part != nullptr ? std::ssize(part->cells) : 0);
    Grid points{Vector<double>(count), Vector<double>(count), Vector<double>(count)};
    for (Index k = 0; k < count; ++k) {
      for (const int axis : all_axes)
        points[axis][k] = model.domain.box[axis].from_reference(0.9 * pseudo_random(k, -2 - axis));
      if (part != nullptr)
        points[part->edge / 2][k] =
            model.domain.cells[part->cells[k % part->cells.size()]].middle_of(
                part->edge)[part->edge / 2];
    }
    return points;
  }

  /// An expression must not change at these points; or with `only_jump`, by no amount that depends
  /// on its steps.
  void keep(const Expression &e, const Points &points, bool only_jump = false) {
    const std::vector<LinearTerm> terms =
        dimension() > 0 ? linearise(e).terms : std::vector<LinearTerm>();
    if (terms.empty())
      return;
    Matrix<Complex> slopes = generic_slopes(terms, points);
    if (only_jump)
      slopes -= generic_slopes(terms, points, 1);
    const Matrix<double> sizes =
        model.domain.is_mapped() ? sizes_under_rotation(terms, slopes) : slopes.cwiseAbs();
    Sums rows(points[0].size(), std::ssize(monomials));
    for (Index k = 0; const LinearTerm &term : terms) {
      for (const Expression &leaf : nodes_of(term.leaf))
        if (leaf->kind == Kind::unknown)
          add_leaf(rows, leaf, slopes.col(k), sizes.col(k),
                   term.leaf->kind == Kind::unknown ? points : points_on());
      ++k;
    }
    eliminate(rows);
  }

  std::vector<FreeMode> modes() const {
    std::vector<FreeMode> found;
    for (const auto &column : basis.values.colwise())
      found.push_back(mode_of(column));
    return found;
  }

private:
  void add_leaf(Sums &rows, const Expression &leaf, const Vector<Complex> &slopes,
                const Vector<double> &sizes, const Grid &points) const {
    const Index n = monomials.back().total_degree() + 1;
    for (Index i = 0; i < slopes.size(); ++i) {
      ByAxis<Vector<double>> values;
      for (const int axis : all_axes) {
        const Range &range = model.domain.box[axis];
        const double place = leaf->pins[axis].value_or(
            points[axis].size() > 0 ? points[axis][i % points[axis].size()] : 0);
        values[axis] = point_functional(range.to_reference(place), leaf->orders[axis], n) /
                       std::pow(range.half_width(), leaf->orders[axis]);
      }
      for (Index j = 0; const auto &[unknown, degrees] : monomials) {
        const double own = unknown == leaf->index
                               ? model.generic_rate(leaf->time_order) * values[0][degrees[0]] *
                                     values[1][degrees[1]] * values[2][degrees[2]]
                               : 0;
        rows.values(i, j) += slopes[i] * own;
        rows.sizes(i, j) = std::max(rows.sizes(i, j), sizes[i] * std::abs(own));
        ++j;
      }
    }
  }

  /// Gaussian elimination by columns. A combination that changes a row is used up to clear that
  /// row.
  void eliminate(const Sums &rows) {
    Sums changes(rows.values.rows(), dimension());
    for (Index j = 0; j < dimension(); ++j)
      for (Index k = 0; k < rows.values.cols(); ++k)
        if (basis.values(k, j) != 0.)
          changes.add_to_column(j, basis.values(k, j), rows, k);
    const Vector<double> row_sizes =
        changes.sizes.rowwise().maxCoeff().cwiseMax(std::numeric_limits<double>::min());
    std::vector<Index> kept;
    for (Index j = 0; j < dimension(); ++j) {
      changes.drop_rounding_errors(j);
      basis.drop_rounding_errors(j);
      Index pivot = 0;
      if (changes.values.col(j).cwiseAbs().cwiseQuotient(row_sizes).maxCoeff(&pivot) == 0) {
        kept.push_back(j);
        continue;
      }
      for (Index later = j + 1; later < dimension(); ++later) {
        changes.drop_rounding_errors(later);
        const Complex factor = -changes.values(pivot, later) / changes.values(pivot, j);
        changes.add_to_column(later, factor, changes, j);
        basis.add_to_column(later, factor, basis, j);
      }
    }
    basis.values = basis.values(Eigen::all, kept).eval();
    basis.sizes = basis.sizes(Eigen::all, kept).eval();
  }

  FreeMode mode_of(const Vector<Complex> &coefficients) const {
    FreeMode mode{std::vector<Series<Complex>>(model.n_unknowns(), {model.domain.box, {}}), 0, {}};
    std::map<unsigned int, Index> total_degrees;
    for (Index j = 0; const Monomial &monomial : monomials)
      if (const Complex value = coefficients[j++]; value != 0.) {
        Series<Complex> &own = mode.parts[monomial.unknown];
        Size size = own.size();
        for (const int axis : all_axes)
          size[axis] = std::max(size[axis], monomial.degrees[axis] + 1);
        own = own.resized(size);
        own.coefficients(size.number_of(monomial.degrees)) = value;
        total_degrees[monomial.unknown] = monomial.total_degree();
      }
    // The part of the least degree is the cause of the others, as a free temperature is of an
    // expansion.
    const auto rank = [&](unsigned int k) {
      return std::pair(model.components[k].orders == Orders{}, total_degrees.at(k));
    };
    mode.owner = total_degrees.begin()->first;
    for (const auto &entry : total_degrees)
      mode.owner = rank(entry.first) <= rank(mode.owner) ? entry.first : mode.owner;
    for (const auto &[unknown, degree] : total_degrees)
      if (unknown == mode.owner || (degree > 0 && rank(unknown) == rank(mode.owner)))
        mode.gauged.push_back(unknown);
    const double size = max_norm(mode.parts[mode.owner].coefficients);
    for (Series<Complex> &part : mode.parts)
      part.coefficients /= size;
    return mode;
  }

  const Model &model;
  std::vector<Monomial> monomials;
  Sums basis;
};

} // namespace

std::vector<FreeMode> find_free_modes(const Model &model) {
  NullSpace space(model);
  for (const BoundaryPart &part : model.boundary)
    for (const BoundaryCondition &condition : part.conditions)
      space.keep(model.domain.is_mapped() ? from_frame(condition.imposed.residual, part.edge)
                                          : condition.imposed.residual,
                 space.points_on(&part));

  for (unsigned int k = 0; k < model.n_unknowns() && space.dimension() > 0; ++k) {
    space.keep(equation_of(model.problem, k).residual, space.points_on());
    for (const Expression &node : nodes_of(equation_with_fluxes(model.problem, k)))
      if (node->kind == Kind::flux && node->may_jump)
        space.keep(without_fluxes(node->arguments[0]), space.points_on(), true);
  }
  for (const auto &[point, force] :
       space.dimension() > 0 ? free_corner_forces(model) : std::vector<CornerForce>())
    space.keep(force, {Vector<double>::Constant(space.dimension(), point[0]),
                       Vector<double>::Constant(space.dimension(), point[1])});
  return space.modes();
}

} // namespace ultradeal::internal
