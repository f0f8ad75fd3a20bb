// The backward pass that Baum-Welch, Viterbi training and forced alignment share.
#pragma once

#include "score_cache.h"
#include "state_graph.h"

inline bool alive(double value) { return value > kDead / 2; }

// Row t holds, for each node in a band, the log probability of frames t onwards given that the path is at
// that node before frame t: summed over paths, or of the best path. Each row is relative to the best of the
// next, so floats suffice. A forward pass then needs no recursion of its own, since at each node it can weigh
// the arcs by what lies ahead.
//
// Scoring is what costs, so the beam decides only that: an HMM is scored for a block of frames as soon as it
// leads to a node within the beam, and then stays in the band to the block's start. The band has no holes and
// splits no HMM, since a silence's slower states can fall far behind and still lie on the best path.
//
// Only one stretch of rows is held, of about `memory` bytes with its scores. Of the others only the row that
// each starts from is kept, and the forward pass has them filled again as it comes to them. The results are
// the same.
class Trellis {
 public:
  struct Settings {
    bool viterbi, keep_shares;
    size_t memory;
    double beam = 0;
    bool taper = false;  // Nodes that the start cannot reach in time stay out, so that some path survives.
  };

  // The log-likelihood of the utterance, which is dead if the beam lost every path.
  double fill(BlockScorer& scorer, const Settings& settings);

  // A forward pass calls this for each block in turn, before it asks for the scores or the rows.
  void move_to(int block) {
    if (block * kBlock == stretches_.back().top) stretches_.pop_back(), sweep();
    scores.move_to(block);
  }

  RowView row(int t) const {
    const Row& row = rows_[t];
    return {&values_[row.offset], row.groups.first * graph.lanes,
            (row.groups.end - row.groups.first) * graph.lanes, row.best};
  }
  float value(int node, int t) const {
    const RowView view = row(t);
    return unsigned(node - view.first_node) < unsigned(view.nodes) ? view.values[node - view.first_node]
                                                                   : kDead;
  }

  // What lies ahead of a path that leaves `node` by `arc` at frame t.
  float ahead(int node, int arc, int t) const {
    return graph.arcs[arc].log_prob + value(graph.arcs[arc].target, t + (graph.nodes[node].state >= 0));
  }
  int best_arc(int node, int t) const;

  StateGraph graph;
  ScoreCache scores;

 private:
  struct Row {
    Run groups;
    size_t offset;
    float best;
  };
  struct Stretch {
    int top;                 // the row that it starts from
    std::vector<float> row;  // its values; none for the utterance's last
  };

  // Fills the last stretch, and returns the row at which it ends, or -1 if every path was lost.
  int sweep();
  void start_stretch();
  void start_block(int t);
  Run add_junctions(int t, Run groups, float best);
  float junction_value(int node) const;
  void keep(int t, Run groups, float best);
  void follow(Run nodes);
  int too_early(int node) const;      // at how many of this block's frames the taper keeps it out
  bool takes_frames(int node) const;  // in this block
  void copy_scores(int node);
  float floor_under(float best) const { return beam_ > 0 ? best - beam_ : kDead / 2; }

  BlockScorer* scorer_;
  Settings settings_;
  std::vector<Stretch> stretches_;
  Buffer<Row> rows_;
  Buffer<float> values_;

  Buffer<float> working_;  // two whole rows, which are dead outside the band
  float *current_, *next_;
  int block_;
  float beam_ = 0;  // in this block
  Run followed_{};  // the nodes that have been within the beam in this block,
  Run scored_;      // those that lead to them,
  Run band_;        // and their groups
  Buffer<float> emissions_;
};
