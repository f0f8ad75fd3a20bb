// The scores that a decoder adds at each frame, and a guess at those to come.
#pragma once

#include "acoustics.h"
#include "lexical_tree.h"

// The guess is the best score of the next frames in a loop of phones, each state of which scores as the best
// of its allophones. It tells at once what a token in the wrong phone would take several frames to show. It
// serves only for pruning, and is zero between HMMs.
class Emissions {
 public:
  static constexpr int32_t kOpenColumn = 0;  // of no state: its outlook is so good that it prunes no token

  // `phone_cost` is what the grammar is likely to take for each HMM, in nats.
  Emissions(const Topology& topology, const Units& units, float phone_cost);

  int32_t column_of(int state) const { return columns_[state]; }

  // Call it for each frame in turn, from 0.
  void move_to(BlockScorer& scorer, int t);

  const Score* scores() const { return &scores_[lane_ * stride_]; }
  const Score* outlooks() const { return &outlooks_[lane_ * stride_]; }  // each score with its guess

 private:
  struct Arc {
    int32_t from, to;  // classes
    float log_prob;
  };
  struct Block {
    Buffer<float> of_states, of_classes;  // [columns or classes, kBlock]
  };

  std::vector<int32_t> find_classes(const Topology& topology, const std::vector<int32_t>& hmms);
  void score(BlockScorer& scorer, int block, Block& scores);
  void guess(int frames_left);

  std::vector<int32_t> columns_;           // of each state that the dictionary uses
  std::vector<int32_t> states_, classes_;  // of each column
  int class_count_ = 0;
  std::vector<Arc> entries_, arcs_;
  std::vector<float> exits_;  // of each class

  size_t stride_, lane_ = 0;
  Block this_, next_;
  Buffer<float> guesses_;  // [classes, kBlock]
  std::vector<float> ahead_, here_;
  Buffer<Score> scores_, outlooks_;  // [kBlock, stride]
};
