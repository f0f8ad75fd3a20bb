// A lattice from the word ends that a search has seen.
#pragma once

#include "search_space.h"
#include "stepper.h"

struct WordTrace {
  struct Word {  // the best to end at one junction at one frame; the first stands for the start
    int32_t previous, pronunciation, end, junction;
    double score;  // from the start of the utterance
  };
  struct Rival {  // any that ended there, the best included
    int32_t word, previous, pronunciation;
    Score shortfall;
  };

  std::vector<Word> words;    // in order of time
  std::vector<Rival> rivals;  // likewise; kept only for a lattice
};

struct WordLattice {
  std::vector<int32_t> frames;              // of each node
  std::vector<int32_t> starts, ends, said;  // of each arc
  std::vector<double> acoustic, log_probs;
};

// Scores a stretch of frames against a run of HMMs.
class SpanScorer {
 public:
  SpanScorer(const Topology& topology, const std::vector<Stepper>& steppers, BlockScorer& scorer)
      : topology_(topology), steppers_(steppers), scorer_(scorer) {}

  double operator()(const std::vector<int32_t>& hmms, int start, int end);

 private:
  int emissions(int block, int state);

  const Topology& topology_;
  const std::vector<Stepper>& steppers_;
  BlockScorer& scorer_;
  int block_ = -1;
  IndexTable scored_;
  std::vector<Score> emissions_;
  std::vector<int32_t> places_;
  std::vector<Token> tokens_, moved_;
};

// The arcs that lie on a path within `beam` of the best, which ends with the word `last`. If that path is
// `complete`, others may end in any way that the grammar allows.
WordLattice build_lattice(const WordTrace& trace, int last, bool complete, double beam, SearchSpace& space,
                          SpanScorer score_span);
