#pragma once

#include "algebra/lapack.h"

namespace ultradeal::internal {

/// A real matrix rounded to single precision, whose products take half the time. They serve where
/// only the leading digits matter.
class RoundedMatrix {
public:
  explicit RoundedMatrix(const Eigen::Ref<const Matrix<double>> &matrix);

  /// a op(this), as times_real() gives it, with only the top left corner of a that has this size.
  template <typename Scalar>
  Matrix<Scalar> after(const Matrix<Scalar> &a, Form form, std::optional<Size> corner = {}) const;

private:
  /// The matrix is scale * entries, which keeps them in range.
  double scale;
  Matrix<float> entries;
};

} // namespace ultradeal::internal
