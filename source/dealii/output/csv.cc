#include <ultradeal/output.h>

#include "algebra/host_state.h"
#include "dealii/output/atomic_file.h"
#include "dealii/output/csv_field.h"
#include "dealii/output/even_samples.h"

#include <fmt/format.h>

namespace ultradeal {

template <typename Number>
void write_csv(const SolutionBase<Number> &solution, const std::filesystem::path &file) {
  const internal::DefaultArithmetic arithmetic;
  const internal::EvenSamples<Number> samples = internal::even_samples(solution, 64, 512, 1);
  std::vector<std::string> header = solution.variable_names();
  std::ranges::copy(internal::part_names(solution), std::back_inserter(header));
  std::ranges::transform(header, header.begin(), internal::csv_field);
  internal::write_atomically(file, [&](std::ostream &out) {
    out << fmt::format("{}\n", fmt::join(header, ","));
    for (internal::Index p = 0; p < samples.shape().count(); ++p) {
      const internal::Coordinates point = samples.point(p);
      std::vector<double> row(point.begin(), point.begin() + std::ssize(solution.variable_names()));
      for (std::size_t k = 0; row.size() < header.size(); ++k)
        row.push_back(samples.part(k, p));
      if (samples.is_inside(p))
        out << fmt::format("{}\n", fmt::join(row, ","));
    }
  });
}

template void write_csv(const SolutionBase<double> &, const std::filesystem::path &);
template void write_csv(const SolutionBase<std::complex<double>> &, const std::filesystem::path &);

} // namespace ultradeal
