// The expected edit distance between a sentence and the paths of a lattice (Xu, Povey, Mangu and Zhu, 2011).
#include <nanobind/stl/tuple.h>

#include <algorithm>

#include "bindings.h"

namespace {

constexpr double kTieBreak = 1e-5;  // A word would rather take a slot, if only an empty one, than none.
constexpr double kLeastShare = 1e-6;

class EditDistance {
 public:
  // Word 0 is no word. `shares` are the arcs' parts of the probability that reaches their end nodes.
  EditDistance(const In<int32_t>& starts, const In<int32_t>& ends, const In<int32_t>& words,
               const In<double>& shares, int nodes)
      : nodes_(nodes) {
    require(nodes > 0 && ends.size() == starts.size() && words.size() == starts.size() &&
                shares.size() == starts.size(),
            "a lattice needs a node, and each arc two ends, a word and a share");
    for (size_t a = 0; a < starts.size(); ++a) {
      require(0 <= starts(a) && starts(a) < ends(a) && ends(a) < nodes, "an arc must lead to a higher node");
      if (shares(a) >= kLeastShare) arcs_.push_back({int32_t(a), starts(a), ends(a), words(a), shares(a)});
    }
    std::stable_sort(arcs_.begin(), arcs_.end(), [](Arc a, Arc b) { return a.end < b.end; });
  }

  // The distance, and then rows of a slot, an arc with a word, and the probability that it fills that slot.
  std::tuple<double, Out<int32_t>, Out<int32_t>, Out<double>> align(const In<int32_t>& sentence) {
    slots_ = to_vector(sentence);
    std::vector<int32_t> slots, arcs;
    std::vector<double> chances;
    {
      Unlocked release;
      forward();
      backward([&](int slot, int arc, double chance) {
        slots.push_back(slot), arcs.push_back(arc), chances.push_back(chance);
      });
    }
    return {distances_.back(), to_numpy(std::move(slots)), to_numpy(std::move(arcs)),
            to_numpy(std::move(chances))};
  }

 private:
  struct Arc {
    int32_t index, start, end, word;
    double share;
  };
  enum Move : char { kFills, kTakesNone, kLeavesEmpty };

  size_t width() const { return slots_.size() + 1; }

  // The distances from the paths that end with this arc to each start of the sentence, and how they are made.
  void extend(const Arc& arc) {
    const double* before = &distances_[arc.start * width()];
    const double alone = arc.word ? 1 + kTieBreak : 0;
    row_[0] = before[0] + alone, moves_[0] = kTakesNone;
    for (size_t q = 1; q < width(); ++q) {
      const double costs[] = {before[q - 1] + (arc.word != slots_[q - 1]), before[q] + alone,
                              row_[q - 1] + (slots_[q - 1] != 0)};
      const double* least = std::min_element(costs, costs + 3);
      row_[q] = *least, moves_[q] = Move(least - costs);
    }
  }

  void forward() {
    distances_.assign(nodes_ * width(), 0), row_.resize(width()), moves_.resize(width());
    for (size_t q = 1; q < width(); ++q) distances_[q] = distances_[q - 1] + (slots_[q - 1] != 0);
    for (const Arc& arc : arcs_) {
      extend(arc);
      for (size_t q = 0; q < width(); ++q) distances_[arc.end * width() + q] += arc.share * row_[q];
    }
  }

  template <typename Found>
  void backward(Found found) {
    std::vector<double> chances(distances_.size());
    chances.back() = 1;
    for (auto arc = arcs_.rbegin(); arc != arcs_.rend(); ++arc) {
      extend(*arc);
      double *before = &chances[arc->start * width()], chance = 0;
      for (size_t q = width(); q-- > 0;) {
        chance += arc->share * chances[arc->end * width() + q];
        if (moves_[q] == kLeavesEmpty) continue;
        if (moves_[q] == kFills && arc->word && chance >= kLeastShare) found(q - 1, arc->index, chance);
        before[q - (moves_[q] == kFills)] += std::exchange(chance, 0);
      }
    }
  }

  size_t nodes_;
  std::vector<Arc> arcs_;  // by their end
  std::vector<int32_t> slots_;
  std::vector<double> distances_, row_;  // [nodes, slots + 1], and one arc's
  std::vector<Move> moves_;
};

}  // namespace

void bind_edit_distance(nb::module_& m) {
  nb::class_<EditDistance>(m, "EditDistance")
      .def(nb::init<const In<int32_t>&, const In<int32_t>&, const In<int32_t>&, const In<double>&, int>(),
           "starts"_a, "ends"_a, "words"_a, "shares"_a, "nodes"_a)
      .def("align", &EditDistance::align, "sentence"_a);
}
