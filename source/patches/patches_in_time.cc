#include "patches/patches_in_time.h"

#include "patches/patch_system.h"

namespace ultradeal::internal {
namespace {

/// What the meshes of one model share.
struct SharedInTime {
  explicit SharedInTime(const Model &model) : integrals(model) {}

  Integrals integrals;
  Bases bases;
  Tables<double> real_tables;
  Tables<Complex> complex_tables;
};

class PatchesInTime final : public Semidiscretisation {
public:
  PatchesInTime(SharedInTime &shared, Mesh given)
      : model(shared.integrals.model), shared(shared),
        system(shared.integrals, shared.bases, std::move(given)), space(system.space),
        quadrature(shared.integrals, system.patches, space, shared.real_tables) {
    std::vector<Box> boxes;
    for (const Patch &patch : system.patches)
      boxes.push_back(patch_box(model.domain, patch));
    std::vector<Size> sizes;
    for (const Space::Block &block : space.blocks) {
      sizes.push_back({block.bases[0]->key.size, block.bases[1]->key.size});
      value_tables.push_back({&shared.real_tables(*block.bases[0], {}, false),
                              &shared.real_tables(*block.bases[1], {}, false)});
    }
    own_layout = std::make_shared<const Layout>(std::move(boxes), std::move(sizes), system.index);
  }

  const Mesh &mesh() const override { return system.patches; }

  Vector<double> project(const PatchSampler &function) const override {
    return system.local_from(function);
  }

  Matrix<double> to_local(Matrix<double> x) const override {
    Matrix<double> local(system.n_local, x.cols());
    for (Index j = 0; j < x.cols(); ++j)
      local.col(j).noalias() = space.gather.topRows(system.n_local) * x.col(j);
    return local;
  }

  Vector<double> to_global(const Vector<double> &local) const override {
    return system.global_from(local);
  }

  const std::shared_ptr<const Layout> &layout() const override { return own_layout; }

  Matrix<double> to_layout(const Matrix<double> &local) const override {
    Matrix<double> all(own_layout->length(), local.cols());
    for (Index j = 0; j < local.cols(); ++j)
      for (Index first = 0; const Space::Block &block : space.blocks) {
        const Matrix<double> own = system.chebyshev_coefficients(block, local.col(j));
        all.col(j).segment(std::exchange(first, first + own.size()), own.size()) = own.reshaped();
      }
    return all;
  }

  Vector<double> magnitudes(const Vector<double> &x,
                            std::span<const double> weights) const override {
    const Vector<double> local = to_local(x);
    Vector<double> largest = Vector<double>::Zero(space.n_components);
    for (std::size_t b = 0; b < space.blocks.size(); ++b) {
      const auto &[in_x, in_y] = value_tables[b];
      const unsigned int k = b % space.n_components;
      const Matrix<double> half =
          product<double>(in_x->on_traces, Form::plain, space.blocks[b].in(local), Form::plain);
      largest[k] = std::max(
          largest[k], (weights.empty() ? 1 : weights[b / space.n_components]) *
                          weight_in_magnitude(model, system.patches[b / space.n_components], k) *
                          max_norm(product(half, Form::plain, in_y->on_traces, Form::transposed)));
    }
    return largest;
  }

  void set_times(const Vector<double> &times) override {
    data.clear();
    for (const double time : times)
      data.push_back(quadrature.data_at(time));
    const bool changes = model.prescribes_timed_values();
    if (prescribed.cols() > 0 && !changes)
      return;
    prescribed.resize(space.gather.cols() - space.n_free, changes ? times.size() : 1);
    for (Index j = 0; j < prescribed.cols(); ++j)
      prescribed.col(j) =
          prescribed_values<double>(model, system.patches, space, shared.bases, {}, times[j])
              .values;
  }

