#include "model/residual.h"

#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "expression/input_error.h"

#include <unordered_set>

namespace ultradeal::internal {
namespace {

/// An input of a program. A complex value marks a node as complex.
Expression input(std::size_t number, bool is_complex) {
  return make({.kind = Kind::unknown,
               .index = static_cast<unsigned int>(number),
               .value = Complex(0, is_complex ? 1 : 0)});
}

/// Replaces what an expression reads of the unknowns by numbered leaves.
class LeafReader {
public:
  LeafReader(Residual &residual, std::optional<int> edge, const ProblemData &problem,
             bool is_complex)
      : residual(residual), edge(edge), problem(problem), is_complex(is_complex) {}

  Expression read(const Expression &e) {
    // Until the end, the leaves are numbered after the unknowns.
    const Expression expanded = rewrite(share(e), [&](const Expression &node) {
      return node->kind == Kind::integral && node->degree != Degree::none ? read_integral(node)
                                                                          : node;
    });
    Expression result = rewrite(expanded, [&](const Expression &node) {
      if (node->kind == Kind::eigenvalue)
        return make({.kind = Kind::eigenvalue, .value = Complex(0, is_complex ? 1 : 0)});
      if (node->kind != Kind::unknown)
        return node;
      return input(node->index >= most_unknowns ? node->index - most_unknowns : read_point(node),
                   is_complex);
    });
    if (!edge && residual.axis && e->depends_on(*residual.axis))
      hold_fixed(std::nullopt);
    return result;
  }

private:
  void hold_fixed(std::optional<int> axis) {
    if (residual.role == Residual::Role::equation)
      throw InputError(
          "the equation cannot hold an integral of an unknown, or one on a fixed line.");
    if (problem.dimension() == 3)
      throw InputError("in a box, a condition can read the unknowns at its own point only.");
    if (!axis || residual.axis.value_or(*axis) != *axis)
      throw InputError("every term of a constraint must fix or integrate the same variable, as in "
                       "{0}(0.5{2}) = 1 or integral({0}, {1}) = 1.",
                       problem.unknowns[0], problem.variables[0],
                       problem.dimension() == 2 ? ", " + problem.variables[1] : "");
    residual.axis = axis;
  }

  void refuse_time(const Expression &term) const {
    if (problem.time && std::ranges::any_of(nodes_of(term), [](const Expression &node) {
          return node->has_time || node->time_order > 0;
        }))
      throw InputError("a value on another line, or an integral, can have no derivative in time "
                       "and no weight that changes with it.");
  }

  std::size_t read_point(const Expression &node) {
    Leaf leaf{.unknown = node->index, .orders = node->orders, .time_order = node->time_order};
    if (!node->is_unpinned() || (residual.role == Residual::Role::condition && !edge)) {
      // On an interval, a value at a point has fixed the dummy variable too.
      const unsigned int axes =
          (node->axes & problem.axis_bits()) | (problem.dimension() == 1 ? 2U : 0U);
      hold_fixed((axes == 1 || axes == 2) ? std::optional<int>(2 - axes) : std::nullopt);
      refuse_time(node);
      const Range &range = problem.box[*residual.axis];
      leaf.pin = node->pins[*residual.axis];
      if (!range.contains(*leaf.pin))
        throw InputError("{} = {} is outside the domain [{}, {}].",
                         problem.variables[*residual.axis], *leaf.pin, range.low, range.high);
      leaf.pin = std::clamp(*leaf.pin, range.low, range.high);
    }
    residual.leaves.push_back(leaf);
    return residual.leaves.size() - 1;
  }

  Expression read_integral(const Expression &node) {
    const int axis = static_cast<int>(node->index);
    hold_fixed(axis);
    const LinearForm integrand = linearise(node->arguments[0]);
    Expression sum = integral(integrand.remainder, variable(axis));
    for (const auto &[leaf, weight] : integrand.terms) {
      if (node->degree == Degree::nonlinear || leaf->kind != Kind::unknown ||
          !leaf->is_unpinned() || weight->depends_on(1 - axis) ||
          contains(weight, Kind::eigenvalue))
        throw InputError(
            "an integrand must be an unknown, or a derivative of it, times a function of {} alone.",
            problem.variables[axis]);
      refuse_time(weight * leaf);
      sum = sum + unknown(most_unknowns + residual.leaves.size());
      residual.leaves.push_back({leaf->index, leaf->orders, {}, weight});
    }
    return sum;
  }

