#pragma once

#include "spectral/systems/local_residual.h"
#include "spectral/systems/system.h"

namespace ultradeal::internal {

/// Where some matrices stand in one long vector.
class Packing {
public:
  explicit Packing(std::vector<Size> given) : shapes(std::move(given)) {
    for (const Size &shape : shapes)
      starts.push_back(starts.back() + shape[0] * shape[1]);
  }

  Index size() const { return starts.back(); }

  /// Cuts or pads each matrix to its shape.
  template <typename Scalar>
  Vector<Scalar> pack(const Blocks<Scalar> &blocks) const {
    Vector<Scalar> vector(size());
    for (std::size_t k = 0; k < shapes.size(); ++k)
      Matrix<Scalar>::Map(&vector[starts[k]], shapes[k][0], shapes[k][1]) =
          resized(blocks[k], shapes[k][0], shapes[k][1]);
    return vector;
  }

  /// Pads each matrix to a common shape, if one is given.
  template <typename Scalar>
  Blocks<Scalar> unpack(const Vector<Scalar> &vector, std::optional<Size> common = {}) const {
    Blocks<Scalar> blocks;
    for (std::size_t k = 0; k < shapes.size(); ++k) {
      blocks.push_back(Matrix<Scalar>::Map(&vector[starts[k]], shapes[k][0], shapes[k][1]));
      if (common && *common != shapes[k])
        blocks.back() = resized(blocks.back(), (*common)[0], (*common)[1]);
    }
    return blocks;
  }

  std::vector<Size> shapes;
  std::vector<Index> starts{0};
};

/// A System at one size, with its derivative at the last linearisation. It refers to the System.
template <typename Scalar>
struct Jacobian {
  Jacobian(const System<Scalar> &system, Size size)
      : system(system), space(size, system.basis, false), rows(system.row_shapes(size)),
        columns(system.column_shapes(size)), multiplier_weights(system.n_unknowns(), 0.) {
    for (const Residual<Scalar> &residual : system.residuals)
      locals.emplace_back(residual, space, system.problem->box);
    for (unsigned int k = 0; k < system.n_unknowns(); ++k)
      if (system.test_bases[k] != system.basis)
        cuts[k] = {system.cut(k, 0, rows.shapes[k][0]), system.cut(k, 1, rows.shapes[k][1])};
  }
  Jacobian(const Jacobian &) = delete;
  Jacobian &operator=(const Jacobian &) = delete;

  Vector<Scalar> evaluate(Quantity quantity, const Blocks<Scalar> &u, Scalar lambda = 0) const {
    Blocks<Scalar> images;
    for (const LocalResidual<Scalar> &local : locals)
      images.push_back(local.evaluate(quantity, u, lambda));
    for (const auto &[k, cut] : cuts)
      images[k] = product(cut[0], resized(images[k], cut[0].cols(), cut[1].cols()), cut[1]);
    for (std::size_t k = 0;
         k < u.size() && quantity != Quantity::mass && quantity != Quantity::noise; ++k)
      if (u[k].size() > 0)
        images[k](0, 0) += multiplier_weights[k] * u[k](0, 0);
    return rows.pack(images);
  }

  Vector<Scalar> apply(const Vector<Scalar> &x) const {
    return evaluate(Quantity::change, columns.unpack(x, space.size));
  }

  const System<Scalar> &system;
  Space<Scalar> space;
  Packing rows, columns;
  std::vector<LocalResidual<Scalar>> locals;
  /// For the equations that are not simply cut short.
  std::map<unsigned int, std::array<BandedMatrix<Scalar>, 2>> cuts;
  /// By unknown; 0 unless it has a free constant.
  std::vector<double> multiplier_weights;
};

} // namespace ultradeal::internal
