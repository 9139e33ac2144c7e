#include "algebra/factor_store.h"

namespace ultradeal::internal {

std::size_t FactorStore::n_reuses() const {
  const std::lock_guard lock(mutex);
  return n_found;
}

std::shared_ptr<const void> FactorStore::find(std::string_view key) {
  const std::lock_guard lock(mutex);
  const auto place = places.find(key);
  if (place == places.end())
    return nullptr;
  ++n_found;
  entries.splice(entries.begin(), entries, place->second);
  return entries.front().factors;
}

void FactorStore::insert(Entry entry) {
  entry.bytes += static_cast<double>(entry.key.capacity());
  const std::lock_guard lock(mutex);
  if (entry.bytes > most_bytes || places.contains(entry.key))
    return;
  for (used_bytes += entry.bytes; used_bytes > most_bytes && !entries.empty(); entries.pop_back()) {
    used_bytes -= entries.back().bytes;
    places.erase(entries.back().key);
  }
  entries.push_front(std::move(entry));
  places.emplace(entries.front().key, entries.begin());
}

} // namespace ultradeal::internal
