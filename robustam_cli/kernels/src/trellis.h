// The backward pass that Baum-Welch, Viterbi training and forced alignment share.
#pragma once

#include "score_cache.h"
#include "state_graph.h"

// Row t holds, for each node in the beam, the log probability of frames t onwards given that the path is
// at that node before frame t: summed over paths, or of the best path. A forward pass then needs no
// recursion of its own, since at each node it can weigh the arcs by what lies ahead.
class Trellis {
 public:
  static constexpr double kDead = -1e30;
  static bool alive(double value) { return value > kDead / 2; }

  // The log-likelihood of the utterance, which is dead if the beam lost every path. With `taper`, nodes
  // that the start cannot reach in time stay out of the beam, so that some path survives.
  template <bool kViterbi>
  double fill(BlockScorer& scorer, double beam, bool taper, bool keep_shares);

  // What lies ahead of a path that leaves `node` by `arc` at frame t.
  double ahead(int node, int arc, int t) const {
    const Row& row = rows_[t + (graph.nodes[node].state >= 0)];
    const int target = graph.arcs[arc].target;
    if (target < row.lowest || target > row.highest) return kDead;
    return graph.arcs[arc].log_prob + values_[row.offset + target - row.lowest];
  }

  int best_arc(int node, int t) const;

  StateGraph graph;
  ScoreCache scores;

 private:
  struct Row {
    int lowest, highest;
    size_t offset;
  };
  std::vector<Row> rows_;
  std::vector<double> values_, current_, next_;
};