  void prescribe(Matrix<double> &changes, const Vector<double> &base) const override {
    for (Index j = 0; j < changes.cols(); ++j)
      changes.col(j).tail(prescribed.rows()) =
          prescribed.col(std::min(j, prescribed.cols() - 1)) - base.tail(prescribed.rows());
  }

  Matrix<double> residuals(const StageValues &values, bool must_be_finite) override {
    Matrix<double> all(values.x.rows(), values.x.cols());
    for (Index j = 0; j < all.cols(); ++j) {
      Vector<double> rows = system.scattered(quadrature.evaluate(
          must_be_finite ? Quantity::finite_value : Quantity::value, stacked(values, j), 0));
      system.add_links(rows, values.x.col(j));
      all.col(j) = rows;
    }
    return all;
  }

  bool linearise(const StageValues &values, Index column) override {
    if (!quadrature.linearise(stacked(values, column), 0))
      return false;
    const Box &box = model.domain.span;
    if (!model.free_modes.empty())
      system.weigh_multipliers(quadrature,
                               quadrature.term_sizes(0, system.patches.size(),
                                                     {box[0].half_width(), box[1].half_width()}));
    return true;
  }

  Vector<double> apply(unsigned int time_order, const Vector<double> &x) const override {
    return system.scattered(quadrature.apply_in_time(to_local(x), time_order));
  }

  ShiftedSolver factor(Complex shift) override {
    if (!shifted)
      shifted.emplace(shared.integrals, system.patches, space, shared.complex_tables);
    shifted->shift_slopes(quadrature, shift);
    std::vector<Link<Complex>> links;
    for (const auto &[places, matrix] : system.links)
      links.push_back({places, matrix.cast<Complex>()});
    FactorCache<Complex> cache;
    const std::shared_ptr factors = factor_patches(system.matrix(*shifted, links), cache, true, {});
    return [factors](const Vector<Complex> &right_side) -> Vector<Complex> {
      return factors->solve(right_side, 0);
    };
  }

  std::vector<FrozenTerm> frozen_terms(Index n_points) const override {
    const Integral &volume = shared.integrals.all[0];
    const Matrix<double> &slopes = quadrature.kept_slopes()[0];
    const std::vector<Index> rows = scattered_rows(n_points, slopes.rows());
    std::vector<FrozenTerm> terms;
    for (const Residual::Slope &slope : volume.residual.slopes) {
      const Operand &test = volume.tests[slope.term];
      const Leaf &leaf = volume.residual.leaves[slope.leaf];
      terms.push_back({test.unknown,
                       leaf.unknown,
                       {test.readings[0].order, test.readings[1].order},
                       leaf.orders,
                       leaf.time_order,
                       slopes(rows, std::ssize(terms)).cast<Complex>()});
    }
    return terms;
  }

  const std::vector<Multiplier> &multipliers() const override { return system.multipliers; }

private:
  /// Makes the quadrature read one time, and returns the vector that it takes there.
  Vector<double> stacked(const StageValues &values, Index column) {
    quadrature.use_data(data[column]);
    Vector<double> all(system.n_local * std::ssize(values.derivatives));
    for (Index order = 0; const Matrix<double> &own : values.derivatives)
      all.segment(order++ * system.n_local, system.n_local) = own.col(column);
    return all;
  }

  const Model &model;
  SharedInTime &shared;
  PatchSystem<double> system;
  const Space &space;
  Quadrature<double> quadrature;
  std::optional<Quadrature<Complex>> shifted;
  std::shared_ptr<const Layout> own_layout;
  /// By block.
  std::vector<std::array<const Table<double> *, 2>> value_tables;

  /// By time. The prescribed values have one column if they do not change.
  std::vector<std::vector<Matrix<double>>> data;
  Matrix<double> prescribed;
};

} // namespace

Discretiser patches_in_time(const Model &model) {
  return [shared = std::make_shared<SharedInTime>(model)](Mesh mesh) {
    return std::make_unique<PatchesInTime>(*shared, std::move(mesh));
  };
}

} // namespace ultradeal::internal
