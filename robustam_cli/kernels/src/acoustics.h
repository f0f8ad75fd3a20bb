// A model as the searches see it: its mixtures, and apart from them its HMMs' shapes.
#pragma once

#include "bindings.h"
#include "gaussians.h"

class Mixtures {
 public:
  // A Gaussian models the columns of its stream's mask. `log_factors` multiply the components' densities.
  Mixtures(In<float, 2> means, In<float, 2> variances, In<bool, 2> stream_masks, In<int32_t> gaussians,
           In<double> log_factors, In<int32_t> columns, In<int32_t> mixture_offsets,
           In<float, 2> stream_weights);

  int first_component(int state) const { return table.mixture_offsets[state * table.streams]; }
  int components(int state) const { return first_component(state + 1) - first_component(state); }

  MixtureTable table;
  int states;
  int width;                // the columns that a frame must have
  int most_components = 0;  // in one state

 private:
  Buffer<float> coefficients_;
  std::vector<int32_t> first_pairs_;
  std::vector<float> constants_;
  In<int32_t> mixture_offsets_;
  In<float, 2> stream_weights_;
};

struct Frames {
  Frames(const float* values, size_t count, size_t width) : values(values), count(count), width(width) {}
  Frames(const In<float, 2>& array) : Frames(array.data(), array.shape(0), array.shape(1)) {}
  Frames(const In<float, 2>& array, const In<float, 2>& scores) : Frames(array) {
    require(scores.shape(0) == count, "each frame needs its scores");
    given = scores.data(), given_states = int(scores.shape(1));
  }

  const float* values;
  size_t count, width;
  // Scores that the caller has worked out, as [count, given_states]. Their states follow the model's.
  const float* given = nullptr;
  int given_states = 0;
};

// Scores states against one block of an utterance's frames at a time.
class BlockScorer {
 public:
  BlockScorer(const Mixtures& mixtures, Frames frames);

  void move_to(int block);
  // Writes scores[count, kBlock], and unless it is null, shares[their components, kBlock].
  void score(const int32_t* states, int count, float* scores, float* shares = nullptr) {
    if (!laid_out_) lay_out();
    if (given_) return score_or_copy(states, count, scores);
    kernel_(mixtures.table, states, count, rows_.data(), scores, shares, work_.data());
  }

  const Mixtures& mixtures;
  const int frames;
  const int states;  // with the given ones

 private:
  void lay_out();
  void score_or_copy(const int32_t* wanted, int count, float* scores);

  const float *values_, *given_;
  decltype(&baseline::score_states) kernel_ = DISPATCH(score_states);
  Buffer<float> rows_, work_;
  int block_ = 0;
  bool laid_out_ = false;
};

struct Transition {
  int from, to;  // 0 is the entry state, and states + 1 the exit
  float log_prob;
  int32_t index;  // among all the model's transitions, flattened
};

struct TransitionMatrix {
  int states;                    // emitting
  std::vector<Transition> arcs;  // those that can be taken, sorted by `from`
  std::vector<int32_t> firsts;   // of the arcs from each state

  struct Arcs {
    const Transition *first, *last;
    const Transition* begin() const { return first; }
    const Transition* end() const { return last; }
  };
  Arcs out_of(int from) const { return {arcs.data() + firsts[from], arcs.data() + firsts[from + 1]}; }
};

class Topology {
 public:
  Topology(In<int32_t> hmm_states, In<int32_t> hmm_matrices, In<int32_t> matrix_sizes,
           In<float> probabilities);

  int states() const { return highest_state_ + 1; }
  int hmms() const { return int(hmm_matrices.size()); }
  const TransitionMatrix& matrix_of(int hmm) const { return matrices[hmm_matrices[hmm]]; }
  const int32_t* states_of(int hmm) const { return &states_[offsets_[hmm]]; }
  void check(const Mixtures& mixtures, int given_states = 0) const;

  std::vector<TransitionMatrix> matrices;
  std::vector<int32_t> hmm_matrices;

 private:
  std::vector<int32_t> states_, offsets_;
  int highest_state_ = 0;
};
