#pragma once

#include "iteration/scales.h"
#include "model/patch_values.h"
#include "patches/boundary_values.h"
#include "patches/factors.h"
#include "patches/multipliers.h"

namespace ultradeal::internal {

/// The unknowns of a model on a mesh, and all that ties them apart from the patches' integrals: the
/// links of remote traces, and the multipliers. It refers to its first two arguments.
template <typename Scalar>
class PatchSystem {
public:
  PatchSystem(const Integrals &integrals, Bases &bases, Mesh given)
      : model(integrals.model), patches(std::move(given)), index(index_of(model.domain, patches)),
        space(model, integrals.form, patches, bases),
        links(remote_links<Scalar>(model, patches, space)), n_remote_links(links.size()),
        supports(choose_supports(model, patches, space)) {
    for (const Support &support : supports) {
      links.push_back({{support.place}, Matrix<Scalar>::Zero(1, 1)});
      multipliers.push_back({space.sole_entry(support.place)->first, 0});
    }
    for (std::size_t p = 0; p < patches.size(); ++p)
      starts.push_back(space.block(p, 0).start);
    starts.push_back(n_local = space.gather.rows());
    // Each link is one more element, whose unknowns repeat those of the patches.
    for (const Link<Scalar> &link : links)
      starts.push_back(starts.back() + std::ssize(link.places));
    if (!links.empty()) {
      Eigen::SparseMatrix<double, Eigen::RowMajor> repeat(starts.back(), n_local);
      repeat.reserve(Eigen::VectorXi::Ones(starts.back()));
      Index row = 0;
      for (; row < n_local; ++row)
        repeat.insert(row, row) = 1;
      for (const Link<Scalar> &link : links)
        for (const Index place : link.places)
          repeat.insert(row++, place) = 1;
      space.gather = (repeat * space.gather).eval();
    }
  }

  /// The Chebyshev coefficients of one of the space's blocks, from those of all the patches.
  template <typename Local>
  Matrix<Scalar> chebyshev_coefficients(const Space::Block &block, const Local &local) const {
    const auto &[in_x, in_y] = block.bases;
    return transformed(in_x->to_chebyshev,
                       block.in(local).topLeftCorner(in_x->key.size, in_y->key.size),
                       in_y->to_chebyshev);
  }

  /// The patches' coefficients from values(patch, unknown, grid in [-1, 1]^2).
  template <typename Values>
  Vector<Scalar> local_from(const Values &values) const {
    Vector<Scalar> local = Vector<Scalar>::Zero(n_local);
    for (std::size_t p = 0; p < patches.size(); ++p)
      for (unsigned int k = 0; k < space.n_components; ++k) {
        const Space::Block &block = space.block(p, k);
        const auto &[in_x, in_y] = block.bases;
        const Matrix<Scalar> sampled = values(p, k, Grid{in_x->rule.points, in_y->rule.points});
        auto coefficients = block.in(local);
        // A constant stays exact, and so does the slope on a patch that is tiny.
        coefficients.topLeftCorner(in_x->key.size, in_y->key.size) =
            transformed(in_x->from_values, sampled.array() - sampled(0), in_y->from_values);
        coefficients.topLeftCorner(in_x->key.is_continuous ? 2 : 1, in_y->key.is_continuous ? 2 : 1)
            .array() += sampled(0);
        in_x->from_jumps(coefficients);
        in_y->from_jumps(coefficients.transpose());
      }
    return local;
  }

  Vector<Scalar> global_from(const Vector<Scalar> &local) const {
    // Each global unknown is read where it has the largest weight all by itself.
    Vector<Scalar> x = Vector<Scalar>::Zero(space.gather.cols());
    Vector<double> weights = Vector<double>::Zero(x.size());
    for (Index place = 0; place < n_local; ++place)
      if (const auto entry = space.sole_entry(place);
          entry && std::abs(entry->second) > weights[entry->first]) {
        weights[entry->first] = std::abs(entry->second);
        x[entry->first] = local[place] / entry->second;
      }
    // The links' equations have a remote trace as their first term.
    Vector<Scalar> defects = Vector<Scalar>::Zero(x.size());
    add_remote_links(defects, x);
    x -= defects;
    return x;
  }

  /// Gives the multipliers their sources, from a quadrature that has slopes and their sizes.
  void weigh_multipliers(const Quadrature<Scalar> &quadrature, const Matrix<double> &terms) {
    sources.resize(space.gather.cols(), std::ssize(supports));
    for (Index k = 0; const FreeMode &mode : model.free_modes) {
      const std::size_t p = supports[k].patch;
      const std::array own = half_widths_of(model.domain, patches[p]);
      links[n_remote_links + k].matrix(0, 0) =
          own_stiffness(quadrature.term_sizes(p, 1, own), mode.owner) * own[0] * own[1];
      const double source = multipliers[k].source = own_stiffness(terms, mode.owner);
      sources.col(k++) = source * scattered(quadrature.load(mode.owner, mode.parts[mode.owner]));
    }
  }

  /// The derivative with the slopes of a quadrature, and with this system's links in its
  /// arithmetic.
  template <typename Other>
  PatchMatrix<Other> matrix(const Quadrature<Other> &quadrature,
                            const std::vector<Link<Other>> &own_links) const {
    // The factors hold each multiplier as a point source, which keeps them sparse.
    Matrix<Scalar> changes = sources;
    std::vector<Index> places;
    for (const Multiplier &multiplier : multipliers) {
      const Link<Scalar> &link = links[n_remote_links + places.size()];
      changes(multiplier.place, std::ssize(places)) -=
          link.matrix(0, 0) * std::pow(space.sole_entry(link.places[0])->second, 2);
      places.push_back(multiplier.place);
    }
    return {patches,          space, quadrature, own_links, starts, changes.template cast<Other>(),
            std::move(places)};
  }

  /// Sums the patches' equations.
  Vector<Scalar> scattered(const Vector<Scalar> &equations) const {
    return space.gather.topRows(n_local).transpose() * equations;
  }

  void add_remote_links(Vector<Scalar> &rows, const Vector<Scalar> &x) const {
    for (std::size_t k = 0; k < n_remote_links; ++k) {
      const auto gather =
          space.gather.middleRows(starts[patches.size() + k], links[k].matrix.rows());
      rows += gather.transpose() *
              product<Scalar>(links[k].matrix, Form::plain, gather * x, Form::plain);
    }
  }

  /// Adds the terms that lie outside the patches: the remote traces' and the multipliers'.
  void add_links(Vector<Scalar> &rows, const Vector<Scalar> &x) const {
    add_remote_links(rows, x);
    for (Index k = 0; k < sources.cols(); ++k)
      rows += x[multipliers[k].place] * sources.col(k);
  }

  const Model &model;
  Mesh patches;
  IndexPointer index;
  Space space;
  /// Those of the remote traces, and then one for each multiplier.
  std::vector<Link<Scalar>> links;
  std::vector<Multiplier> multipliers;
  /// The number of the patches' own coefficients.
  Index n_local = 0;

private:
  /// left * middle * right^T.
  static Matrix<Scalar> transformed(const Matrix<double> &left, const Matrix<Scalar> &middle,
                                    const Matrix<double> &right) {
    return product<Scalar>(left.cast<Scalar>(), Form::plain,
                           times_real(middle, right, Form::transposed), Form::plain);
  }

  std::size_t n_remote_links;
  std::vector<Support> supports;
  /// The source of each multiplier.
  Matrix<Scalar> sources;
  /// Where each patch and each link starts among the rows of the space's gather matrix.
  std::vector<Index> starts;
};

} // namespace ultradeal::internal
