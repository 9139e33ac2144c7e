#include "model/interfaces.h"

#include "algebra/arrays.h"
#include "expression/input_error.h"
#include "expression/pull_back.h"
#include "model/hidden_jumps.h"
#include "model/patch_values.h"

namespace ultradeal::internal {
namespace {

constexpr Index n_interface_points = 3;
/// Sources on a line that agree this well, relative to their terms, are the same.
constexpr double same_source = 1e-8;

/// A face between two cells, on which the unknowns are either zero or generic: as continuous as
/// the model makes them, with a jump in each higher derivative.
class Interface {
public:
  Interface(const Model &model, const Incidences &face, int axis)
      : model(model), face(face), axis(axis) {}

  /// At points of the interface, for each state of the unknowns. It is zero where it is no more
  /// than rounding error.
  Eigen::ArrayXcd jump(const Expression &e) const {
    const std::array values{sample(0, e), sample(1, e)};
    Eigen::ArrayXcd change = (values[1].row(0) - values[0].row(0)).transpose();
    for (Index k = 0; k < change.size(); ++k)
      if (!(std::abs(change[k]) >
            least_jump_in(model.domain.box[axis]) *
                std::max(max_norm(values[0].col(k)), max_norm(values[1].col(k)))))
        change[k] = 0;
    return change;
  }

  /// The sources of the terms, one in each column, with the weights of one side.
  Matrix<Complex> sources(int side, const std::vector<FluxTerm> &terms) const {
    Matrix<Complex> result(2 * shape().n_columns(), terms.size());
    for (Index k = 0; k < result.cols(); ++k)
      result.col(k) =
          sample(side, terms[k].weight).row(0).transpose().array() * jump(terms[k].inner);
    return result;
  }

private:
  Size shape() const {
    return model.domain.uniform_size(n_interface_points).with(1, n_interface_points);
  }

  double generic_value(const Node &leaf, int side) const {
    const Component &component = model.components[leaf.index];
    const unsigned int n_continuous =
        component.half_orders[axis] > 0 ? component.half_orders[axis] : component.orders[axis];
    const Box &box = model.domain.span;
    // A slanted interface is crossed by the derivatives in both variables.
    const unsigned int across =
        leaf.orders[axis] + (model.domain.is_mapped() ? leaf.orders[1 - axis] : 0);
    return (1 + 0.2 * leaf.index + 0.3 * leaf.orders[other_axes(axis)[0]] +
            0.45 * leaf.orders[other_axes(axis)[1]] + 0.7 * leaf.orders[axis] +
            (across >= n_continuous ? side : 0)) /
           std::pow(box[0].half_width(), leaf.orders[0]) /
           std::pow(box[1].half_width(), leaf.orders[1]) /
           std::pow(box[2].half_width(), leaf.orders[2]);
  }

  /// The first row is on the interface; the others, further in, give the size.
  Matrix<Complex> sample(int side, const Expression &e) const {
    const auto [cell, edge] = face[side];
    Grid grid = scattered_grid(shape());
    grid[edge / 2][0] = 2 * (edge % 2) - 1;
    const Lattice lattice = lattice_inside(model, {cell}, grid);
    const int across = edge / 2;

    const SampledFunction function(model.domain.is_mapped() ? with_steps_inside(e) : e,
                                   model.problem, "the equation");
    const auto values = [&](double amplitude) -> Matrix<Complex> {
      const Matrix<Complex> found = function.unchecked().values_on<Complex>(
          lattice, [&](const Node &node) -> Matrix<Complex> {
            return Matrix<Complex>::Constant(
                n_interface_points, shape().n_columns(),
                node.kind == Kind::eigenvalue ? 1 : amplitude * generic_value(node, side));
          });
      return unfolded(found, shape(), across);
    };
    Matrix<Complex> both(n_interface_points, 2 * shape().n_columns());
    both << values(0), values(0.37);
    return both;
  }

  const Model &model;
  const Incidences &face;
  int axis;
};

/// Whether a line in the direction of an axis crosses an edge of a cell.
bool is_crossed(const Chart &chart, int edge, int axis) {
  if (!chart.is_mapped())
    return edge / 2 == axis;
  const Arc &arc = (*chart.edges)[edge];
  return !arc.is_straight() || std::abs(arc.chord()[1 - axis]) > chart.inset;
}

/// The middle of the first interface that is at fault, if an equation may jump at all.
template <typename IsAtFault>
std::optional<Coordinates> find_interface(const Model &model, const IsAtFault &is_at_fault) {
  if (!model.may_jump)
    return std::nullopt;
  for (std::size_t k = 0; k < model.domain.faces.size(); ++k) {
    const Incidences &face = model.domain.faces[k];
    const Cell &cell = model.domain.cells[face[0].first];
    for (int axis = 0;
         axis < model.domain.n_axes() && face.size() == 2 && model.domain.is_interface[k]; ++axis)
      if (is_crossed(cell.chart, face[0].second, axis) && blaming("Problem/Equation", [&] {
            return is_at_fault(Interface(model, face, axis), axis);
          }))
        return cell.middle_of(face[0].second);
  }
  return std::nullopt;
}

bool are_rows_parallel(const Matrix<Complex> &a, const Matrix<Complex> &b) {
  for (Index k = 0; k < a.rows(); ++k) {
    const Matrix<Complex> outer =
        a.row(k).stableNormalized().transpose().lazyProduct(b.row(k).stableNormalized());
    if (((outer - outer.transpose()).array().abs() > same_source).any())
      return false;
  }
  return true;
}

} // namespace

void require_defined_fluxes(const Model &model, const WeakForm &form) {
  const auto is_at_fault = [&](const Interface &between, int axis) {
    const auto has_no_common_weights = [&](const std::vector<FluxTerm> &terms) {
      return terms.size() > 1 &&
             std::ranges::any_of(terms,
                                 [](const FluxTerm &term) { return term.weight->may_jump; }) &&
             !are_rows_parallel(between.sources(0, terms), between.sources(1, terms));
    };
    // Only rectangles can give both sides the mean of such a weight.
    if (model.domain.is_mapped() && !form.interface[2 * axis].empty())
      return true;
    return std::ranges::any_of(form.continuous[axis],
                               [&](const Expression &e) { return !between.jump(e).isZero(0); }) ||
           std::ranges::any_of(form.fluxes[axis], has_no_common_weights);
  };
  if (const auto point = find_interface(model, is_at_fault))
    throw InputError(
        "it defines no flux across the interface at {}: a jump there is differentiated "
        "twice, or its derivative is multiplied by something that jumps too. "
        "Put the jump under one divergence, as in div(a*grad(u)). "
        "For lap(a*u), take a*u as the unknown.",
        model.problem.describe(*point))
        .in("Problem/Equation");
}

} // namespace ultradeal::internal
