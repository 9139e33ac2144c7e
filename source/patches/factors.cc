#include "patches/factors.h"
#include "algebra/machine.h"
#include "model/gauge.h"

#include <set>

namespace ultradeal::internal {

namespace {

/// Measured: the merges keep about this many numbers for each unknown and component.
constexpr double merged_entries = 60;

using Gather = Eigen::SparseMatrix<double, Eigen::RowMajor>;

/// For the patches' unknowns in the units of Quadrature::unit_on().
template <typename Scalar>
Gather gather_in_units(const PatchMatrix<Scalar> &matrix) {
  const Space &space = matrix.space;
  Gather gather = space.gather;
  for (std::size_t b = 0; b < space.blocks.size(); ++b) {
    const int *row = gather.outerIndexPtr() + space.blocks[b].start;
    Vector<double>::Map(gather.valuePtr() + row[0], row[space.blocks[b].size()] - row[0]) /=
        matrix.quadrature.unit_on(b / space.n_components, b % space.n_components);
  }
  return gather;
}

template <typename Scalar>
ElementMatrix<Scalar> element_of(const PatchMatrix<Scalar> &matrix, std::size_t p,
                                 const Vector<double> &weights) {
  ElementMatrix<Scalar> element{matrix.quadrature.assemble(p)};
  element.weights.resize(weights.size() > 0 ? element.entries.rows() : 0);
  for (Index k = 0; k < weights.size(); ++k) {
    const Space::Block &block = matrix.space.block(p, k);
    element.weights.segment(block.start - matrix.starts[p], block.size()).setConstant(weights[k]);
    for (const int axis : {0, 1})
      for (Index across = block.bases[axis]->key.size;
           const Trace &trace : block.bases[axis]->key.traces) {
        for (Index along = 0;
             trace.role == Trace::Role::passive && along < block.bases[1 - axis]->dimension();
             ++along)
          element.auxiliary.push_back(block.place(axis, across, along) - matrix.starts[p]);
        ++across;
      }
  }
  return element;
}

/// The dense columns are added by Woodbury's formula.
template <typename Scalar>
class Factors final : public EquationSolver<Scalar> {
public:
  Factors(PatchMatrix<Scalar> matrix, std::vector<ElementKey> keys, FactorCache<Scalar> &cache)
      : gather(gather_in_units(matrix)),
        factors(elemental(matrix, std::move(keys), cache.store), cache.condensations),
        responses(std::move(matrix.columns)), places(std::move(matrix.places)) {
    for (auto column : responses.colwise())
      column = factors.solve(column);
    capacitance = responses(places, Eigen::all) +
                  Matrix<Scalar>::Identity(responses.cols(), responses.cols());
  }

  Matrix<Scalar> solve(const Matrix<Scalar> &right_side, double /*accuracy*/) override {
    Matrix<Scalar> x = factors.solve(right_side);
    if (!places.empty() && x.allFinite() && capacitance.allFinite())
      gemm<Scalar>(-1, responses, Form::plain,
                   solve_for_multiples<Scalar>(capacitance, x(places, 0)), Form::plain, 1, x);
    return x;
  }

  std::string name() const override { return "patches"; }

private:
  ElementalMatrix<Scalar> elemental(const PatchMatrix<Scalar> &matrix, std::vector<ElementKey> keys,
                                    FactorStore *store) const {
    const Vector<double> weights = matrix.quadrature.symmetrising_weights();
    const auto assemble = [&matrix, weights](std::size_t e) {
      return e < matrix.mesh.size()
                 ? element_of(matrix, e, weights)
                 : ElementMatrix<Scalar>{matrix.links[e - matrix.mesh.size()].matrix};
    };
    return {gather,
            matrix.starts,
            matrix.space.n_free,
            std::move(keys),
            assemble,
            weights.size() > 0 ? weights(matrix.space.owners) : weights,
            store};
  }

  Gather gather;
  FrontalLu<Scalar> factors;
  Matrix<Scalar> responses, capacitance;
  std::vector<Index> places;
};

template <typename Scalar>
void keep_near_keys(std::vector<ElementKey> &keys, const PatchMatrix<Scalar> &matrix,
                    FactorCache<Scalar> &cache, const Vector<double> &scales) {
  const auto earlier = std::exchange(cache.keys, {});
  for (std::size_t p = 0; p < matrix.mesh.size(); ++p) {
    const auto &[x, y, z] = matrix.mesh[p].extents;
    const std::tuple place{matrix.mesh[p].cell, x.low, x.high, y.low, y.high};
    if (const auto found = earlier.find(place);
        found != earlier.end() && scales.size() > 0 &&
        matrix.quadrature.is_near(p, keys[p], found->second, scales))
      keys[p] = found->second;
    cache.keys.emplace(place, keys[p]);
  }
}

} // namespace

template <typename Scalar>
SolverPointer<Scalar> factor_patches(PatchMatrix<Scalar> matrix, FactorCache<Scalar> &cache,
                                     bool is_linear, const Vector<double> &scales) {
  std::vector<ElementKey> keys = matrix.quadrature.keys();
  if (!is_linear)
    keep_near_keys(keys, matrix, cache, scales);
  for (const Link<Scalar> &link : matrix.links) {
    const auto entries = real_view(link.matrix).reshaped();
    keys.push_back({{}, {entries.begin(), entries.end()}});
  }
  double n_entries =
      merged_entries * matrix.space.n_components * static_cast<double>(matrix.space.n_free);
  std::set<std::reference_wrapper<const ElementKey>, std::less<ElementKey>> distinct;
  for (std::size_t e = 0; e < keys.size(); ++e)
    n_entries +=
        distinct.insert(keys[e]).second ? std::pow(matrix.starts[e + 1] - matrix.starts[e], 2) : 0;
  require_memory(sizeof(Scalar) * n_entries / memory_share);
  return std::make_unique<Factors<Scalar>>(std::move(matrix), std::move(keys), cache);
}

template SolverPointer<double> factor_patches(PatchMatrix<double>, FactorCache<double> &, bool,
                                              const Vector<double> &);
template SolverPointer<Complex> factor_patches(PatchMatrix<Complex>, FactorCache<Complex> &, bool,
                                               const Vector<double> &);

} // namespace ultradeal::internal
