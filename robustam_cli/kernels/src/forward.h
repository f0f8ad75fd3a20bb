// What a forward pass reads off a trellis: posteriors for training, or the best path for alignment.
#pragma once

#include "state_graph.h"

struct SearchPlan {
  std::vector<double> beams;  // to try in turn; 0 prunes nothing
  size_t memory;
  float least_posterior;  // A smaller one is not accumulated, and a far smaller one not followed.
};

struct Outcome {
  bool found = false;
  double log_likelihood = 0;
  int fewest_frames = 0;  // that any path takes
  // How far the path fell behind the best of the backward pass, at which frame, and in how wide a beam. A
  // search that has lost the true path ends with one that ran along the beam's edge.
  float shortfall = 0;
  int shortfall_frame = 0;
  double beam = 0;
  // Whether it starts by rushing through its states, as one does that was kept in a pause until too late.
  bool crowded = false;

  bool doubtful() const { return beam > 0 && (crowded || shortfall > 0.8 * beam); }
};

struct Count {
  int32_t index;
  double count;
};

struct Posteriors {
  Buffer<Responsibility> responsibilities;  // by block
  Buffer<Count> transitions, examples;
};

// A visit to each state, after one of no length (position 0) for entering its link.
struct Visit {
  int32_t link, position, start, end;
};

struct Path {
  Buffer<Visit> visits;
  Buffer<double> scores;  // of a visit's frames, and of the transitions taken out of its state
};

// Each fills its last argument, if it finds a path.
Outcome find_posteriors(const Mixtures& mixtures, const Topology& topology, const Graph& graph, Frames frames,
                        const SearchPlan& plan, bool viterbi, Posteriors& posteriors);
Outcome find_path(const Mixtures& mixtures, const Topology& topology, const Graph& graph, Frames frames,
                  const SearchPlan& plan, Path& path);
