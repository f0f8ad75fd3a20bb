// The backward pass that Baum-Welch, Viterbi training and forced alignment share.
#pragma once

#include "score_cache.h"
#include "state_graph.h"

// Row t holds, for each node in the beam, the log probability of frames t onwards given that the path is
// at that node before frame t: summed over paths, or of the best path. A forward pass then needs no
// recursion of its own, since at each node it can weigh the arcs by what lies ahead.
//
// Only one stretch of rows is held, of about `memory` bytes, and its scores. Of the others only the row that
// each starts from is kept, and the forward pass has them filled again as it comes to them. The results are
// the same.
class Trellis {
 public:
  static constexpr double kDead = -1e30;
  static bool alive(double value) { return value > kDead / 2; }

  struct Settings {
    bool viterbi, keep_shares;
    size_t memory;
    double beam = 0;
    bool taper = false;  // Nodes that the start cannot reach in time stay out, so that some path survives.
  };

  // The log-likelihood of the utterance, which is dead if the beam lost every path.
  double fill(BlockScorer& scorer, const Settings& settings);

  // A forward pass calls this for each t in turn, before it asks for the scores or for what lies ahead.
  void move_to(int t) {
    if (t == stretches_.back().top && t < scorer_->frames) stretches_.pop_back(), sweep();
    if (t < scorer_->frames) scores.move_to(t);
  }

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
  struct Stretch {
    int top;                  // the row that it starts from
    std::vector<double> row;  // its values; none for the utterance's last
  };

  // Fills the last stretch, and returns the row at which it ends, or -1 if every path was lost.
  int sweep() { return settings_.viterbi ? sweep_as<true>() : sweep_as<false>(); }
  template <bool kViterbi>
  int sweep_as();

  BlockScorer* scorer_;
  Settings settings_;
  std::vector<Stretch> stretches_;
  std::vector<Row> rows_;
  std::vector<double> values_, current_, next_;
};
