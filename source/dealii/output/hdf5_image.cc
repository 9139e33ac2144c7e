#include "dealii/output/hdf5_image.h"

#include "expression/input_error.h"

#include <hdf5.h>

#include <utility>

namespace ultradeal::internal {

namespace {

template <typename Scalar>
using RowMajor = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

constexpr std::string_view signature = "\x89HDF\r\n\x1a\n";

/// Chunks, which checksums need, must stay below 4 GB.
constexpr hsize_t entries_in_chunk = hsize_t{1} << 24U;

std::mutex library_mutex;

template <typename Status>
Status checked(Status status) {
  if (status < 0)
    throw InputError("it is truncated or damaged.");
  return status;
}

/// Owns an identifier.
class Handle {
public:
  explicit Handle(hid_t id) : id(checked(id)) {}
  Handle(Handle &&other) noexcept : id(std::exchange(other.id, -1)) {}
  Handle(const Handle &) = delete;
  Handle &operator=(const Handle &) = delete;
  ~Handle() {
    if (id >= 0)
      H5Idec_ref(id);
  }
  operator hid_t() const { return id; }

private:
  hid_t id;
};

/// Complex numbers are pairs named r and i, as h5py expects.
template <typename Scalar>
Handle type_of() {
  Handle type(is_complex<Scalar> ? H5Tcreate(H5T_COMPOUND, sizeof(Scalar))
                                 : H5Tcopy(H5T_NATIVE_DOUBLE));
  if (is_complex<Scalar>) {
    checked(H5Tinsert(type, "r", 0, H5T_NATIVE_DOUBLE));
    checked(H5Tinsert(type, "i", sizeof(double), H5T_NATIVE_DOUBLE));
  }
  return type;
}

void write_dataset(hid_t file, const char *name, hid_t type, const std::vector<hsize_t> &shape,
                   const void *data) {
  std::vector<hsize_t> chunk = shape;
  chunk[0] = std::clamp<hsize_t>(entries_in_chunk / (shape.size() > 1 ? shape[1] : 1), 1, shape[0]);
  const int rank = static_cast<int>(shape.size());
  const Handle space(H5Screate_simple(rank, shape.data(), nullptr));
  const Handle properties(H5Pcreate(H5P_DATASET_CREATE));
  checked(H5Pset_chunk(properties, rank, chunk.data()));
  checked(H5Pset_fletcher32(properties));
  const Handle dataset(H5Dcreate2(file, name, type, space, H5P_DEFAULT, properties, H5P_DEFAULT));
  checked(H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, data));
}

/// Only one that the file itself holds: a link could lead to any other file.
Handle open_dataset(hid_t file, const char *name) {
  H5L_info_t link{};
  checked(H5Lget_info(file, name, &link, H5P_DEFAULT));
  checked(link.type == H5L_TYPE_HARD ? 0 : -1);
  return Handle(H5Dopen2(file, name, H5P_DEFAULT));
}

/// Checked against the file's size before anything is allocated for it.
std::array<hsize_t, 2> shape_of(hid_t dataset, int rank, std::size_t entry_size,
                                std::size_t file_size) {
  const Handle space(H5Dget_space(dataset));
  std::array<hsize_t, 2> shape{1, 1};
  checked(H5Sget_simple_extent_ndims(space) == rank
              ? H5Sget_simple_extent_dims(space, shape.data(), nullptr)
              : -1);
  checked(entry_size > 0 && shape[0] > 0 && shape[1] > 0 &&
                  shape[0] <= file_size / entry_size / shape[1]
              ? 0
              : -1);
  return shape;
}

/// HDF5 prints its errors, or hands them to the program's function, unless told not to.
class SilentErrors {
public:
  SilentErrors() {
#ifndef H5_NO_DEPRECATED_SYMBOLS
    // Each of the two interfaces fails to read a function that the other has set.
    if (H5Eauto_is_v2(H5E_DEFAULT, &is_second_interface) >= 0 && is_second_interface == 0) {
      H5Eget_auto1(&first_printer, &data);
      H5Eset_auto1(nullptr, nullptr);
      return;
    }
#endif
    H5Eget_auto2(H5E_DEFAULT, &printer, &data);
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  }
  SilentErrors(const SilentErrors &) = delete;
  SilentErrors &operator=(const SilentErrors &) = delete;
  ~SilentErrors() {
#ifndef H5_NO_DEPRECATED_SYMBOLS
    if (is_second_interface == 0) {
      H5Eset_auto1(first_printer, data);
      return;
    }
#endif
    H5Eset_auto2(H5E_DEFAULT, printer, data);
  }

private:
  unsigned int is_second_interface = 1;
  herr_t (*first_printer)(void *) = nullptr;
  H5E_auto2_t printer = nullptr;
  void *data = nullptr;
};

} // namespace

struct Hdf5Image::State {
  SilentErrors silent;
  /// The memory of a file that is being written, which outlives its closing.
  std::string memory;
  std::optional<Handle> file;
  std::size_t file_size = 0;
};

