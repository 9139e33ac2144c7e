#include "charts/box_tree.h"

#include <boost/geometry/algorithms/disjoint.hpp>
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>

namespace ultradeal::internal {

namespace {

namespace geometry = boost::geometry;
using TreeBox = geometry::model::box<geometry::model::point<double, 2, geometry::cs::cartesian>>;
using TreeEntry = std::pair<TreeBox, std::size_t>;

TreeBox tree_box(const Box &box) {
  return {{box[0].low, box[1].low}, {box[0].high, box[1].high}};
}

} // namespace

struct BoxTree::Tree {
  geometry::index::rtree<TreeEntry, geometry::index::linear<8>> entries;
};

BoxTree::BoxTree(const std::vector<Box> &boxes) {
  std::vector<TreeEntry> entries;
  entries.reserve(boxes.size());
  for (const Box &box : boxes)
    entries.emplace_back(tree_box(box), entries.size());
  tree = std::make_shared<const Tree>(Tree{{entries.begin(), entries.end()}});
}

std::vector<std::size_t> BoxTree::meeting(const Box &box) const {
  std::vector<TreeEntry> found;
  tree->entries.query(geometry::index::intersects(tree_box(box)), std::back_inserter(found));
  std::vector<std::size_t> numbers(found.size());
  std::ranges::transform(found, numbers.begin(), &TreeEntry::second);
  std::ranges::sort(numbers);
  return numbers;
}

} // namespace ultradeal::internal
