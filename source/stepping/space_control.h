#pragma once

#include "adaptivity/fourier_rule.h"
#include "adaptivity/hp_refinement.h"
#include "adaptivity/strip_rule.h"
#include "charts/evolution.h"
#include "expression/landmarks.h"

namespace ultradeal::internal {

/// What a back end asks of its meshes.
struct MeshStructure {
  /// Whether the patches must make a grid.
  bool is_grid = false;
  /// By variable: 0 for polynomials, and otherwise the least size of its Fourier series.
  Size fourier_sizes{};
};

/// A solution at a few times, on one mesh.
struct Snapshots {
  Mesh mesh;
  std::shared_ptr<const Layout> layout;
  /// A column for each time.
  Matrix<double> coefficients;
  Vector<double> scales;
  double noise = 0;
  /// Gives the layout's vector for BackEnd::response().
  std::function<Vector<double>()> response = {};
};

/// Keeps the mesh as fine as a changing solution needs, and little finer. Patches that make no grid
/// follow the rules of a steady problem. It refers to the model.
class SpaceControl {
public:
  /// No mesh has more work than `most_work`, as HpLimits counts it.
  SpaceControl(const Model &model, MeshStructure structure, double tolerance, double most_work);
  SpaceControl(const SpaceControl &) = delete;
  SpaceControl &operator=(const SpaceControl &) = delete;

  Mesh first();

  /// The relative error of a solution. The two members below then work toward `wanted`.
  double error_of(Snapshots given, double wanted);

  /// None if the limits allow none. If a state is given, the pieces of each patch still hold it.
  std::optional<Mesh> finer(const Matrix<double> &held);

  /// None unless it would save enough, which is more if the present one has factors to lose.
  /// It must hold some more columns too.
  std::optional<Mesh> coarser(const Matrix<double> &others, bool has_factors) const;

  /// From now on each mesh holds these waves, and has points on these peaks.
  void require(Coordinates waves);
  void watch(std::vector<Peak> given) { peaks = std::move(given); }
  /// None if the mesh does so already.
  std::optional<Mesh> as_required(const Mesh &mesh) const;

  /// By patch: the share of its error that is felt outside the neighbourhoods of the vertices.
  std::vector<double> shares_of_error(const Mesh &mesh) const;
  bool is_graded(std::size_t vertex) const {
    return shape.is_grid ? is_singular[vertex] : patches.is_graded(vertex);
  }
  bool has_polynomials() const { return polynomial_axes() != ByAxis<bool>{}; }
  const MeshStructure &structure() const { return shape; }

private:
  /// The rules of refinement ask it for the response alone.
  struct Responder final : BackEnd<double> {
    Stage<double> solve(const Mesh &, const Stage<double> *) override;
    FieldPointer<double> response() override { return find(); }
    std::function<FieldPointer<double>()> find;
  };

  bool is_fourier(int axis) const {
    return axis < model.domain.dimension && shape.fourier_sizes[axis] > 0;
  }
  bool is_polynomial(int axis) const {
    return axis < model.domain.dimension && shape.fourier_sizes[axis] == 0;
  }

  ByAxis<bool> polynomial_axes() const {
    return {is_polynomial(0), is_polynomial(1), is_polynomial(2)};
  }
  /// A Fourier variable is folded into a polynomial that is resolved, so the rules leave it alone.
  FieldPointer<double> for_rules(const Vector<double> &coefficients) const;
  double share_of_error(const Patch &patch) const {
    return shape.is_grid ? leaking_share(model.domain, is_singular, patch)
                         : patches.share_of_error(patch);
  }
  std::vector<FieldPointer<double>> fields_of(const Matrix<double> &columns) const;
  Mesh with_fourier_sizes(Mesh mesh, Size sizes) const;
  Mesh completed(Mesh mesh, Size fourier_sizes) const;
  ByAxis<bool> misses(const Patch &patch, const Peak &peak) const;
  ByAxis<WaveProfile> profiles_of(const Matrix<double> &columns) const;

  const Model &model;
  MeshStructure shape;
  double most_work;
  Responder responder;
  HpRefinement<double> patches;
  StripRule strips;
  /// For a grid, by vertex: whether it has been singular so far.
  std::vector<bool> is_singular;
  Size least{0, 0, 0};
  double tolerance;
  std::vector<Peak> peaks;

  Snapshots snapshots;
  Stage<double> stage;
  ByAxis<WaveProfile> profiles;
  double target = 0;
};

} // namespace ultradeal::internal
