#include "algebra/columns.h"

#include <gtest/gtest.h>

namespace ultradeal::testing {
namespace {

TEST(LargestEntry, IsFoundAtEveryPlaceOfEveryLength) {
  for (Index n = 1; n < 20; ++n)
    for (Index place = 0; place < n; ++place) {
      // The neighbours of the column must not be read.
      Vector<double> entries = Vector<double>::Constant(n + 2, 9);
      auto column = entries.segment(1, n);
      column.setOnes();
      column[place] = -3;
      EXPECT_EQ(largest_entry(column), 3);
      column[place] = std::numeric_limits<double>::quiet_NaN();
      EXPECT_EQ(largest_entry(column), infinity);
    }
}

} // namespace
} // namespace ultradeal::testing
