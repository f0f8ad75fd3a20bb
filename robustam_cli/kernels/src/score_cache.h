// The scores that a backward pass computes, kept for the forward pass.
#pragma once

#include <algorithm>

#include "acoustics.h"

class ScoreCache {
 public:
  void start(BlockScorer& scorer, bool keep_shares) {
    scorer_ = &scorer;
    keep_shares_ = keep_shares;
    used_ = 0;
    block_ = -1;
    entries_.clear();
    runs_.assign(scorer.frames / kBlock + 1, {});
    offsets_.assign(scorer.mixtures.states, kAbsent);
  }

  void move_to(int frame) {
    if (frame / kBlock == block_) return;
    if (block_ >= 0)
      for (size_t e = runs_[block_].first; e < runs_[block_].end; ++e) offsets_[entries_[e].state] = kAbsent;
    block_ = frame / kBlock;
    scorer_->move_to(block_);
    Run& run = runs_[block_];
    if (run.first == run.end) run.first = run.end = entries_.size();
    for (size_t e = run.first; e < run.end; ++e) offsets_[entries_[e].state] = entries_[e].offset;
  }

  // The state's score in each lane, then each component's share in each lane. A block takes new states
  // only on the first visit to it.
  const float* get(int state) {
    if (offsets_[state] == kAbsent) compute(state);
    return &values_[offsets_[state]];
  }

 private:
  static constexpr size_t kAbsent = ~size_t(0);
  struct Entry {
    int state;
    size_t offset;
  };
  struct Run {
    size_t first, end;
  };

  void compute(int state) {
    const size_t size = (1 + scorer_->mixtures.components(state)) * kBlock;
    if (values_.size() < used_ + size) values_.resize(std::max(used_ + size, values_.size() * 3 / 2));
    scorer_->score(state, &values_[used_], &values_[used_ + kBlock], keep_shares_);
    offsets_[state] = used_;
    entries_.push_back({state, used_});
    runs_[block_].end = entries_.size();
    used_ += keep_shares_ ? size : kBlock;
  }

  BlockScorer* scorer_;
  bool keep_shares_;
  int block_;
  size_t used_;
  std::vector<float> values_;
  std::vector<Entry> entries_;
  std::vector<Run> runs_;        // of entries, for each block
  std::vector<size_t> offsets_;  // into values, for each state, in this block
};
