#include <ultradeal/parameters.h>

#include "algebra/host_state.h"
#include "dealii/parameters/readers.h"
#include "dealii/parameters/text_file.h"

#include <algorithm>

namespace ultradeal {

namespace internal {

namespace {

/// How much of a long value is shown on each side of a mistake, in bytes.
constexpr std::size_t excerpt_reach = 48;

bool continues_character(char c) {
  return (static_cast<unsigned char>(c) & 0xc0U) == 0x80U;
}

std::size_t width_of(std::string_view text) {
  return text.size() - std::ranges::count_if(text, continues_character);
}

/// FiniteElementSolver itself is a solver for real numbers.
class ComplexElementSolver final : public Solver<Complex> {
public:
  explicit ComplexElementSolver(const FiniteElementOptions &options) : solver(options) {}

  std::unique_ptr<SolutionBase<Complex>> compute(const Problem &problem) const override {
    return std::make_unique<Solution<Complex>>(solver.solve<Complex>(problem));
  }

private:
  FiniteElementSolver solver;
};

/// Calls read(values), and turns its errors into public ones that point into the value.
template <typename Read>
auto with_excerpts(const dealii::ParameterHandler &prm, const Read &read) {
  const DefaultArithmetic arithmetic;
  const Values values = values_below(prm);
  try {
    return read(values);
  } catch (const InputError &error) {
    throw ExcInvalidInput(describe(error, error.span ? values(error.entry) : ""), error.entry);
  }
}

} // namespace

std::string describe(const InputError &error, const std::string &value) {
  if (!error.span || value.empty())
    return error.what();
  const auto boundary = [&](std::size_t at) {
    for (at = std::min(at, value.size()); at > 0 && continues_character(value[at]);)
      --at;
    return at;
  };
  const std::size_t begin = boundary(error.span->begin);
  const std::size_t end = boundary(std::min(error.span->end, begin + excerpt_reach));
  const std::size_t first = boundary(begin - std::min(begin, excerpt_reach));
  const std::size_t last = boundary(end + excerpt_reach);
  std::string excerpt = printable(value.substr(first, last - first));
  std::ranges::replace(excerpt, '\n', ' ');
  const std::string lead = first > 0 ? "..." : "";
  return fmt::format(
      "{}\n    {}{}{}\n    {}^{}", error.what(), lead, excerpt, last < value.size() ? "..." : "",
      std::string(lead.size() + width_of(value.substr(first, begin - first)), ' '),
      std::string(std::max<std::size_t>(width_of(value.substr(begin, end - begin)), 1) - 1, '~'));
}

} // namespace internal

void ProblemParameters::declare_parameters(dealii::ParameterHandler &prm) {
  internal::declare_entries(prm, "Problem");
}

void ProblemParameters::parse_parameters(dealii::ParameterHandler &prm) {
  parsed = internal::with_excerpts(
      prm, [](const internal::Values &values) { return internal::read_problem(values).problem; });
}

const Problem &ProblemParameters::problem() const {
  if (!parsed)
    throw ExcInvalidInput("the problem is asked for before parse_parameters has read it.");
  return *parsed;
}

void SolverParameters::declare_parameters(dealii::ParameterHandler &prm) {
  internal::declare_entries(prm, "Solver");
}

void SolverParameters::parse_parameters(dealii::ParameterHandler &prm) {
  SolverParameters read = internal::with_excerpts(prm, internal::read_solver);
  // Options that have no entry stay as the program set them.
  read.spectral.accept_unresolved = spectral.accept_unresolved;
  read.spectral.progress = spectral.progress;
  read.spectral.is_interrupted = spectral.is_interrupted;
  read.finite_element.estimate_error = finite_element.estimate_error;
  read.finite_element.distributed = finite_element.distributed;
  read.finite_element.communicator = finite_element.communicator;
  read.finite_element.accept_unresolved = finite_element.accept_unresolved;
  read.finite_element.is_interrupted = finite_element.is_interrupted;
  *this = read;
}

template <typename Number>
std::unique_ptr<Solver<Number>> SolverParameters::make_solver() const {
  if (method == Method::spectral)
    return std::make_unique<SpectralSolver<Number>>(spectral);
  if constexpr (std::is_same_v<Number, double>)
    return std::make_unique<FiniteElementSolver>(finite_element);
  else
    return std::make_unique<internal::ComplexElementSolver>(finite_element);
}

template std::unique_ptr<Solver<double>> SolverParameters::make_solver() const;
template std::unique_ptr<Solver<std::complex<double>>> SolverParameters::make_solver() const;

} // namespace ultradeal
