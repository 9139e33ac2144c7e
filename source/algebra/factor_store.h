#pragma once

#include "algebra/types.h"

#include <list>
#include <memory>
#include <mutex>
#include <string>
#include <typeinfo>
#include <unordered_map>

namespace ultradeal::internal {

/// All the numbers that a factorisation is made from.
class FactorKey {
public:
  /// For a matrix or a std::vector. Its length marks where it ends.
  template <typename Array>
  FactorKey &add(const Array &array) {
    const std::size_t length = array.size() * sizeof(*array.data());
    bytes.reserve(bytes.size() + length + room_for_type);
    bytes.append(reinterpret_cast<const char *>(&length), sizeof length);
    if (length > 0)
      bytes.append(reinterpret_cast<const char *>(array.data()), length);
    return *this;
  }

  std::string bytes;

private:
  /// The store appends a type's name, which should not move a long key.
  static constexpr std::size_t room_for_type = 256;
};

/// Factorisations that one solve leaves for later ones, for any number of threads. Each is found
/// only by the very numbers that it came from, so the store changes no result. When it is full, it
/// drops those that have been unused for longest.
class FactorStore {
public:
  explicit FactorStore(double most_bytes) : most_bytes(most_bytes) {}

  /// What make() gives, or gave before. `bytes` is about what that takes. Without a store it needs
  /// no key, and so does not call key_of().
  template <typename KeyOf, typename Make, typename Factors = std::invoke_result_t<Make>>
  static std::shared_ptr<const Factors> find_or_make(FactorStore *store, const KeyOf &key_of,
                                                     double bytes, const Make &make) {
    if (store == nullptr)
      return std::make_shared<const Factors>(make());
    std::string key = std::move(key_of().bytes) + typeid(Factors).name();
    if (const auto found = store->find(key))
      return std::static_pointer_cast<const Factors>(found);
    auto made = std::make_shared<const Factors>(make());
    store->insert({std::move(key), made, bytes});
    return made;
  }

  std::size_t n_reuses() const;

private:
  struct Entry {
    std::string key;
    std::shared_ptr<const void> factors;
    double bytes;
  };

  std::shared_ptr<const void> find(std::string_view key);
  void insert(Entry entry);

  mutable std::mutex mutex;
  double most_bytes, used_bytes = 0;
  std::size_t n_found = 0;
  /// The last to be used come first.
  std::list<Entry> entries;
  std::unordered_map<std::string_view, std::list<Entry>::iterator> places;
};

} // namespace ultradeal::internal
