#pragma once

#include "expression/opaque_function.h"
#include "support/problems.h"

namespace ultradeal::testing {

/// A function that shows the solver nothing but its values.
class Sampled final : public OpaqueFunction {
public:
  explicit Sampled(std::function<double(double, double)> function)
      : function(std::move(function)) {}
  bool is_complex() const override { return false; }
  bool has_derivatives() const override { return false; }
  Matrix<Complex> values(const Grid &grid, Orders /*orders*/) const override {
    return Matrix<Complex>::NullaryExpr(grid[0].size(), grid[1].size(), [&](Index p, Index q) {
      return function(grid[0][p], grid[1][q]);
    });
  }

private:
  std::function<double(double, double)> function;
};

inline Expression sampled(std::function<double(double, double)> function) {
  return opaque(std::make_shared<Sampled>(std::move(function)));
}

} // namespace ultradeal::testing
