#pragma once

#include "algebra/types.h"

#include <memory>

namespace ultradeal::internal {

/// Equations F(t, y, y') = 0.
class ImplicitSystem {
public:
  virtual ~ImplicitSystem() = default;

  virtual Vector<double> residual(double time, const Vector<double> &y,
                                  const Vector<double> &rate) = 0;
  /// Factors dF/dy + shift dF/dy', and returns whether that is finite.
  virtual bool linearise(double time, const Vector<double> &y, const Vector<double> &rate,
                         double shift) = 0;
  virtual Vector<double> solve(const Vector<double> &right_side) = 0;
  /// One over the error that a step may make in each entry.
  virtual Vector<double> weights(const Vector<double> &y) = 0;
};

/// SUNDIALS's IDA: backward differences of the orders 1 to 5, with adaptive steps. deal.II's own
/// wrapper tells nothing of the steps. It refers to the system.
class Ida {
public:
  /// From a consistent state. It never passes `stop`. Throws an InputError if deal.II was built
  /// without SUNDIALS.
  Ida(ImplicitSystem &system, double start, double stop, const Vector<double> &y,
      const Vector<double> &rate, double first_step);
  Ida(const Ida &) = delete;
  Ida &operator=(const Ida &) = delete;
  ~Ida();

  /// The solution at a time that is not before the last one asked for. It is empty if the steps
  /// fail.
  Vector<double> advance_to(double time, double longest_step);
  /// The length that the next step will try.
  double step_length() const;
  std::size_t n_steps() const;

  struct State;

private:
  std::unique_ptr<State> state;
};

} // namespace ultradeal::internal
