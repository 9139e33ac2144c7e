#include "dealii/host/reference_accuracy.h"

#include "dealii/solution_data.h"
#include "quantities/quantities.h"

namespace ultradeal::internal {
namespace {

/// An error has a correct digit if it is this many times the reference's own.
constexpr double least_margin = 10;

/// An estimate of the largest absolute error of one component.
template <typename Number>
double absolute_error(const Solution<Number> &solution, unsigned int component) {
  const Report &report = solution.report();
  const auto own = std::ranges::find(report.unknown_errors, solution.unknown_names()[component],
                                     &UnknownError::name);
  if (own != report.unknown_errors.end()) {
    for (const TimeLayer &layer : report.run ? report.run->layers : std::vector<TimeLayer>())
      if (solution.data().time > layer.start && solution.data().time < layer.end)
        return std::max(own->error, layer.error_estimate * own->scale);
    return own->error;
  }
  // An eigenfunction has about half the digits of its eigenvalue.
  return (report.eigenvalue ? std::sqrt(report.error_estimate) : report.error_estimate) *
         solution.max_norm();
}

} // namespace

template <int Dim, typename Number>
std::vector<std::string> doubts_about(const dealii::Function<Dim, Number> &reference,
                                      const std::vector<unsigned int> &components,
                                      const MeshErrors &errors, double measure, Coordinates worst) {
  const Solution<Number> *solution = as_solution(reference);
  if (solution == nullptr)
    return {};
  const Report &report = solution->report();
  if (!report.resolved)
    return {"The reference is not resolved. " + report.message};
  double largest = 0;
  for (const unsigned int component : components)
    largest = std::hypot(largest, absolute_error(*solution, component));
  const auto absolute = [&](double estimate) { return largest * estimate / report.error_estimate; };
  const std::optional<double> near_worst =
      singular_error_near(report, solution->data().field->box(), worst);

  // The error has about the wavelength of the last coefficients. In the plane, one that is confined
  // to a corner has about its own size in the H1 seminorm.
  const double wavenumber = static_cast<double>(std::ranges::max(report.size)) *
                            std::pow(static_cast<double>(report.n_patches) / measure, 1. / Dim);
  double in_gradient = largest * wavenumber * std::sqrt(measure);
  for (const SingularCorner &own : report.singular_corners)
    in_gradient = std::max(in_gradient, absolute(own.error_estimate));
  for (const SingularEdge &own : report.singular_edges)
    in_gradient = std::max(in_gradient, absolute(own.error_estimate));
  std::vector<std::string> warnings;
  for (const auto &[name, error, doubt] :
       {std::tuple("L2", errors.l2, largest * std::sqrt(measure)),
        std::tuple("H1", errors.h1, in_gradient),
        std::tuple("largest", errors.max, near_worst ? absolute(*near_worst) : largest)})
    if (error < least_margin * doubt)
      warnings.push_back(fmt::format("The {} error of {:.1e} may be the reference's own, which is "
                                     "up to {:.1e}. Give the reference a tighter tolerance.",
                                     name, error, doubt));
  return warnings;
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type.
#define ULTRADEAL_INSTANTIATE(Dim, Number)                                                         \
  template std::vector<std::string> doubts_about(const dealii::Function<Dim, Number> &,            \
                                                 const std::vector<unsigned int> &,                \
                                                 const MeshErrors &, double, Coordinates);
// NOLINTEND(bugprone-macro-parentheses)
ULTRADEAL_INSTANTIATE(1, double)
ULTRADEAL_INSTANTIATE(2, double)
ULTRADEAL_INSTANTIATE(1, Complex)
ULTRADEAL_INSTANTIATE(2, Complex)
ULTRADEAL_INSTANTIATE(3, double)
ULTRADEAL_INSTANTIATE(3, Complex)
#undef ULTRADEAL_INSTANTIATE

} // namespace ultradeal::internal
