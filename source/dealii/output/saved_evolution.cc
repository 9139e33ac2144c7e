#include "dealii/output/saved_evolution.h"

#include "adaptivity/fourier_rule.h"
#include "dealii/output/saved_geometry.h"
#include "expression/input_error.h"

namespace ultradeal::internal {

namespace {

/// Far above those of any rule in time, and of any series.
constexpr double most_time_terms = 256;
constexpr double most_saved_size = 1e7;

void require_fit(bool fits) {
  if (!fits)
    throw InputError("it is damaged: the parts of its run do not fit together.");
}

void write_rows(Hdf5Image &image, const char *name, const std::vector<double> &entries,
                Index n_columns) {
  image.write_matrix<double>(
      name,
      Matrix<double>::Map(entries.data(), n_columns, std::ssize(entries) / n_columns).transpose());
}

Index positive_count(double number, double most) {
  return static_cast<Index>(whole_below(number - 1, most)) + 1;
}

std::vector<std::shared_ptr<const Layout>> read_layouts(const Hdf5Image &image, Index n_components,
                                                        int n_variables,
                                                        const AtlasPointer &atlas) {
  const Matrix<double> rows = image.read_matrix<double>("layouts");
  const Matrix<double> sizes = image.read_matrix<double>("layout_sizes");
  const Matrix<double> cells = image.read_matrix<double>("layout_cells");
  const int n_axes = std::max(2, n_variables);
  const std::vector<Box> boxes = read_boxes(image, "layout_patches", n_axes);
  require_fit(rows.cols() == 1 + n_axes && sizes.cols() == n_axes && cells.cols() == 1 &&
              cells.rows() == std::ssize(boxes) && sizes.rows() == cells.rows() * n_components);

  std::vector<std::shared_ptr<const Layout>> layouts;
  for (Index first = 0; const auto &row : rows.rowwise()) {
    const Index n = positive_count(row[0], static_cast<double>(cells.rows() - first));
    const std::array is_fourier{row[1] != 0, row[2] != 0, n_axes == 3 && row[3] != 0};
    const auto most = [&](int axis) {
      return axis == n_variables
                 ? 1
                 : (is_fourier.at(axis) ? static_cast<double>(largest_fourier_size(n_variables))
                                        : most_saved_size);
    };
    std::vector<Size> own;
    for (const auto &size : sizes.middleRows(first * n_components, n * n_components).rowwise())
      own.push_back({positive_count(size[0], most(0)), positive_count(size[1], most(1)),
                     n_axes == 3 ? positive_count(size[2], most(2)) : 1});
    const std::vector patches(boxes.begin() + first, boxes.begin() + first + n);
    layouts.push_back(std::make_shared<const Layout>(
        patches, std::move(own),
        atlas ? index_in_cells(atlas, patches, cells.middleRows(first, n))
              : std::make_shared<const PatchIndex>(patches),
        is_fourier));
    first += n;
  }
  return layouts;
}

} // namespace

void write_evolution(Hdf5Image &image, const Evolution &evolution, int n_axes) {
  std::vector<double> slabs, layouts, sizes, cells;
  std::vector<Box> boxes;
  Index n_coefficients = 0;
  double number = -1;
  for (const Layout *last = nullptr; const Slab &slab : evolution.slabs) {
    if (const Layout &own = *slab.layout; std::exchange(last, &own) != &own) {
      ++number;
      layouts.push_back(static_cast<double>(own.boxes.size()));
      layouts.insert(layouts.end(), own.is_fourier.begin(), own.is_fourier.begin() + n_axes);
      boxes.insert(boxes.end(), own.boxes.begin(), own.boxes.end());
      for (const Size &size : own.sizes)
        sizes.insert(sizes.end(), size.begin(), size.begin() + n_axes);
      for (std::size_t p = 0; p < own.boxes.size(); ++p)
        cells.push_back(own.index && own.index->atlas() ? static_cast<double>(own.index->cell(p))
                                                        : 0);
    }
    slabs.insert(slabs.end(), {slab.time.low, slab.time.high, number,
                               static_cast<double>(slab.coefficients.cols())});
    n_coefficients += slab.coefficients.size();
  }

  Matrix<double> coefficients(n_coefficients, 1);
  for (Index first = 0; const Slab &slab : evolution.slabs)
    coefficients.middleRows(std::exchange(first, first + slab.coefficients.size()),
                            slab.coefficients.size()) = slab.coefficients.reshaped();
  image.write_matrix("slab_coefficients", coefficients);
  write_rows(image, "slabs", slabs, 4);
  write_rows(image, "layouts", layouts, 1 + n_axes);
  write_rows(image, "layout_sizes", sizes, n_axes);
  write_rows(image, "layout_cells", cells, 1);
  write_boxes(image, "layout_patches", boxes, n_axes);
}

std::vector<Slab> read_slabs(const Hdf5Image &image, std::size_t n_components,
                             std::size_t n_variables, const AtlasPointer &atlas) {
  const std::vector layouts =
      read_layouts(image, static_cast<Index>(n_components), static_cast<int>(n_variables), atlas);
  const Matrix<double> rows = image.read_matrix<double>("slabs");
  const Matrix<double> coefficients = image.read_matrix<double>("slab_coefficients");
  require_fit(rows.rows() > 0 && rows.cols() == 4 && rows.allFinite() && coefficients.allFinite());

  std::vector<Slab> slabs;
  Index first = 0;
  for (const auto &row : rows.rowwise()) {
    require_fit(slabs.empty() ? row[0] == row[1]
                              : row[0] == slabs.back().time.high && row[0] < row[1]);
    const auto &layout =
        layouts[static_cast<std::size_t>(whole_below(row[2], static_cast<double>(layouts.size())))];
    const Index n_terms = positive_count(row[3], most_time_terms);
    double length = 0;
    for (const Size &size : layout->sizes)
      length += static_cast<double>(size[0]) * static_cast<double>(size.n_columns());
    require_fit(length * row[3] <= static_cast<double>(coefficients.size() - first));
    slabs.push_back({{row[0], row[1]},
                     layout,
                     Matrix<double>::Map(coefficients.data() + first, layout->length(), n_terms)});
    first += slabs.back().coefficients.size();
  }
  require_fit(first == coefficients.size());
  return slabs;
}

} // namespace ultradeal::internal
