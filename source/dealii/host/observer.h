#pragma once

#include <deal.II/base/config.h>

#include <atomic>

#if DEAL_II_VERSION_GTE(9, 7, 0)
#include <deal.II/base/observer_pointer.h>
#else
#include <deal.II/base/subscriptor.h>
#endif

namespace ultradeal::internal {
class Observer;
}

#if DEAL_II_VERSION_GTE(9, 7, 0)
/// Only an ObserverPointer may subscribe, and deal.II's own tells of a destroyed object only in
/// debug mode.
template <>
class dealii::ObserverPointer<ultradeal::internal::Observer, void> {
public:
  using Observed = EnableObserverPointer;
  static void subscribe(const Observed &object, std::atomic<bool> *is_alive) {
    object.subscribe(is_alive, "ultradeal");
  }
  static void unsubscribe(const Observed &object, std::atomic<bool> *is_alive) {
    object.unsubscribe(is_alive, "ultradeal");
  }
};
#endif

namespace ultradeal::internal {

/// Knows whether a deal.II object that belongs to the program still exists.
class Observer {
#if DEAL_II_VERSION_GTE(9, 7, 0)
  using Access = dealii::ObserverPointer<Observer, void>;
#else
  struct Access {
    using Observed = dealii::Subscriptor;
    static void subscribe(const Observed &object, std::atomic<bool> *is_alive) {
      object.subscribe(is_alive, "ultradeal");
    }
    static void unsubscribe(const Observed &object, std::atomic<bool> *is_alive) {
      object.unsubscribe(is_alive, "ultradeal");
    }
  };
#endif

public:
  explicit Observer(const Access::Observed &object) : object(object) {
    Access::subscribe(object, &alive);
  }
  Observer(const Observer &) = delete;
  Observer &operator=(const Observer &) = delete;
  ~Observer() {
    if (alive)
      Access::unsubscribe(object, &alive);
  }

  bool is_alive() const {
    return alive;
  }

private:
  const Access::Observed &object;
  std::atomic<bool> alive = true;
};

} // namespace ultradeal::internal
