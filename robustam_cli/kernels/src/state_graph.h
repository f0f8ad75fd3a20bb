// A transcript's graph of HMMs, expanded to a graph of states.
#pragma once

#include "acoustics.h"

// Nodes lie in the order: junction 0, the states of the links that leave it, junction 1, and so on. So the
// nodes alive at one time form a short run, and every arc out of a junction points forward.
struct StateGraph {
  struct Arc {
    int32_t target;
    float log_prob;
  };
  struct Origin {        // of an arc
    int32_t link;        // in the graph of HMMs
    int32_t transition;  // in the model; -1 for a link with no HMM
  };
  struct Node {
    int32_t state;            // -1 for a junction
    int32_t first_arc;        // its arcs end where the next node's begin
    int32_t lowest, highest;  // the run of nodes that can lead here from one frame earlier
    int32_t earliest;         // the fewest frames that can come before this node
    int32_t position;         // in its HMM, from 1
  };

  // `links` is [links, 3]: source junction, target junction, and HMM or -1; sorted by source, with
  // source < target. Junction 0 is the start, and the highest is the end.
  void build(const Topology& topology, const In<int32_t, 2>& links, const In<float>& log_probs);

  int size() const { return int(nodes.size()) - 1; }
  int last() const { return size() - 1; }

  std::vector<Node> nodes;  // and one more, to end the last node's arcs
  std::vector<Arc> arcs;
  std::vector<Origin> origins;
  std::vector<int32_t> link_hmms;

 private:
  void find_neighbourhoods();
  void find_earliest();
};
