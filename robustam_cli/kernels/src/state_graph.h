// A transcript's graph of HMMs, expanded to a graph of states.
#pragma once

#include "acoustics.h"
#include "band.h"
#include "graph.h"

inline Run joined(Run a, Run b) { return {std::min(a.first, b.first), std::max(a.end, b.end)}; }

// Nodes lie in the order of their links, so those alive at one time form a short run. A junction with few
// ways on is no node: the arcs into it lead straight to the states beyond. The others, such as those in a
// long chain of optional words, stay as nodes that take no frame, and all their arcs point forward.
class StateGraph {
 public:
  struct Entry {  // into a link, and through it if it can be skipped
    int32_t link;
    int32_t transition;  // in the model; -1 for a link with no HMM
    float log_prob;      // with the link's own
    int32_t next;        // the entry that follows at once, or -1
  };
  struct Arc {
    int32_t target;
    float log_prob;                   // with its entries', and its part of the tilt
    int32_t entry;                    // the first, or -1
    const Transition* own = nullptr;  // out of its state
    int32_t slot = -1;                // in the diagonals
  };
  struct Node {
    int32_t state;            // -1 for a junction
    int32_t link, position;   // in its HMM, from 1
    int32_t first_arc;        // Its arcs end where the next node's begin.
    Run sources;              // the nodes of the HMMs that lead to it, and any between
    int32_t earliest;         // the fewest frames that can come before it
    int32_t lowest_junction;  // that leads straight to it or to a later node
  };

  void build(const Topology& topology, const Link* links, int count, int frames);

  int size() const { return int(nodes.size()) - 1; }
  int last() const { return size() - 1; }
  int groups() const { return int(firsts_.size()) - 1; }
  size_t slots() const { return log_probs_.size(); }
  Diagonals diagonals() const { return {firsts_.data(), targets_.data(), log_probs_.data()}; }

  int lanes;
  double tilt;         // what `set_pace` has added to every whole path
  Buffer<Node> nodes;  // and one more, to end the last node's arcs
  Buffer<Arc> arcs;
  Buffer<Entry> entries;
  Buffer<int32_t> inner_junctions;  // the nodes that are junctions, but for the first and the last
  Buffer<int32_t> link_hmms;

 private:
  struct Junction {
    int32_t first_link;
    int32_t node;                // or -1
    int32_t first_way, end_way;  // to the nodes that follow it
  };

  void number_nodes(const Topology& topology, const Link* links, int count);
  void find_ways(const Topology& topology, const Link* links);
  void add_arcs(const Topology& topology, const Link* links);
  void find_sources(const Topology& topology);
  void find_earliest();
  void set_pace(int frames);
  void sort_into_diagonals();

  Buffer<Junction> junctions_;
  Buffer<Arc> ways_;
  Buffer<int32_t> first_nodes_, firsts_, targets_;
  Buffer<float> log_probs_;
};
