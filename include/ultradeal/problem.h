#pragma once

#include <ultradeal/expression.h>

#include <functional>
#include <string>
#include <vector>

namespace ultradeal {

namespace internal {
struct ProblemData;
}

/// [left, right] x [bottom, top].
struct Rectangle {
  double left, right, bottom, top;
};

/// The box [left, right] x [bottom, top] x [back, front].
struct Cuboid {
  Cuboid(double left, double right, double bottom, double top, double back, double front)
      : left(left), right(right), bottom(bottom), top(top), back(back), front(front) {}
  double left, right, bottom, top, back, front;
};

/// The domain of an ordinary differential equation.
struct Interval {
  double left, right;
};

/// The condition of no flux: no heat flow, no traction, a free outlet, a plate's free edge. The
/// flux of an equation is what stands under its div. Beside other conditions on the same edge, it
/// stands for those that they leave open.
inline constexpr struct Natural {
} natural;

/// Unknowns that are the components of one vector.
struct VectorUnknown {
  std::string name;
  /// Their numbers, one for each variable of space.
  std::vector<unsigned int> components;
};

/// A differential equation with its domain and conditions. It is a value: copies are cheap and
/// independent. A solver checks it, and names what is wrong.
class Problem {
public:
  explicit Problem(const Rectangle &domain, const std::array<std::string, 2> &names = {"x", "y"});
  explicit Problem(const Cuboid &domain, const std::array<std::string, 3> &names = {"x", "y", "z"});
  /// A connected union of rectangles that do not overlap. An Edge then stands for every piece of
  /// the boundary that faces that way.
  static Problem on_union(const std::vector<Rectangle> &rectangles,
                          const std::array<std::string, 2> &names = {"x", "y"});
  /// The domain a <= x <= b, c <= y <= d. `limits` is given the two variables, and returns a, b, c
  /// and d. One variable's limits may depend on the other variable, and meet at the ends of its
  /// range.
  using Limits = std::function<std::array<Expression, 4>(const Expression &, const Expression &)>;
  static Problem between(const Limits &limits,
                         const std::array<std::string, 2> &names = {"x", "y"});

  /// The domain of a dealii::Triangulation, with its manifolds, boundary ids and material ids. In
  /// three dimensions it must fill a box. The problem keeps no reference to it. On a distributed
  /// mesh the call is collective. It is defined in mesh.h.
  template <typename Triangulation>
  static Problem on_mesh(const Triangulation &mesh,
                         const std::array<std::string, 2> &names = {"x", "y"},
                         const std::string &third_name = "z");
  explicit Problem(const Interval &domain, const std::string &name = "x");

  /// On an interval, only the first may be used.
  std::array<Expression, 2> variables() const;
  /// The first `Dim` of them, as in auto [x, y, z] = problem.variables<3>().
  template <int Dim>
  std::array<Expression, Dim> variables() const {
    std::array<Expression, Dim> all;
    for (unsigned int axis = 0; axis < Dim; ++axis)
      all[axis] = variable(axis);
    return all;
  }
  Expression variable(unsigned int axis) const;

  Expression add_unknown(const std::string &name);
  /// One unknown for each variable of space, named name[0], name[1] and so on.
  VectorExpression add_vector_unknown(const std::string &name);
  /// Makes files show unknowns that were added one by one as a vector too.
  void name_vector(const VectorUnknown &vector);

  /// On a mesh, the material id of the cell.
  Expression material() const;

  /// The outward normal, and one component of it, for a condition or a boundary integral.
  VectorExpression normal() const;
  Expression normal(unsigned int component) const;
  /// Makes this an eigenproblem for the `count` eigenvalues nearest to `shift`, and returns the
  /// eigenvalue. It must appear linearly.
  Expression add_eigenvalue(unsigned int count, std::complex<double> shift = 0);
  /// One for each unknown, in any order.
  void add_equation(const Equation &equation);
  void add_equation(const VectorEquation &equation);

  /// An edge may have several conditions.
  void add_condition(Edge edge, const Equation &condition);
  void add_condition(Edge edge, const VectorEquation &condition);
  void add_condition(Edge edge, Natural condition);

  /// For the boundary with this id. Edge::all covers the ids that have no conditions of their own.
  /// Without a mesh, the ids from 0 on are the edges in the order of Edge.
  void add_condition(unsigned int boundary_id, const Equation &condition);
  void add_condition(unsigned int boundary_id, const VectorEquation &condition);
  void add_condition(unsigned int boundary_id, Natural condition);

  /// For the part of the edge that lies in a rectangle, which may be flat. It replaces the
  /// edge's own conditions there.
  void add_condition(Edge edge, const Rectangle &part, const Equation &condition);
  void add_condition(Edge edge, const Rectangle &part, const VectorEquation &condition);
  void add_condition(Edge edge, const Rectangle &part, Natural condition);
  /// Makes this an initial-value problem that runs between two times, and returns the time t.
  Expression add_time(double start, double end);

  /// As u == g or diff(u, t) == g: one for each order that an unknown has in time. If t is one of
  /// the variables, it is a condition on the edge where that is least.
  void add_initial_condition(const Equation &condition);
  void add_initial_condition(const VectorEquation &condition);

  /// Times at which the tolerance is to hold, even just after a rough start. The report's history
  /// gives the quantities at each.
  void add_times(const std::vector<double> &times);

  /// A condition that is written with at() or integral().
  void add_constraint(const Equation &constraint);

  void set_periodic(const Expression &variable);

  /// Where Newton's method starts, if the problem is nonlinear. The default is 0, and if that
  /// fails, the edges' values.
  void set_initial_guess(const Expression &unknown, const Expression &guess);
  void set_initial_guess(const VectorExpression &unknown, const VectorExpression &guess);
  /// A number for the report, made of integral(), boundary_integral(), maximum(), minimum() and
  /// value_at(). The spectral solver refines until it meets the tolerance too.
  void add_quantity(const std::string &name, const Expression &quantity);

  /// Points at which the tolerance is to hold, even if they lie close to a singular corner.
  void add_probes(const std::vector<std::array<double, 2>> &points);
  void add_probe(double x, double y = 0, double z = 0);

  /// Makes a solver report its true error.
  void set_exact_solution(const Expression &unknown, const Expression &exact);
  void set_exact_solution(const VectorExpression &unknown, const VectorExpression &exact);

  /// For the library's own use.
  explicit Problem(std::shared_ptr<const internal::ProblemData> data) : contents(std::move(data)) {}
  const internal::ProblemData &data() const { return *contents; }

private:
  internal::ProblemData &edit();

  std::shared_ptr<const internal::ProblemData> contents;
};

} // namespace ultradeal
