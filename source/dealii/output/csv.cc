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
  const internal::EvenSamples<Number> samples(solution, 64, 512, 1);
  std::vector<std::string> header = solution.variable_names();
  std::ranges::copy(internal::part_names(solution), std::back_inserter(header));
  std::ranges::transform(header, header.begin(), internal::csv_field);
  internal::write_atomically(file, [&](std::ostream &out) {
    out << fmt::format("{}\n", fmt::join(header, ","));
    for (std::size_t j = 0; j < samples.points[1].size(); ++j)
      for (std::size_t i = 0; i < samples.points[0].size(); ++i) {
        std::vector<double> row{samples.points[0][i], samples.points[1][j]};
        row.resize(solution.variable_names().size());
        for (std::size_t k = 0; row.size() < header.size(); ++k)
          row.push_back(samples.part(k, i, j));
        if (samples.is_inside(i, j))
          out << fmt::format("{}\n", fmt::join(row, ","));
      }
  });
}

template void write_csv(const SolutionBase<double> &, const std::filesystem::path &);
template void write_csv(const SolutionBase<std::complex<double>> &, const std::filesystem::path &);

} // namespace ultradeal
