// A hash table from pairs of integers to indices, in one flat array: a search makes millions of entries.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

class IndexTable {
 public:
  // The pair's index, which `make` gives the first time. `make` may itself use the table.
  template <typename Make>
  int32_t find(int32_t a, int32_t b, Make make) {
    if (const int32_t known = slot(a, b).index; known >= 0) return known;
    const int32_t index = make();
    if (2 * ++used_ > slots_.size()) {
      --shift_;
      for (const Slot& old : std::exchange(slots_, std::vector<Slot>(2 * slots_.size())))
        if (old.index >= 0) slot(old.a, old.b) = old;
    }
    slot(a, b) = {a, b, index};
    return index;
  }

  size_t bytes() const { return slots_.size() * sizeof(Slot); }

 private:
  struct Slot {
    int32_t a, b, index = -1;
  };

  Slot& slot(int32_t a, int32_t b) {
    size_t i = (uint64_t(uint32_t(a)) << 32 | uint32_t(b)) * 0x9E3779B97F4A7C15 >> shift_;
    while (slots_[i].index >= 0 && (slots_[i].a != a || slots_[i].b != b)) i = (i + 1) & (slots_.size() - 1);
    return slots_[i];
  }

  int shift_ = 64 - 8;
  std::vector<Slot> slots_ = std::vector<Slot>(1 << 8);
  size_t used_ = 0;
};