Hdf5Image::Hdf5Image() : lock(library_mutex), state(std::make_unique<State>()) {
  // H5Fget_file_image spoils the checksum of this format's header in HDF5 1.10, so the image is
  // taken from the driver's own memory once the file is closed.
  H5FD_file_image_callbacks_t callbacks{};
  callbacks.udata = &state->memory;
  callbacks.image_realloc = [](void *, std::size_t size, H5FD_file_image_op_t,
                               void *memory) noexcept -> void * {
    try {
      static_cast<std::string *>(memory)->resize(size);
    } catch (const std::exception &) {
      return nullptr;
    }
    return static_cast<std::string *>(memory)->data();
  };
  callbacks.image_free = [](void *, H5FD_file_image_op_t, void *) { return herr_t{0}; };
  callbacks.udata_copy = [](void *memory) { return memory; };
  callbacks.udata_free = [](void *) { return herr_t{0}; };
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  checked(H5Pset_fapl_core(access, 1024, false));
  checked(H5Pset_file_image_callbacks(access, &callbacks));
  // The format of HDF5 1.10, the first in which every structure has a checksum.
  checked(H5Pset_libver_bounds(access, H5F_LIBVER_V110, H5F_LIBVER_V110));
  state->file.emplace(H5Fcreate("/dev/null/ultradeal image", H5F_ACC_TRUNC, H5P_DEFAULT, access));
}

Hdf5Image::Hdf5Image(const std::string &bytes)
    : lock(library_mutex), state(std::make_unique<State>()) {
  if (!bytes.starts_with(signature))
    throw InputError("it is not an HDF5 file, so not a saved solution.");
  // Older headers have no checksums, and the library is not safe on damaged ones.
  if (bytes.size() > signature.size() && bytes[signature.size()] < 2)
    throw InputError("it is an HDF5 file, but not a solution saved by ultradeal.");
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  checked(H5Pset_fapl_core(access, 1024, false));
  checked(H5Pset_file_image(access, const_cast<char *>(bytes.data()), bytes.size()));
  state->file.emplace(H5Fopen("/dev/null/ultradeal image", H5F_ACC_RDONLY, access));
  state->file_size = bytes.size();
}

Hdf5Image::~Hdf5Image() = default;

std::string Hdf5Image::finish() {
  checked(H5Fflush(*state->file, H5F_SCOPE_GLOBAL));
  const auto size = static_cast<std::size_t>(checked(H5Fget_file_image(*state->file, nullptr, 0)));
  state->file.reset();
  state->memory.resize(size);
  return std::move(state->memory);
}

void Hdf5Image::write_attribute(const char *name, int value) {
  const Handle space(H5Screate(H5S_SCALAR));
  const Handle attribute(
      H5Acreate2(*state->file, name, H5T_STD_I32LE, space, H5P_DEFAULT, H5P_DEFAULT));
  checked(H5Awrite(attribute, H5T_NATIVE_INT, &value));
}

void Hdf5Image::write_text(const char *name, const std::string &text) {
  const Handle type(H5Tcopy(H5T_C_S1));
  checked(H5Tset_size(type, text.size() + 1));
  checked(H5Tset_cset(type, H5T_CSET_UTF8));
  write_dataset(*state->file, name, type, {1}, text.c_str());
}

template <typename Scalar>
void Hdf5Image::write_matrix(const char *name, const Matrix<Scalar> &matrix) {
  const RowMajor<Scalar> by_rows = matrix;
  write_dataset(*state->file, name, type_of<Scalar>(),
                {static_cast<hsize_t>(matrix.rows()), static_cast<hsize_t>(matrix.cols())},
                by_rows.data());
}

bool Hdf5Image::has_attribute(const char *name) const {
  return checked(H5Aexists(*state->file, name)) > 0;
}

int Hdf5Image::read_attribute(const char *name) const {
  const Handle attribute(H5Aopen(*state->file, name, H5P_DEFAULT));
  int value = 0;
  checked(H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))) == 1
              ? H5Aread(attribute, H5T_NATIVE_INT, &value)
              : -1);
  return value;
}

std::string Hdf5Image::read_text(const char *name) const {
  const Handle dataset = open_dataset(*state->file, name);
  const Handle type(H5Dget_type(dataset));
  const std::size_t size = H5Tget_size(type);
  const bool is_text = H5Tget_class(type) == H5T_STRING && H5Tis_variable_str(type) == 0;
  checked(is_text && shape_of(dataset, 1, size, state->file_size)[0] == 1 ? 0 : -1);
  std::string text(size, '\0');
  checked(H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, text.data()));
  text.resize(size - (text.back() == '\0' ? 1 : 0));
  return text;
}

bool Hdf5Image::is_complex_matrix(const char *name) const {
  return H5Tget_class(Handle(H5Dget_type(open_dataset(*state->file, name)))) == H5T_COMPOUND;
}

template <typename Scalar>
Matrix<Scalar> Hdf5Image::read_matrix(const char *name) const {
  const Handle dataset = open_dataset(*state->file, name);
  const Handle type = type_of<Scalar>();
  checked(
      H5Tequal(Handle(H5Tget_native_type(Handle(H5Dget_type(dataset)), H5T_DIR_DEFAULT)), type) > 0
          ? 0
          : -1);
  const std::array<hsize_t, 2> shape = shape_of(dataset, 2, sizeof(Scalar), state->file_size);
  RowMajor<Scalar> by_rows(shape[0], shape[1]);
  checked(H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, by_rows.data()));
  return by_rows;
}

template void Hdf5Image::write_matrix(const char *, const Matrix<double> &);
template void Hdf5Image::write_matrix(const char *, const Matrix<Complex> &);
template Matrix<double> Hdf5Image::read_matrix(const char *) const;
template Matrix<Complex> Hdf5Image::read_matrix(const char *) const;

} // namespace ultradeal::internal
