// What a decoder searches: the composition of dictionary and grammar, with an HMM for each context.
#pragma once

#include "composition.h"

// A word's first unit has a node for each HMM that the word before may call for, and its last unit one for
// each HMM that the word after may. The latter, and any pause after it, carry a boundary to the word's end.
// Words meet at junctions: a grammar state with a boundary. A node is made only when a token enters it, as
// few do of those that arcs lead to.
class SearchSpace {
 public:
  static constexpr int32_t kNoHmm = -1;  // of a junction, and of the fork before a word's last HMMs

  struct Arc {
    Score score;
    int32_t door;    // of the target's HMM
    int32_t target;  // Until it is made, ~ its node in the composition, or out of a fork, ~ its choice.
    int32_t tree_node;
  };
  struct WordEnd {
    int32_t pronunciation, junction;
    Score score;
  };
  struct Node {
    int32_t instance = -1;  // the decoder's, while the node is active
    int32_t hmm;
    bool closing;                          // see Composition::is_closing
    int32_t first_arc = -1, end_arc = -1;  // best first
    int32_t first_end = 0, end_end = 0;
  };
  struct Junction {
    int32_t state;
    Boundary boundary;
    int32_t node;          // whose arcs start the state's own words
    int32_t arrival = -1;  // the decoder's, while a token is here
    int32_t base = -1;     // the node whose arcs start all other words; see Composition::base
    int32_t base_state = 0;
    Score base_score = 0;                  // for going there
    int32_t first_skip = 0, end_skip = 0;  // among the word ends
  };

  // `doors` has a number of the decoder's for each HMM, and for kNoHmm.
  SearchSpace(const LexicalTree& tree, const Grammar& grammar, float scale, float penalty,
              const int32_t* doors)
      : words(tree, grammar, scale, penalty), units_(tree.units), doors_(doors) {}

  int start() { return junction(words.grammar.start, units_.start()); }
  bool may_stop(int junction) const { return units_.expects(junctions[junction].boundary, 0); }

  const Node& expand(int node) {
    if (nodes[node].first_arc < 0) add_arcs(node);
    return nodes[node];
  }
  int follow(int node, int arc) { return arcs[arc].target >= 0 ? arcs[arc].target : add_target(node, arc); }
  const Junction& open(int junction) {
    if (junctions[junction].base < 0) add_ways_on(junction);
    return junctions[junction];
  }
  size_t bytes() const;

  Composition words;
  Buffer<Node> nodes;
  Buffer<Arc> arcs;
  Buffer<WordEnd> ends;
  std::vector<Junction> junctions;

 private:
  struct Makeup {  // of a node
    int32_t origin, tree_node;
    Boundary boundary;  // a fork's is the one before its word
    Score outlook;      // paid for the next word's first phone, and returned at this word's end
  };

  int junction(int state, Boundary boundary);
  int add_node(int hmm, int origin, Boundary boundary, Score outlook);
  void add_ways_on(int junction);
  void add_arcs(int node);
  int add_target(int node, int arc);
  bool is_fork(int node) const { return nodes[node].hmm == kNoHmm && makeups_[node].tree_node != 0; }
  int unit_at(int tree_node) const { return words.tree.nodes[tree_node].unit; }
  void add_fork(const Makeup& fork);
  int openings(int state);

  const Units& units_;
  const int32_t* doors_;
  std::vector<Makeup> makeups_;
  std::vector<int32_t> only_nodes_;  // for each node of the composition that needs no more than one here
  IndexTable copies_, known_junctions_, known_openings_;
  std::vector<Score> openings_, outlook_;
};