  Residual &residual;
  std::optional<int> edge;
  const ProblemData &problem;
  bool is_complex;
};

/// Newton's method needs a complex derivative.
void require_analytic(const Expression &e) {
  for (const Expression &node : nodes_of(e))
    if (const ElementaryFunction *f = node->function;
        f != nullptr && node->degree != Degree::none &&
        (f->complex == nullptr || f->is_real_valued || f->name == "conj"))
      throw InputError("'{}' takes real values only, and the unknowns are complex. Apply it to "
                       "real(u), imag(u) or abs(u).",
                       f->name);
}

/// Minus the derivative by the eigenvalue.
Expression mass_of(const Expression &shared) {
  for (const Expression &node : nodes_of(shared))
    if (node->kind == Kind::eigenvalue) {
      Expression mass = -differentiate_by(shared, node);
      if (contains(mass, Kind::eigenvalue))
        throw InputError("the eigenvalue must appear linearly. Add an unknown for its product with "
                         "the solution.");
      return mass;
    }
  return 0;
}

/// Puts further inputs, numbered from `first` on, in place of the largest parts that hold neither
/// an unknown nor the eigenvalue, and adds those parts to `parts`.
Expression without_known_parts(const Expression &e, std::size_t first,
                               std::vector<Expression> &parts) {
  std::unordered_map<const Node *, Expression> inputs;
  using Rebuilt = std::optional<Expression>; // None for a known part.
  return *fold_graph<Rebuilt>(
      e, [&](const Expression &node, const std::vector<Rebuilt> &below) -> Rebuilt {
        if (node->kind == Kind::unknown || node->kind == Kind::eigenvalue)
          return node;
        if (node->kind != Kind::list && std::ranges::none_of(below, &Rebuilt::has_value))
          return std::nullopt;
        std::vector<Expression> arguments = node->arguments;
        for (std::size_t k = 0; k < below.size(); ++k)
          if (below[k]) {
            arguments[k] = *below[k];
          } else if (!is_constant(arguments[k])) {
            const auto [entry, is_new] = inputs.emplace(
                address(arguments[k]), input(first + parts.size(), arguments[k]->is_complex));
            if (is_new)
              parts.push_back(arguments[k]);
            arguments[k] = entry->second;
          }
        return make(*address(node), std::move(arguments));
      });
}

/// Takes those that hold the time out of `parts`, as a list, and renumbers the inputs of `e` so
/// that they come last.
Expression take_timed_parts(Expression &e, std::size_t first, std::vector<Expression> &parts) {
  std::array<std::vector<Expression>, 2> groups;
  const std::size_t n_fixed =
      std::ranges::count_if(parts, [](const Expression &part) { return !part->has_time; });
  std::vector<Expression> inputs;
  for (const Expression &part : parts) {
    std::vector<Expression> &group = groups.at(part->has_time ? 1 : 0);
    inputs.push_back(
        input(first + (part->has_time ? n_fixed : 0) + group.size(), part->is_complex));
    group.push_back(part);
  }
  e = rewrite(e, [&](const Expression &node) {
    return node->kind == Kind::unknown && node->index >= first ? inputs[node->index - first] : node;
  });
  parts = std::move(groups[0]);
  return list_of(std::move(groups[1]));
}

} // namespace

Residual::Residual(const std::vector<Expression> &terms, Role role, const std::string &entry,
                   std::optional<int> edge, const ProblemData &problem, bool is_complex)
    : role(role), entry(entry), is_linear(list_of(terms)->degree != Degree::nonlinear) {
  if (edge)
    axis = *edge / 2;
  blaming(entry, [&] {
    if (problem.spectrum && !is_linear)
      throw InputError("an eigenproblem must be linear in the unknowns.");
    if (is_complex)
      require_analytic(list_of(terms));
    graph =
        make_evaluable(LeafReader(*this, edge, problem, is_complex).read(list_of(terms)), problem);
    std::vector<Expression> derivatives;
    std::vector<Expression> mass_terms;
    for (Index term = 0; const Expression &e : graph->arguments) {
      for (const auto &[leaf, slope] : linearise(e).terms) {
        slopes.push_back({term, leaf->index, slope->degree == Degree::none, slope->axes});
        derivatives.push_back(slope);
        has_fixed_slopes =
            has_fixed_slopes && is_linear && slope->degree == Degree::none && !slope->has_time;
        leaves[leaf->index].has_mass |= problem.spectrum && contains(slope, Kind::eigenvalue);
      }
      mass_terms.push_back(mass_of(e));
      has_mass = has_mass || !equals(mass_terms.back(), 0);
      ++term;
    }
    if (derivatives.empty()) // A list may not be empty.
      derivatives.emplace_back(0);
    std::vector<Expression> parts;
    Expression all = without_known_parts(
        share(list_of({graph, list_of(derivatives), list_of(mass_terms)})), leaves.size(), parts);
    if (problem.time && graph->has_time)
      timed_parts = std::make_shared<const TimedParts>(
          TimedParts{take_timed_parts(all, leaves.size(), parts), problem});
    for (const Expression &list : all->arguments)
      programs.emplace_back(list);
    if (!parts.empty())
      known_parts.emplace(list_of(parts));
  });
}

template <typename Scalar>
Matrix<Scalar> Residual::with_room_for_leaves(Matrix<Scalar> known,
                                              const Matrix<Scalar> &timed) const {
  if (leaves.empty() && timed.cols() == 0)
    return known;
  Matrix<Scalar> inputs(known.rows(), std::ssize(leaves) + known.cols() + timed.cols());
  inputs.leftCols(std::ssize(leaves)).setZero();
  inputs.middleCols(std::ssize(leaves), known.cols()) = known;
  inputs.rightCols(timed.cols()) = timed;
  return inputs;
}

Evaluator Residual::timed_program(double time) const {
  return Evaluator(make_evaluable(at_time(timed_parts->list, time), timed_parts->problem));
}

template <typename Scalar>
Matrix<Scalar> Residual::inputs_at(const Points &points) const {
  return with_room_for_leaves<Scalar>(
      known_parts ? blaming(entry, [&] { return known_parts->columns_at<Scalar>(points, {}, 0); })
                  : Matrix<Scalar>(points.count(), 0),
      timed_inputs<Scalar>(points, timed_parts ? timed_parts->problem.generic_time() : 0));
}

template <typename Scalar>
Matrix<Scalar> Residual::timed_inputs(const Points &points, double time) const {
  if (!timed_parts)
    return Matrix<Scalar>(points.count(), 0);
  return blaming(entry, [&] { return timed_program(time).columns_at<Scalar>(points, {}, 0); });
}

template <typename Scalar>
Matrix<Scalar> Residual::inputs_on(const Grid &grid) const {
  return with_room_for_leaves<Scalar>(
      known_parts ? blaming(entry, [&] { return known_parts->columns_on<Scalar>(grid); })
                  : Matrix<Scalar>(shape_of(grid).count(), 0),
      timed_inputs_on<Scalar>(grid, timed_parts ? timed_parts->problem.generic_time() : 0));
}

template <typename Scalar>
Matrix<Scalar> Residual::timed_inputs_on(const Grid &grid, double time) const {
  if (!timed_parts)
    return Matrix<Scalar>(shape_of(grid).count(), 0);
  return blaming(entry, [&] { return timed_program(time).columns_on<Scalar>(grid); });
}

Matrix<Complex> Residual::generic_slopes(const Points &points, const Box &box,
                                         double lambda) const {
  Matrix<Complex> inputs = inputs_at<Complex>(points);
  for (Index k = 0; const Leaf &leaf : leaves)
    inputs.col(k++).setConstant((0.6 + 0.01 * leaf.unknown) /
                                std::pow(3 * box[0].half_width(), leaf.orders[0]) /
                                std::pow(4 * box[1].half_width(), leaf.orders[1]) /
                                std::pow(5 * box[2].half_width(), leaf.orders[2]));
  return slope_values<Complex>(inputs, lambda);
}

std::optional<Orders> Residual::orders_in(unsigned int unknown) const {
  std::optional<Orders> highest;
  for (const Slope &slope : slopes)
    if (const Leaf &leaf = leaves[slope.leaf]; leaf.unknown == unknown) {
      Orders &known = highest ? *highest : highest.emplace();
      for (const int own : all_axes)
        known[own] = std::max(known[own], leaf.orders[own]);
    }
  return highest;
}

template Matrix<double> Residual::inputs_at(const Points &) const;
template Matrix<Complex> Residual::inputs_at(const Points &) const;
template Matrix<double> Residual::inputs_on(const Grid &) const;
template Matrix<Complex> Residual::inputs_on(const Grid &) const;
template Matrix<double> Residual::timed_inputs_on(const Grid &, double) const;
template Matrix<Complex> Residual::timed_inputs_on(const Grid &, double) const;
template Matrix<double> Residual::timed_inputs(const Points &, double) const;
template Matrix<Complex> Residual::timed_inputs(const Points &, double) const;

template <typename Scalar>
void require_finite_terms(const Matrix<Scalar> &terms, const Residual &residual,
                          const Points &points, const ProblemData &problem) {
  if (std::isfinite(magnitude(terms.sum())))
    return;
  for (Index i = 0; i < terms.size(); ++i)
    if (!std::isfinite(magnitude(terms(i))))
      blaming(residual.entry, [&] {
        reject_value(residual.role == Residual::Role::equation ? "the equation" : "the condition",
                     terms(i), problem.describe(points.point(i % terms.rows())));
      });
}

template void require_finite_terms(const Matrix<double> &, const Residual &, const Points &,
                                   const ProblemData &);
template void require_finite_terms(const Matrix<Complex> &, const Residual &, const Points &,
                                   const ProblemData &);

} // namespace ultradeal::internal
