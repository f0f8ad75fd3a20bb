// The scores that a backward pass computes, kept for the forward pass.
#pragma once

#include "acoustics.h"

class ScoreCache {
 public:
  void start(BlockScorer& scorer, bool keep_shares) {
    leave_block();
    scorer_ = &scorer;
    keep_shares_ = keep_shares;
    states_.clear(), first_shares_.assign(1, 0), scores_.clear(), shares_.clear();
    runs_.assign(scorer.frames / kBlock + 1, {});
    entries_.resize(scorer.states, kAbsent);
  }

  void move_to(int block) {
    leave_block();
    scorer_->move_to(block_ = block);
    Entries& run = runs_[block];
    if (run.first == run.end) run.first = run.end = states_.size();
    for (size_t e = run.first; e < run.end; ++e) entries_[states_[e]] = e;
  }

  // A block takes new states only on the first visit to it. Call `compute` before asking for their scores.
  void want(int state) {
    if (entries_[state] != kAbsent) return;
    states_.push_back(state);
    entries_[state] = runs_[block_].end++;
    if (keep_shares_)
      first_shares_.push_back(first_shares_.back() + size_t(scorer_->mixtures.components(state)) * kBlock);
  }

  void compute() {
    const size_t done = scores_.size() / kBlock, count = states_.size() - done;
    if (keep_shares_) shares_.resize(first_shares_.back());
    scorer_->score(states_.data() + done, int(count), scores_.extend(count * kBlock),
                   keep_shares_ ? shares_.data() + first_shares_[done] : nullptr);
  }

  const float* of(int state) const { return &scores_[entries_[state] * kBlock]; }
  const float* shares_of(int state) const { return &shares_[first_shares_[entries_[state]]]; }
  size_t bytes() const { return (scores_.size() + shares_.size()) * sizeof(float); }

 private:
  static constexpr size_t kAbsent = ~size_t(0);
  struct Entries {
    size_t first, end;
  };

  void leave_block() {
    if (block_ < 0) return;
    for (size_t e = runs_[block_].first; e < runs_[block_].end; ++e) entries_[states_[e]] = kAbsent;
    block_ = -1;
  }

  BlockScorer* scorer_;
  bool keep_shares_;
  int block_ = -1;
  Buffer<int32_t> states_;  // of each entry
  Buffer<size_t> first_shares_;
  Buffer<float> scores_, shares_;
  std::vector<Entries> runs_;    // of each block
  std::vector<size_t> entries_;  // of each state, in this block
};
